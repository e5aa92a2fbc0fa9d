"""Optima, roots and slopes of functions that can only be evaluated. `inf` marks a point that is not allowed."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

Function = Callable[[float], float]
_GOLDEN = (3 - math.sqrt(5)) / 2
_DIPS_REFINED = 8
_PLACE_TOLERANCE = 1e-11


def grid(low: float, high: float, steps: int) -> list[float]:
    """Return evenly spaced points, and over a range of many decades, evenly spaced ratios too."""
    points = {low, high, *(low + (high - low) * step / steps for step in range(1, steps))}
    if 0 < 100 * low < high:
        points |= {math.exp(math.log(low) + math.log(high / low) * step / steps) for step in range(1, steps)}
    return sorted(point for point in points if low <= point <= high)


def least_point(function: Function, points: Sequence[float], values: Sequence[float]) -> float:
    """Return where `function` is least, given its `values` on a grid: the deepest dips are each refined.

    A dip narrower than the grid can be missed. Kinks, jumps and the edges of what is allowed do no harm.

    >>> two_dips = lambda x: min((x - 1) ** 2, (x - 3.3) ** 2 - 0.1)
    >>> round(least_point(two_dips, grid(0, 4, 20), [two_dips(x) for x in grid(0, 4, 20)]), 6)
    3.3
    """
    padded = [math.inf, *values, math.inf]
    dips = [at for at, value in enumerate(values) if value < padded[at] and value <= padded[at + 2]]
    found = [
        _refined(function, points[max(at - 1, 0)], points[at], points[min(at + 1, len(points) - 1)], values[at])
        for at in sorted(dips, key=values.__getitem__)[:_DIPS_REFINED]
    ]
    return min(found, default=(math.inf, points[0]))[1]


def _refined(function: Function, left: float, best: float, right: float, least: float) -> tuple[float, float]:
    """Golden-section search that never lets go of the best point."""
    size = max(abs(left), abs(right))
    # An optimum far nearer to 0 than the grid's first step deserves as many digits as any other.
    while right - left > _PLACE_TOLERANCE * (max(abs(best), _PLACE_TOLERANCE * size) if best else size):
        probe = best + _GOLDEN * (right - best if right - best > best - left else left - best)
        if probe == best:
            break
        # An improvement within rounding must not draw an optimum away from the edge of its range.
        if (value := function(probe)) < least - 2 * math.ulp(least):
            left, right = (best, right) if probe > best else (left, best)
            best, least = probe, value
        else:
            left, right = (left, probe) if probe > best else (probe, right)
    return least, best


def is_pole(function: Function, x: float, low: float, high: float) -> bool:
    """Tell whether `function` falls no more slowly as it nears its least point `x`, as it would if it had a bound.

    >>> is_pole(math.log, 1e-30, 0, 1), is_pole(math.sqrt, 1e-30, 0, 1)
    (True, False)
    """
    size = abs(x) if abs(x) > 1e-15 * (high - low) else high - low
    far, near, nearest = (
        min((function(at) for at in (x - gap * size, x + gap * size) if low <= at <= high), default=math.inf)
        for gap in (1e-3, 1e-6, 1e-9)
    )
    return math.isfinite(far - nearest) and near - nearest > max((far - near) / 2, 1e-3 * abs(nearest)) and far > near


def least_of_several(
    function: Callable[[Sequence[float]], float], ranges: Sequence[tuple[float, float]], seed: int
) -> list[float]:
    """Search several variables by differential evolution, which finds a global optimum usually but not surely."""
    import numpy as np
    from scipy.optimize import differential_evolution

    with np.errstate(invalid="ignore", over="ignore"):
        found = differential_evolution(
            lambda x: function(x.tolist()), ranges, maxiter=300, tol=1e-12, polish=False, seed=seed % 2**32
        )
    best: list[float] = found.x.tolist()
    # Evolution only creeps up on a bound.
    for at, ends in enumerate(ranges):
        best = min(
            [*([*best[:at], end, *best[at + 1 :]] for end in ends if _is_near(best[at], end, ends)), best], key=function
        )
    return best


def _is_near(x: float, end: float, ends: tuple[float, float]) -> bool:
    return abs(x - end) <= 1e-4 * (ends[1] - ends[0])


class Crossing(NamedTuple):
    """Where a function changes sign. At a `jump` it passes 0 without taking that value."""

    x: float
    jump: bool = False


def crossings(function: Function, points: Sequence[float], values: Sequence[float], most: int) -> list[Crossing]:
    """Return the first changes of sign among `values` on a grid, each refined by bisection. A pole is none.

    >>> [round(one.x, 12) for one in crossings(lambda x: x * x - 2, [-2, 0, 2], [2, -2, 2], 5)]
    [-1.414213562373, 1.414213562373]
    """
    found = [Crossing(x) for x, value in zip(points, values, strict=True) if value == 0][:most]
    for (left, before), (right, after) in pairwise(zip(points, values, strict=True)):
        if len(found) < 2 * most and (before < 0 < after or after < 0 < before) and math.isfinite(after - before):
            x, gap = _bisected(function, left, right, before, after)
            if gap <= 1.001 * abs(after - before):
                found.append(Crossing(x, gap > 1e-6 * abs(after - before)))
    return sorted(found)[:most]


def _bisected(function: Function, left: float, right: float, before: float, after: float) -> tuple[float, float]:
    for _ in range(100):
        middle = (left + right) / 2
        if middle in (left, right):
            break
        value = function(middle)
        if value == 0 or not math.isfinite(value):
            return middle, abs(value)
        if (value < 0) == (before < 0):
            left, before = middle, value
        else:
            right, after = middle, value
    return left if abs(before) < abs(after) else right, abs(after - before)


class Slope(NamedTuple):
    """Where it is not `smooth`, the slopes on the two sides differ, and this is their mean."""

    value: float
    smooth: bool


def slope(function: Function, x: float) -> Slope | None:
    """Differentiate by one-sided differences of the third order, on each side where the function is defined.

    >>> round(slope(math.exp, 1).value, 8), slope(abs, 0)
    (2.71828183, Slope(value=0.0, smooth=False))
    """
    here = function(x)
    for shrink in (1e-4, 1e-6, 1e-8):
        step = shrink * (abs(x) or 1)
        sides = [side for h in (step, -step) if (side := _one_sided(function, x, here, h)) is not None]
        noise = 100 * math.ulp(here) / step
        if len(sides) == 1 or (sides and abs(sides[0] - sides[1]) <= 1e-6 * abs(sides[0]) + noise):
            return Slope(sum(sides) / len(sides), True)
    return Slope(sum(sides) / 2, False) if sides else None


def _one_sided(function: Function, x: float, here: float, step: float) -> float | None:
    rises = [function(x + count * step) - here for count in (1, 2, 3)]
    return (18 * rises[0] - 9 * rises[1] + 2 * rises[2]) / (6 * step) if all(map(math.isfinite, rises)) else None
