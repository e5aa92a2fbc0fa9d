"""Ranges, which include both ends and do not drift."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from relc.values.codes import Code
from relc.values.diagnostics import error
from relc.values.limits import limit_reached, limits
from relc.values.units import quantity


@dataclass(frozen=True)
class Range:
    """Without `step`, a range whose ends are not whole is an interval and has no items."""

    start: float
    stop: float
    step: float | None = None
    power: int = 0

    @property
    def is_interval(self) -> bool:
        return self.step is None and bool(self.power or self.start % 1 or self.stop % 1)

    def items(self) -> tuple[object, ...]:
        """
        >>> Range(0.1, 0.3, 0.1).items(), Range(3, 1).items(), Range(3, 1, -1).items()
        ((0.1, 0.2, 0.3), (), (3, 2, 1))
        """
        if self.is_interval:
            raise error(
                Code.BAD_RANGE,
                "stepping through a range whose ends are not whole numbers needs `step`",
                help="write it like `0.6..1.3 step 0.05`",
            )
        start, stop, step = (Fraction(str(number)) for number in (self.start, self.stop, self.step or 1))
        steps = (stop - start) / step
        # A step such as 1/3 or a minute has no exact decimal form, yet is meant to arrive.
        arrives = abs(steps - round(steps)) < Fraction(1, 10**9)
        count = (round(steps) if arrives else math.floor(steps)) + 1
        if count > limits().items:
            raise limit_reached("items", "this range has more than {} items")
        if arrives and count > 1:
            step = (stop - start) / (count - 1)
        if not self.power and start.denominator == step.denominator == 1:
            return tuple(range(int(start), int(start + step * count), int(step)))
        return tuple(quantity(float(start + step * index), self.power) for index in range(count))
