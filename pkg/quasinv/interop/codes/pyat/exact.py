"""The passes that keep the exact longitudinal momentum."""

import math

from quasinv.interop.codes.pyat.attributes import Attributes, NotFollowedError
from quasinv.interop.codes.pyat.magnets import Terms, fields, fringe_angle, gradient, integrated
from quasinv.maps.stages.edges import DipoleFringe, MultipoleFringe, Wedge
from quasinv.maps.stages.exact import ExactDrift, FaceRotation, SectorBend
from quasinv.maps.stages.faces import BendFace
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.linear import Shift, ThinLens
from quasinv.maps.stages.stage import Stage

_STRAIGHT = 1e-6  # in 1/m: pyAT's exact bends ignore a curvature below this
_NO_ANGLE = 1e-10  # and take the chord for the arc if half their angle is below this, or negative


def drift(e: Attributes) -> list[Stage]:
    limits = e.limits()
    return e.framed([*limits, ExactDrift(e.number("Length")), *limits])


def multipole(e: Attributes) -> list[Stage]:
    length, limits, (normal, skew) = e.number("Length"), e.limits(), fields(e)
    body = integrated(e, ExactDrift(length), Multipole(length, normal, skew))
    if not body:
        raise NotFollowedError
    entrance, exit_face = (_multipole_fringe(e, x, normal, skew) for x in (False, True))
    return e.framed([*limits, *entrance, *body, *exit_face, *limits], e.scale)


def sector_bend(e: Attributes) -> list[Stage]:
    length, limits = e.divisor("Length"), e.limits()
    h = _curvature(e)
    body = _bend_body(e, SectorBend(length, h, e.scale * h))
    (turn_in, *entrance), (turn_out, *exit_face) = _face(e, False, 0.0), _face(e, True, 0.0)
    stages = [*limits, turn_in, *entrance, *body, *exit_face[::-1], turn_out, *limits]
    return e.framed(stages, e.scale)


def rectangular_bend(e: Attributes, *, drifts: bool) -> list[Stage]:
    """With `drifts`, the main field is among the kicks; else they are between exact arcs."""
    arc, half, limits = e.divisor("Length"), e.number("BendingAngle", 0) / 2, e.limits()
    chord = arc if half < _NO_ANGLE else arc * math.sin(half) / half
    if drifts:
        body = _kicked_round(e, chord)
    else:
        body = _bend_body(e, SectorBend(chord, 0.0, e.scale * _curvature(e)))
    (turn_in, *entrance), (turn_out, *exit_face) = _face(e, False, half), _face(e, True, half)
    stages = [turn_in, *limits, *entrance, *_offset(e, body), *exit_face[::-1], *limits, turn_out]
    return e.framed(stages, e.scale)


def straight_bend(e: Attributes) -> list[Stage]:
    """The older rectangular bend, whose faces have only a vertical lens."""
    angle, limits, scale = e.divisor("BendingAngle"), e.limits(), e.scale
    h = angle / e.divisor("Length")
    chord, field = 2 * math.sin(angle / 2) / h, h + gradient(e) * e.number("X0ref", 0)
    faces = []
    for is_exit in (False, True):
        face = BendFace(scale * field, *fringe_angle(e, is_exit, field), momentum=scale)
        no_horizontal = ThinLens(-face.field * math.tan(face.angle), 0.0)
        faces.append([face, no_horizontal, FaceRotation(face.angle)])
    body = _offset(e, _kicked_round(e, chord, kick_length=chord))
    return e.framed([*limits, *faces[0], *body, *faces[1][::-1], *limits], scale)


def _curvature(e: Attributes) -> float:
    h = e.number("BendingAngle", 0) / e.divisor("Length")
    return h if abs(h) >= _STRAIGHT else 0.0


def _bend_body(e: Attributes, arc: SectorBend) -> list[Stage]:
    normal, skew = fields(e)
    if body := integrated(e, arc, Multipole(arc.length, normal, skew)):
        return [*body]
    if any(normal) or any(skew) or e.whole("NumIntSteps"):
        raise NotFollowedError
    return [arc]


def _kicked_round(e: Attributes, chord: float, kick_length: float | None = None) -> list[Stage]:
    (k0, *higher), skew = fields(e, kick_length)
    normal = k0 + e.scale * e.number("BendingAngle", 0) / e.divisor("Length"), *higher
    if body := integrated(e, ExactDrift(chord), Multipole(chord, normal, skew)):
        return [*body]
    raise NotFollowedError


def _offset(e: Attributes, body: list[Stage]) -> list[Stage]:
    """A straight magnet stands aside from the ends of the arc."""
    x = e.number("X0ref", 0)
    return [Shift(x, 0.0), *body, Shift(-x, 0.0)]


def _face(e: Attributes, is_exit: bool, body_angle: float) -> list[Stage]:
    """From the outside in. `body_angle` is the angle at which the body's own face stands."""
    side, scale, (normal, skew) = "Exit" if is_exit else "Entrance", e.scale, fields(e)
    angle, field = (
        e.number(f"{side}Angle"),
        scale * e.number("BendingAngle", 0) / e.number("Length"),
    )
    stages: list[Stage] = [FaceRotation(angle)]
    if e.whole(f"FringeBend{side}", 1):
        gap = e.number("gK", 0) / (2 * scale * scale)
        stages.append(DipoleFringe(-field if is_exit else field, gap, soft=False))
    stages += _multipole_fringe(e, is_exit, (0.0, *normal[1:]), skew)
    return [*stages, Wedge(body_angle - angle, field)] if _curvature(e) else stages


def _multipole_fringe(e: Attributes, is_exit: bool, normal: Terms, skew: Terms) -> list[Stage]:
    is_on = e.whole("FringeQuadExit" if is_exit else "FringeQuadEntrance", 0)
    return [MultipoleFringe(normal, skew, is_exit)] if is_on else []
