"""relc from Python."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

from relc.display.data import result
from relc.display.result import Result
from relc.interpreter.kinds.network import NETWORK
from relc.interpreter.loader import Loader
from relc.interpreter.modules import Module
from relc.interpreter.session import Edit, Session, room_to_work
from relc.syntax import tree
from relc.values.codes import Code
from relc.values.diagnostics import Diagnostic, RelError, error
from relc.values.source import Source

__all__ = ["Model", "RelError", "Result", "from_networkx", "load", "parse"]

_ENDS = ("source", "sink")


class Model:
    """A loaded file. Get one from `load`, `parse` or `from_networkx`. It remembers what it has worked out."""

    def __init__(
        self,
        main: Module,
        loader: Loader,
        warnings: dict[Diagnostic, None],
        nodes: Mapping[Hashable, str] | None = None,
    ) -> None:
        self._nodes = nodes or {}
        self._session = Session(main, loader)
        self._warnings = warnings
        self._session.check([])

    def query(self, expression: str, /, **overrides: object) -> Result:
        """Evaluate an expression of the language, or raise `RelError`.

        Each keyword acts as `--set` does. Its value is a number, a truth value, a list, or text such as "10 h".
        For an attribute, unpack a dict: `**{"a1.p": 0.9}`.
        """
        with room_to_work():
            world = self._session.edited([_edit(name, value, self._nodes) for name, value in overrides.items()])
            return result(self._session.answer(self._session.question(expression, "<query>"), world))

    def to_networkx(self, network: str | None = None) -> Any:
        """Return the network, or the one of that name, as a NetworkX graph. Raises `RelError`.

        The graph is directed if any link is one-way, and a multigraph if any links are parallel.
        In a directed graph a two-way link is two arcs, with the same `id` and `directed=False`.
        """
        from relc.interpreter.networkx_export import graph_of

        with room_to_work():
            return graph_of(self._session.scope, network, {name: node for node, name in self._nodes.items()})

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


def from_networkx(graph: Any, /, **settings: object) -> Model:
    """Make a network of a NetworkX graph of any class, whose attributes are its columns. Raises `RelError`.

    Each keyword is a setting, such as `source`, or a default, such as `p=0.9` or `cost="km"`.
    Settings are also read from `graph.graph`.

    >>> import networkx as nx
    >>> from_networkx(nx.path_graph(3), source=0, sink=2, p=0.5).query("reliability").value
    0.25
    """
    import networkx as nx

    from relc.formats.networkx_graphs import ORIGIN, node_names, statements_of

    if not isinstance(graph, nx.Graph):
        raise TypeError(f"`from_networkx` needs a NetworkX graph, not {type(graph).__name__}")
    warnings: dict[Diagnostic, None] = {}
    loader, nodes = Loader(warnings.setdefault), node_names(graph)
    settings = {name: graph.graph[name] for name in NETWORK.own_settings if name in graph.graph} | settings
    with room_to_work():
        edits = [_edit(name, value, nodes, "<setting>") for name, value in settings.items()]
        statements = statements_of(graph, nodes, loader.warn)
        statements += [tree.Setting(edit.target.span, *edit) for edit in edits]
        return Model(loader.of_statements(ORIGIN, Path.cwd(), statements), loader, warnings, nodes)


def _edit(name: str, value: object, nodes: Mapping[Hashable, str], origin: str = "<override>") -> Edit:
    if nodes and name in _ENDS and isinstance(value, Hashable):
        return Edit.of_value(name, nodes.get(value, str(value)), origin)
    if isinstance(value, str):
        return Edit.of_text(f"{name}={value}", origin)
    return Edit.of_value(name, _value(name, value), origin)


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
