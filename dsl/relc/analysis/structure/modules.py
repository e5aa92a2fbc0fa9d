"""Splits a circuit into modules: gates whose variables occur nowhere else.

Reference: Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees",
IEEE Trans. Reliability 45(3), 1996.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from relc.analysis.structure.rewriting import Copy, Rooted, is_and
from relc.models.circuit import Circuit, Gate, variable_of

Span = tuple[int, int]


class Module(NamedTuple):
    """A circuit of its own, whose variable i stands for `leaves[i]`.

    As in a `Decomposition`, a leaf is a part, or the number of parts plus that of an earlier module.
    The module's function is the literal `top`.
    """

    circuit: Circuit
    top: int
    leaves: tuple[int, ...]


class Split(NamedTuple):
    """The modules, inputs first. `places` gives for each root the number of a module and a literal of that.

    The last module holds whatever no other does. If there are several roots, its `top` is just one of them.
    """

    modules: list[Module]
    places: list[tuple[int, int]]
    monotone: bool


def split(rooted: Rooted) -> Split:
    """Find the modules in linear time. If the whole is `monotone`, so is the top of each."""
    rooted = _group_independent_inputs(rooted)
    gates, parts = rooted.gates(), rooted.circuit.variables
    visits = _Visits(gates, rooted.roots)
    reached = _reached_literals(gates, visits.tops)
    heads = [node for node in gates if visits.is_module(node) and [node] != [top >> 1 for top in visits.tops[:2]]]
    # A module takes the sign with which it is used.
    signs = {node: int(2 * node not in reached) for node in heads}
    numbers = {node: parts + index for index, node in enumerate(heads)}
    modules: list[Module] = []
    homes: dict[int, tuple[int, int]] = {}
    for head in [*heads, 0]:
        tops = [2 * head + signs[head]] if head else visits.tops
        circuit, leaves, literals = _extract(gates, tops, head, signs)
        top = literals[tops[0] >> 1] ^ (tops[0] & 1)
        homes.update({node: (len(modules), literal) for node, literal in literals.items()})
        modules.append(Module(circuit, top, tuple([numbers.get(node, variable_of(node)) for node in leaves])))
    places = [(homes[root >> 1][0], homes[root >> 1][1] ^ (root & 1)) for root in rooted.roots]
    return Split(modules, places, not any(literal & 1 and 0 < literal >> 1 <= parts for literal in reached))


class _Visits:
    """The times at which a depth-first walk meets the nodes. It starts from the `tops`: roots that no gate uses."""

    def __init__(self, gates: dict[int, Gate], roots: Sequence[int]) -> None:
        used = {literal >> 1 for gate in gates.values() for literal in gate.inputs}
        self.tops = [root for root in dict.fromkeys(roots) if root >> 1 not in used]
        first: dict[int, int] = {}
        last: dict[int, int] = {}
        self._inside: dict[int, Span] = {}
        waiting, time = [top >> 1 for top in self.tops], 0
        while waiting:
            node, time = waiting.pop(), time + 1
            if node < 0:
                self._inside[~node], last[~node] = (first[~node], time), time
                continue
            last[node] = time
            if node not in first:
                first[node] = time
                if node in gates:
                    waiting.append(~node)
                    waiting.extend([literal >> 1 for literal in gates[node].inputs])
        for node, gate in gates.items():
            first[node] = min(first[node], *[first[literal >> 1] for literal in gate.inputs])
            last[node] = max(last[node], *[last[literal >> 1] for literal in gate.inputs])
        self._first, self._last, self._gates = first, last, gates

    def is_module(self, node: int) -> bool:
        return self._enclosed(node, self._spans(node)[0][0], max([end for _, end, _ in self._spans(node)]))

    def independent_groups(self, node: int) -> list[list[int]]:
        """Return groups of the gate's inputs that share no variable with each other or with anything else."""
        runs: list[tuple[int, list[int]]] = []
        ends: list[int] = []
        for start, end, literal in self._spans(node):
            if not runs or start > ends[-1]:
                runs.append((start, []))
                ends.append(end)
            runs[-1][1].append(literal)
            ends[-1] = max(ends[-1], end)
        return [run for (start, run), end in zip(runs, ends, strict=True) if self._enclosed(node, start, end)]

    def _spans(self, node: int) -> list[tuple[int, int, int]]:
        """For each input, the first and the last visit to it or to anything below it."""
        return sorted([(self._first[i >> 1], self._last[i >> 1], i) for i in self._gates[node].inputs])

    def _enclosed(self, node: int, start: int, end: int) -> bool:
        entered, left = self._inside[node]
        return entered < start and end < left


def _group_independent_inputs(rooted: Rooted) -> Rooted:
    """Give gates of their own to the inputs of an `and` that would be modules if they had one."""
    gates, copy = rooted.gates(), Copy(rooted)
    visits = _Visits(gates, rooted.roots)
    for node, gate in gates.items():
        groups = visits.independent_groups(node) if is_and(gate) and len(gate.inputs) > 2 else []
        if not groups:
            copy.keep(node, gate)
            continue
        position = {literal: index for index, literal in enumerate(gate.inputs)}
        groups = sorted([sorted(group, key=position.__getitem__) for group in groups], key=lambda g: position[g[0]])
        together = copy.all([copy.all(copy.renamed(group)) for group in groups])
        grouped = {literal for group in groups for literal in group}
        inputs = zip(gate.inputs, copy.renamed(gate.inputs), strict=True)
        copy.new[node] = copy.all([together if old in grouped else new for old, new in inputs])
    return copy.finish()


def _reached_literals(gates: dict[int, Gate], tops: Sequence[int]) -> set[int]:
    """Return each node with the signs that it has once all negations are pushed down to the variables."""
    reached = set(tops)
    for node, (threshold, inputs) in reversed(gates.items()):
        for sign in (0, 1):
            if not threshold or 2 * node + sign in reached:
                reached.update([literal ^ sign for literal in inputs])
    return reached


def _extract(
    gates: dict[int, Gate], tops: Sequence[int], head: int, signs: dict[int, int]
) -> tuple[Circuit, list[int], dict[int, int]]:
    """Copy the gates below `tops`, stopping at other modules. Return them, their leaves and each node's literal."""
    inner, leaves, seen, waiting = [], [], {0}, [top >> 1 for top in tops]
    while waiting:
        node = waiting.pop()
        if node not in seen:
            seen.add(node)
            if node in gates and (node == head or node not in signs):
                inner.append(node)
                waiting.extend([literal >> 1 for literal in gates[node].inputs])
            else:
                leaves.append(node)
    inner.sort()
    literals = {node: 2 * number for number, node in enumerate([0, *leaves, *inner])}
    for node in leaves:
        literals[node] ^= signs.get(node, 0)
    copies = [Gate(gates[n].threshold, tuple([literals[i >> 1] ^ (i & 1) for i in gates[n].inputs])) for n in inner]
    return Circuit(len(leaves), tuple(copies)), leaves, literals
