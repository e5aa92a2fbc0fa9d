from typing import NamedTuple

import numpy as np

from relc.engines.kernel import Floats, Ints, Kernel


class Rows(NamedTuple):
    positions: Ints
    weights: Floats


def _weight(rows, position):
    return rows.weights[rows.positions[position], 1]


@Kernel
def _total(rows, out, scale):
    for position in range(len(rows.positions)):
        out[0] += scale * _weight(rows, position)
    return len(rows.positions)


def test_a_kernel_with_a_helper_gives_the_same_both_ways(both_kernel_modes):
    rows = Rows(np.array([2, 0], np.int32), np.array([[0, 1.0], [0, 10.0], [0, 100.0]]))
    out = np.zeros(1)
    assert _total(rows, out, np.float64(2)) == 2
    assert out[0] == 202


def test_small_work_is_not_compiled(monkeypatch):
    monkeypatch.setattr(Kernel, "mode", "auto")
    monkeypatch.setattr(Kernel, "_interpreted_seconds", 0.0)
    kernel = Kernel(_total.__wrapped__)
    assert not hasattr(kernel.sized(100), "py_func")
    assert hasattr(kernel.sized(1e9), "py_func")
