"""Long work says how far it is. Nobody hears unless a display listens."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class Listener(Protocol):
    def advance(self, activity: str, fraction: float | None) -> None: ...

    def announce(self, message: str) -> None: ...


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def advance(activity: str, fraction: float | None = None) -> None:
    """Report the share of `activity` that is done, or None if that cannot be known."""
    if listener := _listener.get():
        listener.advance(activity, fraction)


def announce(message: str) -> None:
    """Explain a pause that a progress bar cannot show."""
    if listener := _listener.get():
        listener.announce(message)
