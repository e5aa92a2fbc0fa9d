"""The state of a part whose failure stays hidden until the next periodic test.

A test takes no time, finds every failure and leaves a working part as old as it is. The repair starts at the test.
At the very time of a test, the state is that just before it. Results have two rows: the chances of up and of down.
"""

from __future__ import annotations

import math

import numpy as np

from relc.analysis.repair.quadrature import gauss, integrate, settled
from relc.engines.kernel import Floats
from relc.models.parts import Lifetime
from relc.values import progress
from relc.values.distributions.arrays import atoms, cdfs, landmarks, quantiles, sfs
from relc.values.distributions.base import Distribution
from relc.values.distributions.continuous import Exponential
from relc.values.distributions.discrete import Fixed
from relc.values.distributions.numerics import whole_part
from relc.values.limits import out_of_reach

_TOLERANCE, _NOISE = 1e-8, 1e-15
_MOST_POINTS, _BLOCK, _MOST_TESTS = 100_000_000, 500_000, 30_000
_INSTANT = Fixed(0.0)


def schedule(law: Lifetime) -> tuple[float, float]:
    """Return the time of the first test, and the interval."""
    assert law.test_interval
    return law.test_interval if law.first_test is None else law.first_test, law.test_interval


def tested_at(law: Lifetime, t: float) -> Floats:
    """The part is new at 0."""
    first, interval = schedule(law)
    tests = max(0, -int(whole_part((first - t) / interval)))
    if not tests:
        return np.array([law.life.sf(t), law.life.cdf(t)])
    since = np.array([max(0.0, t - first - (tests - 1) * interval)])
    if _is_memoryless(law):
        step = _between_tests(law, np.array([interval]))[..., 0]
        found = np.array([law.life.sf(first), law.life.cdf(first)]) @ np.linalg.matrix_power(step, tests - 1)
        state: Floats = found / found.sum() @ _between_tests(law, since)[..., 0]
        return state
    if tests > _MOST_TESTS:
        raise out_of_reach(f"a part is tested more than {_MOST_TESTS:,} times before that time")
    times = first + interval * np.arange(tests)
    up, down, found_next = _after_repair_starts(law, tests, np.array([since[0], interval]))
    starts = _masses(law.life, np.append(-1.0, times[:-1]), times)
    for test in range(1, tests):
        starts[test] += starts[test - 1 :: -1] @ found_next[:test, 1]
    unseen = _masses(law.life, times[-1:], np.array([t]))[0]
    return np.array([law.life.sf(t) + starts[::-1] @ up[:, 0], unseen + starts[::-1] @ down[:, 0]])


def tested_in_long_run(law: Lifetime, since: Floats) -> Floats:
    """Return a column for each time `since` the last test, once the start is forgotten."""
    _, interval = schedule(law)
    if law.life.cdf(math.inf) == 0:
        return np.array([np.ones(len(since)), np.zeros(len(since))])
    if _is_memoryless(law):
        step = _between_tests(law, np.array([interval]))[..., 0]
        found = np.array([step[1, 0], step[0, 1]])
        return np.tensordot(found / found.sum(), _between_tests(law, since), 1)
    longest = landmarks(law.repair or _INSTANT)[-1]
    is_steady = isinstance(law.life, Exponential)
    weights = np.ones(_count((longest + (0 if is_steady else landmarks(law.life)[-1])) / interval + 2, len(since)))
    if is_steady:
        # Once every repair is over, each interval is the one before in miniature.
        weights[-1] = 1 / law.life.cdf(interval)
    sums = weights @ _after_repair_starts(law, len(weights), since)[:2]
    chances: Floats = sums / sums.sum(axis=0)
    return chances


def mean_over_interval(law: Lifetime) -> Floats:
    """Return the long-run shares of time up and down."""
    edges = np.append(turning_points(law), schedule(law)[1])
    return integrate(lambda since: tested_in_long_run(law, since), edges, _TOLERANCE, _BLOCK) / edges[-1]


