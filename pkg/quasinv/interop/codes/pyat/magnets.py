"""The passes of multipoles and bends in the paraxial approximation."""

import math
from collections.abc import Sequence

import numpy as np

from quasinv.interop.codes.pyat.attributes import Attributes, NotFollowedError, transfer
from quasinv.maps.stages.curved_drift import CurvedBend, CurvedDrift
from quasinv.maps.stages.dispersion import Dispersion
from quasinv.maps.stages.faces import BendFace, CurvedBendFace, QuadrupoleFace, SlantedBendFace
from quasinv.maps.stages.kicks import Multipole, Potential, WeakFocusing
from quasinv.maps.stages.linear import Drift, Shift
from quasinv.maps.stages.stage import Flow, Stage
from quasinv.maps.stages.thick import YOSHIDA4, Schedule, Thick, leapfrogs

Terms = tuple[float, ...]

FOURTH_ORDER = tuple(share for part, share in YOSHIDA4 if part)
_BENDS = {kicks: leapfrogs(FOURTH_ORDER, 1 + kicks) for kicks in (2, 3)}


def fields(e: Attributes, length: float | None = None) -> tuple[Terms, Terms]:
    """The normal and skew terms that the pass applies, with its scaling.

    Its kick angles are spread over `length`, which is the element's unless given, or 0 if thin.
    """
    count, scale = e.whole("MaxOrder") + 1, e.scale
    if count < 1:
        raise NotFollowedError
    normal, skew = e.numbers("PolynomB", count)[:count], e.numbers("PolynomA", count)[:count]
    if e.has("KickAngle"):
        kicks = e.numbers("KickAngle", 2)
        if length != 0:
            kicks = [math.sin(x) / (length or e.divisor("Length")) for x in kicks]
        normal[0] -= kicks[0]
        skew[0] += kicks[1]
    return tuple([scale * x for x in normal]), tuple([scale * x for x in skew])


def gradient(e: Attributes) -> float:
    """The faces read it even where MaxOrder leaves it out of the body."""
    return [*e.numbers("PolynomB", 1), 0.0][1]


def integrated(e: Attributes, *parts: Flow, schedule: Schedule = YOSHIDA4) -> list[Thick]:
    """By Forest and Ruth's fourth-order steps. With no steps, pyAT skips the magnet's body."""
    count = e.whole("NumIntSteps")
    return [Thick(parts, schedule, count)] if count > 0 else []


def fringe_angle(e: Attributes, is_exit: bool, curvature: float) -> tuple[float, float]:
    """A face's angle, and how much its soft edge takes from that in the vertical plane."""
    angle = e.number("ExitAngle" if is_exit else "EntranceAngle")
    depth = e.number("FullGap", 0) * e.number("FringeInt2" if is_exit else "FringeInt1", 0)
    return angle, curvature * depth * (1 + math.sin(angle) ** 2) / math.cos(angle)


def thin_multipole(e: Attributes) -> list[Stage]:
    body = [*e.limits(), Multipole(1.0, *fields(e, 0.0))]
    if np.ndim(getattr(e.element, "BendingAngle", 0)) > 1:  # pyAT takes a flat array for empty
        x, y = [*e.numbers("BendingAngle"), 0.0, 0.0][:2]
        body += [Dispersion(0.0, x, 0.0, -y), Shift(0.0, 0.0, x * (1 - e.scale), y * (e.scale - 1))]
    return e.framed(body, e.scale)


def straight_multipole(e: Attributes) -> list[Stage]:
    length, limits = e.number("Length"), e.limits()
    body = integrated(e, Drift(length), Multipole(length, *fields(e)))
    return e.framed([*limits, *_quad_face(e, False), *body, *_quad_face(e, True), *limits], e.scale)


