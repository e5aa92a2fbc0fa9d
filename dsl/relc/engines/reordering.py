"""The best (s, S) and (r, Q) policies, for a convex cost of the inventory position."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from relc.engines.kernel import Floats, Ints
from relc.values import progress
from relc.values.limits import limit_reached, limits, out_of_reach

Loss = Callable[[Ints], Floats]
_FIRST_REACH = 64
# The search for (s, S) takes time in the square of this.
_MOST_REACH = 2**17


class _Cycles:
    """The costs of (s, S) policies whose levels are within `reach` of `centre`, which doubles on demand."""

    def __init__(self, loss: Loss, centre: int, order_cost: float, steps: Floats) -> None:
        self._loss, self._centre, self._order_cost = loss, centre, order_cost
        # Counting only the periods with demand avoids 1 - P(no demand), which loses digits for slow movers.
        self._moving = float(steps[1:].sum())
        self._steps = steps[:0:-1] / self._moving
        self._visits = np.ones(1)
        self._widen(_FIRST_REACH)

    def _widen(self, reach: int) -> None:
        if reach > _MOST_REACH:
            problem = f"the best (s, S) policy may span more than {_MOST_REACH:,} parts"
            raise out_of_reach(problem, "count the demand in packs, or ask for `best_rq`")
        known, most = len(self._visits), len(self._steps)
        # visits[j] is the chance that the position is ever exactly j below S.
        visits = np.concatenate([self._visits, np.zeros(2 * reach + 1 - known)])
        for depth in range(known, len(visits)):
            visits[depth] = visits[max(0, depth - most) : depth] @ self._steps[max(0, most - depth) :]
            progress.advance("searching (s, S) policies")
        self._reach, self._visits, self._lengths = reach, visits, np.cumsum(visits)
        self._falling = self._loss(np.arange(self._centre + reach, self._centre - reach - 1, -1))

    def _position(self, level: int) -> int:
        if abs(level - self._centre) > self._reach:
            self._widen(2 * self._reach)
        return self._centre + self._reach - level

    def loss(self, level: int) -> float:
        position = self._position(level)
        return float(self._falling[position])

    def cost(self, low: int, high: int) -> float:
        progress.advance("searching (s, S) policies")
        self._position(low)
        top, span = self._position(high), high - low
        losses = self._visits[:span] @ self._falling[top : top + span]
        return float((self._order_cost * self._moving + losses) / self._lengths[span - 1])


def best_ss(loss: Loss, centre: int, order_cost: float, steps: Floats) -> tuple[int, int, float]:
    """Return s, S and the cost a period of the best policy that orders up to S once the position is s or less.

    `loss` is the cost of a period that starts at a position. It is least at `centre`, and rises without end both ways.
    `steps[j]` is the chance that a period's demand is j; some demand must be possible.
    Reference: Zheng and Federgruen, Operations Research 39(4), 1991.
    """
    cycles = _Cycles(loss, centre, order_cost, steps)
    low, high = centre - 1, centre
    while cycles.cost(low, high) > cycles.loss(low):
        low -= 1
    least, candidate = cycles.cost(low, high), high + 1
    while cycles.loss(candidate) <= least:
        if cycles.cost(low, candidate) < least:
            high = candidate
            while low + 1 < high and cycles.cost(low, high) <= cycles.loss(low + 1):
                low += 1
            least = cycles.cost(low, high)
        candidate += 1
    return low, high, least


def best_rq(loss: Loss, centre: int, ordering: Loss) -> tuple[int, int, float]:
    """Return r, Q and the cost of the best policy whose position is uniform on r + 1 to r + Q.

    That cost is (`ordering`(Q) + the sum of `loss` over those positions) / Q, where `ordering` never falls. For each
    Q the best positions are the Q cheapest. Reference: Federgruen and Zheng, Operations Research 40(4), 1992.
    """
    reach = _FIRST_REACH
    while True:
        quantities = np.arange(1, reach + 1)
        # Rounding must not break the order of either side, or the cheapest positions would not be neighbours.
        sides = [np.maximum.accumulate(loss(side)) for side in (centre - 1 + quantities, centre - quantities)]
        losses = np.concatenate(sides)
        cheapest = np.argsort(losses, kind="stable")[:reach]
        costs = (ordering(quantities) + np.cumsum(losses[cheapest])) / quantities
        best = int(costs.argmin())
        if losses[cheapest[-1]] >= costs[best]:
            return centre - 1 - int((cheapest[: best + 1] >= reach).sum()), best + 1, float(costs[best])
        if reach >= limits().items:
            raise limit_reached("items", "the best order quantity may be above {} parts", "count the demand in packs")
        reach = min(4 * reach, limits().items)
