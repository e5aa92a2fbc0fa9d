"""What a measure is asked about: the system within a model, and the chances of its parts."""

from __future__ import annotations

from collections.abc import Sequence

from relc.analysis.laws import chances_at
from relc.analysis.systems import Connection, System, top_event
from relc.interpreter import checks
from relc.interpreter.kinds.lowering import Condition, Lowering
from relc.interpreter.measures.declaration import Asked
from relc.interpreter.schema import Slot, flag
from relc.models.circuit import CircuitBuilder
from relc.models.network import Network, Terminals
from relc.models.parts import Chance, Part
from relc.models.structure import Structure
from relc.values.codes import Code
from relc.values.diagnostics import error, listing
from relc.values.logic import Reference

Model = Network | Structure
NETWORK, BLOCKS, TREE = "network", "blocks", "faulttree"
TIME = (
    Slot("t", checks.duration, "The time, where parts fail in time; `mission_time` by default"),
    flag("repairs", "Whether repairs and tests count; true by default"),
)
GATE = Slot("gate", checks.logic, "A gate, an event or a formula of them; the top event by default", of_elements=True)


def chances(model: Model, parts: Sequence[Part], asked: Asked) -> list[Chance]:
    return chances_at(parts, asked.get("t", model.mission_time), asked.get("repairs", True))


def ends(network: Network) -> tuple[int, int]:
    if network.source is None or network.sink is None:
        name, usual = ("source", "S") if network.source is None else ("sink", "T")
        nodes = listing(network.node_names, most=6)
        raise error(
            Code.MISSING_SETTING,
            f"`{network.name}` has no `{name}`, and no node `{usual}` to stand for it",
            help=f"write `{name} = NODE`, or pass `--set {name}=NODE`; its nodes are {nodes}",
        )
    return network.source, network.sink


def system(model: Model, asked: Asked) -> System:
    if isinstance(model, Network):
        source, sink = ends(model)
        return Connection(model, Terminals(source, (sink,)))
    gate = asked.get("gate")
    if isinstance(gate, Reference):
        return top_event(model, model.circuit, model.failures[asked.layout.referred(gate).name])
    if gate is not None:
        lowering = Lowering(asked.layout, CircuitBuilder(model.circuit))
        lowering.own = {element: model.failures[element.name] for element in asked.layout.of_kind("event", "gate")}
        top = lowering.failure(Condition(gate, of_success=False))
        return top_event(model, lowering.builder.circuit(), top)
    if model.top is None:
        first = model.unused_gates[0]
        raise error(
            Code.MISSING_SETTING,
            f"`{model.name}` has several top events: {listing(model.unused_gates, most=6)}",
            help=f"name one, like `probability({first})`, or set `top = {first}`",
        )
    return top_event(model, model.circuit, model.top)
