"""xtrack's magnets and their slices: strengths, edges, and the frame of a straight RBend."""

import math
from dataclasses import dataclass
from itertools import zip_longest

from quasinv.interop.codes.xsuite import bodies, frames
from quasinv.interop.codes.xsuite.bodies import Body
from quasinv.interop.codes.xsuite.fields import Fields, NoStagesError, Setting, Stages
from quasinv.maps.stages.edges import DipoleFringe, MultipoleFringe, QuadrupoleWedge, Wedge
from quasinv.maps.stages.exact import FaceRotation, Solenoid
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.linear import ThinLens

_BEND = bodies.ROT_KICK, bodies.ORDER6
_PLAIN = bodies.EXPANDED, bodies.UNIFORM
_SOLENOID = bodies.SOLENOID, bodies.UNIFORM
# Each class's default model and integrator, and the strength that its relative errors refer to.
CLASSES = {
    "Bend": (*_BEND, "k0"),
    "RBend": (*_BEND, "k0"),
    "Magnet": (*_BEND, "k0"),
    "Quadrupole": (bodies.MAT_KICK, bodies.UNIFORM, "k1"),
    "Sextupole": (*_PLAIN, "k2"),
    "Octupole": (*_PLAIN, "k3"),
    "Multipole": (*_PLAIN, ""),
    "UniformSolenoid": (*_SOLENOID, ""),
    "VariableSolenoid": (*_SOLENOID, ""),
}
_LINEAR_EDGE, _FULL_EDGE, _DIPOLE_EDGE = range(3)
_STRAIGHT_BODY = 2  # an RBend's rbend_model
_NONE = 1e-9  # xtrack skips an edge's rotation or field that is smaller
_NO_LENGTH = 1e-10


def summed(*terms: tuple[float, list[float]]) -> tuple[float, ...]:
    """Of lists of xtrack's strengths, each with a factor. The result has no factorials."""
    scaled = ([factor * value for value in values] for factor, values in terms)
    orders = zip_longest(*scaled, fillvalue=0.0)
    return tuple(sum(order) / math.factorial(n) for n, order in enumerate(orders))


def dipole_fringe(field: float, gap: float) -> DipoleFringe:
    return DipoleFringe(field * (abs(field) >= _NONE), gap, soft=gap > _NONE, refined=True)


def wedge(angle: float, field: float) -> Wedge:
    return Wedge(angle, field * (abs(field) >= _NONE))


@dataclass(frozen=True)
class Edge:
    """One end of a magnet, with strengths for each metre and before the factor `chi`."""

    model: int
    is_exit: bool
    angle: float
    feed_down: float  # an angle that only the linear model's vertical focusing has
    gap: float  # the fringe integral times the half gap
    dipole: float
    main: list[float]  # k0 and k1 without the field errors, as the wedges have them
    normal: tuple[float, ...]
    skew: tuple[float, ...]

    def stages(self, chi: float) -> Stages:
        if self.model == _LINEAR_EDGE:
            k, slant = self.dipole, self.angle + self.feed_down
            slant -= 2 * k * self.gap * (1 + math.sin(slant) ** 2) / math.cos(slant)
            return (ThinLens(chi * k * math.tan(self.angle), -chi * k * math.tan(slant)),)
        if self.model not in (_FULL_EDGE, _DIPOLE_EDGE):
            return ()
        stages: Stages = (dipole_fringe(chi * self.dipole * (-1) ** self.is_exit, self.gap),)
        if self.model == _FULL_EDGE:
            normal, skew = ((0.0, *(chi * k for k in ks[1:])) for ks in (self.normal, self.skew))
            stages += (MultipoleFringe(normal, skew, self.is_exit),)
        if abs(self.angle) > _NONE:
            k0, k1 = [*self.main, 0.0, 0.0][:2]
            sliver = (QuadrupoleWedge(-self.angle, chi * k1),) * (self.model == _FULL_EDGE)
            stages = FaceRotation(self.angle), *stages, *sliver, wedge(-self.angle, chi * k0)
        return stages[::-1] if self.is_exit else stages


