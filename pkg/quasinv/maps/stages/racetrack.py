"""An aperture with straight sides and rounded corners."""

from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.apertures import Ellipse, Limit
from quasinv.maps.stages.stage import Step


@dataclass(frozen=True)
class Racetrack(Limit):
    """A rectangle whose corners are quarters of an ellipse with half axes `a` and `b`."""

    left: float
    right: float
    bottom: float
    top: float
    a: float
    b: float

    def steps(self, delta: float) -> Sequence[Step]:
        centre = (self.left + self.right) / 2, (self.bottom + self.top) / 2
        sides = self.right - centre[0] - self.a, self.top - centre[1] - self.b
        (corner,) = Ellipse(self.a, self.b).steps(delta)
        return (Step("racetrack", 1.0, (*centre, *sides, *corner.numbers)),)
