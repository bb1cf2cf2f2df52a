"""Where PTC and MAD-X's twiss read an element differently, and what to give each of them."""

import math
from dataclasses import replace

from quasinv.errors import MapError
from quasinv.interop.codes.madx.lattice import Lattice, Node, drift, trimmed, with_values

_BENDS = {"sbend", "rbend"}
_KICKERS = {"hkicker", "vkicker", "kicker", "tkicker"}
_THICK = _BENDS | {"quadrupole", "sextupole", "octupole", "solenoid"}
_FRAMES = {"srotation", "xrotation", "yrotation", "translation", "changeref"}
_TAKEN = _THICK | _KICKERS | _FRAMES | {"multipole", "dipedge"}
_EMPTY = {
    *("drift", "marker", "sixmarker", "placeholder", "instrument"),
    *("monitor", "hmonitor", "vmonitor", "slmonitor", "blmonitor", "imonitor"),
    *("collimator", "ecollimator", "rcollimator"),
}
# PTC stops at these, or passes over them in silence. With these strengths at zero they are empty.
_STRENGTHS = {
    "elseparator": ("ex", "ey", "ex_l", "ey_l"),
    "rfmultipole": ("knl", "ksl"),
    "wire": ("current",),
    "nllens": ("knll",),
}
# The orders of field error that twiss reads in a thick magnet.
_TWISS_ORDERS = {"sbend": (0, 1, 2), "rbend": (0, 1, 2), "quadrupole": (1,), "sextupole": (2,)}
_TWISS_ORDERS |= {"octupole": (3,), "solenoid": ()}
_LENS_ORDER = 19  # the last odd order that MAD-X's multipole holds
_LENS_ERROR = 1e-6  # of the map's top terms, from the orders of an nllens beyond that


def for_ptc(lattice: Lattice, delta: float) -> Lattice:
    """The same machine in elements that PTC reads rightly, or a refusal that names the element."""
    bv = lattice.beam["bv"]
    nodes = tuple(part for node in lattice.nodes for part in _translated(node, delta, bv))
    return replace(lattice, nodes=tuple(map(_reversed, nodes)) if bv < 0 else nodes)


def for_twiss(lattice: Lattice) -> Lattice:
    """The same linear optics, with the k0 that twiss needs to get a reversed bend's edges right.

    Without it the edges keep the field of bv=1, and their second-order terms have the wrong sign.
    """
    if lattice.beam["bv"] > 0:
        return lattice
    nodes = (
        with_values(_reversed(node), k0=node.number("angle") / node.length)
        if _keeps_its_edges(node) and node.length and node.number("angle")
        else node
        for node in lattice.nodes
    )
    return replace(lattice, nodes=tuple(nodes))


def with_exact_bends(lattice: Lattice) -> Lattice:
    """Model 2 keeps a bend's design orbit exact, but in a quadrupole converges only as 1/nst^2."""
    nodes = (
        with_values(node, model=node.number("model", 2.0)) if node.kind in _BENDS else node
        for node in lattice.nodes
    )
    return replace(lattice, nodes=tuple(nodes))


def _keeps_its_edges(node: Node) -> bool:
    """Whether this is a bend whose edges twiss does not reverse with bv=-1."""
    return node.kind in _BENDS and not node.number("k0")


def _reversed(node: Node) -> Node:
    """With bv=-1 PTC reverses the field at every edge, so the others' faces are mirrored."""
    if node.kind in ("xrotation", "yrotation"):  # which only twiss reverses
        return with_values(node, angle=-node.number("angle"))
    if node.kind == "dipedge":
        return with_values(node, e1=-node.number("e1"))
    if not _keeps_its_edges(node):
        return node
    own = node.number("angle") * (node.kind == "rbend")
    faces = {key: own - node.number(key) for key in ("e1", "e2")}
    curves = {key: -node.number(key) for key in ("h1", "h2") if key in node.values}
    return with_values(node, **faces, **curves)


def _translated(node: Node, delta: float, bv: float) -> list[Node]:
    kind = node.kind
    if kind in _KICKERS:
        return [_kicker(node)]
    if kind == "multipole":
        return _multipole(node)
    if kind in _THICK and not node.length and kind != "solenoid":
        if any(node.array("knl") + node.array("ksl")) or node.errors or node.number("angle"):
            raise _refusal(node, "it has a field but no length", "Make it a multipole")
        return []
    if kind in _TAKEN:
        return [node]
    if kind in _EMPTY or _is_off(node):
        return [drift(node.name, node.length)]
    if kind == "matrix":
        return _matrix(node, delta, bv)
    if kind == "nllens" and node.number("cnll") and not node.length:
        return [_lens(node, bv)]
    raise _refusal(node, "PTC has no model of it", "Remove it, or replace it by a multipole")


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


def _kicker(node: Node) -> Node:
    """PTC divides a thick kicker's dipole error by its length, so it goes into the kick."""
    keys = {"hkicker": ("kick", ""), "vkicker": ("", "kick")}.get(node.kind, ("hkick", "vkick"))
    kicks = {
        key: node.number(key) + node.errors[error][0]
        for key, error in zip(keys, ("dkn", "dks"), strict=True)
        if key and error in node.errors
    }
    return replace(with_values(node, **kicks), errors={})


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


