"""Declares the studies. Each is loaded when it is first called."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from relc.interpreter.functions import builtin
from relc.interpreter.scope import Scope
from relc.syntax import tree


def _declare(name: str, module: str, arguments: str, meaning: str) -> None:
    @builtin(name, meaning, quoted=f"{name}({arguments})")
    def study(scope: Scope, call: tree.Call) -> Any:
        return getattr(import_module(f"relc.interpreter.studies.{module}"), name)(scope, call)


_OPTIMUM = "expr, x=range, ..., subject_to="
_declare("sweep", "tables", "expr, ..., x=range, ..., cases=", "A table with a row for each combination of inputs")
_declare("compare", "tables", "expr, ...", "A table with a row for the base case and for each scenario")
_declare("minimize", "optimum", _OPTIMUM, "A record of the inputs that make `expr` least, and its `value` there")
_declare("maximize", "optimum", _OPTIMUM, "A record of the inputs that make `expr` greatest, and its `value` there")
_declare("solve", "optimum", "expr, x=range", "The `x` at which `expr` is 0, or at which `a == b`")
_declare(
    "sensitivity", "sensitivity", "expr, ...", "A table of derivatives and elasticities, by parameter or by those named"
)
_declare("uncertainty", "uncertainty", "expr, samples=, seed=", "The distribution of `expr` over the `~` parameters")
