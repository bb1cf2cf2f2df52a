"""Where PTC would misread an element or stop at it, the same machine in parts that it reads."""

import math
from dataclasses import replace

from quasinv.errors import MapError
from quasinv.interop.codes.madx.lattice import Lattice, Node, drift, with_values

BENDS = {"sbend", "rbend"}
KICKERS = {"hkicker", "vkicker", "kicker", "tkicker"}
THICK = BENDS | {"quadrupole", "sextupole", "octupole", "solenoid"}
FRAMES = {"srotation", "xrotation", "yrotation", "translation", "changeref"}
# With these strengths at zero they are empty.
_STRENGTHS = {
    "elseparator": ("ex", "ey", "ex_l", "ey_l"),
    "rfmultipole": ("knl", "ksl"),
    "wire": ("current",),
    "nllens": ("knll",),
}
# PTC stops at these, or passes over them in silence.
NOT_IN_PTC = {"rfmultipole", "wire", "nllens", "beambeam", "matrix"}
_EMPTY = {
    *("drift", "marker", "sixmarker", "placeholder", "instrument"),
    *("monitor", "hmonitor", "vmonitor", "slmonitor", "blmonitor", "imonitor"),
    *("collimator", "ecollimator", "rcollimator"),
}
# Twiss ignores these in a straight magnet. PTC would turn the frame by e1 and e2, and not back.
_FACES = {"e1", "e2", "h1", "h2", "fint", "fintx", "hgap"}
_TAPERED = "k1", "k1s", "k2", "k2s", "k3", "k3s"


def parts_of(node: Node, lattice: Lattice, delta: float) -> tuple[Node, ...]:
    """The element as parts that PTC reads correctly. One that has none is refused by name."""
    parts = _parts(_tapered(node), lattice, delta)
    return tuple(map(_reversed, parts) if lattice.beam["bv"] < 0 else parts)


def _parts(node: Node, lattice: Lattice, delta: float) -> list[Node]:
    kind = node.kind
    if kind in KICKERS:
        return [_kicker(node)]
    if kind == "multipole":
        return _multipole(node if lattice.options["thin_foc"] else with_values(node, lrad=0.0))
    if kind == "solenoid" and node.number("xtilt"):
        raise _refusal(node, "PTC ignores its xtilt", "Turn it with ealign")
    if kind in THICK and not node.length and kind != "solenoid":
        if any(node.array("knl") + node.array("ksl")) or node.errors or node.number("angle"):
            raise _refusal(node, "it has a field but no length", "Make it a multipole")
        return []
    if kind == "rbend" and not node.number("true_rbend"):
        return [_sector(node, lattice.beam["bv"])]
    if kind == "quadrupole" and any(any(terms[:1]) for terms in node.errors.values()):
        # PTC would roll a skew quadrupole upright, and this error with it. A longer list stops it.
        node = with_values(node, knl=(*node.array("knl"), 0.0, 0.0, 0.0))
    if kind in THICK - BENDS:
        return [replace(node, values={k: v for k, v in node.values.items() if k not in _FACES})]
    if kind in BENDS | FRAMES or kind == "dipedge":
        return [node]
    if kind == "collimator" and any(node.array("current")):
        return _thin_between_drifts(replace(node, kind="wire"))
    if kind in _EMPTY or _is_off(node):
        return [drift(node.name, node.length)] * bool(node.length)
    if kind == "elseparator":
        return [_separator(node, lattice, delta)]
    if kind == "matrix":
        return [_matrix(node)]
    if kind in NOT_IN_PTC:
        return _thin_between_drifts(node)
    raise _refusal(node, "it has no meaning at a fixed momentum", "Remove it")


def _refusal(node: Node, cause: str, cure: str) -> MapError:
    return MapError(
        f"from_madx cannot take the element {node}: {cause}. {cure}, or give your own tracking "
        "of the ring to from_function."
    )


def _is_off(node: Node) -> bool:
    if node.kind == "beambeam":
        return not node.number("charge", 1.0)
    keys = _STRENGTHS.get(node.kind)
    return keys is not None and not node.errors and not any(any(node.array(k)) for k in keys)


def _tapered(node: Node) -> Node:
    """PTC ignores `ktap` in a multipole, and in a bend would turn the frame further too."""
    if not (taper := node.number("ktap")):
        return node
    if node.kind in BENDS and node.length:
        k0 = node.number("k0") or node.number("angle") / node.length
        return with_values(node, k0=(1 + taper) * k0, ktap=0.0)
    values = node.values | {k: (1 + taper) * node.number(k) for k in _TAPERED if k in node.values}
    if node.kind == "multipole":
        values |= {key: tuple((1 + taper) * k for k in node.array(key)) for key in ("knl", "ksl")}
    return replace(node, values=values | {"ktap": 0.0})


