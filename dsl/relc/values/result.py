"""The result of a query, as JSON and the Python API give it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Result:
    """`value` is plain data: a table is a list of dicts, and a record or a distribution a dict.

    `kind` is "exact", "bounds" (`low` and `high` are certain), "estimate" (they are a 95% interval)
    or "approximation". Where `value` holds several numbers, `unit`, `low`, `high` and `stderr` have its shape.
    """

    query: str
    value: Any
    kind: str
    method: str
    unit: Any = None
    label: str | None = None
    stderr: Any = None
    low: Any = None
    high: Any = None
    samples: int | None = None
    seed: int | None = None
    notes: tuple[str, ...] = ()

    def __float__(self) -> float:
        return float(self.value)
