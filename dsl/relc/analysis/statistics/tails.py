"""Tail probabilities for tests and intervals. They are written out because loading SciPy costs more than a fit."""

from __future__ import annotations

import math
from collections.abc import Callable

from relc.values.distributions.numerics import least_where, log_poisson

TAIL = 0.025
_TINY = 1e-300


def normal_p_value(z: float) -> float:
    return math.erfc(abs(z) / math.sqrt(2))


def chi_square_p_value(statistic: float, freedom: int) -> float:
    """
    >>> round(chi_square_p_value(3.841458820694124, 1), 12)
    0.05
    """
    return _gamma_above(freedom / 2, statistic / 2)


def gamma_quantile(shape: float, q: float) -> float:
    """For a `q` that is not far out in the lower tail."""
    return least_where(lambda x: _gamma_above(shape, x) <= 1 - q, 0.0, 2 * shape + 100)


def beta_quantile(a: float, b: float, q: float) -> float:
    return least_where(lambda x: _beta_below(a, b, x) >= q, 0.0, 1.0)


def _gamma_above(shape: float, x: float) -> float:
    if x <= 0 or math.isinf(x):
        return float(x <= 0)
    mass = math.exp(log_poisson(shape, x))
    if x > shape + 1:
        return mass * shape / _fraction(x + 1 - shape, lambda n: (n * (shape - n), x + 2 * n + 1 - shape))
    below, term, count = 0.0, mass, shape
    while below + term != below:
        below, count = below + term, count + 1
        term *= x / count
    return 1 - below


def _beta_below(a: float, b: float, x: float) -> float:
    if not 0 < x < 1:
        return float(x >= 1)
    # As Poisson terms, the huge logarithms of the factorials cancel on paper.
    size = a + b
    mass = math.exp(log_poisson(a, size * x) + log_poisson(b, size * (1 - x)) - log_poisson(size, size)) * a * b / size
    # A tiny `x` is lost in 1 - x, so there the first form serves a little way past the mean.
    if x < (a + 1 + 3 * math.sqrt(a) * (x < 1e-3)) / (size + 2):
        return mass / a / _beta_fraction(a, b, x)
    return 1 - mass / b / _beta_fraction(b, a, 1 - x)


def _beta_fraction(a: float, b: float, x: float) -> float:
    def term(n: int) -> tuple[float, float]:
        half = n // 2
        top = -(a + half) * (a + b + half) if n % 2 else half * (b - half)
        return top * x / ((a + n - 1) * (a + n)), 1.0

    return _fraction(1.0, term)


def _fraction(first: float, term: Callable[[int], tuple[float, float]]) -> float:
    """Evaluate first + a1 / (b1 + a2 / (b2 + ...)) by Lentz's method. `term(n)` gives a and b."""
    value, upper, lower, change = first, first, 0.0, math.inf
    for n in range(1, 1_000_000):
        a, b = term(n)
        upper, lower = (b + a / upper) or _TINY, 1 / ((b + a * lower) or _TINY)
        value *= upper * lower
        # Every other term may be tiny long before the end.
        earlier, change = change, abs(upper * lower - 1)
        if earlier + change < 1e-15:
            break
    return value
