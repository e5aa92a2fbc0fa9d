"""Expressions over the token counts of a net, such as `min(Jobs, 2) * 0.5` or `Up > 0 and Down == 0`.

Every term is a number in a marking; a condition is 1 or 0. A division by zero, or a function outside its domain, is
undefined (NaN), and so is whatever uses it, comparisons included. The exceptions are what the language would not
evaluate: the branch that `IF` does not take, and the second operand of an `AND` or `OR` that the first decides.
"""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum, auto
from typing import ClassVar
from weakref import WeakValueDictionary


class Operation(IntEnum):
    # No operand.
    CONSTANT = 0
    TOKENS = auto()
    # One operand.
    NOT = auto()
    ABS = auto()
    FLOOR = auto()
    CEIL = auto()
    SQRT = auto()
    EXP = auto()
    LOG = auto()
    SIN = auto()
    COS = auto()
    # Two operands. The result of MODULO has the sign of the divisor.
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    MODULO = auto()
    POWER = auto()
    MIN = auto()
    MAX = auto()
    EQUAL = auto()
    LESS = auto()
    AT_MOST = auto()
    AND = auto()
    OR = auto()
    # The condition, then the value if it holds, then the value if not.
    IF = auto()


_Key = tuple[Operation, tuple["Term", ...], float]


class Term:
    """`number` is the value of a `CONSTANT`, or the place whose `TOKENS` are counted.

    Equal terms are one object, so comparing and hashing cost nothing, however deep they are. Never change one.

    >>> Term(Operation.ADD, (tokens(0), ONE)) is Term(Operation.ADD, (tokens(0), constant(1)))
    True
    """

    __slots__ = ("__weakref__", "number", "operands", "operation")
    _made: ClassVar[WeakValueDictionary[_Key, Term]] = WeakValueDictionary()

    operation: Operation
    operands: tuple[Term, ...]
    number: float

    def __new__(cls, operation: Operation, operands: tuple[Term, ...] = (), number: float = 0.0) -> Term:
        term = super().__new__(cls)
        term.operation, term.operands, term.number = operation, operands, float(number)
        return cls._made.setdefault((operation, operands, term.number), term)

    def __reduce__(self) -> tuple[type[Term], _Key]:
        return Term, (self.operation, self.operands, self.number)

    @property
    def is_constant(self) -> bool:
        return self.operation is Operation.CONSTANT

    @property
    def place(self) -> int:
        return int(self.number)


def constant(number: float) -> Term:
    return Term(Operation.CONSTANT, number=number)


def tokens(place: int) -> Term:
    return Term(Operation.TOKENS, number=place)


def apply(operation: Operation, *operands: Term) -> Term:
    return Term(operation, operands)


ZERO, ONE = constant(0), constant(1)


def subterms(roots: Iterable[Term]) -> list[Term]:
    """Return every term in `roots` once, each after its operands.

    >>> [term.operation.name for term in subterms([apply(Operation.MULTIPLY, tokens(3), tokens(3))])]
    ['TOKENS', 'MULTIPLY']
    """
    found: dict[Term, None] = {}
    waiting = [(root, False) for root in reversed(list(roots))]
    while waiting:
        term, expanded = waiting.pop()
        if expanded:
            found[term] = None
        elif term not in found:
            waiting += [(term, True), *((operand, False) for operand in reversed(term.operands))]
    return list(found)


def places_in(roots: Iterable[Term]) -> set[int]:
    return {term.place for term in subterms(roots) if term.operation is Operation.TOKENS}


def factored(term: Term) -> tuple[float, Term]:
    """Split a product into its positive constant factor and the rest. A positive constant leaves `ONE`.

    >>> factored(apply(Operation.DIVIDE, tokens(2), constant(4))) == (0.25, tokens(2))
    True
    """
    scale = 1.0
    while term.operation in (Operation.MULTIPLY, Operation.DIVIDE):
        left, right = term.operands
        if _is_scale(right):
            scale, term = scale * right.number if term.operation is Operation.MULTIPLY else scale / right.number, left
        elif _is_scale(left) and term.operation is Operation.MULTIPLY:
            scale, term = scale * left.number, right
        else:
            break
    return (scale * term.number, ONE) if _is_scale(term) else (scale, term)


def _is_scale(term: Term) -> bool:
    return term.is_constant and 0 < term.number < float("inf")
