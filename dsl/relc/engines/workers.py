"""Where long work goes: to threads, processes or a cluster. No answer depends on it, so a clock may decide."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from contextvars import ContextVar
from time import perf_counter
from typing import NamedTuple, TypeVar

from relc.engines.executor import Executor, Threads

P = TypeVar("P")
R = TypeVar("R")


class _Choice(NamedTuple):
    for_points: Executor | None
    for_batches: Executor | None


_chosen: ContextVar[_Choice | None] = ContextVar("executors", default=None)


def for_points() -> Executor | None:
    """Return the executor for work in the interpreter. Each process has its own diagrams, so the user must ask."""
    return choice.for_points if (choice := _chosen.get()) else None


def _for_batches() -> Executor | None:
    if choice := _chosen.get():
        return choice.for_batches
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return Threads(cores - 1) if cores > 1 else None


@contextmanager
def _choosing(choice: _Choice | None) -> Iterator[None]:
    token = _chosen.set(choice)
    try:
        yield
    finally:
        _chosen.reset(token)


def alone() -> AbstractContextManager[None]:
    """Spread nothing, as within work that is spread already."""
    return _choosing(_Choice(None, None))


@contextmanager
def using(jobs: int | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Work on a Dask cluster, or else on `jobs` cores. With neither, only simulations are spread, over all cores."""
    if scheduler is not None:
        from relc.engines.cluster import connected

        with connected(scheduler) as cluster, _choosing(_Choice(cluster, cluster)):
            yield
    elif jobs and jobs > 1:
        from relc.engines.processes import Processes

        with closing(Processes(jobs - 1)) as processes, _choosing(_Choice(processes, Threads(jobs - 1))):
            yield
    else:
        with alone() if jobs else _choosing(None):
            yield


def batches(draw: Callable[[P], R], pieces: Iterable[P], started: float) -> Generator[R, None, None]:
    """Yield `draw` of each piece in order, with help once the simulation that `started` then has proved long.

    `draw` must write to no array but its own. Close the generator to stop the helpers.
    """
    executor, waiting = _for_batches(), iter(pieces)
    while not executor or perf_counter() - started < executor.patience:
        try:
            piece = next(waiting)
        except StopIteration:
            return
        yield draw(piece)
    yield from executor.map(draw, waiting)
