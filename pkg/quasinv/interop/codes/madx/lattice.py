"""A MAD-X sequence as plain numbers: read from one instance, and built again in another.

Reading runs no optics, since even a twiss changes tables, globals, the beam and the cavities.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from quasinv.errors import InputError, MapError
from quasinv.interop.codes.madx import hidden as madx_hidden

Value = float | tuple[float, ...]

_OPTIONS = "rbarc", "cfsbend", "thin_foc", "thin_cf", "sympl", "bborbit", "bb_ultra_relati"
_BEAM = "mass", "charge", "energy", "bv", "npart"
_SHIFTS = "dx", "dy", "ds", "dphi", "dtheta", "dpsi"
# These do not act on the beam. Nor do apertures, which are known by their prefix.
_BOOKKEEPING = {
    *("at", "kmax", "kmin", "calib", "polarity", "slot_id", "assembly_id", "mech_sep", "v_pos"),
    *("slice", "thick", "magnet", "xsize", "ysize", "chkick", "cvkick", "chflag", "cvflag"),
}
# With the RF off these are empty space.
_RF = {"rfcavity", "twcavity", "crabcavity", "hacdipole", "vacdipole"}
_FLAGS = {
    *("kill_ent_fringe", "kill_exi_fringe", "bend_fringe", "entrance", "ptcrbend", "truerbend"),
    *("time_var", "slice_straight", "spacecharge", "bb_sc", "long_coup_off", "no_cavity_totalpath"),
}
_RELATIVE = 1e-13  # a copy's numbers have only been printed and read


@dataclass(frozen=True)
class Node:
    """One place in the expanded sequence, with the errors that belong to that place."""

    name: str  # for messages only
    kind: str
    length: float
    values: dict[str, Value] = field(default_factory=dict)  # where not the type's default
    shifts: dict[str, float] = field(default_factory=dict)
    errors: dict[str, tuple[float, ...]] = field(default_factory=dict)

    def number(self, key: str, default: float = 0.0) -> float:
        value = self.values.get(key, default)
        return default if isinstance(value, tuple) else value

    def array(self, key: str) -> tuple[float, ...]:
        value = self.values.get(key, ())
        return value if isinstance(value, tuple) else (value,)

    def __str__(self) -> str:
        return f"{self.name} ({self.kind})"


@dataclass(frozen=True)
class Lattice:
    name: str
    nodes: tuple[Node, ...]
    beam: dict[str, float]
    options: dict[str, bool]
    notes: tuple[str, ...] = ()


def read(madx: Any, *, users: bool = False) -> Lattice:
    """The sequence in use, with the RF off. One of the user's may hold more than cpymad shows."""
    try:
        sequence = madx.sequence()
        name, beam, elements = sequence.name, sequence.beam, list(sequence.expanded_elements)
        if not elements:
            raise RuntimeError
    except (RuntimeError, AttributeError):
        raise InputError("MAD-X has no sequence in use. Call madx.use(sequence=...).") from None
    defaults: dict[str, dict[str, Any]] = {}
    nodes = []
    permanent: list[dict[str, float]] = [{} for _ in elements]
    notes: tuple[str, ...] = ()
    if users:
        notes = madx_hidden.require_whole(madx, name, len(elements))
        permanent = madx_hidden.permanent_shifts(madx, name, elements)
    for element, shifts in zip(elements, permanent, strict=True):
        if (kind := element.base_name) not in defaults:
            defaults[kind] = {k: p.value for k, p in madx.base_types[kind].cmdpar.items()}
        nodes.append(_node(element, defaults[kind], shifts))
    options = madx.options
    return Lattice(
        name,
        tuple(node for node in nodes if node.kind != "marker" or node.length),
        {key: float(beam[key]) for key in _BEAM},
        {key: bool(options[key]) for key in _OPTIONS if key in options},
        notes,
    )


