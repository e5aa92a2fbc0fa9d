"""Minimal P- and T-invariants, by Farkas's elimination in whole numbers.

There may be exponentially many, so the work is limited. Guards, inhibitors and capacities play no part.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from math import gcd
from typing import NamedTuple

from relc.models.petri import PetriNet, Rule
from relc.values import progress
from relc.values.limits import limit_reached, limits
from relc.values.terms import ONE, Term

Vector = dict[int, int]
# A row that is tried costs far less than a term of the textbook methods, whose limit this shares.
_TRIALS_PER_TERM = 200


class _Row(NamedTuple):
    """`weights` combine the original rows into `left`. Bit i of `support` is set if row i has a weight."""

    weights: Vector
    left: Vector
    support: int


def place_invariants(net: PetriNet) -> list[Vector]:
    """Return the weights of places whose sum no firing changes.

    A weight that depends on the marking is an unknown of its own, so each sum holds whatever value it takes.
    """
    rows: list[Vector] = [{} for _ in net.places]
    columns: dict[tuple[int, Term], int] = {}
    for transition, rule in enumerate(net.shape.rules):
        for (place, unknown), change in _changes(rule).items():
            rows[place][columns.setdefault((transition, unknown), len(columns))] = change
    return semiflows(rows)


def transition_invariants(net: PetriNet) -> list[Vector]:
    """Return the counts of firings that restore a marking. None uses a transition whose effect varies."""
    rows: list[Vector] = []
    for transition, rule in enumerate(net.shape.rules):
        changes = _changes(rule)
        is_fixed = all(unknown is ONE for _, unknown in changes)
        rows.append({place: change for (place, _), change in changes.items()} if is_fixed else {-1 - transition: 1})
    return semiflows(rows)


def _changes(rule: Rule) -> dict[tuple[int, Term], int]:
    """Return by place the multiples of 1, and of each varying weight, that a firing adds."""
    changes: Counter[tuple[int, Term]] = Counter()
    for sign, arcs in ((-1, rule.takes), (1, rule.gives)):
        for place, weight in arcs:
            changes[place, ONE if weight.is_constant else weight] += sign * (
                int(weight.number) if weight.is_constant else 1
            )
    return {key: change for key, change in changes.items() if change}


def semiflows(matrix: Sequence[Mapping[int, int]]) -> list[Vector]:
    """Return the combinations of sparse rows, with positive weights and minimal support, that sum to 0.

    >>> semiflows([{0: -2, 1: 2}, {0: 1, 1: -1}, {2: 1}])
    [{0: 1, 1: 2}]
    """
    rows = {1 << number: _Row({number: 1}, dict(row), 1 << number) for number, row in enumerate(matrix)}
    signs: dict[int, tuple[set[int], set[int]]] = {}
    for row in rows.values():
        _enter(row, signs)
    budget, columns = limits().terms * _TRIALS_PER_TERM, len(signs)
    while signs:
        progress.advance("finding invariants", 1 - len(signs) / columns)
        column = min(signs, key=lambda one: (len(signs[one][0]) - 1) * (len(signs[one][1]) - 1))
        falling, rising = (sorted(side) for side in signs[column])
        budget -= len(falling) * len(rising) * len(rows)
        if budget < 0:
            raise limit_reached("terms", "this net has too many invariants to list, with `terms` limited to {}")
        made = [_joined(rows[a], rows[b], column) for a in falling for b in rising if _are_adjacent(a, b, rows)]
        for support in falling + rising:
            for other, entry in rows.pop(support).left.items():
                signs[other][entry > 0].remove(support)
        del signs[column]
        for row in made:
            rows[row.support] = row
            _enter(row, signs)
    return sorted((dict(sorted(row.weights.items())) for row in rows.values()), key=list)


def _enter(row: _Row, signs: dict[int, tuple[set[int], set[int]]]) -> None:
    for column, entry in row.left.items():
        signs.setdefault(column, (set(), set()))[entry > 0].add(row.support)


def _are_adjacent(a: int, b: int, rows: Mapping[int, _Row]) -> bool:
    """The sum of two rows has a minimal support just when no third lies within it."""
    both = a | b
    return not any(other | both == both and other != a and other != b for other in rows)


def _joined(falling: _Row, rising: _Row, column: int) -> _Row:
    def combined(first: Vector, second: Vector) -> Vector:
        a, b = rising.left[column], -falling.left[column]
        return {key: entry for key in first | second if (entry := a * first.get(key, 0) + b * second.get(key, 0))}

    weights, left = combined(falling.weights, rising.weights), combined(falling.left, rising.left)
    common = gcd(*weights.values())
    weights, left = ({key: entry // common for key, entry in vector.items()} for vector in (weights, left))
    return _Row(weights, left, falling.support | rising.support)
