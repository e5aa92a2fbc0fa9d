"""A probability that is worked out from the parameter `mission_time` holds at that time, and at no other."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from relc.interpreter import checks
from relc.interpreter.modules import Module
from relc.interpreter.reader import Reader
from relc.interpreter.schema import Element, Layout
from relc.interpreter.scope import Scope
from relc.interpreter.world import Binding
from relc.syntax import tree
from relc.syntax.walk import free_names
from relc.values.codes import Code
from relc.values.diagnostics import error

_TIME = "mission_time"
_OVER_TIME = ("mttf", "failure_frequency", "mean_down_time", "mean_up_time", "simulate")
_LONG_RUN = ("availability", "unavailability")
_WITH_REPAIRS = frozenset({"glm", "periodic_test"})


def refuse_other_times(measure: str, given: Mapping[str, Any], layout: Layout, scope: Scope) -> None:
    """Refuse a measure with the arguments `given` that would take such a probability for one at another time."""
    module = layout.model.module
    if _TIME not in module.definitions or _TIME not in layout.kind.settings:
        return
    reader = Reader(layout, scope)
    if not (bound := _bound_to_time(reader, module)):
        return
    name = tree.Name(module.definitions[_TIME][0].statement.span, _TIME)
    hours = checks.duration(reader.scope.evaluate(name), reader.scope, f"`{_TIME}`")
    asked = given.get("t", reader.setting(_TIME, hours))
    element, remedy = next(iter(bound)), f"ask for `probability`, and change the time like `with {_TIME}=100 h`"
    repaired = [one for one, names in bound.items() if names & _WITH_REPAIRS]
    if measure in _OVER_TIME or (measure in _LONG_RUN and "t" not in given):
        problem = f"`{measure}` needs all times"
    elif repaired and (measure in ("reliability", "unreliability") or given.get("repairs") is False):
        element, problem = repaired[0], "this needs the first failure, apart from repairs"
    elif not math.isclose(asked, hours, rel_tol=1e-12):
        problem = f"this asks about {asked:g} h"
        remedy = f"change the parameter instead: `with {_TIME}={asked:g} h`, or `--set {_TIME}={asked:g}h`"
    else:
        return
    problem = f"{problem}, but the probability of `{element.name}` is given only at the mission time, {hours:g} h"
    raise error(Code.NOT_SUPPORTED, problem, help=remedy, related=[(element.span, f"this {element.kind.name}")])


def _bound_to_time(reader: Reader, module: Module) -> dict[Element, set[str]]:
    """Return the elements whose chances read the mission time, each with all the names that they read."""
    bound = {}
    for element in reader.layout.elements.values():
        chances = [one for name, one in reader.given(element).items() if name in ("p", "q", "factors")]
        waiting: list[tree.Node] = [one.expression for one in chances if isinstance(one, Binding)]
        names: set[str] = set()
        while waiting:
            found = {one.node.name for one in free_names(waiting) if isinstance(one.node, tree.Name)} - names
            names |= found
            waiting = [site.statement for name in found for site in module.definitions.get(name, ())]
            waiting = [one for one in waiting if isinstance(one, tree.Param | tree.Let | tree.Def)]
        if _TIME in names:
            bound[element] = names
    return bound
