"""When each link and node of a network is down, as a Boolean function of the parts."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from relc.models.circuit import FALSE, Circuit, CircuitBuilder, literal_of
from relc.models.network import NO_PART, Risk, Wiring


class Outages(NamedTuple):
    """A literal of `circuit` for each link and node, true when it is down. Only the constant TRUE is negated."""

    circuit: Circuit
    links: tuple[int, ...]
    nodes: tuple[int, ...]


@lru_cache(maxsize=8)
def outages(wiring: Wiring) -> Outages:
    builder = CircuitBuilder(wiring.needs)

    def down(risk: Risk) -> int:
        return builder.any([FALSE if risk.part == NO_PART else literal_of(risk.part), risk.unmet])

    links, nodes = tuple(down(link.risk) for link in wiring.links), tuple(map(down, wiring.nodes))
    return Outages(builder.circuit(), links, nodes)
