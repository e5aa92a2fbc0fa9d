"""Distributions over finitely many values, known exactly or from a sample."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate

from relc.values.codes import Code
from relc.values.diagnostics import error
from relc.values.distributions.base import Distribution
from relc.values.inexact import Z95, Inexact, Kind, estimated, proportion

# Values this close are one value: 0.1 + 0.2 must count as 0.3.
_ROUNDING = 1e-13


class Finite(Distribution):
    """Values with weights, which need not add up to 1.

    >>> die = Finite((face, 1) for face in range(1, 7))
    >>> die.mean, die.quantile(0.5), round(die.cdf(2), 4)
    (3.5, 3, 0.3333)
    """

    family = "empirical"
    is_discrete = True

    def __init__(self, weighted: Iterable[tuple[float, float]]) -> None:
        merged: dict[float, list[float]] = {}
        for value, weight in weighted:
            if weight > 0:
                merged.setdefault(value, []).append(weight)
        self.values = sorted(merged)
        self._weights = [math.fsum(merged[value]) for value in self.values]
        self._total = math.fsum(self._weights)
        self.probabilities = [weight / self._total for weight in self._weights]

    @cached_property
    def mean(self) -> float:
        return math.fsum(v * w for v, w in zip(self.values, self._weights, strict=True)) / self._total

    @cached_property
    def variance(self) -> float:
        return self._central_moment(2)

    def _central_moment(self, order: int) -> float:
        try:
            return math.fsum((v - self.mean) ** order * p for v, p in zip(self.values, self.probabilities, strict=True))
        except OverflowError:
            problem = "the spread of these outcomes is too large"
            raise error(Code.UNDEFINED_ARITHMETIC, problem, help="numbers end at 1e308; use a larger unit") from None

    def _around(self, x: float) -> tuple[int, int]:
        slack = abs(x) * _ROUNDING if math.isfinite(x) else 0.0
        return bisect_left(self.values, x - slack), bisect_right(self.values, x + slack)

    def cdf(self, x: float) -> float:
        return math.fsum(self._weights[: self._around(x)[1]]) / self._total

    def sf(self, x: float) -> float:
        return math.fsum(self._weights[self._around(x)[1] :]) / self._total

    def density(self, x: float) -> float:
        return math.fsum(self._weights[slice(*self._around(x))]) / self._total

    def quantile(self, q: float) -> float:
        if q >= 1:
            return self.values[-1]
        reached = bisect_left(list(accumulate(self.probabilities)), q * (1 - _ROUNDING))
        return self.values[min(reached, len(self.values) - 1)]


class Sampled(Finite):
    """The values that a simulation saw, with their counts. Whatever is read from it is an estimate.

    `mean_estimate` replaces the sample's own where the simulation knows better, as it does of rare outcomes.
    """

    def __init__(self, counted: Iterable[tuple[float, float]], mean_estimate: Inexact | None = None) -> None:
        super().__init__(counted)
        self.samples = round(self._total)
        self.mean_estimate = mean_estimate or estimated(self.mean, math.sqrt(self.variance / self.samples))

    def variance_estimate(self) -> Inexact:
        spread = max(0.0, self._central_moment(4) - self.variance**2)
        return estimated(self.variance, math.sqrt(spread / self.samples), least=0.0)

    def chance_estimate(self, share: float) -> Inexact:
        return proportion(round(share * self.samples), self.samples)

    def quantile_estimate(self, q: float) -> Inexact:
        """The interval is that of the order statistics."""
        slack = Z95 * math.sqrt(q * (1 - q) / self.samples)
        low, high = self.quantile(max(0.0, q - slack)), self.quantile(min(1.0, q + slack))
        return Inexact(self.quantile(q), low, high, Kind.ESTIMATE, (high - low) / (2 * Z95))
