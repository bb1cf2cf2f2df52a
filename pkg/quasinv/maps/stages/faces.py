"""The faces of magnets in the paraxial approximation, as Accelerator Toolbox has them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.linear import ThinLens
from quasinv.maps.stages.stage import Stage, Step


@dataclass(frozen=True)
class BendFace(Stage):
    """Brown's thin lens for a face that is turned by `angle`.

    In the vertical plane, a soft edge lowers the angle by `fringe_angle` / (1 + delta). With
    `is_chromatic`, that plane's kick is also divided by 1 + delta.
    """

    field: float
    angle: float
    fringe_angle: float = 0.0
    is_chromatic: bool = False
    momentum: float = 1.0  # that which the magnet is set for, in units of the reference

    def steps(self, delta: float) -> Sequence[Step]:
        softer = self.momentum / (1 + delta)
        vertical = math.tan(self.angle - self.fringe_angle * softer) * softer**self.is_chromatic
        return ThinLens(self.field * math.tan(self.angle), -self.field * vertical).steps(delta)


@dataclass(frozen=True)
class SlantedBendFace(Stage):
    """A BendFace whose vertical lens also sees the particle's own slope. It is not symplectic."""

    field: float
    angle: float
    fringe_angle: float
    is_exit: bool

    def steps(self, delta: float) -> Sequence[Step]:
        if not self.field:
            return ()
        vertical = math.tan(self.angle - self.fringe_angle)
        numbers = self.field, vertical, (-1 if self.is_exit else 1) / (1 + delta)
        lens = ThinLens(self.field * math.tan(self.angle), -self.field * vertical)
        return Step("slanted_face", 1.0, numbers), *lens.steps(delta)


@dataclass(frozen=True)
class CurvedBendFace(Stage):
    """A face to second order, after Brown's SLAC-75, and symplectic to no more than that.

    `curvature` is the frame's, `bulge` the face's own, and `k1` the magnet's gradient.
    """

    curvature: float
    angle: float
    fringe_angle: float
    bulge: float
    k1: float
    is_exit: bool
    momentum: float = 1.0

    def steps(self, delta: float) -> Sequence[Step]:
        h, tan = self.curvature, math.tan(self.angle)
        if not (h or self.k1 * tan):
            return ()
        soft, secant_squared = math.tan(self.angle - self.fringe_angle), 1 + tan * tan
        sextupole = h * self.bulge / math.cos(self.angle) ** 3 / 2 + self.k1 * tan
        bend = h * h * tan / 2
        if self.is_exit:
            extra = -bend * tan * tan, -bend * soft * soft, bend * secant_squared
        else:
            extra = 0.0, bend * (soft * soft + secant_squared), 0.0
        side, p = -h / 2 if self.is_exit else h / 2, self.momentum
        numbers = (
            *(p * h * tan, -p * h * soft, -side * tan * tan, side * secant_squared),
            *(p * (extra[0] + sextupole), p * (extra[1] - sextupole), p * (extra[2] - sextupole)),
        )
        return (Step("curved_face", 0.0, numbers),)


@dataclass(frozen=True)
class QuadrupoleFace(Stage):
    """Lee-Whiting's cubic terms at a hard edge, where the gradient rises by `k1`.

    It is the first order in `k1` of the MultipoleFringe, and symplectic to that order.
    """

    k1: float

    def steps(self, delta: float) -> Sequence[Step]:
        return (Step("quadrupole_face", 0.0, (self.k1 / (12 * (1 + delta)),)),) if self.k1 else ()
