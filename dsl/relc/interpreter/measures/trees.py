"""The chances of fault trees and block diagrams."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from relc.analysis.structure.decomposition import gate_chances
from relc.interpreter.measures import subjects
from relc.interpreter.measures.declaration import APPROACH, Asked, Solve, chance, measure
from relc.interpreter.measures.structure import shared_measure
from relc.interpreter.measures.subjects import BLOCKS, GATE, TIME, TREE
from relc.models.parts import Chance, Lifetime
from relc.models.structure import Structure
from relc.values.answer import Answer
from relc.values.codes import Code
from relc.values.diagnostics import error
from relc.values.tables import Table


def _state(model: Structure, asked: Asked, of_failure: bool) -> Solve:
    system = subjects.system(model, asked)
    return chance(partial(system.outcome, subjects.chances(model, system.parts, asked), asked.approach), of_failure)


@measure("probability", [TREE], "The chance that the top event holds", GATE, *TIME, *APPROACH, positional=["gate"])
def _probability(tree: Structure, asked: Asked) -> Solve:
    return _state(tree, asked, of_failure=True)


def _survival(model: Structure, asked: Asked, of_failure: bool) -> Solve:
    system = subjects.system(model, asked)
    subjects.require_no_repair(model, system.parts, asked)
    if any(isinstance(part.law, Lifetime) for part in system.parts) and not system.is_monotone:
        problem = "with `not` or `xor`, a system can fail and then work again, and its first failure is not found yet"
        raise error(Code.NOT_SUPPORTED, problem, help="`probability(t=)` gives the chance of being failed at a time")
    return _state(model, asked, of_failure)


@shared_measure(
    "reliability", "The chance of working, or of no failure until `t`", *TIME, *APPROACH, kinds=[BLOCKS, TREE]
)
def _reliability(model: Structure, asked: Asked) -> Solve:
    return _survival(model, asked, of_failure=False)


@shared_measure(
    "unreliability", "The chance of failing, accurate however small", *TIME, *APPROACH, kinds=[BLOCKS, TREE]
)
def _unreliability(model: Structure, asked: Asked) -> Solve:
    return _survival(model, asked, of_failure=True)


@measure("gates", [TREE], "A table of every gate's probability", *TIME)
def _gates(tree: Structure, asked: Asked) -> Solve:
    literals = [tree.failures[name] for name in tree.gates]
    used = set(tree.circuit.support(literals))
    parts = [part if number in used else replace(part, law=Chance(1, 0)) for number, part in enumerate(tree.parts)]
    chances = subjects.chances(tree, parts, asked)

    def solve() -> Answer[Table]:
        found = gate_chances(tree.circuit, literals, chances)
        rows = [(name, one.fails) for name, one in zip(tree.gates, found, strict=True)]
        return Answer(Table(("name", "probability"), rows), "decision diagram")

    return solve
