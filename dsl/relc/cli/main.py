"""The `relc` command."""

from __future__ import annotations

import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from relc import __version__
from relc.cli.terminal import INTERRUPTED

# A command's module is imported only when it is needed.
_MODULES = {"run": "run", "check": "check", "test": "check", "convert": "convert", "example": "example"}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        command: click.Command = getattr(import_module(f"relc.cli.{_MODULES[cmd_name]}"), cmd_name)
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, message="relc %(version)s")
def relc() -> None:
    """A small language for things that fail and what that costs.

    Start with `relc example cement`, then `relc run cement.rel`.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    sys.set_int_max_str_digits(0)
    sys.unraisablehook = _stop_if_interrupted
    relc(prog_name="relc")


def _stop_if_interrupted(unraisable: Any) -> None:
    """Ctrl-C is lost when it arrives inside one of the compiler's callbacks."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        sys.stderr.write("\x1b[?25h\n" * sys.stderr.isatty() + "relc: interrupted\n")
        sys.stderr.flush()
        os._exit(INTERRUPTED)
    sys.__unraisablehook__(unraisable)
