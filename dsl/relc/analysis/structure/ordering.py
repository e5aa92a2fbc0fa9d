"""Orders of the variables, which decide the size of a decision diagram."""

from __future__ import annotations

from collections.abc import Sequence

from relc.models.circuit import Circuit, variable_of


def depth_first(circuit: Circuit, literals: Sequence[int]) -> list[int]:
    """Return the variables of `literals` as a walk from left to right first meets them."""
    order, seen, waiting = [], {0}, list(reversed(literals))
    while waiting:
        node = waiting.pop() >> 1
        if node not in seen:
            seen.add(node)
            if circuit.is_gate(node):
                waiting.extend(reversed(circuit.gate(node).inputs))
            else:
                order.append(variable_of(node))
    return order
