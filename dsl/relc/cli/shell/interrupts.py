"""Ctrl-C in a process that must go on working afterwards."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from traceback import walk_stack
from types import FrameType

# Stopped half way, an import or the compiler would stay broken, or lose the interrupt.
_FRAGILE = ("importlib._bootstrap", "_frozen_importlib", "llvmlite.", "numba.")
_RETRY_SECONDS = 0.05


@contextmanager
def interrupted_safely() -> Iterator[None]:
    """Put Ctrl-C off until Python is outside the code that cannot take it."""
    retries: list[threading.Timer] = []

    def on_interrupt(number: int, frame: FrameType | None) -> None:
        modules = (str(one.f_globals.get("__name__")) for one, _ in walk_stack(frame))
        if not any(module.startswith(_FRAGILE) for module in modules):
            raise KeyboardInterrupt
        retries.append(threading.Timer(_RETRY_SECONDS, signal.raise_signal, [signal.SIGINT]))
        retries[-1].start()

    handler, hook = signal.signal(signal.SIGINT, on_interrupt), sys.unraisablehook
    # The command's own hook ends the process when a finaliser swallows Ctrl-C.
    sys.unraisablehook = sys.__unraisablehook__
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        for retry in retries:
            retry.cancel()
            retry.join()
        signal.signal(signal.SIGINT, handler)
        sys.unraisablehook = hook
