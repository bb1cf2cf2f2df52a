"""Changes of the reference frame, and the misalignments that xtrack makes of them."""

import math
from dataclasses import dataclass

import numpy as np

from quasinv.arrays import Floats
from quasinv.interop.codes.xsuite.fields import Fields, Stages
from quasinv.maps.stages.exact import ExactDrift, FaceRotation
from quasinv.maps.stages.linear import Affine, Roll, Shift

_ROUNDING = 1e-15  # an angle this small is left over from a product of rotations
_SWAP = Affine(tuple(np.eye(4)[[2, 3, 0, 1]].ravel().tolist()), (0.0,) * 4)
_ERRORS = "shift_x", "shift_y", "shift_s", "rot_y_rad", "rot_x_rad", "rot_s_rad_no_frame"


def about_x(angle: float) -> Stages:
    return (_SWAP, FaceRotation(angle), _SWAP) if angle else ()


def about_y(angle: float) -> Stages:
    return (FaceRotation(-angle),) if angle else ()


def about_s(angle: float) -> Stages:
    return (Roll(angle),) if angle else ()


def moved(x: float, y: float, s: float = 0.0) -> Stages:
    """To a frame whose origin is there."""
    return (Shift(-x, -y),) * bool(x or y) + (ExactDrift(s),) * bool(s)


def centred(x: float, y: float, stages: Stages) -> Stages:
    return *moved(x, y), *stages, *moved(-x, -y)


def rotation(fields: Fields) -> Stages:
    turns = (about_x, "rot_x_rad"), (about_y, "rot_y_rad"), (about_s, "rot_s_rad")
    order = (turns[int(fields[f"_{which}_rot"])] for which in ("first", "second", "third"))
    return tuple(stage for turn, name in order for stage in turn(fields[name]))


@dataclass(frozen=True)
class Placement:
    """An element's shifts, and its rotations about the point `anchor` along it."""

    x: float
    y: float
    s: float
    theta: float
    phi: float
    psi: float
    tilt: float  # turns the plane of a bend as well
    anchor: float
    length: float
    angle: float
    curvature: float

    def entrance(self) -> Stages:
        if self._is_straight():
            x, y, s = self._lever(-self.anchor, 1)
            turns = *about_y(self.theta), *about_x(-self.phi), *about_s(self.psi + self.tilt)
            return *moved(x, y, s), *turns
        arc = self._arc(self.anchor * self._bending())
        return *_passage(arc @ self._error() @ np.linalg.inv(arc)), *about_s(self.tilt)

    def exit(self) -> Stages:
        if self._is_straight():
            x, y, s = self._lever(self.anchor - self.length, -1)
            turns = *about_s(-self.psi - self.tilt), *about_x(self.phi), *about_y(-self.theta)
            return *turns, *moved(0.0, 0.0, s), *moved(x, y)
        arc = self._arc(self.angle - self.anchor * self._bending())
        return *about_s(-self.tilt), *_passage(np.linalg.inv(self._error() @ arc) @ arc)

    def _is_straight(self) -> bool:
        if not any((self.x, self.y, self.s, self.theta, self.phi, self.psi)):
            return True  # a tilt alone is the same for both
        return not self.angle and bool(self.length or not self.curvature)

    def _lever(self, arm: float, sign: int) -> tuple[float, float, float]:
        level = math.cos(self.phi)
        return (
            sign * self.x + arm * level * math.sin(self.theta),
            sign * self.y + arm * math.sin(self.phi),
            sign * self.s + arm * (level * math.cos(self.theta) - 1),
        )

    def _bending(self) -> float:
        return self.angle / self.length if self.length else self.curvature

    def _error(self) -> Floats:
        motion = _turn(0, 2, self.theta) @ _turn(1, 2, self.phi) @ _turn(1, 0, self.psi)
        motion[:3, 3] = self.x, self.y, self.s
        return motion

    def _arc(self, angle: float) -> Floats:
        motion, radius = _turn(0, 2, -angle), 1 / self._bending()
        motion[:3, 3] = radius * (math.cos(angle) - 1), 0.0, radius * math.sin(angle)
        return _turn(1, 0, self.tilt) @ motion @ _turn(1, 0, -self.tilt)


def _turn(i: int, j: int, angle: float) -> Floats:
    """A rigid motion of (x, y, s, 1) that tips axis j towards axis i."""
    motion, cos, sin = np.eye(4), math.cos(angle), math.sin(angle)
    motion[[i, i, j, j], [i, j, i, j]] = cos, sin, -sin, cos
    return motion


def _passage(motion: Floats) -> Stages:
    angles = (
        math.atan2(motion[0, 2], motion[2, 2]),
        math.atan2(motion[1, 2], math.hypot(motion[1, 0], motion[1, 1])),
        math.atan2(motion[1, 0], motion[1, 1]),
    )
    theta, phi, psi = (angle * (abs(angle) > _ROUNDING) for angle in angles)
    return *moved(*motion[:3, 3].tolist()), *about_y(theta), *about_x(-phi), *about_s(psi)


def misalignment(fields: Fields) -> Stages:
    """The element of that name, which is one end of a misplaced stretch."""
    names = "dx", "dy", "ds", "theta", "phi", "psi", "tilt", "anchor", "length", "angle"
    numbers = [*(fields[name] for name in names), fields["h"] if fields["angle"] else 0.0]
    place = Placement(*numbers)
    return place.exit() if fields["is_exit"] else place.entrance()


def placed(stages: Stages, fields: Fields, part: Fields | None, is_thick: bool) -> Stages:
    """The stages of an element, or of its slice `part`, where the element really stands."""
    x, y, s, theta, phi, psi = errors = [fields.get(name) for name in _ERRORS]
    tilt = fields.get("rot_s_rad")
    if "rot_shift_anchor" not in fields or not (tilt or any(errors)):
        return stages
    weight, start = (part["weight"], part["slice_offset"]) if part else (1.0, 0.0)
    length = weight * fields.get("length") * is_thick
    angle, curvature = (weight * fields["angle"], fields["h"]) if "h" in fields else (0.0, 0.0)
    anchor = fields["rot_shift_anchor"] - start
    place = Placement(x, y, s, theta, phi, psi, tilt, anchor, length, angle, curvature)
    return *place.entrance(), *stages, *place.exit()
