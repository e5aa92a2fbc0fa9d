"""`sensitivity`: how fast a value moves with each parameter."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from relc.analysis import search
from relc.interpreter import arithmetic, checks, targets
from relc.interpreter.definitions import value_of
from relc.interpreter.layout import layout_of
from relc.interpreter.reader import Reader
from relc.interpreter.scope import Scope
from relc.interpreter.studies.inputs import Input, input_of, misuse
from relc.interpreter.studies.points import Provenance, Study
from relc.interpreter.world import Binding, Override, Target, mark
from relc.syntax import tree
from relc.values import progress
from relc.values.codes import Code
from relc.values.diagnostics import error, listing
from relc.values.inexact import Inexact, Kind
from relc.values.tables import Table
from relc.values.units import Quantity, quantity


def sensitivity(scope: Scope, call: tree.Call) -> Table:
    if not call.arguments or call.keywords:
        raise misuse("sensitivity", "needs an expression, and then perhaps the parameters or attributes to try", call)
    expression, *named = call.arguments
    chosen = [_named(written, scope) for written in named]
    whole = Study("differentiating", [expression], [], scope)
    whole.stop_if_only_checking()
    provenance = Provenance()
    base = provenance.add(whole.point([]))
    if isinstance(base.checked()[0], Inexact):
        problem = "`sensitivity` needs an exact value: the slope of an inexact one would be mostly its error"
        raise error(Code.METHOD_DOES_NOT_APPLY, problem, expression.span, help="use `sweep` to see a wider change")
    size, power = arithmetic.split(base.values[0], "`sensitivity`")
    read = [one for one in targets.parameters(scope.module, scope) if mark(one) & base.reads]
    tried = chosen or [(Input(one.name, one.span, Target(one)), value_of(one, scope)) for one in read]
    tried = [
        (varied, value) for varied, value in tried if chosen or checks.is_number(value) or isinstance(value, Quantity)
    ]
    if not tried:
        remedy = "declare its inputs with `param`, or name attributes, like `sensitivity(reliability, a1.p)`"
        raise error(
            Code.MISSING_DATA, "this expression reads no parameter that is a number", expression.span, help=remedy
        )
    rows: list[tuple[Any, ...]] = []
    kinked, stuck = [], []
    for done, (varied, value) in enumerate(tried):
        progress.advance(whole.name, done / len(tried))
        x, x_power = arithmetic.split(scope.settled(value), f"`{varied.name}`")
        home = varied.target.owner.module if varied.target else None
        found = _slope(
            Study(whole.name, [expression], [varied._replace(module=home)], _pinned(varied, scope)), x, x_power
        )
        if found is None:
            stuck.append(varied.name)
            rows.append((varied.name, value, None, None))
        else:
            kinked += [varied.name] * (not found.smooth)
            rows.append(
                (
                    varied.name,
                    value,
                    quantity(found.value, power - x_power),
                    found.value * x / size + 0.0 if size else None,
                )
            )
    notes = [f"The slope in {listing(kinked)} differs on the two sides; the table gives the mean."] * bool(kinked)
    notes += [f"There is no slope in {listing(stuck)}, which cannot change by a fraction."] * bool(stuck)
    scope.rests_on(provenance.answer("finite differences", *notes, kind=Kind.APPROXIMATION if kinked else Kind.EXACT))
    labels = {
        one.name: one.statement.label for one in read if isinstance(one.statement, tree.Param) and one.statement.label
    }
    rows.sort(key=_falling_elasticity)
    return Table(("parameter", "value", "derivative", "elasticity"), rows, labels=labels)


def _named(written: tree.Expression, scope: Scope) -> tuple[Input, Any]:
    """Return an input with its present value. A setting cannot be read by name, so its model is asked."""
    varied = input_of(written, [], scope)
    if not (target := varied.target) or target.element or not target.attribute:
        return varied, scope.evaluate(written)
    reader = Reader(layout_of(target.owner, scope), scope)
    if target.attribute not in reader.settings:
        problem = f"`{target.owner.name}` does not set `{target.attribute}`, so there is no value to vary"
        raise error(Code.MISSING_SETTING, problem, written.span)
    slot = reader.layout.kind.settings[target.attribute]
    return varied, slot.as_value(reader.evaluate(slot, reader.settings[target.attribute]))


def _pinned(varied: Input, scope: Scope) -> Scope:
    """Make an element's defaults its own, since an override of one attribute would otherwise drop the others."""
    if not (target := varied.target) or not target.element:
        return scope
    reader = Reader(layout_of(target.owner, scope), scope)
    changes = [
        Override(target._replace(attribute=name), given)
        if isinstance(given, Binding)
        else replace(given, target=target._replace(attribute=name))
        for name, given in reader.given(reader.layout.elements[target.element]).items()
        if given is reader.settings.get(name)
    ]
    return scope.but(world=scope.world.changed(changes))


def _slope(study: Study, x: float, power: int) -> search.Slope | None:
    def height(at: float) -> float:
        point = study.point([quantity(at, power)])
        value = None if point.mistakes else point.values[0]
        return arithmetic.split(value, "")[0] if checks.is_number(value) or isinstance(value, Quantity) else math.inf

    return search.slope(height, x)


def _falling_elasticity(row: tuple[Any, ...]) -> float:
    # Rounding keeps equal elasticities in the order of the file.
    return -float(f"{abs(row[3] or 0):.6g}")
