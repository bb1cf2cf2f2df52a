"""A bend's pole face that is curved, with the exact dependence on the horizontal angle."""

from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.stage import Stage, Step


@dataclass(frozen=True)
class BulgedFace(Stage):
    """Acts in the plane of the face, whose own curvature is `bulge`."""

    field: float
    bulge: float

    def steps(self, delta: float) -> Sequence[Step]:
        strength = self.field * self.bulge
        numbers = (1 + delta) ** 2, strength / 2, strength * (1 + delta)
        return (Step("bulged_face", 0.0, numbers),) if strength else ()
