"""Drifts, cavities without their voltage, apertures and single changes of frame."""

import math
from collections.abc import Callable

from quasinv.interop.codes.xsuite import bodies, frames
from quasinv.interop.codes.xsuite.fields import Fields, NoStagesError, Setting, Stages
from quasinv.maps.stages.apertures import Ellipse, Polygon, Rectangle
from quasinv.maps.stages.exact import ExactDrift
from quasinv.maps.stages.linear import Drift
from quasinv.maps.stages.racetrack import Racetrack

_EXACT = 2  # a drift's model, and an RBend's rbend_model with a straight body
_PARAXIAL = bodies.ADAPTIVE, bodies.MAT_KICK, bodies.EXPANDED, bodies.MAT_KICK_EXACT


def drift(kind: str, fields: Fields, setting: Setting, weight: float) -> Stages:
    """Also the space between the thin slices of an element of any `kind`."""
    if fields.get("rbend_model") == _EXACT:
        return (ExactDrift(weight * fields["length_straight"]),)
    own = kind == "DriftExact" or (kind in ("Drift", "Device") and fields["model"] == _EXACT)
    return ((ExactDrift if own or setting.exact_drifts else Drift)(weight * fields["length"]),)


def cavity(fields: Fields, weight: float) -> Stages:
    if fields.get("crab_voltage"):
        raise NoStagesError
    return ((Drift if fields["model"] in _PARAXIAL else ExactDrift)(weight * fields["length"]),)


def _rectangle(fields: Fields) -> Rectangle:
    return Rectangle(fields["min_x"], fields["max_x"], fields["min_y"], fields["max_y"])


def _ellipse(fields: Fields) -> Ellipse:
    return Ellipse(math.sqrt(fields["a_squ"]), math.sqrt(fields["b_squ"]))


def _both(fields: Fields) -> Stages:
    x, y = fields["max_x"], fields["max_y"]
    return Rectangle(-x, x, -y, y), _ellipse(fields)


def _racetrack(fields: Fields) -> Stages:
    box, a, b = _rectangle(fields), fields["a"], fields["b"]
    return (Racetrack(box.left, box.right, box.bottom, box.top, a, b) if a and b else box,)


def _polygon(fields: Fields) -> Stages:
    return (Polygon(tuple(fields.array("x_vertices")), tuple(fields.array("y_vertices"))),)


def _angle(fields: Fields, suffix: str = "angle") -> float:
    return math.atan2(fields["sin_" + suffix], fields["cos_" + suffix])


STAGES: dict[str, Callable[[Fields], Stages]] = {
    "LimitRect": lambda fields: (_rectangle(fields),),
    "LimitEllipse": lambda fields: (_ellipse(fields),),
    "LimitRectEllipse": _both,
    "LimitRacetrack": _racetrack,
    "LimitPolygon": _polygon,
    "Misalignment": frames.misalignment,
    "Rotation": frames.rotation,
    "Translation": lambda f: frames.moved(f["shift_x"], f["shift_y"], f.get("shift_s")),
    "XYShift": lambda fields: frames.moved(fields["dx"], fields["dy"]),
    "XRotation": lambda fields: frames.about_x(_angle(fields)),
    "YRotation": lambda fields: frames.about_y(_angle(fields)),
    "SRotation": lambda fields: frames.about_s(_angle(fields, "z")),
    **dict.fromkeys(("Marker", "LongitudinalLimitRect", "TimeDelay", "ZetaShift"), lambda _: ()),
}
