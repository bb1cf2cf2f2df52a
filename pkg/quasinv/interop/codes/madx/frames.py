"""Exact changes of the reference frame: rotations, translations and misalignments.

A frame is a 4 by 4 matrix, whose columns are its x, y and s axes and its origin.
"""

import math

import numpy as np

from quasinv.arrays import Floats
from quasinv.interop.codes.madx.lattice import Node
from quasinv.maps.stages.exact import ExactDrift, FaceRotation
from quasinv.maps.stages.linear import Affine, Roll, Shift
from quasinv.maps.stages.stage import Stage

Triple = tuple[float, float, float]

# Roll(pi / 2) would leave a coupling of 1e-16.
_SWAP = Affine((0, 0, 1, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 1, 0, 0))
_ROUNDING = 1e-17  # in metres and radians


def patch(angles: Triple, shift: Triple) -> list[Stage]:
    """PTC's order: turn y towards s, x towards s, and x towards y, and then move."""
    (pitch, yaw, roll), (dx, dy, ds) = angles, shift
    stages: list[Stage] = [_SWAP, FaceRotation(pitch), _SWAP] if pitch else []
    return [*stages, FaceRotation(yaw), Roll(roll), Shift(-dx, -dy), ExactDrift(ds)]


def frame_change(node: Node) -> list[Stage]:
    angle = node.number("angle")
    if node.kind == "changeref":
        (a, b, c), (x, y, s) = ((*node.array(f"patch_{k}"), 0, 0, 0)[:3] for k in ("ang", "trans"))
        return patch((a, -b, c), (x, y, s))
    pitch, yaw, roll = (angle * (node.kind == f"{axis}rotation") for axis in "xys")
    return patch((pitch, -yaw, roll), (node.number("dx"), node.number("dy"), node.number("ds")))


def misalignment(node: Node, angle: float, tilt: float) -> tuple[list[Stage], list[Stage]]:
    """Into and out of an element that bends by `angle`, and is turned about its entrance."""
    dx, dy, ds, dphi, dtheta, dpsi = (
        node.shifts.get(key, 0.0) for key in ("dx", "dy", "ds", "dphi", "dtheta", "dpsi")
    )
    moved = _turned(1, 2, -dphi) @ _turned(0, 2, -dtheta) @ _turned(0, 1, dpsi)
    moved[:3, 3] = dx, dy, ds
    rolled = _turned(0, 1, tilt)
    moved, given, length = rolled.T @ moved @ rolled, moved, node.length
    end = _turned(0, 2, angle)
    end[:3, 3] = 0, 0, length
    if angle:
        end[:3, 3] = np.array([-2 * math.sin(angle / 2) ** 2, 0, math.sin(angle)]) * length / angle
    if length or not angle:
        return patch(*_parameters(moved)), patch(*_parameters(_inverse(moved @ end) @ end))
    # PTC turns a thin bend as if it had no tilt, and shifts it as if it were straight.
    into = patch(_parameters(given)[0], _parameters(moved)[1])
    return into, patch(_parameters(_inverse(given @ end) @ end)[0], _parameters(_inverse(moved))[1])


def _turned(first: int, second: int, angle: float) -> Floats:
    """The first axis turns towards the second."""
    frame = np.eye(4)
    frame[first, first] = frame[second, second] = math.cos(angle)
    frame[second, first], frame[first, second] = math.sin(angle), -math.sin(angle)
    return frame


def _inverse(frame: Floats) -> Floats:
    inverse = np.eye(4)
    inverse[:3, :3] = frame[:3, :3].T
    inverse[:3, 3] = -frame[:3, :3].T @ frame[:3, 3]
    return inverse


def _parameters(frame: Floats) -> tuple[Triple, Triple]:
    """Those of the patch that leads to this frame."""
    angles = (
        math.atan2(-frame[1, 2], frame[2, 2]),
        -math.asin(frame[0, 2]),
        math.atan2(-frame[0, 1], frame[0, 0]),
    )
    numbers = *angles, *(frame[:3, :3].T @ frame[:3, 3]).tolist()
    a, b, c, x, y, s = (value if abs(value) > _ROUNDING else 0.0 for value in numbers)
    return (a, b, c), (x, y, s)
