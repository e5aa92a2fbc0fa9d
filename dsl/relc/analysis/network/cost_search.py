"""The exact cost of the cheapest working route, without listing routes, from the diagram of Dijkstra's search."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from relc.analysis.chances import DOWN, UP
from relc.analysis.network.routes import RoadMap, Step, Trip, whole_costs
from relc.engines.adjacency import Rows, rows_of
from relc.engines.kernel import Floats
from relc.engines.search_delay import arrivals, mean_delay
from relc.engines.search_diagram import Graph, SearchDiagram, explore
from relc.models.circuit import TRUE, Circuit, literal_of
from relc.models.network import NO_PART, Risk, Wiring
from relc.models.parts import Chance
from relc.values.limits import LimitReached, Limits, limits, out_of_reach

_MOST_SHARED = 10
_LONGEST = 1 << 62
# Costs with too many digits for 64 bits are rounded, if no route's cost moves by more than this share.
_ROUNDING = Fraction(1, 10**13)


class _Searched(NamedTuple):
    """A route that arrives after the delay d costs `(cheapest + d * unit) / scale`."""

    diagram: SearchDiagram
    risks: tuple[Risk, ...]
    cheapest: int
    unit: int
    scale: int


@dataclass(frozen=True)
class CostSearch:
    """Parts that `needs` shares are fixed in each of their states in turn, which leaves the others independent."""

    _searched: _Searched
    _wiring: Wiring
    _chances: Sequence[Chance]

    def mean(self, penalty: float) -> float:
        diagram, _, cheapest, unit, scale = self._searched
        terms = []
        for weight, chances in self._cases():
            stranded, arrived, delay = mean_delay(diagram, chances)
            terms += [weight * arrived * (cheapest / scale), weight * delay * (unit / scale)]
            terms.append(weight * stranded * penalty if stranded else 0.0)
        return math.fsum(terms)

    def spread(self, most: float = math.inf) -> tuple[list[tuple[float, float]], float]:
        """Return each cost up to `most` with its chance, and the chance of a dearer route or none."""
        diagram, _, cheapest, unit, scale = self._searched
        if most < cheapest / scale:
            return [], 1.0
        horizon = _LONGEST if most == math.inf else max(0, min(_LONGEST, (Fraction(most) * scale - cheapest) // unit))
        spread, missing, visits = [], 0.0, 0
        for weight, chances in self._cases():
            found = arrivals(diagram, chances, horizon, visits)
            spread += [((cheapest + delay * unit) / scale, weight * mass) for delay, mass in found.chances.items()]
            missing, visits = missing + weight * found.missing, found.visits
        return spread, missing

    def _cases(self) -> Iterator[tuple[float, Floats]]:
        shared = _shared_parts(self._wiring)
        chances = [*self._chances, UP]  # NO_PART is the last place.
        for states in product(*([down for down in (False, True) if self._chances[part][down]] for part in shared)):
            failed = dict(zip(shared, states, strict=True))
            for part, down in failed.items():
                chances[part] = DOWN if down else UP
            unmet = _true_literals(self._wiring.needs, failed)
            elements = [DOWN if risk.unmet in unmet else chances[risk.part] for risk in self._searched.risks]
            weight = math.prod(self._chances[part][down] for part, down in failed.items())
            yield weight, np.array([side for chance in elements for side in (chance.fails, chance.works)])


def can_search(wiring: Wiring, chances: Sequence[Chance]) -> bool:
    """Tell whether the shared parts are few enough to go through all their states."""
    return sum(min(chances[part]) > 0 for part in _shared_parts(wiring)) <= _MOST_SHARED


def cost_search(trip: Trip, chances: Sequence[Chance]) -> CostSearch:
    """Raises `LimitReached`. The diagram is reused for all chances that are 0 and 1 in the same places."""
    dead = frozenset(part for part, chance in enumerate(chances) if not chance.works)
    sure = frozenset([NO_PART, *(part for part, chance in enumerate(chances) if not chance.fails)])
    searched = _search(trip, dead, sure, limits())
    if isinstance(searched, LimitReached):
        raise LimitReached(*searched.diagnostics)
    return CostSearch(searched, trip.wiring, chances)


@lru_cache(maxsize=8)
def _shared_parts(wiring: Wiring) -> tuple[int, ...]:
    owners = Counter(risk.part for risk in (*wiring.nodes, *(link.risk for link in wiring.links)))
    twice = [part for part, count in owners.items() if count > 1 and part != NO_PART]
    return tuple(sorted({*twice, *wiring.needs.support(wiring.unmet_needs)}))


def _true_literals(circuit: Circuit, failed: dict[int, bool]) -> set[int]:
    true = {TRUE, *(literal_of(part) for part, down in failed.items() if down)}
    for node, gate in enumerate(circuit.gates, circuit.variables + 1):
        if sum(literal in true for literal in gate.inputs) >= gate.threshold:
            true.add(2 * node)
    return true


@lru_cache(maxsize=4)
def _search(trip: Trip, dead: frozenset[int], sure: frozenset[int], _: Limits) -> _Searched | LimitReached:
    """A refusal is remembered too, since it takes the longest."""
    wiring, costs = trip.wiring, whole_costs(trip.costs)
    roads = RoadMap(wiring, costs, {number for number, link in enumerate(wiring.links) if link.risk.part in dead})
    ahead = roads.distances(trip.sink)
    if trip.source not in ahead:
        stranded = SearchDiagram(np.zeros(3, np.int32), np.zeros(6, np.int32), np.zeros(6, np.int64))
        return _Searched(stranded, (Risk(),), 0, 1, 1)
    # The sink comes last, so that among equal delays the search heads for it.
    nodes = list(reversed(ahead))
    leaving = [[step for step in roads.leaving[node] if step.head in ahead and node != trip.sink] for node in nodes]
    steps = [step for row in leaving for step in row]
    risks = (*(wiring.nodes[node] for node in nodes), *(wiring.links[step.link].risk for step in steps), Risk())
    cheapest = costs.nodes[trip.source] + ahead[trip.source]
    # With the distances to the sink as potentials, the search is A*.
    delays = [step.cost + ahead[step.head] - ahead[step.tail] for step in steps]
    unit = 1 + sum(delays) // _LONGEST
    graph = Graph(
        *_adjacency(nodes, leaving, trip.source),
        np.array([*((2 * delay + unit) // (2 * unit) for delay in delays), 0], np.int64),
        np.arange(len(nodes), len(risks)),
        np.array([risk.part in sure and not risk.unmet for risk in risks]),
    )
    if unit > 1 and unit * len(nodes) > _ROUNDING * (cheapest or min(filter(None, delays))):
        return out_of_reach("the costs differ too widely in size to be added exactly")
    try:
        return _Searched(explore(graph), risks, cheapest, unit, costs.scale)
    except LimitReached as refusal:
        return LimitReached(*refusal.diagnostics)


def _adjacency(nodes: list[int], leaving: list[list[Step]], source: int) -> tuple[Rows, Rows]:
    place = {node: number for number, node in enumerate(nodes)}
    heads = [[place[step.head] for step in row] for row in leaving]
    tails: list[list[int]] = [[] for _ in nodes]
    for tail, row in enumerate(heads):
        for head in row:
            tails[head].append(tail)
    return rows_of([*heads, [place[source]]]), rows_of(tails)
