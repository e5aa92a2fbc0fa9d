"""Draws the cost of the cheapest working route, by A* searches that draw a part's state only when they meet it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from relc.engines.adjacency import Rows
from relc.engines.heap import drop_first, push
from relc.engines.kernel import Flags, Floats, Ints, Kernel
from relc.values.limits import limit_reached, limits

NO_VIA = -1
# The three searches: to the goals, to the node `via`, and from there onward.
_DIRECT, _BEFORE, _AFTER = range(3)
_DONE, _CURSOR, _STEPS, _VISIT, _TRIES_LEFT = range(5)
_TRIES_PER_SAMPLE = 50
_BUFFER = 1 << 16


class Causes(NamedTuple):
    """Cause c is down with the chance `fails[c]`.

    But the cause `gates[g]` is down when `thresholds[g]` of row g of `inputs` are. Gates come after their inputs.
    """

    fails: Floats
    gates: Ints
    thresholds: Ints
    inputs: Rows


class Roads(NamedTuple):
    """Arc a leads to `heads.items[a]` for `cost[a]`. It and node v are open unless their causes are down.

    `ahead[v]` estimates the cost from v to the `goals`, and `ahead[nodes + v]` that to `via`. It is infinite where
    the search need not go. Among equal estimates the greater node goes first.
    """

    heads: Rows
    cost: Floats
    arc_cause: Ints
    node_cause: Ints
    ahead: Floats
    source: int
    goals: Ints
    via: int


class _Work(NamedTuple):
    """An entry of `drawn`, `labelled`, `closed` or `marked` is the last sample or search to touch it."""

    drawn: Ints
    down: Flags
    labelled: Ints
    closed: Ints
    marked: Ints
    spent: Floats
    parent: Ints
    barred: Flags
    wanted: Flags
    crossings: Ints
    keys: Floats
    items: Ints
    uniforms: Floats
    counters: Ints


def draw_costs(roads: Roads, causes: Causes, rng: np.random.Generator, size: int) -> Floats:
    """Return `size` independent costs of reaching the last of the goals, infinite where one cannot be reached.

    A route through `via` is taken if any works. To find it may take many tries, and then `LimitReached` is raised.
    """
    work, costs = _workspace(roads, len(causes.fails), size), np.empty(size)
    counters = work.counters
    while counters[_DONE] < size:
        if counters[_CURSOR] + len(causes.fails) > len(work.uniforms):
            rng.random(out=work.uniforms)
            counters[_CURSOR] = 0
        _draw.sized((size - counters[_DONE]) * 10)(roads, causes, work, costs, counters[_STEPS] + 4 * _draw.fuel)
        if counters[_TRIES_LEFT] < 0:
            raise limit_reached("routes", "the cheapest route through the preferred node is not found in {} tries")
    return costs


def _workspace(roads: Roads, causes: int, size: int) -> _Work:
    nodes, room = len(roads.node_cause), len(roads.cost) + 1
    barred, wanted = np.zeros(3 * nodes, np.bool_), np.zeros(3 * nodes, np.bool_)
    wanted[roads.goals] = True
    if roads.via != NO_VIA:
        wanted[_BEFORE * nodes + roads.via] = wanted[_AFTER * nodes + roads.goals] = True
        barred[_BEFORE * nodes + roads.goals] = barred[_AFTER * nodes + roads.source] = True
    uniforms = np.empty(min(size * causes, _BUFFER + 4 * causes))
    labelled, closed, marked, parent, crossings = np.zeros((5, nodes), np.int64)
    counters = np.array([0, len(uniforms), 0, 0, limits().routes + _TRIES_PER_SAMPLE * size], np.int64)
    drawn, down = np.full(causes, -1), np.zeros(causes, np.bool_)
    spent, keys, items = np.zeros(nodes), np.zeros(room), np.zeros(room, np.int64)
    return _Work(
        drawn, down, labelled, closed, marked, spent, parent, barred, wanted, crossings, keys, items, uniforms, counters
    )


@Kernel
def _draw(roads: Roads, causes: Causes, work: _Work, costs: Floats, most_steps: int) -> None:
    counters = work.counters
    while counters[_DONE] < len(costs) and counters[_STEPS] < most_steps and counters[_TRIES_LEFT] >= 0:
        if counters[_CURSOR] + len(causes.fails) > len(work.uniforms):
            break
        _draw_gates(causes, work)
        cost = math.inf
        if not _is_down(causes, work, roads.node_cause[roads.source]):
            if roads.via != NO_VIA:
                cost = _cheapest_via(roads, causes, work)
            if cost == math.inf:
                cost = _search(roads, causes, work, _DIRECT)
        costs[counters[_DONE]] = cost
        counters[_DONE] += 1


def _draw_gates(causes: Causes, work: _Work) -> None:
    for gate in range(len(causes.gates)):
        count = 0
        for at in range(causes.inputs.first[gate], causes.inputs.first[gate + 1]):
            count += _is_down(causes, work, causes.inputs.items[at])
        work.drawn[causes.gates[gate]] = work.counters[_DONE]
        work.down[causes.gates[gate]] = count >= causes.thresholds[gate]
    work.counters[_STEPS] += 1 + len(causes.inputs.items)


def _is_down(causes: Causes, work: _Work, cause: int) -> bool:
    if work.drawn[cause] != work.counters[_DONE]:
        work.drawn[cause] = work.counters[_DONE]
        work.down[cause] = work.uniforms[work.counters[_CURSOR]] < causes.fails[cause]
        work.counters[_CURSOR] += 1
    return bool(work.down[cause])


def _search(roads: Roads, causes: Causes, work: _Work, leg: int) -> float:
    nodes, keys, items = len(roads.node_cause), work.keys, work.items
    start, guide = roads.via if leg == _AFTER else roads.source, nodes if leg == _BEFORE else 0
    work.counters[_VISIT] += 1
    visit, left, size = work.counters[_VISIT], len(roads.goals), 1
    work.labelled[start], work.spent[start], keys[0], items[0] = visit, 0.0, 0.0, start
    while size:
        node = items[0]
        drop_first(keys, items, size)
        size -= 1
        if work.closed[node] == visit:
            continue
        work.closed[node] = visit
        left -= work.wanted[leg * nodes + node]
        if left == 0:
            return float(work.spent[node])
        work.counters[_STEPS] += 1 + roads.heads.first[node + 1] - roads.heads.first[node]
        for arc in range(roads.heads.first[node], roads.heads.first[node + 1]):
            head, spent = roads.heads.items[arc], work.spent[node] + roads.cost[arc]
            if work.labelled[head] == visit and (work.spent[head] <= spent or work.closed[head] == visit):
                continue
            if work.barred[leg * nodes + head] or roads.ahead[guide + head] == math.inf:
                continue
            if not (_is_down(causes, work, roads.arc_cause[arc]) or _is_down(causes, work, roads.node_cause[head])):
                work.labelled[head], work.spent[head], work.parent[head] = visit, spent, node
                push(keys, items, size, spent + roads.ahead[guide + head], head)
                size += 1
    return math.inf


def _cheapest_via(roads: Roads, causes: Causes, work: _Work) -> float:
    """Branch and bound: where the ways to `via` and onward cross, bar that node to the one and then to the other."""
    nodes, best, depth = len(roads.node_cause), math.inf, 0
    while work.counters[_TRIES_LEFT] >= 0:
        work.counters[_TRIES_LEFT] -= 1
        cost, crossing = _search(roads, causes, work, _BEFORE), -1
        if cost < best:
            mark, node = work.counters[_VISIT], roads.via
            while node != roads.source:
                work.marked[node], node = mark, work.parent[node]
            cost += _search(roads, causes, work, _AFTER)
            node = roads.goals[0] if cost < best else roads.via
            while node != roads.via:
                crossing, node = node if work.marked[node] == mark else crossing, work.parent[node]
        if crossing >= 0:
            work.crossings[depth], work.barred[_BEFORE * nodes + crossing] = crossing, True
            depth += 1
            continue
        best = min(best, cost)
        while depth and work.barred[_AFTER * nodes + work.crossings[depth - 1]]:
            depth -= 1
            work.barred[_AFTER * nodes + work.crossings[depth]] = False
        if depth == 0:
            break
        work.barred[_BEFORE * nodes + work.crossings[depth - 1]] = False
        work.barred[_AFTER * nodes + work.crossings[depth - 1]] = True
    return best
