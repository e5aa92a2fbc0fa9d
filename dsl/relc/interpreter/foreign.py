"""Other tools' files as statements of the language."""

from __future__ import annotations

from importlib import import_module

from relc.formats.detect import Format
from relc.formats.files import File, Inputs
from relc.formats.graph import Graph
from relc.formats.tables import read_table
from relc.syntax import tree
from relc.values.diagnostics import Warn
from relc.values.sheet import Row, Sheet
from relc.values.source import Source, Span

GRAPHS = (Format.GRAPHML, Format.GML)
# Each module has `translate(inputs)`, and is imported only when a file needs it.
_TRANSLATORS = {
    Format.OPEN_PSA: "openpsa",
    Format.GALILEO: "galileo",
    Format.PNML: "pnml",
    Format.PNPRO: "pnpro",
    Format.SPN: "spn",
}


def read_graph(file: File, form: Format, warn: Warn) -> Graph:
    if form is Format.GML:
        from relc.formats.gml import read_gml

        return read_gml(file, warn)
    from relc.formats.graphml import read_graphml

    return read_graphml(file, warn)


def translate(form: Format, inputs: Inputs) -> list[tree.Statement]:
    if form in _TRANSLATORS:
        statements: list[tree.Statement] = import_module(f"relc.formats.{_TRANSLATORS[form]}").translate(inputs)
        return statements
    file, warn = inputs.file, inputs.warn
    where = Source(file.name).whole()
    if form is Format.TABLE:
        return [_rows("edges", read_table(file, warn), where)]
    graph = read_graph(file, form, warn)
    edges, settings = graph.edges, []
    directions = {row.cells["directed"].text for row in edges.rows}
    if len(directions) == 1:
        # As a setting, the direction of the whole graph can be overridden.
        edges = _without(edges, "directed")
        settings = [tree.Setting(where, tree.Name(where, "directed"), tree.Literal(where, directions == {"true"}))]
    return [_rows("nodes", graph.nodes, where), _rows("edges", edges, where), *settings]


def _rows(plural: str, sheet: Sheet, where: Span) -> tree.Statement:
    return tree.Rows(where, tree.Name(where, plural), sheet)


def _without(sheet: Sheet, column: str) -> Sheet:
    rows = [Row({name: cell for name, cell in row.cells.items() if name != column}, row.span) for row in sheet.rows]
    return Sheet({name: span for name, span in sheet.columns.items() if name != column}, rows, sheet.span)