def _node(element: Any, defaults: dict[str, Any], permanent: dict[str, float]) -> Node:
    kind, name = element.base_name, element.node_name
    if kind in ("hacdipole", "vacdipole", "rfmultipole") and element.length:
        raise MapError(
            f"MAD-X's twiss ignores the length of the element {name} ({kind}). Give it l=0, and "
            "put a drift beside it."
        )
    if kind in _RF:
        return drift(name, element.length)
    values: dict[str, Value] = {
        key: tuple(map(float, p.value)) if isinstance(p.value, list) else float(p.value)
        for key, p in element.cmdpar.items()
        if p.value != defaults.get(key, p.value)
        and not (isinstance(p.value, str) or key in _BOOKKEEPING or key.startswith("aper"))
        and (key not in _SHIFTS or kind == "translation")  # they act only through `permanent`
    }
    if kind.endswith("kicker"):
        _add_corrections(element, values)
    if kind == "rfmultipole":
        values.pop("volt", None)
    aligned, fields = element.align_errors, element.field_errors
    total = {key: getattr(aligned, key, 0.0) + permanent.get(key, 0.0) for key in _SHIFTS}
    shifts = {key: value for key, value in total.items() if value}
    errors = {key: trimmed(getattr(fields, key)) for key in ("dkn", "dks") if fields}
    node = Node(name, kind, element.length, values, shifts, {k: v for k, v in errors.items() if v})
    if not all(map(math.isfinite, _numbers(node).values())):
        raise MapError(f"The element {node} holds NaN or infinity. Check its expressions.")
    return node


def _add_corrections(element: Any, values: dict[str, Value]) -> None:
    """The correct command keeps its kicks on the node, where no input can set them."""
    keys = {"hkicker": ("kick", ""), "vkicker": ("", "kick")}.get(element.base_name)
    for key, own in zip(keys or ("hkick", "vkick"), ("chkick", "cvkick"), strict=True):
        # Indexing would give the element's attribute of this name, and not the node's.
        if key and (kick := getattr(element, own)):
            values[key] = element.cmdpar[key].value + kick


def drift(name: str, length: float) -> Node:
    return Node(name, "drift", length, {"l": length} if length else {})


def trimmed(values: Any) -> tuple[float, ...]:
    return tuple(values[: max((k + 1 for k, value in enumerate(values) if value), default=0)])


def build(madx: Any, lattice: Lattice, prefix: str) -> None:
    """Put the lattice in use, under names of our own: only numbers pass into the input."""
    named = {f"{prefix}_{k}": node for k, node in enumerate(lattice.nodes)}
    madx.input(f"option, echo=false{_listed(lattice.options)};")
    madx.input(f"beam, particle=ion{_listed(lattice.beam)};")
    for name, node in named.items():
        madx.input(f"{name}: {node.kind}{_listed(node.values)};")
    madx.input(f"{prefix}_ring: line=({', '.join(named)}); use, sequence={prefix}_ring;")
    for name, node in named.items():
        if node.shifts or node.errors:
            madx.input(f"select, flag=error, clear; select, flag=error, range={name};")
        for command, values in ("ealign", node.shifts), ("efcomp", node.errors):
            if values:
                madx.input(f"{command}{_listed(values)};")


def _listed(values: dict[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, tuple):
            return "{" + ", ".join(map(repr, value or (0.0,))) + "}"
        return repr(value).lower()

    return "".join(f", {k}={text(bool(v) if k in _FLAGS else v)}" for k, v in values.items())


def differences(ours: Lattice, theirs: Lattice) -> Iterator[str]:
    """The places where a copy is not its original."""
    for key, value in theirs.beam.items():
        if not math.isclose(ours.beam[key], value, rel_tol=_RELATIVE):
            yield f"the beam's {key}"
    for copy, node in zip(ours.nodes, theirs.nodes, strict=False):
        a, b = _numbers(copy), _numbers(node)
        if copy.kind != node.kind or not all(
            math.isclose(a.get(key, 0.0), b.get(key, 0.0), rel_tol=_RELATIVE) for key in a | b
        ):
            yield str(node)
    if len(ours.nodes) != len(theirs.nodes):
        yield "its end"


def _numbers(node: Node) -> dict[tuple[int, str, int], float]:
    groups: tuple[dict[str, Any], ...] = node.values, node.shifts, node.errors, {"": node.length}
    return {
        (group, key, k): number
        for group, values in enumerate(groups)
        for key, value in values.items()
        for k, number in enumerate(value if isinstance(value, tuple) else (value,))
    }


def with_values(node: Node, **changes: Value) -> Node:
    return replace(node, values=node.values | changes)
