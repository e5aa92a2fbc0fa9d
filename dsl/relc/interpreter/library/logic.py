"""Gates. Over truth values they give a truth value, and over parts a formula."""

from __future__ import annotations

from typing import Any

from relc.interpreter import checks
from relc.interpreter.functions import builtin
from relc.interpreter.library.lists import spread
from relc.interpreter.scope import Scope
from relc.values.codes import Code
from relc.values.diagnostics import counted, error
from relc.values.logic import Connective, Formula, Logic, Reference, combine


def _inputs(arguments: tuple[Any, ...], scope: Scope, what: str) -> tuple[Logic, ...]:
    return tuple(checks.logic(item, scope, what) for item in spread(arguments, scope, what))


@builtin("all", "Every input holds")
def _all(scope: Scope, *inputs: Any) -> Logic:
    return combine(Connective.AND, _inputs(inputs, scope, "`all`"))


@builtin("any", "At least one input holds")
def _any(scope: Scope, *inputs: Any) -> Logic:
    return combine(Connective.OR, _inputs(inputs, scope, "`any`"))


@builtin("atleast", "At least `k` of the inputs hold")
def _atleast(scope: Scope, k: Any, *inputs: Any) -> Logic:
    needed, given = checks.whole(k, scope, "the `k` of `atleast`", 0), _inputs(inputs, scope, "`atleast`")
    if needed > len(given):
        problem = f"`atleast` asks for {needed} of only {counted(len(given), 'input')}"
        raise error(Code.OUT_OF_RANGE, problem, help="lower `k`, or add the missing inputs")
    return combine(Connective.ATLEAST, given, needed)


@builtin("xor", "An odd number of the inputs hold: of two, exactly one")
def _xor(scope: Scope, *inputs: Any) -> Logic:
    return combine(Connective.XOR, _inputs(inputs, scope, "`xor`"))


@builtin("inhibit", "The `input` occurs while the `condition` holds")
def _inhibit(scope: Scope, input: Any, condition: Any) -> Logic:
    if checks.is_number(condition):
        raise checks.wrong_type("`condition`", "an event", condition, "declare it, like `event windy p=0.1`")
    return combine(Connective.INHIBIT, tuple(checks.logic(one, scope, "`inhibit`") for one in (input, condition)))


@builtin("lasts", "The `event` occurs and goes on for longer than `duration`, by its `mttr` or `repair`")
def _lasts(scope: Scope, event: Any, duration: Any) -> Logic:
    if not isinstance(event, Reference) or event.kind != "event":
        raise checks.wrong_type("`lasts`", "an event", event, "only an event says how long it lasts")
    return Formula(Connective.LASTS, (event,), duration=checks.duration(duration, scope, "`duration`"))
