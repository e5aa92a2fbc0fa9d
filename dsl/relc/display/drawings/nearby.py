"""The part of a large graph that is drawn: what lies nearest to a start."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Container, Iterable, Sequence

MOST_DESCRIBED = 40
_MOST_PARALLEL = 24


def nearby(
    count: int, pairs: Iterable[tuple[int, int]], starts: Sequence[int], depth: int | None, most: int
) -> dict[int, None]:
    """Return at most `most` of `count` nodes, breadth first from `starts`, along `pairs` in either direction.

    Without a `depth`, a graph that fits is returned whole, connected or not.

    >>> list(nearby(5, [(0, 1), (2, 1), (2, 3), (3, 4)], [2], 1, 9))
    [2, 1, 3]
    """
    if depth is None and count <= most:
        return dict.fromkeys(range(count))
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for tail, head in pairs:
        neighbours[tail].append(head)
        neighbours[head].append(tail)
    steps = dict.fromkeys(starts[:most], 0)
    waiting = deque(steps)
    while waiting and steps[node := waiting.popleft()] != depth:
        for other in neighbours[node]:
            if other not in steps and len(steps) < most:
                steps[other] = steps[node] + 1
                waiting.append(other)
    return dict.fromkeys(steps)


def layout_for(nodes: int, edges: int) -> dict[str, object]:
    """Choose layers where they are quick to find, and springs elsewhere. Both are held to a count of steps."""
    if edges <= 200 and edges <= 2 * nodes + 40:
        return {"layout": "dot", "rankdir": "LR", "nodesep": 0.3, "ranksep": 0.35, "nslimit": 20, "nslimit1": 20}
    return springs(nodes, edges)


def springs(nodes: int, edges: int) -> dict[str, object]:
    """Edges bend around nodes only in a small graph, since that is slow to work out."""
    spacing = {"overlap": "vpsc", "sep": f"+{min(10 + 6 * edges // max(nodes, 1), 45)}"}
    bending = {"splines": "true"} if nodes <= 60 and edges <= 200 else {"outputorder": "edgesfirst"}
    return {"layout": "neato", "maxiter": 300, **spacing, **bending}


def thinned(pairs: Iterable[tuple[int, int]], kept: Container[int]) -> list[int]:
    """Return the positions of the `pairs` among the `kept` nodes, but only so many between the same two."""
    seen: Counter[frozenset[int]] = Counter()
    positions = []
    for position, (tail, head) in enumerate(pairs):
        if tail in kept and head in kept:
            seen[ends := frozenset((tail, head))] += 1
            if seen[ends] <= _MOST_PARALLEL:
                positions.append(position)
    return positions
