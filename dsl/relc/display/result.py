"""The result of a query, as JSON and the Python API give it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import DTypeLike, NDArray

_ENDS = ("low", "high", "stderr")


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
    # A table without rows still has its columns.
    _columns: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def __float__(self) -> float:
        return float(self.value)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("a result holds no array, so it cannot give one without a copy")
        return np.asarray(self.to_numpy(), dtype)

    def to_numpy(self) -> NDArray[Any]:
        """Return the value as an array: a table has two dimensions, a list or a record one, and a number none.

        An empty cell among numbers is NaN. With any text or nested value, the array holds objects.
        """
        if columns := self._headings():
            rows = [[row.get(name) for name in columns] for row in self.value]
            return _array([cell for row in rows for cell in row]).reshape(len(rows), len(columns))
        items = list(self.value.values()) if isinstance(self.value, dict) else self.value
        shape: list[int] = []
        items = [items]
        while items and all(isinstance(item, list) and len(item) == len(items[0]) for item in items):
            shape.append(len(items[0]))
            items = [inner for item in items for inner in item]
        return _array(items).reshape(shape)

    def to_pandas(self) -> pd.DataFrame | pd.Series:
        """Return a table as a DataFrame, and anything else as a Series. `attrs` holds the other fields.

        An inexact column `x` is followed by `x_low`, `x_high` and `x_stderr`. Raises ImportError without pandas.
        """
        try:
            import pandas as pd
        except ImportError as failure:
            raise ImportError("`to_pandas` needs pandas; install it with `pip install pandas`") from failure
        if columns := self._headings():
            converted = pd.DataFrame(self._with_ends(columns))
        else:
            items = self.value if isinstance(self.value, list | dict) else {self.query: self.value}
            converted = pd.Series(items, name=self.query)
        # pandas copies `attrs` at each step, so the ends of a table's cells stay out of it.
        omitted = ("value", "_columns", *(_ENDS if columns else ()))
        converted.attrs = {name: one for name, one in vars(self).items() if name not in omitted}
        return converted

    def _repr_html_(self) -> str:
        from relc.display.notebook import result_html

        return result_html(self)

    def _headings(self) -> tuple[str, ...]:
        is_rows = isinstance(self.value, list) and all(isinstance(row, dict) for row in self.value)
        return self._columns or (tuple({name: None for row in self.value for name in row}) if is_rows else ())

    def _with_ends(self, headings: tuple[str, ...]) -> dict[str, list[Any]]:
        columns = {}
        for name in headings:
            columns[name] = [row.get(name) for row in self.value]
            for end in (end for end in _ENDS if isinstance(getattr(self, end), list)):
                cells = [row.get(name) for row in getattr(self, end)]
                if any(isinstance(cell, int | float) for cell in cells):
                    heading = f"{name}_{end}"
                    while heading in headings:
                        heading += "'"
                    columns[heading] = cells
        return columns


def _array(cells: list[Any]) -> NDArray[Any]:
    # A count past 2^53 would lose digits among floats.
    if all(cell is None or isinstance(cell, float) or (isinstance(cell, int) and abs(cell) <= 2**53) for cell in cells):
        return np.array([math.nan if cell is None else cell for cell in cells])
    return np.fromiter(cells, object, len(cells))
