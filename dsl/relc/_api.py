"""relc from Python."""

from __future__ import annotations

import math
import numbers
import os
from pathlib import Path

from relc.display.data import result
from relc.interpreter.loader import Loader
from relc.interpreter.modules import Module
from relc.interpreter.session import Edit, Session, room_to_work
from relc.values.codes import Code
from relc.values.diagnostics import Diagnostic, RelError, error
from relc.values.result import Result
from relc.values.source import Source

__all__ = ["Model", "RelError", "Result", "load", "parse"]


class Model:
    """A loaded file. Get one from `load` or `parse`. It remembers what it has worked out, for later queries."""

    def __init__(self, main: Module, loader: Loader, warnings: dict[Diagnostic, None]) -> None:
        self._session = Session(main, loader)
        self._warnings = warnings
        self._session.check([])

    def query(self, expression: str, /, **overrides: object) -> Result:
        """Evaluate an expression of the language, or raise `RelError`.

        Each keyword acts as `--set` does. Its value is a number, a truth value, a list, or text such as "10 h".
        For an attribute, unpack a dict: `**{"a1.p": 0.9}`.
        """
        with room_to_work():
            world = self._session.edited([_edit(name, value) for name, value in overrides.items()])
            return result(self._session.answer(self._session.question(expression, "<query>"), world))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings so far. Those about a model come when it is first queried."""
        return tuple(map(str, self._warnings))


def load(path: str | os.PathLike[str], *others: str | os.PathLike[str]) -> Model:
    """Read a `.rel` file, or any other that `relc run` takes, or several together. Raises `RelError`."""
    warnings: dict[Diagnostic, None] = {}
    loader = Loader(warnings.setdefault)
    with room_to_work():
        return Model(loader.main([Path(one) for one in (path, *others)]), loader, warnings)


def parse(text: str) -> Model:
    """Read a model from text. The paths in it start from the working directory. Raises `RelError`.

    >>> parse("edge a S->T p=0.9; edge b S->T p=0.8").query("reliability").value
    0.98
    """
    warnings: dict[Diagnostic, None] = {}
    loader = Loader(warnings.setdefault)
    source = Source("<model>", text.replace("\r\n", "\n").replace("\r", "\n"))
    with room_to_work():
        return Model(loader.of_source(source, Path.cwd()), loader, warnings)


def _edit(name: str, value: object) -> Edit:
    if isinstance(value, str):
        return Edit.of_text(f"{name}={value}", "<override>")
    return Edit.of_value(name, _value(name, value), "<override>")


def _value(name: str, value: object) -> object:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real) and not math.isnan(value):
        return float(value)
    if isinstance(value, list | tuple | range):
        return tuple(_value(name, item) for item in value)
    problem = f"`{name}` cannot be overridden with {value!r:.60}"
    raise error(Code.BAD_OVERRIDE, problem, help="pass a number, a truth value, a list or text")
