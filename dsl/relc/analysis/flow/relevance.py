"""Which links and sinks the sources of a network can serve. Everything here takes linear time."""

from __future__ import annotations

from collections.abc import Set

from relc.analysis.network.relevance import reached_from, useful_arcs
from relc.models.network import Wiring

# An added node that leads to every source.
_BEFORE = -2


def unreached(wiring: Wiring, sources: Set[int], sinks: Set[int]) -> list[int]:
    """List the sinks that no source reaches, even while everything works."""
    return sorted(sinks - reached_from(_BEFORE, _arcs(wiring, sources)))


def links_joining(wiring: Wiring, sources: Set[int], sinks: Set[int]) -> set[int]:
    """Return the links that may be on a route from a source to a sink. No other link is."""
    pairs = useful_arcs(_arcs(wiring, sources), _BEFORE, sinks)
    return {link for tail, head, link in wiring.arcs() if (tail, head) in pairs}


def _arcs(wiring: Wiring, sources: Set[int]) -> list[tuple[int, int]]:
    """Flow never needs to return to a sole source."""
    arcs = [(tail, head) for tail, head, _ in wiring.arcs() if sources != {head}]
    return arcs + [(_BEFORE, source) for source in sources]
