"""The least and the greatest chance of a function, where the chance of each part lies in a range.

Chances come as arrays indexed [part, end, side, box]. End 0 has the least chance of being true and end 1 the greatest;
side 0 is the chance of being false and side 1 that of being true. The function's own come as [end, side, box].
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from relc.engines.diagram import Decomposition, Diagram
from relc.engines.forest import Forest, forest_of
from relc.engines.kernel import Floats, Ints, Kernel
from relc.values import progress
from relc.values.limits import limits

_MOST_CELLS = 2**24
# A pass counts as at least so many nodes, for what Python spends around it.
_LEAST_PASS = 40_000
_VISITS_PER_NODE = 4
_CLOSED = 1e-13


class Ranges(NamedTuple):
    """Unless `attained`, the search was cut short, and some range may be wider than the true one."""

    chances: Floats
    attained: bool


def chance_ranges(decomposition: Decomposition, parts: Floats) -> Ranges:
    """The chance is linear in that of each part, so its extremes are at corners of the box.

    For a monotone function these are the two where all parts are at the same end, and one pass serves every box.
    Otherwise each module's corners are searched, and its range becomes that of a part of its parent.
    """
    if decomposition.monotone:
        return Ranges(_at_both_ends(forest_of(decomposition), parts), True)
    known = np.concatenate([parts, np.empty((len(decomposition.modules), *parts.shape[1:]))])
    attained = True
    for number, module in enumerate(decomposition.modules):
        search, own = _Search(module), known[list(module.order)]
        for box in range(parts.shape[-1]):
            progress.advance("searching the corners", (number + box / parts.shape[-1]) / len(decomposition.modules))
            for end in (0, 1):
                known[len(parts) + number, end, :, box] = search.extreme(own[..., box], end)
        attained &= search.attained
    return Ranges(known[-1], attained)


def _at_both_ends(forest: Forest, parts: Floats) -> Floats:
    count, _, _, boxes = parts.shape
    lanes = parts.transpose(0, 1, 3, 2).reshape(count, 2 * boxes, 2)
    nodes, found = len(forest.low), np.empty((2 * boxes, 2))
    passes = -(-nodes * 4 * boxes // _MOST_CELLS)
    width = -(-2 * boxes // passes)
    table = np.empty((nodes, width, 2))
    table[0], table[1] = (1.0, 0.0), (0.0, 1.0)
    for first in range(0, 2 * boxes, width):
        progress.advance("computing the cuts", first / (2 * boxes))
        some = np.ascontiguousarray(lanes[:, first : first + width])
        _weigh_lanes.sized(nodes * boxes)(forest, some, table, some.shape[1])
        found[first : first + width] = table[forest.roots[-1], : some.shape[1]]
    return np.minimum(found, 1.0).reshape(2, boxes, 2).transpose(0, 2, 1)


@Kernel
def _weigh_lanes(forest: Forest, parts: Floats, table: Floats, lanes: int) -> None:
    variables, order, _, roots, level, low, high = forest
    for node in range(2, len(low)):
        variable, no, yes = order[level[node]], low[node], high[node]
        source, row = (parts, variable) if variable < variables else (table, roots[variable - variables])
        for lane in range(lanes):
            q, p = source[row, lane, 0], source[row, lane, 1]
            table[node, lane, 0] = q * table[no, lane, 0] + p * table[yes, lane, 0]
            table[node, lane, 1] = q * table[no, lane, 1] + p * table[yes, lane, 1]


class _Search:
    """Branch and bound over the corners of one module.

    Letting each node choose its own end gives a bound. A corner loses against it, at each node, the chance of getting
    there times what the worse end costs. The least such chances tighten the bound and settle most variables at once.
    """

    def __init__(self, module: Diagram) -> None:
        self._module = module
        self._values, self._reach = np.empty(len(module.low)), np.empty(len(module.low))
        self._passes = max(2, _VISITS_PER_NODE * limits().diagram_nodes // max(len(module.low), _LEAST_PASS))
        self.attained = True

    def extreme(self, box: Floats, end: int) -> tuple[float, float]:
        """Return the chances of false and true where that of true is least (`end` 0) or greatest (1)."""
        sign = -1.0 if end else 1.0
        true = abs(self._least(box, (0.0, sign)))
        if true <= 0.5:
            return 1 - true, true
        false = min(1.0, abs(self._least(box, (-sign, 0.0))))
        return false, 1 - false

    def _least(self, box: Floats, worths: tuple[float, float]) -> float:
        """Minimise the mean worth of the terminal that is reached."""
        self._values[:2] = worths
        best, passes, pending = np.inf, 0, [(-np.inf, box.copy())]
        while pending and passes < self._passes:
            bound, box = pending.pop()
            if bound >= best - _CLOSED * abs(bound):
                continue
            relaxed, losses = self._relaxed(box), self._losses(box)
            bound, better = relaxed + losses.min(axis=1).sum(), losses.argmin(axis=1)
            corner = box[np.arange(len(box)), better][:, None].repeat(2, axis=1)
            best, passes = min(best, self._relaxed(corner)), passes + 3
            pending += [(bound, one) for one in _narrowed(box, corner, abs(losses[:, 0] - losses[:, 1]), best - bound)]
        unsettled = [bound for bound, _ in pending if bound < best - _CLOSED * abs(bound)]
        self.attained &= not unsettled
        return float(min([best, *unsettled]))

    def _relaxed(self, box: Floats) -> float:
        module = self._module
        _relax.sized(len(module.low))(module.level, module.low, module.high, box, self._values)
        return float(self._values[module.root])

    def _losses(self, box: Floats) -> Floats:
        """Return for each variable and end what taking it loses at least, against the relaxed values in hand."""
        module, losses = self._module, np.zeros((len(box), 2))
        self._reach[:] = 0
        self._reach[module.root] = 1
        _lose.sized(len(module.low))(module.level, module.low, module.high, box, self._values, self._reach, losses)
        return losses


def _narrowed(box: Floats, corner: Floats, margins: Floats, gap: float) -> list[Floats]:
    """Return the boxes, the likelier last, that hold every corner which may beat the best by losing under `gap`."""
    free = (box[:, 0] != box[:, 1]).any(axis=1)
    settled = free & (margins >= gap)
    if settled.any():
        return [np.where(settled[:, None, None], corner, box)]
    variable = int(np.where(free, margins, -1).argmax())
    likelier, other = box.copy(), box.copy()
    likelier[variable] = corner[variable]
    other[variable] = box[variable, int((corner[variable, 0] == box[variable, 0]).all())]
    return [other, likelier] if free.any() else []


@Kernel
def _relax(level: Ints, low: Ints, high: Ints, box: Floats, values: Floats) -> None:
    for node in range(2, len(low)):
        at, no, yes = level[node], values[low[node]], values[high[node]]
        end = 1 if yes < no else 0
        values[node] = box[at, end, 0] * no + box[at, end, 1] * yes


@Kernel
def _lose(level: Ints, low: Ints, high: Ints, box: Floats, values: Floats, reach: Floats, losses: Floats) -> None:
    for node in range(len(low) - 1, 1, -1):
        at, slope = level[node], values[high[node]] - values[low[node]]
        # The width is read on the side whose chances are small, and so have the most digits.
        width = box[at, 1, 1] - box[at, 0, 1] if box[at, 1, 1] < 0.5 else box[at, 0, 0] - box[at, 1, 0]
        losses[at, 1 if slope > 0 else 0] += reach[node] * abs(slope) * width
        reach[low[node]] += reach[node] * box[at, 1, 0]
        reach[high[node]] += reach[node] * box[at, 0, 1]
