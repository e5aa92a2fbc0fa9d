"""Networks, block diagrams and fault trees as one thing: a Boolean function of parts that fail.

Each solver is imported when it is first used, since this module is loaded at every start.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Protocol

from relc.analysis.approach import Approach, Outcome
from relc.engines.diagram import Decomposition
from relc.models.circuit import Circuit
from relc.models.network import Network, Terminals
from relc.models.parts import Chance, Part
from relc.models.structure import Structure
from relc.values.answer import Answer
from relc.values.inexact import Inexact

if TYPE_CHECKING:
    from relc.analysis.repair.logic import Logic


class System(Protocol):
    """`chances[i]` belongs to `parts[i]`."""

    @property
    def parts(self) -> Sequence[Part]: ...

    @property
    def is_monotone(self) -> bool:
        """True if no failure can make the system work, and false where in doubt."""

    def decomposition(self) -> Decomposition:
        """Return the function that is true when the system has failed."""

    def logic(self) -> Logic:
        """Return the same function in the form that simulation and Markov chains follow."""

    def outcome(self, chances: Sequence[Chance], approach: Approach) -> Answer[Outcome]: ...

    def failure_bounds(self, chances: Sequence[Chance]) -> Answer[Inexact]: ...


@dataclass(frozen=True)
class Connection:
    """A network that works while its terminals are connected."""

    network: Network
    terminals: Terminals
    is_monotone = True

    @property
    def parts(self) -> Sequence[Part]:
        return self.network.parts

    def decomposition(self) -> Decomposition:
        from relc.analysis.network import decomposition as network_decomposition

        return network_decomposition.decompose(self.network.wiring, self.terminals)

    def logic(self) -> Logic:
        from relc.analysis.repair.logic import network_logic

        return network_logic(self.network.wiring, self.terminals)

    def outcome(self, chances: Sequence[Chance], approach: Approach) -> Answer[Outcome]:
        from relc.analysis.network.reliability import reliability

        return reliability(self.network, self.terminals, chances, approach)

    def failure_bounds(self, chances: Sequence[Chance]) -> Answer[Inexact]:
        from relc.analysis.network import bounds as network_bounds

        return network_bounds.failure_bounds(self.network.wiring, self.terminals, chances)


@dataclass(frozen=True)
class TopEvent:
    """A block diagram, or a fault tree from one gate down, that has failed when the literal `top` is true."""

    parts: tuple[Part, ...]
    circuit: Circuit
    top: int

    @property
    def is_monotone(self) -> bool:
        return self.circuit.is_monotone(self.top)

    def decomposition(self) -> Decomposition:
        from relc.analysis.structure import decomposition

        return decomposition.decompose(self.circuit, self.top)

    def logic(self) -> Logic:
        from relc.analysis.repair.logic import Logic

        return Logic(self.circuit, self.top)

    def outcome(self, chances: Sequence[Chance], approach: Approach) -> Answer[Outcome]:
        from relc.analysis.structure.outcome import outcome

        return outcome(self.circuit, self.top, self.parts, chances, approach)

    def failure_bounds(self, chances: Sequence[Chance]) -> Answer[Inexact]:
        from relc.analysis.structure import bounds

        return bounds.failure_bounds(self.circuit, self.top, chances, thorough=False)


_extract = lru_cache(maxsize=16)(Circuit.extract)


def top_event(structure: Structure, circuit: Circuit, top: int) -> TopEvent:
    """Return the system of one literal, with only the parts below it. `circuit` extends that of `structure`."""
    below, root, variables = _extract(circuit, top)
    return TopEvent(tuple(structure.parts[variable] for variable in variables), below, root)
