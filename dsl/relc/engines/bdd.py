"""Builds binary decision diagrams by running a straight-line program of if-then-else instructions."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

import numpy as np

from relc.engines import bdd_kernels as kernels
from relc.engines.bdd_kernels import DEPTH, DONE, FRAME, FRAME_EDGES, HIGH, LEVEL, LOW, PENDING, STEPS, USED, Tables
from relc.engines.diagram import Diagram
from relc.engines.kernel import Ints
from relc.values import progress
from relc.values.limits import LimitReached, limit_reached, limits

# Work that makes no node must end too.
STEPS_PER_NODE = 4
_FIRST_ROOM = 1 << 8
# Below this many nodes, growing is cheaper than collecting.
_COLLECT_FROM = 1 << 19
_FIRST_CACHED, _MOST_CACHED, _STEPS_PER_ENTRY = 1 << 10, 1 << 23, 2
# An edge must fit 31 bits.
_MOST_NODES = 1 << 29


class Program(NamedTuple):
    """Instructions of three operands each: if, then and else.

    An operand, like each of the `roots`, is twice a register's number, plus one if it is negated. Register 0 is false,
    register 1 + i is the variable `order[i]`, and the results of the instructions follow.
    """

    order: tuple[int, ...]
    code: Ints
    roots: Ints


def too_large() -> LimitReached:
    return limit_reached("diagram_nodes", "the decision diagram does not fit a budget of {} nodes")


def most_steps() -> int:
    return STEPS_PER_NODE * limits().diagram_nodes


def build(program: Program) -> tuple[Diagram, Ints]:
    """Run a program to its end, or raise `LimitReached`. See `Manager.export` for the result."""
    manager = Manager(program)
    if not manager.run(most_steps()):
        raise too_large()
    return manager.export()


class Manager:
    """One run of a program, which can be paused. A step is one expansion of a call on a variable."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.exhausted = False
        levels, self._count = len(program.order), len(program.code) // 3
        self._most = min(limits().diagram_nodes, _MOST_NODES)
        self._registers = np.zeros(1 + levels + self._count, np.int32)
        self._registers[: 1 + levels] = np.arange(0, 2 + 2 * levels, 2)
        self._ended_at = np.zeros(self._count, np.int64)
        nodes = np.zeros((1 + levels, 4), np.int32)
        nodes[0, LEVEL], nodes[1:, LEVEL], nodes[1:, HIGH] = levels, np.arange(levels), 1
        stack, state = np.zeros(FRAME * (levels + 1), np.int32), np.array([0, 0, 1 + levels, 0], np.int64)
        self._tables = Tables(nodes.ravel(), stack[:0], np.zeros(4 * _FIRST_CACHED, np.int32), stack, state)
        self._resize(max(_FIRST_ROOM, 4 * (levels + self._count)))

    @property
    def steps(self) -> int:
        return int(self._tables.state[STEPS])

    @property
    def fraction(self) -> float:
        """The share of the instructions that are done."""
        return int(self._tables.state[DONE]) / self._count if self._count else 1.0

    def standing(self, steps: int) -> tuple[int, int]:
        """How well the run did in its first `steps`: the more instructions it ended, and the sooner, the greater."""
        done = int(np.searchsorted(self._ended_at[: self._tables.state[DONE]], steps, "right"))
        return done, -int(self._ended_at[done - 1]) if done else 0

    def run(self, steps: int) -> bool:
        """Go on until `steps` are spent in all or the nodes are `exhausted`. Return whether the program has ended."""
        state = self._tables.state
        while state[DONE] < self._count:
            if state[USED] >= self._room and not self.exhausted:
                self._make_room()
            if self.exhausted or self.steps >= steps:
                return False
            self._execute(int(min(steps, self._grow_cache())))
            progress.advance("building the decision diagram", self.fraction)
        return True

    def export(self) -> tuple[Diagram, Ints]:
        """Return a diagram of all the program's roots, rooted at the last, and the node of each."""
        roots = self._registers[self.program.roots >> 1] ^ (self.program.roots & 1)
        reached = np.zeros(2 * self._tables.state[USED], np.bool_)
        reached[roots] = reached[:2] = True
        kernels.mark_edges.sized(len(reached) / 8)(self._tables.nodes, reached)
        edges = np.flatnonzero(reached).astype(np.int32)
        renamed = np.empty(len(reached), np.int32)
        renamed[edges] = np.arange(len(edges), dtype=np.int32)
        nodes, at, signs = self._tables.nodes.reshape(-1, 4), edges >> 1, edges & 1
        low, high = renamed[nodes[at, LOW] ^ signs], renamed[nodes[at, HIGH] ^ signs]
        roots = renamed[roots]
        return Diagram(self.program.order, nodes[at, LEVEL], low, high, int(roots[-1]) if len(roots) else 0), roots

    def _execute(self, steps: int) -> None:
        run = kernels.execute.sized(self._count)
        steps = min(steps, self.steps + kernels.execute.fuel)
        run(self._tables, self.program.code, self._registers, self._ended_at, self._room, steps)

    def _grow_cache(self) -> float:
        """Return the step at which to look again. The cache follows the steps, which may be many for few nodes."""
        old = self._tables.cache
        if len(old) // 4 >= _MOST_CACHED:
            return inf
        if self.steps < _STEPS_PER_ENTRY * len(old) // 4:
            return _STEPS_PER_ENTRY * len(old) // 4
        self._tables = self._tables._replace(cache=np.zeros(4 * len(old), np.int32))
        kernels.recache.sized(len(old) / 4)(old, self._tables.cache)
        return self._grow_cache()

    def _make_room(self) -> None:
        done = self._tables.state[DONE]
        in_this_instruction = self.steps - (self._ended_at[done - 1] if done else 0)
        # Collecting forgets the cache, which a long instruction cannot afford.
        if self._room < self._most and (self._room < _COLLECT_FROM or in_this_instruction > self._room // 4):
            self._resize(4 * self._room)
            return
        self._collect()
        alive = int(self._tables.state[USED])
        # A table that stays nearly full would be collected over and over.
        self.exhausted = alive > 0.8 * self._most
        if not self.exhausted:
            self._resize(max(self._room, 4 * alive))

    def _collect(self) -> None:
        nodes, _, cache, stack, state = self._tables
        cache.fill(0)
        needed = np.zeros(len(self._registers), np.bool_)
        needed[self.program.code[3 * state[DONE] :] >> 1] = needed[self.program.roots >> 1] = True
        self._registers[~needed] = 0
        frames = stack.reshape(-1, FRAME)[: state[DEPTH] + 1, :FRAME_EDGES]
        frames[-1, -1] = PENDING
        held = frames != PENDING
        alive, renamed = np.zeros(state[USED], np.bool_), np.zeros(state[USED], np.int32)
        alive[self._registers >> 1] = alive[frames[held] >> 1] = True
        state[USED] = kernels.compact.sized(len(alive))(nodes, alive, renamed)
        self._registers = _renaming(self._registers, renamed)
        frames[held] = _renaming(frames[held], renamed)

    def _resize(self, room: int) -> None:
        nodes, _, cache, stack, state = self._tables
        used = int(state[USED])
        self._room = min(room, self._most)
        # Returning from a call can add a node at every level before the kernel looks at the room again.
        size = 4 * (max(self._room, used) + len(self.program.order) + 1)
        if size > len(nodes):
            nodes, old = np.empty(size, np.int32), nodes
            nodes[: 4 * used] = old[: 4 * used]
        buckets = np.zeros(1 << self._room.bit_length(), np.int32)
        self._tables = Tables(nodes, buckets, cache, stack, state)
        kernels.rehash.sized(used / 2)(nodes, buckets, used)


def _renaming(edges: Ints, renamed: Ints) -> Ints:
    result: Ints = 2 * renamed[edges >> 1] + (edges & 1)
    return result
