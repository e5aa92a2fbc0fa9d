"""Estimates a chance of disconnection that is too small for plain sampling, without bias.

A first look, with random numbers of its own, lists likely minimal cuts. Failures that include a listed cut are
estimated by forcing one of them (Karp and Luby's estimator of a union). All other failures are estimated from the
order in which the parts would be repaired (permutation Monte Carlo), so a poor list costs precision only.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from relc.analysis.approach import Approach
from relc.analysis.network.signals import Repairs
from relc.analysis.sampling import CHANCE_PRECISION, Moments, Plan, generator, sample
from relc.engines.adjacency import rows_of
from relc.engines.kernel import Floats
from relc.engines.repair_process import Draws, Scratch, Signals, find_cuts, score
from relc.models.parts import Chance
from relc.values import progress
from relc.values.answer import Answer
from relc.values.inexact import Inexact, estimated
from relc.values.limits import limits

_LOOKING_STREAM, _SCORING_STREAM = 2, 3
_ORDERS_PER_ROUND, _MOST_ROUNDS, _IDLE_ROUNDS, _MOST_CUTS = 300, 30, 2, 5_000
# A round is idle if its new cuts add less than this share to the chance of those listed.
_GAIN = 0.002
_KEPT_OF_A_CUT = 0.7
# One of these samples passes every signal, so the limit on samples also bounds their total.
_SIGNALS_PER_SAMPLE = 40
_SIGNALS_PER_CALL = 2_000_000
_PLAN = Plan(CHANCE_PRECISION, "rare-event simulation", stream=_SCORING_STREAM, largest_batch=20_000)
DOUBT = "Likely ways to fail may have been missed, so the interval may be too narrow."
_TRUSTED_ERROR = 0.1

Cut = tuple[int, ...]


def rare_failure(network: Repairs, chances: Sequence[Chance], approach: Approach, floor: float = 0) -> Answer[Inexact]:
    """Estimate the chance of failure of a network that can both work and fail. `floor` is that of `Plan`."""
    rates = np.array([_repair_rate(chances[part]) for part in network.parts])
    estimator = _Estimator(network.signals, rates, _likely_cuts(network.signals, rates, approach.seed))
    most = _SIGNALS_PER_SAMPLE * limits().samples / len(network.signals.missing)
    answer = sample(estimator.draw, estimator.absorb, approach, replace(_PLAN, floor=floor, most=most))
    return answer.noting(DOUBT) if estimator.doubtful else answer


def _repair_rate(chance: Chance) -> float:
    # Times of repair must stay finite.
    return max(-math.log(chance.fails) if chance.fails < 0.5 else -math.log1p(-chance.works), 1e-300)


def _chunks(signals: Signals, size: int) -> Iterator[int]:
    most = 1 + _SIGNALS_PER_CALL // len(signals.missing)
    return (min(most, size - start) for start in range(0, size, most))


def _likely_cuts(signals: Signals, rates: Floats, seed: int) -> dict[Cut, float]:
    """Return minimal cuts with their total rates, likeliest first."""
    cuts: dict[Cut, float] = {}
    idle = 0
    for round_ in range(_MOST_ROUNDS):
        progress.advance("looking for likely cuts")
        rng, known = generator(seed, _LOOKING_STREAM, round_), list(cuts)
        before = np.logaddexp.reduce([-math.inf, *(-rate for rate in cuts.values())])
        for size in _chunks(signals, _ORDERS_PER_ROUND):
            cuts |= {cut: float(rates[list(cut)].sum()) for cut in _cuts_near(signals, rates, known, rng, size)}
        cuts = dict(sorted(cuts.items(), key=lambda item: item[1])[:_MOST_CUTS])
        idle = idle + 1 if np.logaddexp.reduce([-rate for rate in cuts.values()]) - before < _GAIN else 0
        if idle == _IDLE_ROUNDS:
            break
    return cuts


def _cuts_near(signals: Signals, rates: Floats, known: list[Cut], rng: np.random.Generator, size: int) -> list[Cut]:
    """Find cuts from random orders of repair. Two in three put off most of a `known` cut, and find one like it."""
    times = rng.standard_exponential((size, len(rates))) / rates
    for row in times[size // 3 :] if known else ():
        cut = np.array(known[int((len(known) + 1) ** rng.random()) - 1])
        row[cut[rng.random(len(cut)) < _KEPT_OF_A_CUT]] += row.max()
    found, order = np.zeros(times.size, np.bool_), times.argsort().ravel()
    find_cuts.sized(size * len(signals.missing))(signals, order, len(rates), signals.missing.copy(), found)
    return [tuple(np.flatnonzero(row).tolist()) for row in found.reshape(times.shape)]


class _Estimator:
    """Scores are in units of the sum of the listed cuts' chances, so that their squares do not underflow."""

    def __init__(self, signals: Signals, rates: Floats, cuts: dict[Cut, float]) -> None:
        self._signals, self._rates, self._cuts = signals, rates, rows_of(list(cuts))
        logs = -np.array(list(cuts.values()))
        self._log_unit = float(np.logaddexp.reduce(logs))
        self._shares, self._moments = np.exp(logs - self._log_unit), Moments()

    @property
    def doubtful(self) -> bool:
        """Whether a few scores carry the estimate, which is how a heavy tail shows."""
        return self._moments.stderr(self._moments.mean, self._moments.mean) > _TRUSTED_ERROR * self._moments.mean

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return np.concatenate([self._scores(rng, chunk) for chunk in _chunks(self._signals, size)])

    def absorb(self, scores: Floats) -> Inexact:
        self._moments.add(scores)
        unit = math.exp(self._log_unit)
        return estimated(min(1.0, unit * self._moments.mean), unit * self._moments.stderr(0.0, 2.0), 0.0, 1.0)

    def _scores(self, rng: np.random.Generator, size: int) -> Floats:
        signals, parts = self._signals, len(self._rates)
        times = rng.standard_exponential((size, parts)) / self._rates
        forced = rng.choice(len(self._shares), size, p=self._shares)
        draws = Draws(times.ravel(), times.argsort().ravel(), rng.standard_exponential(times.size), forced)
        scratch = Scratch(signals.missing.copy(), np.zeros(parts + 1, np.int64), np.zeros(parts + 1))
        scores = np.zeros(2 * size)
        score.sized(size * len(signals.missing))(signals, self._rates, self._cuts, draws, scratch, scores)
        return scores[::2] + np.exp(scores[1::2] - self._log_unit)