def _matrix(node: Node, delta: float, bv: float) -> list[Node]:
    """A thin lens: a kick, a normal and a skew quadrupole, and a lens that is flat in y."""
    rest = {
        key
        for key in node.values
        if key.startswith(("rm", "tm", "kick"))
        and node.number(key) != (key[:2] == "rm" and key[2] == key[3])
    } - {"rm21", "rm43", "rm23", "rm41", "kick2", "kick4"}
    if rest or node.length or node.number("rm23") != node.number("rm41"):
        cause = "only a thin lens can be given to PTC (rm21, rm43, rm23 = rm41, kick2 and kick4)"
        raise _refusal(node, cause, "Replace it by magnets")
    # Twiss applies a matrix to momenta in units of the particle's own, and PTC of the design's.
    x, y, skew, px, py = (
        (1 + delta) * node.number(key) for key in ("rm21", "rm43", "rm23", "kick2", "kick4")
    )
    parts = [  # bv reverses these, but not a matrix
        Node(node.name, "multipole", 0.0, {"knl": (0.0, bv * y), "ksl": (0.0, bv * skew)}),
        Node(node.name, "kicker", 0.0, {"hkick": bv * px, "vkick": bv * py}),
    ]
    return [replace(part, shifts=node.shifts) for part in parts] + _flat_lens(node, x + y)


def _flat_lens(node: Node, strength: float) -> list[Node]:
    """At 45 degrees an edge kicks by h x, and this fringe integral cancels its kick in y."""
    if not strength:
        return []
    gap = math.pi / 4 / (3 * math.sqrt(2) * strength)
    edge = {"h": strength, "e1": math.pi / 4, "fint": 1.0, "hgap": gap, "tilt": node.number("tilt")}
    return [Node(node.name, "dipedge", 0.0, dict(edge), node.shifts)]


def _lens(node: Node, bv: float) -> Node:
    """Danilov and Nagaitsev's potential is the real part of z arcsin(z) / sqrt(1 - z^2)."""
    strength, size = bv * node.number("knll"), node.number("cnll")  # bv reverses only the multipole
    knl = [0.0] * (_LENS_ORDER + 1)
    for order in range(1, _LENS_ORDER + 1, 2):
        n = order // 2
        term = 4**n * math.factorial(n) ** 2 / math.factorial(order)
        knl[order] = strength * term * math.factorial(order + 1) / size ** (order + 1)
    return Node(node.name, "multipole", 0.0, {"knl": tuple(knl)}, node.shifts)


def check_lens(node: Node, offset: float, degree: int) -> None:
    """The multipoles that stand for an nllens end, which tells when the orbit is off its axis."""
    first = _LENS_ORDER + 2
    share = offset / abs(node.number("cnll"))
    if math.comb(first, degree) * share ** (first - degree) > _LENS_ERROR:
        cause = f"the orbit is {offset * 1e3:.2g} mm off its axis, too far for degree {degree}"
        raise _refusal(node, cause, "Lower the degree, or correct the orbit")


def as_twiss_sees(lattice: Lattice) -> tuple[Lattice, list[Node]]:
    """Without what only PTC reads, and the elements that had any of it."""
    nodes = tuple(map(_seen, lattice.nodes))
    changed = [old for old, new in zip(lattice.nodes, nodes, strict=True) if old != new]
    return replace(lattice, nodes=nodes), changed


def _seen(node: Node) -> Node:
    if node.kind == "changeref":
        return drift(node.name, node.length)
    if node.kind not in _THICK:
        return node
    orders = _TWISS_ORDERS[node.kind]
    errors = {
        key: trimmed([value * (k in orders) for k, value in enumerate(values)])
        for key, values in node.errors.items()
    }
    unread = {"knl", "ksl", "k0"}
    if node.kind in _BENDS:  # of which twiss reads no skew field
        unread = {"knl", "ksl", "k3", "k0s", "k1s", "k2s", "k3s"}
        errors.pop("dks", None)
    values = {key: value for key, value in node.values.items() if key not in unread}
    return replace(node, values=values, errors={k: v for k, v in errors.items() if v})


def bend_multipoles(lattice: Lattice) -> int:
    """How many multipoles PTC must allow in a bend; it drops the others without a word."""
    bends = [node for node in lattice.nodes if node.kind in _BENDS]
    arrays = [a for n in bends for a in (n.array("knl"), n.array("ksl"), *n.errors.values())]
    return max(map(len, arrays), default=0)


def unusual(lattice: Lattice) -> list[Node]:
    """The elements to suspect first when PTC and twiss disagree."""
    plain = _EMPTY | _THICK | _KICKERS | {"multipole", "dipedge"}
    own = {"nst", "method", "model", "exact", "fringe", "ktap", "xtilt", "h1", "h2"}
    return [node for node in lattice.nodes if node.kind not in plain or own & set(node.values)]