def sector_bend(e: Attributes) -> list[Stage]:
    length, limits = e.divisor("Length"), e.limits()
    h = e.number("BendingAngle") / length
    kicks: list[Flow] = [Multipole(length, *fields(e)), WeakFocusing(length, h)]
    if e.has("FieldScaling"):
        kicks.append(Potential(length, _mismatch(h, e.scale)))
    stages = [
        *(*limits, _bend_face(e, False, h), *_quad_face(e, False)),
        *integrated(e, Drift(length), *kicks, schedule=_BENDS[len(kicks)]),
        *(*_quad_face(e, True), _bend_face(e, True, h), *limits),
    ]
    return e.framed(stages, e.scale)


def second_order_bend(e: Attributes) -> list[Stage]:
    """The E2 pass, which has no skew fields."""
    length, limits, scale = e.divisor("Length"), e.limits(), e.scale
    h, normal, k1 = e.number("BendingAngle") / length, fields(e)[0], gradient(e)
    a, b = h * k1 * scale, h * (normal[2] if len(normal) > 2 else 0.0)
    cubic = (3, 0, a / 3), (1, 2, -a / 2)
    quartic = (4, 0, b / 4), (2, 2, -2 * b / 3), (0, 4, (2 * b - h * a) / 24)
    body = integrated(
        e,
        CurvedDrift(length, h, scale),
        Multipole(length, normal),
        WeakFocusing(length, h),
        Potential(length, (*_mismatch(h, scale), *cubic, *quartic)),
        schedule=_BENDS[3],
    )
    entrance, exit_face = (
        CurvedBendFace(h, *fringe_angle(e, is_exit, h), e.number(bulge, 0), k1, is_exit, scale)
        for is_exit, bulge in ((False, "H1"), (True, "H2"))
    )
    return e.framed([*limits, entrance, *map(CurvedBend, body), exit_face, *limits], scale)


def _mismatch(h: float, scale: float) -> tuple[tuple[int, int, float], ...]:
    """The potential of what scaling adds to a bend's main field."""
    return (1, 0, (scale - 1) * h), (2, 0, (scale - 1) * h * h / 2)


def _bend_face(e: Attributes, is_exit: bool, h: float) -> Stage:
    method = e.whole("FringeBendExit" if is_exit else "FringeBendEntrance", 1)
    (angle, softer), scale = fringe_angle(e, is_exit, h), e.scale
    if method == 3:
        return SlantedBendFace(scale * h, angle, softer, is_exit)
    return BendFace(scale * h, angle, softer if method else 0.0, method == 2, scale)


def _quad_face(e: Attributes, is_exit: bool) -> list[Stage]:
    method = e.whole("FringeQuadExit" if is_exit else "FringeQuadEntrance", 0)
    if not method:
        return []
    k1, scale = gradient(e), e.scale
    hard = QuadrupoleFace(-k1 * scale if is_exit else k1 * scale)
    if method != 2 or not (e.has("fringeIntM0") and e.has("fringeIntP0")):
        return [hard]
    inner = _soft_half(k1, e.numbers("fringeIntM0", 5), True, is_exit, scale)
    outer = _soft_half(k1, e.numbers("fringeIntP0", 5), False, is_exit, scale)
    return [*inner, hard, *outer] if is_exit else [*outer, hard, *inner]


def _soft_half(
    k1: float, integrals: Sequence[float], is_inner: bool, is_exit: bool, scale: float
) -> list[Stage]:
    """The linear map of a soft edge on one side of the hard one, as in elegant."""
    (i0, i1, i2, i3, lam), matrix = integrals[:5], np.zeros((4, 4))
    stretch = -2 * i3 / 3 - i0 * i2 / 2 if is_inner else i0 * i2 / 2
    lens = k1 * k1 * (lam + i2 + i0 * i1 if is_inner else lam - i0 * i1)
    for at, k in ((0, k1), (2, -k1)):
        grown, drift = math.exp(k * i1 + k * k * stretch), k * i2
        first, last = (grown, (1 + drift * lens) / grown)[:: 1 if is_exit else -1]
        matrix[at : at + 2, at : at + 2] = [[first, drift / grown], [grown * lens, last]]
    return transfer(matrix, np.zeros(4), scale)
