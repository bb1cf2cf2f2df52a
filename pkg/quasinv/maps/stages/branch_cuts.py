"""Where the field of a nonlinear lens has no value."""

from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.apertures import Polygon
from quasinv.maps.stages.stage import Stage, Step

_FAR, _THIN = 1e3, 1e-12  # in metres


@dataclass(frozen=True)
class BranchCuts(Stage):
    """Loses a particle in the midplane beyond x = +-`size`, with or without apertures."""

    size: float

    def steps(self, delta: float) -> Sequence[Step]:
        xs = _FAR, _FAR, abs(self.size), abs(self.size), _FAR, _FAR
        ys = -_FAR, -_THIN, -_THIN, _THIN, _THIN, _FAR
        return Polygon((*xs, *[-x for x in xs]), (*ys, *[-y for y in ys])).steps(delta)
