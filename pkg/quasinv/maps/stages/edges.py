"""The hard edges of magnets, after Forest, "Beam Dynamics", chapters 12 and 13.

A bend's entrance is a FaceRotation by the face's angle, the fringes, and a Wedge by minus that
angle. Its exit has them in the opposite order.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from quasinv.maps.stages.exact import FaceRotation
from quasinv.maps.stages.kicks import Potential
from quasinv.maps.stages.stage import Stage, Step


@dataclass(frozen=True)
class Wedge(Stage):
    """A FaceRotation by `angle` inside a uniform vertical `field`, in 1/m."""

    angle: float
    field: float

    def steps(self, delta: float) -> Sequence[Step]:
        if not (self.angle and self.field):
            return FaceRotation(self.angle).steps(delta)
        turn = math.cos(self.angle), math.sin(self.angle)
        return [Step("wedge", 0.0, ((1 + delta) ** 2, *turn, self.field, 1 / self.field))]


@dataclass(frozen=True)
class QuadrupoleWedge(Stage):
    """The thin sliver of a `gradient`, in 1/m^2, that a Wedge by `angle` passes."""

    angle: float
    gradient: float

    def steps(self, delta: float) -> Sequence[Step]:
        strength = self.angle * self.gradient
        return Potential(1.0, ((3, 0, strength / 3), (1, 2, -strength / 2))).steps(delta)


@dataclass(frozen=True)
class DipoleFringe(Stage):
    """A step of `field` in the vertical field, in 1/m: at an exit it is minus the magnet's.

    `gap` is the fringe integral times the half gap. It lowers the angle that focuses by
    2 field gap (1 + x'^2 (2 + y'^2)) pz, or if `refined` by that over pz^2 (1 + u^2), where
    u = x' / (1 + y'^2). `soft` adds the kick in y^3 of a fringe of that extent.
    """

    field: float
    gap: float = 0.0
    soft: bool = True
    refined: bool = False

    def steps(self, delta: float) -> Sequence[Step]:
        if not self.field:
            return []
        cubic = self.field**2 / (18 * self.gap * (1 + delta)) if self.soft and self.gap else 0.0
        numbers = (1 + delta) ** 2, self.field, 2 * self.field * self.gap, cubic
        return [Step("dipole_fringe", 0.0, (*numbers, float(self.refined)))]


@dataclass(frozen=True)
class MultipoleFringe(Stage):
    """The end of a magnet with a Multipole's strengths for each metre.

    Give normal[0] = 0 where a DipoleFringe stands for it.
    """

    normal: tuple[float, ...]
    skew: tuple[float, ...] = ()
    is_exit: bool = False

    def steps(self, delta: float) -> Sequence[Step]:
        scale = (-1 if self.is_exit else 1) / (4 * (1 + delta))
        fields = [scale * complex(*b) for b in zip_longest(self.normal, self.skew, fillvalue=0.0)]
        while fields and not fields[-1]:
            fields.pop()
        if not fields:
            return []
        if len(fields) == 2 and not fields[0] and not fields[1].imag:
            return [Step("quadrupole_fringe", 0.0, (fields[1].real,))]
        numbers = [float(len(fields))]
        for n, field in reversed(list(enumerate(fields))):
            for factor in (1, n + 1, (n + 3) / (n + 1)):
                term = -field * factor / (n + 2)
                numbers += [term.real, term.imag]
        return [Step("multipole_fringe", 0.0, tuple(numbers))]
