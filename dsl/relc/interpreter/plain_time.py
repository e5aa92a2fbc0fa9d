"""The unit of a plain number that stands for a duration or a rate."""

from __future__ import annotations

from relc.interpreter.scope import Scope
from relc.values.codes import Code
from relc.values.diagnostics import Diagnostic, RelError, error, listing
from relc.values.units import HOUR, Unit, dimension_name


def unit_for(power: int, scope: Scope, what: str, example: str) -> Unit:
    """Return the file's unit. It is an error if it has none, or if the number may come from a file with another."""
    file, lent = scope.timing, scope.runtime.memory.trace.units
    if len(lent) == 1 and scope.verbatim:
        return next(iter(lent))
    unit = scope.time_unit
    if unit is None:
        raise _missing_unit(what, power, f"`{example}`")
    needs = f"{what} needs {dimension_name(power)}, but this has no unit"
    if others := sorted(one.symbol for one in lent - {unit}):
        problem = f"{needs}, and files with the units {listing([unit.symbol, *others])} both have a say in it"
        raise error(Code.MISSING_UNIT, problem, help=f"give it a unit, like `{example}`")
    if not file.time_unit and scope.runtime.unit != HOUR:
        problem = f"this file names no unit, so its times are read in hours, not in `{scope.runtime.unit.symbol}`"
        scope.runtime.warn(Diagnostic(Code.READING_ASSUMED, problem, file.span, help="declare its `time_unit`"))
    return unit


def _missing_unit(what: str, power: int, example: str) -> RelError:
    remedy = f"give it a unit, like {example}, or declare `time_unit` at the top of the file"
    return error(Code.MISSING_UNIT, f"{what} needs {dimension_name(power)}, but this has no unit", help=remedy)
