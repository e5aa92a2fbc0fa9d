"""A probability that keeps the digits of its complement."""

from __future__ import annotations


class Probability(float):
    """What a measure returns, so that `1 - connectivity` is right even where `connectivity` rounds to 1.

    >>> Probability(1.0, 2e-19).complement
    2e-19
    """

    _rest: float

    def __new__(cls, chance: float, rest: float) -> Probability:
        probability = super().__new__(cls, chance)
        probability._rest = float(rest)
        return probability

    def __reduce__(self) -> tuple[type, tuple[float, float]]:
        return Probability, (float(self), self._rest)

    @property
    def complement(self) -> Probability:
        return Probability(self._rest, self)