def turning_points(law: Lifetime) -> Floats:
    """Return the times since a test, from 0 on, between which the long-run state is smooth."""
    _, interval = schedule(law)
    points = [np.zeros(1)]
    for one in (law.life, law.repair or _INSTANT):
        if one.is_discrete:
            points.append(atoms(one)[0] % interval)
        else:
            marks = np.array([one.quantile(q) for q in (0, 0.5, 0.999, 1 - 1e-12, 1)])
            points.append(marks[marks < interval])
    if law.life.is_discrete:
        points.append(np.add.outer(points[1], points[2]).ravel() % interval)
    return np.unique(np.concatenate(points).clip(0))


def _is_memoryless(law: Lifetime) -> bool:
    return isinstance(law.life, Exponential) and (isinstance(law.repair, Exponential | None) or law.repair == _INSTANT)


def _between_tests(law: Lifetime, since: Floats) -> Floats:
    """Return the chances [found up or down at the last test, up or down now, time]."""
    assert isinstance(law.life, Exponential)
    working = np.array([sfs(law.life, since), cdfs(law.life, since)])
    if not isinstance(law.repair, Exponential):
        return np.array([working, working])
    failure, repair = law.life.rate, law.repair.rate
    gap = abs(repair - failure)
    overlap = np.exp(-min(failure, repair) * since) * (-np.expm1(-gap * since) / gap if gap else since)
    return np.array([working, [repair * overlap, np.exp(-repair * since) + (working[1] - failure * overlap)]])


def _count(terms: float, points_each: int) -> int:
    if terms * points_each > _MOST_POINTS:
        raise out_of_reach("a part lives through too many tests for them to be summed")
    return int(terms)


def _masses(life: Distribution, after: Floats, until: Floats) -> Floats:
    before = cdfs(life, after)
    return np.where(before < 0.5, cdfs(life, until) - before, sfs(life, after) - sfs(life, until))


def _after_repair_starts(law: Lifetime, tests: int, since: Floats) -> Floats:
    """Return the chances [up, down, failed since the last test][tests passed, time since] within one renewal cycle."""
    repair = law.repair or _INSTANT
    last_test = np.repeat(np.arange(tests) * schedule(law)[1], len(since))
    now = last_test + np.tile(since, tests)
    if repair.is_discrete:
        up, hidden = _over_repairs(law.life, repair, last_test, now, 0)
    else:
        attempts = (_over_repairs(law.life, repair, last_test, now, order) for order in (6, 9, 14, 24))
        up, hidden = settled(attempts, _TOLERANCE, "the renewal equation of a tested part", _NOISE)
    return np.array([up, hidden + sfs(repair, now), hidden]).reshape(3, tests, len(since))


def _over_repairs(life: Distribution, repair: Distribution, last_test: Floats, now: Floats, order: int) -> Floats:
    """Average over the repairs that are over by `now` the chances of being up, and of failing since `last_test`."""
    points = len(landmarks(repair)) if repair.is_discrete else order * len(landmarks(repair)) * 3
    found, rows = np.empty((2, _count(len(now), points))), max(1, _BLOCK // points)
    for start in range(0, len(now), rows):
        progress.advance("summing over tests", start / len(now))
        tested, at = last_test[start : start + rows, None], now[start : start + rows, None]
        lengths, weights = atoms(repair) if repair.is_discrete else _repair_nodes(life, repair, tested, at, order)
        # A part that fails as soon as it is repaired waits for the next test.
        hidden = _masses(life, np.where(tested > 0, tested - lengths, -1.0), at - lengths)
        found[:, start : start + rows] = (np.array([sfs(life, at - lengths), hidden]) * weights * (lengths <= at)).sum(
            2
        )
    return found


def _repair_nodes(
    life: Distribution, repair: Distribution, tested: Floats, at: Floats, order: int
) -> tuple[Floats, Floats]:
    """Integrate over the repair's quantiles, with an edge wherever the life that follows has a landmark."""
    own, marks = landmarks(repair), np.append(0.0, landmarks(life))
    corners = np.concatenate([at - marks, tested - marks], axis=1)
    corners = corners[:, ((corners > own[0]) & (corners < own[-1])).any(axis=0)]
    edges = np.sort(cdfs(repair, np.concatenate([np.tile(own, (len(at), 1)), corners], axis=1)))
    shares, weights = gauss(edges[:, :-1], edges[:, 1:], order)
    return np.minimum(quantiles(repair, shares), own[-1]).reshape(len(at), -1), weights.reshape(len(at), -1)
