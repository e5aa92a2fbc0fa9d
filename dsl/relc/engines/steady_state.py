"""The stationary distribution of an irreducible chain, by the method that suits its size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from relc.engines.chain import Chain
from relc.engines.kernel import Floats
from relc.engines.state_reduction import Reduction

TOLERANCE = 1e-9
# A probability below this is not told from zero.
NEGLIGIBLE = 1e-280
ELIMINATION, ITERATION = "state elimination", "Gauss-Seidel iteration"


class Solution(NamedTuple):
    """No entry of `values` is further from the truth than that of `errors`, rounding apart."""

    values: Floats
    errors: Floats
    method: str

    @property
    def relative_error(self) -> float:
        """The greatest of any entry."""
        return float(np.max(self.errors / (self.values + NEGLIGIBLE), initial=0))


def stationary(chain: Chain) -> Solution:
    values = Reduction(chain).stationary()
    return Solution(values, np.zeros_like(values), ELIMINATION)
