"""The delays that pm4py saves in PNML.

pm4py chooses among transitions by weight, where a net's delays race. So they are a scenario, and not the model.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from relc.formats.net_builder import call
from relc.formats.numbers import plain_number
from relc.formats.xml import Document, Element
from relc.syntax import tree
from relc.values.codes import Code
from relc.values.diagnostics import Diagnostic, Warn
from relc.values.source import Span

TOOL = "StochasticPetriNet"
# From the parameters, in SciPy's order, to the language's function and its arguments. A shifted law has none.
_DELAYS: dict[tuple[str, int], Callable[..., tuple[str, dict[str, float]] | None]] = {
    ("DETERMINISTIC", 1): lambda x: ("fixed", {"x": x}),
    ("EXPONENTIAL", 1): lambda rate: ("exponential", {"rate": rate}),
    ("UNIFORM", 2): lambda start, width: ("uniform", {"a": start, "b": start + width}),
    ("NORMAL", 2): lambda mean, sd: ("normal", {"mean": mean, "sd": sd, "low": 0}),
    ("GAMMA", 3): lambda shape, start, scale: None if start else ("gamma", {"shape": shape, "scale": scale}),
    ("LOGNORMAL", 3): lambda sigma, start, scale: (
        None if start or scale <= 0 else ("lognormal", {"mu": math.log(scale), "sigma": sigma})
    ),
}


def timed_scenario(document: Document, timings: Mapping[str, Element], warn: Warn) -> list[tree.Statement]:
    """`timings` holds the tool's element by transition, and under "" one of the whole net, which only ProM writes."""
    span, settings = document.span(next(iter(timings.values()))), list[tree.Statement]()
    for name, timing in timings.items():
        here = document.span(timing)
        properties = {one.get("key"): (one.text or "").strip() for one in timing}
        if not (attributes := _attributes(properties, here) if name else None):
            what = f"the `{properties.get('distributionType')}` delay of `{name}`" if name else "ProM's delays"
            warn(Diagnostic(Code.CONTENT_IGNORED, f"the net is read without timing: relc does not read {what}", here))
            return []
        for key, value in attributes.items():
            settings.append(tree.Setting(here, tree.Member(here, tree.Name(here, name), key, here), value))
    remedy = "add `--scenario timed` to let the delays race; weights then count only among immediate transitions"
    warn(Diagnostic(Code.READING_ASSUMED, "the net is read without pm4py's delays and weights", span, help=remedy))
    scenario = tree.Scenario(span, tree.Name(span, "timed"), tuple(settings), "The delays race")
    return [tree.TimeUnit(span, tree.Name(span, "sec")), scenario]


def _attributes(properties: Mapping[str, str], span: Span) -> dict[str, tree.Expression] | None:
    family = properties.get("distributionType", "")
    if family == "IMMEDIATE":
        values = {key: plain_number(properties.get(key, "1")) for key in ("weight", "priority")}
        given = {"immediate": True, **values}.items()
        return None if None in values.values() else {key: tree.Literal(span, value) for key, value in given}
    numbers = [plain_number(text.strip()) for text in properties.get("distributionParameters", "").split(";")]
    rule = None if None in numbers else _DELAYS.get((family, len(numbers)))
    if not (delay := rule and rule(*numbers)):
        return None
    return {"delay": call(delay[0], span, **{key: tree.Literal(span, value) for key, value in delay[1].items()})}
