"""Gauss's rule on pieces, and the refinement that vouches for its digits."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache

import numpy as np

from relc.engines.kernel import Floats
from relc.values.limits import out_of_reach

_MOST_HALVINGS, _ORDER = 60, 8


@cache
def _rule(order: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def gauss(starts: Floats, ends: Floats, order: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of each piece, along a new last axis."""
    nodes, weights = _rule(order)
    widths = (ends - starts)[..., None]
    return starts[..., None] + widths * nodes, widths * weights


def settled(attempts: Iterable[Floats], tolerance: float, what: str, floor: float = 0.0) -> Floats:
    """Return the first of ever finer `attempts` that is within the relative `tolerance` of the one before."""
    before = None
    for attempt in attempts:
        if before is not None and (np.abs(attempt - before) <= tolerance * np.abs(attempt) + floor).all():
            return attempt
        before = attempt
    raise out_of_reach(f"{what} cannot be solved to a relative error of {tolerance:g}")


def integrate(function: Callable[[Floats], Floats], edges: Floats, tolerance: float, most: int) -> Floats:
    """Integrate the rows of `function`, none negative, from the first of the rising `edges` to the last.

    The function is smooth between edges, and gets the points of all open pieces at once, but no more than `most` in
    all. A piece is halved until its halves agree with it.

    >>> round(float(integrate(lambda x: np.sqrt(x)[None], np.array([0.0, 1.0]), 1e-10, 10_000)[0]), 9)
    0.666666667
    """

    def pieces(starts: Floats, ends: Floats) -> Floats:
        nodes, weights = gauss(starts, ends, _ORDER)
        sums: Floats = (function(nodes.ravel()).reshape(-1, *nodes.shape) * weights).sum(axis=2)
        return sums

    starts, ends = edges[:-1], edges[1:]
    if 3 * _ORDER * len(starts) <= most:
        coarse = pieces(starts, ends)
        total, allowed = np.zeros(len(coarse)), tolerance / len(starts)
        for _ in range(_MOST_HALVINGS):
            if (most := most - 2 * _ORDER * len(starts)) < 0:
                break
            middles = (starts + ends) / 2
            starts, ends = np.append(starts, middles), np.append(middles, ends)
            halves = pieces(starts, ends)
            fine = halves[:, : len(middles)] + halves[:, len(middles) :]
            whole = (total + fine.sum(axis=1))[:, None]
            done = (np.abs(fine - coarse) <= (tolerance * fine + allowed * whole) / 2).all(axis=0)
            total += fine[:, done].sum(axis=1)
            if done.all():
                return total
            again = np.tile(~done, 2)
            starts, ends, coarse = starts[again], ends[again], halves[:, again]
    raise out_of_reach("the integral over time needs too many points")
