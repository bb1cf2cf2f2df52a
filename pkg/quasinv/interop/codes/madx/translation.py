"""From the elements of a sequence to stages."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from quasinv.arrays import Floats
from quasinv.interop.codes.madx import frames, lenses, magnets, thin
from quasinv.interop.codes.madx.apertures import limits_of
from quasinv.interop.codes.madx.elements import BENDS, FRAMES, NOT_IN_PTC
from quasinv.interop.codes.madx.fields import field_of
from quasinv.interop.codes.madx.lattice import Lattice, Node, with_values
from quasinv.interop.codes.madx.layout import Layout
from quasinv.interop.codes.probe import Unknown
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.stages.linear import Roll, Shift
from quasinv.maps.stages.stage import Stage

Parts = Sequence[tuple[Node, ...]]  # for each of the lattice's nodes
HostTracker = Callable[[Sequence[Node], Layout, Floats], Floats]

_SHIFTS_IN_THE_PLANE = {"dx", "dy", "dpsi"}
_LARGE = 20.0  # metres of bending radius, which PTC adds to x and takes off again


def translated(
    lattice: Lattice, parts: Parts, layout: Layout, track: HostTracker
) -> list[LatticeElement]:
    known: dict[str, tuple[Stage, ...]] = {}
    elements = []
    for node, own in zip(lattice.nodes, parts, strict=True):
        key = repr(
            [(x.kind, x.length, x.values, x.shifts, x.errors, x.aperture) for x in (node, *own)]
        )
        if key not in known:
            stages = _element(node, own, lattice, layout)
            if stages is None:
                limits = limits_of(node.aperture)
                stages = [*limits, Unknown(partial(track, own, layout))]
            known[key] = tuple(stages)
        why = "PTC's models 2 and 3 lose digits in a weak bend" * _loses_digits(node, layout)
        elements.append(LatticeElement(node.name, node.kind, node.length, known[key], why))
    return elements


def _loses_digits(node: Node, layout: Layout) -> bool:
    is_weak = node.kind in BENDS and 0 < abs(node.number("angle")) * _LARGE < abs(node.length)
    return is_weak and layout.of(node).exact and layout.of(node).model != 1


def _element(
    node: Node, parts: Sequence[Node], lattice: Lattice, layout: Layout
) -> list[Stage] | None:
    """The element's stages, or None if it has to be probed."""
    if len(parts) == 1 and parts[0].kind not in NOT_IN_PTC | {"drift"}:
        return _in_ptc(parts[0], layout.of(parts[0]), lattice.beam["bv"])
    stages: list[Stage] = []
    for part in parts:
        if part.kind in NOT_IN_PTC:
            own = _lens(part, lattice)
        else:
            own = _in_ptc(replace(part, aperture=None), layout.of(part), lattice.beam["bv"])
        if own is None:
            return None
        stages += own
    if not (limits := limits_of(node.aperture)):
        return stages
    dx, dy = node.shifts.get("dx", 0.0), node.shifts.get("dy", 0.0)
    limits = [Shift(-dx, -dy), *limits, Shift(dx, dy)]
    return limits + stages + limits * bool(node.length)


def _lens(node: Node, lattice: Lattice) -> list[Stage] | None:
    if (stages := lenses.lens(node, lattice)) is None or not node.shifts:
        return stages
    if node.shifts.keys() - _SHIFTS_IN_THE_PLANE:
        return None
    into, out = frames.misalignment(node, 0.0, 0.0)
    return into + stages + out


def _in_ptc(node: Node, layout: Layout, bv: float) -> list[Stage] | None:
    if node.kind == "drift":
        return [magnets.empty(node.length, layout)]
    if node.number("true_rbend") or node.number("f1") or node.number("f2"):
        return None
    if node.number("ksi") and node.number("lrad") < 0:
        return None
    if node.kind == "quadrupole" and layout.model != 1:
        node = _upright(node, layout)
    angle, tilt = 0.0, node.number("tilt")
    if node.kind in FRAMES:
        stages = frames.frame_change(node)
    elif node.kind == "dipedge":
        stages = thin.dipole_edge(node, bv)
    elif node.length:
        field = field_of(node, layout, bv)
        stages, angle = magnets.magnet(node, field, layout, bv), field.curvature * node.length
    else:
        stages = thin.thin_magnet(node, field_of(node, layout, bv), bv)
        angle = thin.bend_angles(node, bv)[0]
    limits = limits_of(node.aperture)
    stages = limits + stages + limits * bool(node.length)
    if node.shifts and node.kind not in FRAMES:
        into, out = frames.misalignment(node, angle, tilt)
        stages = into + stages + out
    return [Roll(tilt), *stages, Roll(-tilt)] if tilt else stages


def _upright(node: Node, layout: Layout) -> Node:
    """PTC rolls a plain skew quadrupole, so that the matrix holds all of its field."""
    field = field_of(node, layout, 1.0)
    (k0, k1, *_), (k0s, k1s, *_) = field.normal, field.skew
    lists = node.array("knl"), node.array("ksl"), *node.errors.values()
    if not k1s or k0 or k0s or max(map(len, lists)) > 2 or node.number("fringe"):
        return node
    tilt = node.number("tilt") - math.atan2(k1s, k1) / 2
    plain = with_values(node, k1=math.hypot(k1, k1s), k1s=0.0, knl=(), ksl=(), tilt=tilt)
    return replace(plain, errors={})
