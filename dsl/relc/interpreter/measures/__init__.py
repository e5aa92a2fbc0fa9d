"""The measures. Importing a module here declares its measures."""

from relc.interpreter.measures import network, structure, trees
from relc.interpreter.measures.declaration import MEASURES, Asked, Measure

__all__ = ["MEASURES", "Asked", "Measure", "network", "structure", "trees"]
