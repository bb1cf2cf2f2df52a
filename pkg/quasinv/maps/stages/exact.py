"""Motion with the exact longitudinal momentum, pz = sqrt((1 + delta)^2 - px^2 - py^2).

The maps are those of Forest, J. Phys. A 39, 5321 (2006).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.linear import Drift
from quasinv.maps.stages.stage import Flow, Stage, Step

_WIDEST = 1.0  # radians in one step: the kernel's formula fails at half a circle

_MOST_RADIANS = 100  # of a bend from a file: each is a step


@dataclass(frozen=True)
class ExactDrift(Flow):
    def steps(self, delta: float) -> Sequence[Step]:
        return (Step("exact_drift", self.length, ((1 + delta) ** 2, 0.0)),) if self.length else ()

    def nonlinear(self, delta: float) -> Sequence[Step]:
        return (Step("exact_drift", self.length, ((1 + delta) ** 2, 1 / (1 + delta))),)


@dataclass(frozen=True)
class SectorBend(Flow):
    """H = -(1 + h x) pz + field (x + h x^2 / 2), where h is the frame's curvature."""

    curvature: float
    field: float

    def is_sound(self) -> bool:
        return abs(self.length) * max(abs(self.curvature), abs(self.field)) <= _MOST_RADIANS

    def steps(self, delta: float) -> Sequence[Step]:
        h, field = self.curvature, self.field
        if not (self.length and (h or field)):
            return ExactDrift(self.length).steps(delta)
        count = math.ceil(abs(self.length) * max(abs(h), abs(field)) / _WIDEST)
        length = self.length / count
        cos, sin = math.cos(h * length), math.sin(h * length)
        ahead, aside = (sin / h, 2 * math.sin(h * length / 2) ** 2 / h) if h else (length, 0.0)
        return (
            Step("sector_bend", 1.0, ((1 + delta) ** 2, cos, sin, ahead, aside, field)),
        ) * count

    def nonlinear(self, delta: float) -> Sequence[Step]:
        """Without h x p^4 / 8, which is as small against the cubic term as an angle squared."""
        cubic = Step("curvature", self.length * self.curvature / (1 + delta))
        return (*ExactDrift(self.length).nonlinear(delta), *[cubic] * bool(self.curvature))


@dataclass(frozen=True)
class FaceRotation(Stage):
    """Turns the reference plane about the vertical axis: px gains about sin(angle)."""

    angle: float

    def steps(self, delta: float) -> Sequence[Step]:
        numbers = (1 + delta) ** 2, math.cos(self.angle), math.sin(self.angle), 0.0, 0.0, 0.0
        return (Step("sector_bend", 1.0, numbers),) if self.angle else ()


@dataclass(frozen=True)
class Solenoid(Flow):
    """A uniform field along the axis, with hard edges. `ks` is the field over the rigidity."""

    ks: float
    exact: bool

    def steps(self, delta: float) -> Sequence[Step]:
        if not (self.ks and self.length):
            return (ExactDrift if self.exact else Drift)(self.length).steps(delta)
        time = (1.0, 0.0) if self.exact else (0.0, 1 / (1 + delta))
        numbers = (1 + delta) ** 2, self.ks / 2, *time
        return (Step("solenoid", self.length, numbers, not self.exact),)

    def nonlinear(self, delta: float) -> Sequence[Step]:
        if not self.exact:
            return ()
        if not self.ks:
            return ExactDrift(self.length).nonlinear(delta)
        numbers = (1 + delta) ** 2, self.ks / 2, 1.0, -1 / (1 + delta)
        return (Step("solenoid", self.length, numbers),)
