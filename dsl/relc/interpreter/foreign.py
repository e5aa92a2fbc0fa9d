"""Other tools' files as statements of the language."""

from __future__ import annotations

from relc.formats.detect import Format
from relc.formats.files import File
from relc.formats.graph import Graph
from relc.formats.tables import read_table
from relc.syntax import tree
from relc.values.codes import Code
from relc.values.diagnostics import Warn, error
from relc.values.sheet import Row, Sheet
from relc.values.source import Source, Span

GRAPHS = (Format.GRAPHML, Format.GML)


def read_graph(file: File, form: Format, warn: Warn) -> Graph:
    if form is Format.GML:
        from relc.formats.gml import read_gml

        return read_gml(file, warn)
    from relc.formats.graphml import read_graphml

    return read_graphml(file, warn)


def translate(file: File, form: Format, warn: Warn) -> list[tree.Statement]:
    where = Source(file.name).whole()
    if form is Format.TABLE:
        return [_rows("edges", read_table(file, warn), where)]
    if form not in GRAPHS:
        raise error(Code.NOT_SUPPORTED, f"`{file.name}` is {form.value}, which cannot be read yet")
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
