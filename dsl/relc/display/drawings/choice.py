"""Which drawing suits a model."""

from __future__ import annotations

from relc.display.drawings.fault_tree import fault_tree
from relc.display.drawings.graph import Graph
from relc.display.drawings.labels import Extent
from relc.display.drawings.network import network
from relc.interpreter.exhibits import Exhibit
from relc.values.codes import Code
from relc.values.diagnostics import error

VIEWS = ("model", "reachability", "chain")
DRAWINGS = {"network": network, "faulttree": fault_tree}


def drawing_of(exhibit: Exhibit, extent: Extent, view: str = "model") -> Graph:
    if exhibit.kind not in DRAWINGS:
        problem = f"`{exhibit.name}` is an {exhibit.kind}, which has no structure to draw"
        remedy = "`relc run --plot FILE` plots its results, and `relc report` shows them with its inputs"
        raise error(Code.NOT_SUPPORTED, problem, exhibit.layout.model.span, help=remedy)
    return DRAWINGS[exhibit.kind](exhibit, extent)
