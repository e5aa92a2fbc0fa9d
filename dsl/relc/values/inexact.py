"""Numbers that are known only within an interval."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from math import sqrt
from typing import Any

from relc.values.units import Quantity

Scalar = float | Quantity
Z95 = 1.959963984540054


class Kind(StrEnum):
    """What an answer is, from the strongest claim to the weakest."""

    EXACT = "exact"
    BOUNDS = "bounds"
    ESTIMATE = "estimate"
    APPROXIMATION = "approximation"


def weakest(*kinds: Kind) -> Kind:
    return max(kinds, key=list(Kind).index, default=Kind.EXACT)


@dataclass(frozen=True)
class Inexact:
    """A value with certain bounds, or an estimate with its 95% interval and standard error."""

    value: Scalar
    low: Scalar
    high: Scalar
    kind: Kind
    stderr: Scalar | None = None

    def mapped(self, convert: Callable[[Any], Any]) -> Inexact:
        """Return the same number in another unit."""
        stderr = None if self.stderr is None else convert(self.stderr)
        return Inexact(convert(self.value), convert(self.low), convert(self.high), self.kind, stderr)


def magnitude(scalar: Scalar) -> float:
    return scalar.magnitude if isinstance(scalar, Quantity) else scalar


def bounded(low: float, high: float) -> Inexact:
    return Inexact((low + high) / 2, low, high, Kind.BOUNDS)


def estimated(value: float, stderr: float, least: float = float("-inf"), most: float = float("inf")) -> Inexact:
    """An estimate with the normal interval, kept inside what is possible."""
    return Inexact(value, max(least, value - Z95 * stderr), min(most, value + Z95 * stderr), Kind.ESTIMATE, stderr)


def proportion(hits: int, trials: int) -> Inexact:
    """Estimate a chance. Wilson's interval does not collapse when no trial, or every trial, is a hit.

    >>> round(proportion(0, 1000).high, 5)
    0.00383
    """
    share, pull = hits / trials, Z95**2 / trials
    centre = (share + pull / 2) / (1 + pull)
    half = sqrt(pull * share * (1 - share) + pull**2 / 4) / (1 + pull)
    low = centre - half if hits else 0.0
    high = centre + half if hits < trials else 1.0
    stderr = sqrt(share * (1 - share) / trials) if 0 < hits < trials else half / Z95
    return Inexact(share, low, high, Kind.ESTIMATE, stderr)


def complement(chance: Inexact) -> Inexact:
    value, low, high = (1 - magnitude(end) for end in (chance.value, chance.high, chance.low))
    return Inexact(value, low, high, chance.kind, chance.stderr)


def propagate(function: Callable[..., Any], arguments: Sequence[Any], points: Sequence[Sequence[Any]]) -> Inexact:
    """Apply `function` to inexact arguments, given `points` among which it is least and greatest.

    This is interval arithmetic. It assumes no independence, since estimates may share their random numbers,
    so the interval of a result that uses several is on the safe side.
    """
    inexact = [argument for argument in arguments if isinstance(argument, Inexact)]
    value = function(*(a.value if isinstance(a, Inexact) else a for a in arguments))
    ends = [value, *(function(*point) for point in points)]
    low, high = min(ends, key=magnitude), max(ends, key=magnitude)
    kind = weakest(*(argument.kind for argument in inexact))
    if kind is Kind.BOUNDS:
        return Inexact(value, low, high, kind)
    stderr = (magnitude(high) - magnitude(low)) / (2 * Z95)
    return Inexact(value, low, high, kind, Quantity(stderr, value.power) if isinstance(value, Quantity) else stderr)
