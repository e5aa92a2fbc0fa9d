"""All that the language has built in: constants, functions, kinds of model and measures.

Each is declared in a file of `library`, `kinds` or `measures`, so a new one needs only its own file.
"""

import math
from importlib import import_module
from pkgutil import iter_modules

from relc.interpreter.functions import BUILTINS
from relc.interpreter.measures.declaration import MEASURES
from relc.interpreter.schema import KINDS
from relc.values.units import UNITS

CONSTANTS: dict[str, object] = {
    "true": True,
    "false": False,
    "inf": math.inf,
    "pi": math.pi,
    **{spelling: unit.quantity(1) for spelling, unit in UNITS.items()},
}

for _package in ("relc.interpreter.library", "relc.interpreter.kinds", "relc.interpreter.measures"):
    for _module in iter_modules(import_module(_package).__path__):
        import_module(f"{_package}.{_module.name}")

__all__ = ["BUILTINS", "CONSTANTS", "KINDS", "MEASURES"]
