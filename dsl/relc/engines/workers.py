"""How many cores a kernel may use. No answer depends on it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_chosen: ContextVar[int | None] = ContextVar("threads", default=None)


def threads() -> int:
    """Return the number chosen by `--jobs`, or else that of the cores that this process may use."""
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _chosen.get() or available or 1


@contextmanager
def using_threads(count: int | None) -> Iterator[None]:
    token = _chosen.set(count)
    try:
        yield
    finally:
        _chosen.reset(token)
