"""The column of a transfer matrix that belongs to the momentum."""

from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.linear import Shift
from quasinv.maps.stages.stage import Stage, Step


@dataclass(frozen=True)
class Dispersion(Stage):
    """Adds these, times delta, to the coordinates."""

    x: float
    px: float
    y: float
    py: float

    def steps(self, delta: float) -> Sequence[Step]:
        return Shift(self.x * delta, self.y * delta, self.px * delta, self.py * delta).steps(delta)
