"""Fault trees and block diagrams, both lowered to a circuit over parts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from relc.models.circuit import Circuit
from relc.models.parts import Part
from relc.values.source import Span


@dataclass(frozen=True, eq=False)
class Structure:
    """Variable i of `circuit` is true when part i has failed, or for an event, has occurred.

    `failures` has that literal for every event, component and gate by name, and `top` has the system's.
    `top` is None for a tree with several `unused_gates` of which none is chosen.
    """

    name: str
    parts: tuple[Part, ...]
    circuit: Circuit
    top: int | None
    failures: Mapping[str, int]
    gates: tuple[str, ...] = ()
    unused_gates: tuple[str, ...] = ()
    mission_time: float | None = None
    span: Span | None = None
    crews: int | None = None
    ageing: bool = True
