"""From the failure laws of parts to their chances of being down."""

from __future__ import annotations

from collections.abc import Sequence

from relc.models.parts import Chance, Lifetime, Part
from relc.values.codes import Code
from relc.values.diagnostics import counted, error, listing


def require_laws(parts: Sequence[Part]) -> None:
    if lacking := [part for part in parts if part.law is None]:
        first = lacking[0]
        others = f", and nor have {counted(len(lacking) - 1, 'other part')}" if lacking[2:] else ""
        others = f", and nor has `{lacking[1].name}`" if len(lacking) == 2 else others
        attributes = listing(["p", *["q"] * (first.kind != "event"), "rate", "mttf", "life"], "or")
        remedy = f"give it {attributes}, or set a default for all, like `p = 0.9` or `--set p=0.9`"
        raise error(Code.MISSING_DATA, f"`{first.name}` has no failure data{others}", first.span, help=remedy)


def chances_at(parts: Sequence[Part], t: float | None, repairs: bool = True) -> list[Chance]:
    """Return each part's chances of being up and down at `t` hours. A part with a plain `p` needs no time."""
    require_laws(parts)
    return [part.law if isinstance(part.law, Chance) else _chance_at(part, t, repairs) for part in parts]


def _chance_at(part: Part, t: float | None, repairs: bool) -> Chance:
    law = part.law
    assert isinstance(law, Lifetime)
    if t is None:
        raise error(
            Code.MISSING_SETTING,
            f"`{part.name}` fails in time, so this needs a time",
            help="pass one, like `t=1 yr`, or set `mission_time`",
            related=[(part.span, "this part")] if part.span else [],
        )
    if repairs and (law.repair or law.test_interval):
        remedy = "pass `repairs=false` to leave them out"
        raise error(Code.NOT_SUPPORTED, f"the repairs of `{part.name}` cannot be counted yet", help=remedy)
    return Chance(law.life.sf(t), law.life.cdf(t))
