"""The built-in functions and constants. Importing a module here declares its functions."""

import math

from relc.interpreter.functions import BUILTINS
from relc.interpreter.library import distributions, lists, logic, mathematics
from relc.values.units import UNITS

CONSTANTS: dict[str, object] = {
    "true": True,
    "false": False,
    "inf": math.inf,
    "pi": math.pi,
    **{spelling: unit.quantity(1) for spelling, unit in UNITS.items()},
}

__all__ = ["BUILTINS", "CONSTANTS", "distributions", "lists", "logic", "mathematics"]