class Magnet:
    """The parts of a magnet, which are shared out among its slices."""

    def __init__(self, kind: str, fields: Fields, setting: Setting) -> None:
        self.kind, self.fields, self.chi = kind, fields, setting.chi
        solenoid = CLASSES[kind][0] == bodies.SOLENOID
        self.main = [fields.get(f"k{n}") for n in range(4)]
        self.main_skew = [fields.get(f"k{n}s") for n in range(4)]
        orders = int(fields["order"]) + 1
        self.knl, self.ksl = fields.array("knl")[:orders], fields.array("ksl")[:orders]
        self.relative = fields.array("knl_rel"), fields.array("ksl_rel")
        self.reference = self._reference() if any(map(any, self.relative)) else 0.0
        self.is_straight = fields.get("rbend_model") == _STRAIGHT_BODY
        self.length = fields["length_straight" if self.is_straight else "length"]
        self.has_edges = not solenoid and kind != "Multipole"

    def _reference(self) -> float:
        fields, is_skew = self.fields, bool(self.fields.get("main_is_skew"))
        if self.kind == "Multipole":
            return fields.array("ksl" if is_skew else "knl")[int(fields["main_order"])]
        return fields["length"] * fields[CLASSES[self.kind][2] + "s" * is_skew]

    def body(self, weight: float = 1.0, thin: bool = False) -> Body:
        fields, chi, length = self.fields, self.chi, weight * self.length
        model, integrator, _ = CLASSES[self.kind]
        if thin or (self.kind == "Multipole" and fields["isthick"] <= 0):
            model = bodies.THIN
        normal, skew = (
            summed((chi * length, main), (chi * weight, own), (chi * weight * self.reference, rel))
            for main, own, rel in zip(
                ([0.0, 0.0, *self.main[2:]], self.main_skew),
                (self.knl, self.ksl),
                self.relative,
                strict=True,
            )
        )
        ends, kicks = fields.array("ks_profile"), fields["num_multipole_kicks"]
        model = model if model == bodies.THIN else int(fields.get("model")) or model
        # Without strengths xtrack takes no kick by default, and so misses the frame's turn.
        always = model in (bodies.THIN, bodies.MAT_KICK_EXACT)
        is_kicked = always or kicks or any(self.knl) or any(self.ksl)
        return Body(
            length,
            model,
            int(fields["integrator"]) or integrator,
            math.ceil(kicks * weight),
            0.0 if self.is_straight else fields.get("h"),
            fields.get("hxl") if is_kicked else 0.0,
            chi * self.main[0],
            chi * self.main[1],
            sum(ends) / 2 if ends else fields.get("ks"),
            normal,
            skew,
        )

    def inside(self, body: Body) -> Stages:
        x, y = self.fields.get("x0"), self.fields.get("y0")
        if (x or y) and any(body.normal + body.skew):  # they do not share the solenoid's axis
            raise NoStagesError
        return frames.centred(x, y, body.stages())

    def end(self, is_exit: bool) -> Stages:
        fields, side = self.fields, "edge_exit_" if is_exit else "edge_entry_"
        if not (self.has_edges and fields[side + "active"]):
            return ()
        angle, feed_down = fields.get(side + "angle"), fields.get(side + "angle_fdown")
        slant = self._slant(is_exit) if self.kind == "RBend" else 0.0
        per = 1 / self.length if abs(self.length) > _NO_LENGTH else 0.0
        errors = sum(self.knl[:1]) + self.reference * sum(self.relative[0][:1])
        stages = Edge(
            int(fields[side + "model"]) if side + "model" in fields else _FULL_EDGE,
            is_exit,
            angle + slant * (not self.is_straight),
            feed_down + slant * self.is_straight,
            fields.get(side + "fint") * fields.get(side + "hgap"),
            self.main[0] + per * errors,
            self.main,
            summed((1.0, self.main), (per, self.knl)),
            summed((1.0, self.main_skew), (per, self.ksl)),
        ).stages(self.chi)
        if not self.is_straight:
            return stages
        if is_exit:
            return *stages, *frames.moved(self._offset(is_exit), 0.0), *frames.about_y(-slant)
        return *frames.about_y(-slant), *frames.moved(-self._offset(is_exit), 0.0), *stages

    def _slant(self, is_exit: bool) -> float:
        """The angle between the reference and an RBend's axis."""
        fields, side = self.fields, 1 if is_exit else -1
        return (fields["h"] * fields["length"] + side * fields["rbend_angle_diff"]) / 2

    def _offset(self, is_exit: bool) -> float:
        """Where the reference crosses a face, from the axis of a straight body."""
        fields, h = self.fields, self.fields["h"]
        angle, offset = h * fields["length"], -fields["rbend_shift"]
        if abs(angle) <= _NO_LENGTH:
            return offset
        offset += bool(fields["rbend_compensate_sagitta"]) * math.sin(angle / 4) ** 2 / h
        middle = math.sin(self._slant(False)) - h * self.length / 2
        slant, run = self._slant(is_exit), self.length / 2
        if is_exit:
            run += 2 * math.cos(angle / 2) * math.sin(fields["rbend_angle_diff"] / 2) / h
        slope = (middle + math.sin(slant)) / (math.cos(slant) + math.sqrt(1 - middle**2))
        return offset - run * slope


