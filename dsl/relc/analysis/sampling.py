"""When a simulation stops, and where its random numbers come from."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import TypeVar

import numpy as np

from relc.analysis.approach import Approach
from relc.engines import workers
from relc.engines.kernel import Floats
from relc.values import progress
from relc.values.answer import Answer
from relc.values.explored import Stage
from relc.values.inexact import Z95, Inexact, Kind, estimated, magnitude
from relc.values.limits import limit_reached, limits

CHANCE_PRECISION, MEAN_PRECISION = 0.01, 0.001
_FIRST_BATCH = 2_000

Batch = TypeVar("Batch")


@dataclass(frozen=True)
class Plan:
    """How one kind of simulation runs where the user leaves it open.

    `precision` is relative to the estimate's size plus `floor`. Unless asked to, the simulation draws no more than
    `most` samples. Simulations that serve one answer take different values of `stream`.
    """

    precision: float
    method: str = "simulation"
    floor: float = 0.0
    most: float = math.inf
    stream: int = 0
    largest_batch: int = 100_000


def generator(seed: int, stream: int, batch: int = 0) -> np.random.Generator:
    """Each batch has random numbers of its own, so batches can be drawn in any order or at once."""
    return np.random.default_rng(np.random.SeedSequence(abs(seed), spawn_key=(int(seed < 0), stream, batch)))


def sample(
    draw: Callable[[np.random.Generator, int], Batch],
    absorb: Callable[[Batch], Inexact],
    approach: Approach,
    plan: Plan,
) -> Answer[Inexact]:
    """Draw batches until the relative standard error is small enough, or the samples are used up.

    `draw` makes a batch of the given size. It runs in several threads at once, so it must change nothing, not even a
    scratch array. `absorb` adds a batch to the earlier ones, and returns the estimate from them all.
    The sizes are fixed beforehand, and the precision is judged only between batches.
    """
    if approach.samples is not None and approach.samples > limits().samples:
        raise limit_reached("samples", f"{approach.samples:,} samples are more than the limit of {{}}")
    most = approach.samples or int(min(limits().samples, max(plan.most, _FIRST_BATCH)))
    precision = approach.precision or (None if approach.samples else plan.precision)
    task, drawn = partial(_batch, draw, approach.seed, plan.stream), 0
    stages: list[Stage] = []
    with closing(workers.batches(task, enumerate(_sizes(most, plan.largest_batch)), perf_counter())) as batches:
        for size, batch in batches:
            estimate, drawn = absorb(batch), drawn + size
            stages.append(Stage(drawn, estimate))
            reached = _relative_error(estimate, plan.floor)
            if precision and reached <= precision:
                break
            progress.advance("simulating", max(drawn / most, (precision / reached) ** 2 if precision else 0.0))
    answer = Answer(estimate, plan.method, Kind.ESTIMATE, samples=drawn, seed=approach.seed, stages=tuple(stages))
    if not precision or reached <= precision:
        return answer
    return answer.noting(short_of_precision(f" at {drawn:,} samples", reached, precision))


def _sizes(total: int, largest: int) -> Iterator[int]:
    drawn = 0
    while size := min(total - drawn, max(_FIRST_BATCH, min(drawn // 4, largest))):
        yield size
        drawn += size


def _batch(
    draw: Callable[[np.random.Generator, int], Batch], seed: int, stream: int, piece: tuple[int, int]
) -> tuple[int, Batch]:
    number, size = piece
    return size, draw(generator(seed, stream, number), size)


def _relative_error(estimate: Inexact, floor: float) -> float:
    size, stderr = abs(magnitude(estimate.value)) + floor, magnitude(estimate.stderr or 0.0)
    return stderr / size if size else math.inf if stderr else 0.0


def short_of_precision(where: str, reached: float, precision: float) -> str:
    """Make the note for a simulation that stopped too soon. `where` is empty, or starts with a space."""
    stopped = f"The simulation stopped{where}, short of a relative standard error of {100 * precision:g}%"
    return f"{stopped}: it reached {100 * reached:.3g}%." if reached < math.inf else f"{stopped}."


class Moments:
    """The mean of scores that come in batches."""

    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, 0.0, 0.0

    def add(self, scores: Floats) -> None:
        mean, count = float(scores.mean()), self.count + len(scores)
        shift = mean - self.mean
        self._squares += float(np.square(scores - mean).sum()) + shift * shift * self.count * len(scores) / count
        self.mean, self.count = self.mean + shift * (len(scores) / count), count

    def stderr(self, least: float, most: float) -> float:
        """Allow for scores, between `least` and `most`, that are too rare to have been drawn.

        Like Wilson's interval for a proportion, this counts about four more scores at the farther end.

        >>> moments = Moments()
        >>> moments.add(np.zeros(1000))
        >>> round(moments.estimate(0, 1).high, 5)
        0.00384
        """
        return math.hypot(math.sqrt(self._squares), Z95 * max(most - self.mean, self.mean - least)) / self.count

    def estimate(self, least: float, most: float) -> Inexact:
        return estimated(min(max(self.mean, least), most), self.stderr(least, most), least, most)
