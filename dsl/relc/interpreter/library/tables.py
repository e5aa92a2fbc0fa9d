"""Tables from files, as values."""

from __future__ import annotations

from typing import Any

from relc.interpreter import checks
from relc.interpreter.functions import builtin
from relc.interpreter.rows import cell_value
from relc.interpreter.scope import Scope
from relc.values.tables import Table


@builtin("table", "The table in a CSV file, or in one `sheet` of a workbook")
def _table(scope: Scope, file: Any, *, sheet: Any = None) -> Table:
    path = scope.module.path_to(checks.text(file, scope, "`table`"))
    read = scope.runtime.read_sheet(path, "", None if sheet is None else checks.text(sheet, scope, "`sheet`"))
    rows = [[row.cells.get(heading) for heading in read.columns] for row in read.rows]
    return Table(tuple(read.columns), [tuple(cell and cell_value(cell) for cell in row) for row in rows])