def dipole_edge(fields: Fields, setting: Setting) -> Stages:
    if fields["model"] == _LINEAR_EDGE:
        scale = setting.chi * (1 + fields["delta_taper"] * setting.tapers)
        return (ThinLens(scale * fields["r21"], scale * fields["r43"]),)
    if fields["model"] != _FULL_EDGE:
        return ()
    k, gap = fields["k"], fields["fint"] * fields["hgap"]
    edge = Edge(_DIPOLE_EDGE, bool(fields["side"]), fields["e1"], 0.0, gap, k, [k], (), ())
    return edge.stages(setting.chi)


def magnet_edge(fields: Fields, setting: Setting) -> Stages:
    per = 1 / fields["length"] if abs(fields["length"]) > _NO_LENGTH else 0.0
    kn, ks = (fields.array(name)[: int(fields["k_order"]) + 1] for name in ("kn", "ks"))
    knl, ksl = (fields.array(name)[: int(fields["kl_order"]) + 1] for name in ("knl", "ksl"))
    if not kn:  # xtrack then turns the face, but does not turn it back
        raise NoStagesError
    normal, skew = summed((1.0, kn), (per, knl)), summed((1.0, ks), (per, ksl))
    angles = fields["face_angle"], fields["face_angle_feed_down"]
    gap = fields["fringe_integral"] * fields["half_gap"]
    edge = Edge(
        int(fields["model"]), bool(fields["is_exit"]), *angles, gap, normal[0], kn, normal, skew
    )
    return edge.stages(setting.chi)


def multipole_edge(fields: Fields, setting: Setting) -> Stages:
    orders = int(fields["order"]) + 1
    normal, skew = (summed((setting.chi, fields.array(name)[:orders])) for name in ("kn", "ks"))
    return (MultipoleFringe((0.0, *normal[1:]), skew, bool(fields["is_exit"])),)


def lone_wedge(fields: Fields, setting: Setting) -> Stages:
    angle, chi = fields["angle"], setting.chi
    stages = wedge(angle, chi * fields["k"]), QuadrupoleWedge(angle, chi * fields["k1"])
    return stages[::-1] if fields["quad_wedge_then_dip_wedge"] else stages


def simple_bend(fields: Fields, setting: Setting) -> Stages:
    normal = setting.chi * fields.array("knl")[0], 0.0
    thin = bodies.THIN, bodies.UNIFORM, 1
    return Body(fields["length"], *thin, 0.0, fields["hxl"], 0.0, 0.0, 0.0, normal, ()).stages()


def simple_quadrupole(fields: Fields, setting: Setting) -> Stages:
    return (Multipole(1.0, (0.0, setting.chi * fields.array("knl")[1])),)


def old_solenoid(fields: Fields, setting: Setting) -> Stages:
    """The class Solenoid, whose kicks are evenly spaced and may be misplaced."""
    count = int(fields["num_multipole_kicks"])
    piece = Solenoid(fields["length"] / (count + 1), fields["ks"], True)
    normal, skew = (summed((setting.chi / (count or 1), fields.array(k))) for k in ("knl", "ksl"))
    about_x, about_y = fields["mult_rot_x_rad"], -fields["mult_rot_y_rad"]
    kick = *frames.about_x(about_x), *frames.about_y(about_y), Multipole(1.0, normal, skew)
    kick = *kick, *frames.about_y(-about_y), *frames.about_x(-about_x)
    return (
        piece,
        *frames.centred(fields["mult_shift_x"], fields["mult_shift_y"], kick),
    ) * count + (piece,)