def _reversed(node: Node) -> Node:
    """With bv=-1 PTC reverses the field at every edge, and twiss only if the bend has a k0."""
    if node.kind in ("xrotation", "yrotation"):  # which only twiss reverses
        return with_values(node, angle=-node.number("angle"))
    if node.kind == "dipedge":
        return with_values(node, e1=-node.number("e1"))
    if node.kind not in BENDS or node.number("k0"):
        return node
    own = node.number("angle") * (node.kind == "rbend")
    faces = {key: own - node.number(key) for key in ("e1", "e2")}
    curves = {key: -node.number(key) for key in ("h1", "h2") if key in node.values}
    return with_values(node, **faces, **curves)


def _sector(node: Node, bv: float) -> Node:
    """PTC ignores the tilt of an rbend, and the faces of one that has no angle."""
    faces = {key: node.number(key) + bv * node.number("angle") / 2 for key in ("e1", "e2")}
    values = {key: value for key, value in node.values.items() if key != "add_angle"}
    return replace(node, kind="sbend", values={**values, **faces, "l": node.length})


def _kicker(node: Node) -> Node:
    """PTC divides a thick kicker's dipole error by its length, so it goes into the kick."""
    values = {key: value for key, value in node.values.items() if key != "kick"}
    for key, error, other in ("hkick", "dkn", "vkicker"), ("vkick", "dks", "hkicker"):
        if node.kind != other:
            kick = node.number("kick") or node.number(key)
            values[key] = kick + node.number("c" + key) + (*node.errors.get(error, ()), 0.0)[0]
            values.pop("c" + key, None)
    return replace(node, kind="kicker", values=values, errors={})


def _multipole(node: Node) -> list[Node]:
    """PTC ignores `angle`, and would bend the reference orbit by knl[0] instead."""
    angle, (k0, *rest) = node.number("angle"), node.array("knl") or (0.0,)
    if not angle or angle == k0:
        return [node]
    first, *others = node.errors.get("dkn", (0.0,))
    errors = node.errors | {"dkn": (first + k0 - angle, *others)}
    focusing = (angle - k0) * angle / (node.number("lrad") or math.inf)
    bend = replace(with_values(node, knl=(angle, *rest)), errors=errors)
    return [bend, *_flat_lens(node, focusing)]


def _flat_lens(node: Node, strength: float) -> list[Node]:
    """At 45 degrees an edge kicks by h x, and this fringe integral cancels its kick in y."""
    if not strength:
        return []
    gap = math.pi / 4 / (3 * math.sqrt(2) * strength)
    edge = {"h": strength, "e1": math.pi / 4, "fint": 1.0, "hgap": gap, "tilt": node.number("tilt")}
    return [Node(node.name, "dipedge", 0.0, dict(edge), node.shifts)]


def _separator(node: Node, lattice: Lattice, delta: float) -> Node:
    """A kicker with the force of the field, which is in MV/m. PTC would exchange its planes."""
    beam = lattice.beam
    momentum = math.sqrt(beam["energy"] ** 2 - beam["mass"] ** 2)
    speed = 1 / math.hypot(1, beam["mass"] / (momentum * (1 + delta)))
    scale = 1e-3 * beam["bv"] * beam["charge"] / (momentum * speed)  # bv reverses only the kicker
    x, y = (scale * (node.number(k) * node.length + node.number(f"{k}_l")) for k in ("ex", "ey"))
    values = {"l": node.length, "tilt": node.number("tilt"), "hkick": x, "vkick": y}
    hard = {"kill_ent_fringe": 1.0, "kill_exi_fringe": 1.0}
    return replace(node, kind="kicker", values={**values, **hard}, errors={})


def _matrix(node: Node) -> Node:
    """Its terms in the time of arrival are RF, and so are off."""
    changes = "kick6", "rm61", "rm62", "rm63", "rm64"
    if any(map(node.number, changes)) or node.number("rm66", 1.0) != 1:
        raise _refusal(node, "it changes the momentum", "Take that out of it")
    transverse = {
        key: value
        for key, value in node.values.items()
        if not (key.startswith(("rm", "tm", "kick")) and ("5" in key or key[2] == "6"))
    }
    return replace(node, values=transverse)


def _thin_between_drifts(node: Node) -> list[Node]:
    """MAD-X's track takes these only as thin elements."""
    values = {key: value for key, value in node.values.items() if key != "l"}
    half = [drift(node.name, node.length / 2)] * bool(node.length)
    return [*half, replace(node, length=0.0, values=values), *half]
