"""What the named families of distributions have in common."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass

from relc.values.distributions.base import Distribution


@dataclass(frozen=True)
class Parametric(Distribution):
    """A distribution whose fields are its parameters. Whoever makes one has checked their ranges."""

    @property
    def parameters(self) -> Mapping[str, float]:
        return asdict(self)
