"""The state at a time of a part whose failures are seen at once, and which repair makes as good as new."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from relc.analysis.repair.quadrature import gauss, settled
from relc.engines.kernel import Floats
from relc.models.parts import Chance
from relc.values.distributions.arrays import atoms, cdfs, landmarks, sfs
from relc.values.distributions.base import Distribution
from relc.values.limits import limit_reached, limits, out_of_reach

TOLERANCE = 1e-7
_STEPS = [2**power for power in range(9, 21)]
# What the Fourier transform leaves of a zero.
_NOISE = 1e-15
_STEPS_PER_SPREAD, _FORGOTTEN = 4, 2000


def renewed_chance(life: Distribution, repair: Distribution, t: float) -> Chance:
    """Solve the renewal equation of a part that is new at 0, to the relative error `TOLERANCE`."""
    if life.is_discrete and repair.is_discrete:
        return _by_cycles(life, repair, t)
    failed = life.cdf(t)
    if t == 0 or failed == 0:
        return Chance(life.sf(t), failed)
    cycle, spread = life.mean + repair.mean, np.hypot(life.sd, repair.sd)
    # Cycles drift out of step within about (cycle / spread)^2 of them. A heavy tail is remembered for longer.
    t = min(
        t,
        max(_FORGOTTEN * cycle * max(1, (cycle / spread) ** 2), 10 * landmarks(life)[-1] + 10 * landmarks(repair)[-1]),
    )
    works, fails = settled(_extrapolated(life, repair, t), TOLERANCE, "a renewal equation", _NOISE * failed).tolist()
    return Chance(min(max(works, 0.0), 1.0), min(max(fails, 0.0), 1.0))


def _extrapolated(life: Distribution, repair: Distribution, t: float) -> Iterator[Floats]:
    """The error falls with the square of the step, once the step resolves the spread of a cycle."""
    spread = sum(one.quantile(0.9) - one.quantile(0.1) for one in (life, repair))
    before = None
    for steps in _STEPS:
        if steps * spread >= _STEPS_PER_SPREAD * t:
            found = _on_grid(life, repair, t, steps)
            if before is not None:
                yield found + (found - before) / 3
            before = found


class _Grid:
    """A distribution on a grid from 0 to two steps past `t`.

    `masses` shares each value between its two neighbours, which keeps the mean even of a repair far shorter than a
    step. `outlasting[k]` is the mean chance of lasting longer than k steps, weighted by the same hat up to `t`.
    """

    def __init__(self, distribution: Distribution, t: float, steps: int) -> None:
        step, marks = t / steps, landmarks(distribution)
        cells = steps + 2
        edges = np.union1d(np.arange(min(cells, marks[-1] // step + 2) + 1) * step, marks[(marks > 0) & (marks < t)])
        x, weights = gauss(edges[:-1], edges[1:], 3)
        cell = np.minimum(((edges[:-1] + edges[1:]) / 2 / step).astype(int), cells - 1)

        def means(values: Floats) -> Floats:
            return np.bincount(cell, (values * weights).sum(axis=1) / step, cells).astype(float)

        survives = sfs(distribution, x)
        upper, lower, rising = (
            means(survives),
            means(cdfs(distribution, x)),
            means(survives * (x / step - cell[:, None])),
        )
        early = (upper > 0.5) | (np.arange(cells) == 0)
        self.masses = np.where(early, np.diff(lower, prepend=0.0), -np.diff(upper, prepend=1.0))
        self.outlasting = np.append((upper - rising)[:steps], 0.0) + np.append(0.0, rising[:steps])


def _on_grid(life: Distribution, repair: Distribution, t: float, steps: int) -> Floats:
    lives, repairs = _Grid(life, t, steps), _Grid(repair, t, steps)
    renewals = _geometric_sum(_product(lives.masses, repairs.masses))
    later_failures = _product(renewals, lives.masses)
    if life.is_discrete:
        values, chances = atoms(life)
        first = float(chances @ ((values <= t) * sfs(repair, t - values)))
    else:
        first = _still(lives.masses, repairs.outlasting)
    fails = first + _still(later_failures, repairs.outlasting)
    return np.array([life.sf(t) + _still(renewals, lives.outlasting) if fails > 0.5 else 1 - fails, fails])


def _still(starts: Floats, outlasting: Floats) -> float:
    """Return the chance that a spell, begun with these masses, goes on at the end. The hat at 0 is half as wide."""
    return float(starts[len(outlasting) - 1 :: -1] @ outlasting + starts[0] * outlasting[-1])


def _product(first: Floats, second: Floats) -> Floats:
    """Multiply two power series, to the length of the first."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(len(first) + len(second), real=True)
    product: Floats = irfft(rfft(first, size) * rfft(second, size), size)[: len(first)]
    return product


def _geometric_sum(cycle: Floats) -> Floats:
    """Return c + c^2 + c^3 + ..., doubling the number of terms until the rest is past the end."""
    total = power = cycle
    while power.sum() > _NOISE * total.sum() + _NOISE**2:
        total, power = total + _product(total, power), _product(power, power)
    return total


def _by_cycles(life: Distribution, repair: Distribution, t: float) -> Chance:
    """Follow every sequence of discrete lives and repairs, merging those that meet."""
    spells = [list(zip(*(side.tolist() for side in atoms(one)), strict=True)) for one in (life, repair)]
    if life.cdf(0) * repair.cdf(0) > 0:
        raise out_of_reach("a part can fail and be repaired in no time")
    starting: dict[tuple[float, int], float] = defaultdict(float, {(0.0, 0): 1.0})
    waiting, at_end, terms = [(0.0, 0)], [0.0, 0.0], 0
    while waiting:
        start, down = heappop(waiting)
        reached = starting.pop((start, down))
        if (terms := terms + len(spells[down])) > limits().items:
            raise limit_reached("items", "following a part's discrete lives and repairs takes more than {} steps")
        for length, chance in spells[down]:
            following = float(f"{start + length:.13g}"), 1 - down
            if following[0] > t:
                at_end[down] += reached * chance
                continue
            if following not in starting:
                heappush(waiting, following)
            starting[following] += reached * chance
    return Chance(*at_end)
