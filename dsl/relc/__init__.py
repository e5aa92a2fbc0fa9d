"""relc: a small language for things that fail and what that costs.

The names in `__all__` are the public API. Every submodule is private.
"""

from relc._api import Model, load, parse
from relc.values.diagnostics import RelError
from relc.values.result import Result

__version__ = "0.1.0"
__all__ = ["Model", "RelError", "Result", "__version__", "load", "parse"]
