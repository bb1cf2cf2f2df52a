"""PTC's thick magnets: a body between two faces."""

import math

from quasinv.interop.codes.madx.fields import Field, potential
from quasinv.interop.codes.madx.lattice import Node
from quasinv.interop.codes.madx.layout import DRIFT_KICK, Layout, matrix_kick
from quasinv.maps.stages.bulged_face import BulgedFace
from quasinv.maps.stages.edges import DipoleFringe, MultipoleFringe, Wedge
from quasinv.maps.stages.exact import ExactDrift, FaceRotation, SectorBend, Solenoid
from quasinv.maps.stages.kicks import Multipole, Potential, WeakFocusing
from quasinv.maps.stages.linear import Drift, LinearMagnet, ThinLens
from quasinv.maps.stages.matrix_kick import DriftExcess, OnMomentumMagnet
from quasinv.maps.stages.stage import Flow, Stage
from quasinv.maps.stages.thick import LEAPFROG, Thick, leapfrogs

_BEND_FRINGE, _MULTIPOLE_FRINGE = 1, 2  # bits of an element's `fringe`


def empty(length: float, layout: Layout) -> Flow:
    return ExactDrift(length) if layout.exact else Drift(length)


def magnet(node: Node, field: Field, layout: Layout, bv: float) -> list[Stage]:
    entrance, exit_ = (_face(node, field, layout, is_exit=is_exit) for is_exit in (False, True))
    return [*entrance, _body(node, field, layout, bv), *reversed(exit_)]


def _body(node: Node, field: Field, layout: Layout, bv: float) -> Thick:
    length, h, (k0, k1, *_) = node.length, field.curvature, field.normal
    kick: Flow = Multipole(length, field.normal, field.skew)
    if node.kind == "solenoid":
        return _split(Solenoid(length, bv * node.number("ks"), layout.exact), kick, layout)
    if layout.exact and node.kind == "sbend" and h:
        uniform = 0.0 if layout.model == 1 else k0
        kick = Potential(length, potential(field.less(uniform)))
        return _split(SectorBend(length, h, uniform), kick, layout)
    if layout.model == 1 or (layout.exact and node.kind == "sbend"):
        if not h:
            return _split(empty(length, layout), kick, layout)
        rest = field.less(h)
        mismatch = Potential(length, ((2, 0, h * (k0 - h) / 2),))
        kicks = WeakFocusing(length, h), Multipole(length, rest.normal, rest.skew), mismatch
        shares = [share for part, share in DRIFT_KICK[layout.method] if part]
        return Thick((Drift(length), *kicks), leapfrogs(shares, 4), layout.nst)
    rest, on_momentum = field.less(h, k1), layout.model == 2
    if on_momentum:
        matrix: Flow = OnMomentumMagnet(length, k1 + h * k0, -k1, h)
    else:
        matrix = LinearMagnet(length, k1 + h * k0, -k1, dispersion=h)
    excess = DriftExcess(length, layout.exact, on_momentum)
    parts = matrix, excess, Multipole(length, rest.normal, rest.skew)
    return Thick(parts, matrix_kick(layout), layout.nst)


def _split(flight: Flow, kick: Flow, layout: Layout) -> Thick:
    if not kick.steps(0.0):  # then any number of steps gives the same map
        return Thick((flight, kick), LEAPFROG, 1)
    return Thick((flight, kick), DRIFT_KICK[layout.method], layout.nst)


def _face(node: Node, field: Field, layout: Layout, *, is_exit: bool) -> list[Stage]:
    """From the outside inwards."""
    flags = int(node.number("fringe"))
    is_bend = node.kind == "sbend" or bool(flags & _BEND_FRINGE)
    is_killed = bool(node.number("kill_exi_fringe" if is_exit else "kill_ent_fringe"))
    fringes: list[Stage] = []
    if (layout.fringe or flags & _MULTIPOLE_FRINGE) and not is_killed:
        orders = int(node.number("frngmax", 2))
        normal = field.less(field.normal[0] * is_bend).normal
        fringes = [MultipoleFringe(normal[:orders], field.skew[:orders], is_exit)]
    if not is_bend:
        return fringes
    k0, k1, *_ = field.normal
    angle, bulge = (node.number(key + "12"[is_exit]) for key in "eh")
    fint = node.number("fintx", -1) if is_exit else -1
    gap = (node.number("fint") if fint < 0 else fint) * node.number("hgap")
    if not layout.exact:
        face = _paraxial_face(k0, angle, bulge, gap, is_lens=bool(field.curvature))
        return [] if is_killed else face + fringes
    dipole = [] if is_killed else [DipoleFringe(-k0 if is_exit else k0, gap)]
    bulged = [BulgedFace(k0, bulge)] * bool(bulge)
    if not angle:
        return [*bulged, *dipole, *fringes]
    # The gradient's wedge is MAD8's, less what the fringe gives of that.
    along, across = (1.25, 1.5) if layout.fringe or flags > _BEND_FRINGE else (1.0, 2.0)
    gradient = Potential(angle * k1, ((3, 0, -along / 3), (1, 2, across / 2)))
    return [FaceRotation(angle), *bulged, *dipole, *fringes, gradient, Wedge(-angle, k0)]


def _paraxial_face(
    k0: float, angle: float, bulge: float, gap: float, *, is_lens: bool
) -> list[Stage]:
    """`gap` is fint times hgap."""
    cos = math.cos(angle)
    vertical = math.tan(angle - 2 * gap * k0 * (1 + math.sin(angle) ** 2) / cos)
    terms = (3, 0, -k0 * bulge / 6), (1, 2, k0 * bulge / cos**3 / 2)
    soft = (0, 4, k0**2 / (72 * gap) if gap else 0.0)
    lens = ThinLens(k0 * math.tan(angle) * is_lens, -k0 * vertical * is_lens)
    return [lens, Potential(1.0, (*terms, soft))]
