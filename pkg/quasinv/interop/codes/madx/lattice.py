"""A MAD-X sequence as plain numbers.

Reading runs no optics, since even a twiss changes tables, globals, the beam and the cavities.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from quasinv import limits
from quasinv.errors import InputError, LimitError, MapError
from quasinv.interop.codes.madx import introspection
from quasinv.interop.codes.madx.protocols import Element, Madx

Value = float | tuple[float, ...]

_OPTIONS = "rbarc", "cfsbend", "thin_foc", "thin_cf", "sympl", "bborbit", "bb_ultra_relati"
_BEAM = "mass", "charge", "energy", "bv", "npart"
_SHIFTS = "dx", "dy", "ds", "dphi", "dtheta", "dpsi"
# These do not act on the beam. Apertures, which are known by their prefix, are read apart.
_BOOKKEEPING = {
    *("at", "kmax", "kmin", "calib", "polarity", "slot_id", "assembly_id", "mech_sep", "v_pos"),
    *("slice", "thick", "magnet", "xsize", "ysize", "chkick", "cvkick", "chflag", "cvflag"),
    "method",  # PTC does not integrate an element by its own
}
# With the RF off these are empty space.
_RF = {"rfcavity", "twcavity", "crabcavity", "hacdipole", "vacdipole"}


@dataclass(frozen=True)
class Aperture:
    shape: str
    sizes: tuple[float, ...]
    offset: tuple[float, float]
    corners: tuple[tuple[float, ...], tuple[float, ...]] | None  # a polygon's x and y


@dataclass(frozen=True)
class Node:
    """One place in the expanded sequence, with the errors that belong to that place."""

    name: str  # for messages only
    kind: str
    length: float
    values: dict[str, Value] = field(default_factory=dict)  # where not the type's default
    shifts: dict[str, float] = field(default_factory=dict)
    errors: dict[str, tuple[float, ...]] = field(default_factory=dict)
    aperture: Aperture | None = None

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
    classical_radius: float  # of the beam's particle
    notes: tuple[str, ...] = ()
    cavities: tuple[tuple[float, ...], ...] = ()  # each one's volt, harmon, freq and lag


def read(madx: Madx) -> Lattice:
    """The sequence in use, with the RF off."""
    try:
        sequence = madx.sequence()
        name, beam, count = sequence.name, sequence.beam, len(sequence.expanded_elements)
        if not count:
            raise RuntimeError
    except (RuntimeError, AttributeError):
        raise InputError("MAD-X has no sequence in use. Call madx.use(sequence=...).") from None
    if count > limits.CHAIN_ELEMENTS:
        raise LimitError(f"{name} has {count} elements, over the limit of {limits.CHAIN_ELEMENTS}.")
    elements = list(sequence.expanded_elements)
    defaults: dict[str, dict[str, object]] = {}
    nodes = []
    notes = introspection.require_whole(madx, name, len(elements))
    permanent = introspection.permanent_shifts(madx, name, elements)
    for element, shifts in zip(elements, permanent, strict=True):
        if (kind := element.base_name) not in defaults:
            defaults[kind] = {k: p.value for k, p in madx.base_types[kind].cmdpar.items()}
        nodes.append(_node(element, defaults[kind], shifts))
    options = madx.options
    return Lattice(
        name,
        tuple(nodes),
        {key: float(beam[key]) for key in _BEAM},
        {key: bool(options[key]) for key in _OPTIONS if key in options},
        float(beam["arad"]),
        notes,
        tuple(
            tuple(float(x.cmdpar[key].value) for key in ("volt", "harmon", "freq", "lag"))
            for x in elements
            if x.base_name == "rfcavity"
        ),
    )


def _node(element: Element, defaults: dict[str, object], permanent: dict[str, float]) -> Node:
    kind, name = element.base_name, element.node_name
    if kind in ("hacdipole", "vacdipole", "rfmultipole") and element.length:
        raise MapError(
            f"MAD-X's twiss ignores the length of the element {name} ({kind}). Give it l=0, and "
            "put a drift beside it."
        )
    if kind in _RF:
        return replace(drift(name, element.length), aperture=_aperture(element))
    values: dict[str, Value] = {
        key: tuple(map(float, p.value)) if isinstance(p.value, list) else float(p.value)
        for key, p in element.cmdpar.items()
        if p.value != defaults.get(key, p.value)
        and not (isinstance(p.value, str) or key in _BOOKKEEPING or key.startswith("aper"))
        and (key not in _SHIFTS or kind == "translation")  # they act only through `permanent`
    }
    if kind.endswith("kicker"):
        # The correct command keeps its kicks on the node. Indexing would give the element's.
        values |= {key: kick for key in ("chkick", "cvkick") if (kick := getattr(element, key))}
    if kind == "rfmultipole":
        values.pop("volt", None)
    aligned, fields = element.align_errors, element.field_errors
    total = {key: getattr(aligned, key, 0.0) + permanent.get(key, 0.0) for key in _SHIFTS}
    shifts = {key: value for key, value in total.items() if value}
    errors = {key: _trimmed(getattr(fields, key)) for key in ("dkn", "dks") if fields}
    errors = {key: value for key, value in errors.items() if value}
    node = Node(name, kind, element.length, values, shifts, errors, _aperture(element))
    numbers = node.length, *values.values(), *shifts.values(), *errors.values()
    if not all(math.isfinite(sum(x) if isinstance(x, tuple) else x) for x in numbers):
        raise MapError(f"The element {node} holds NaN or infinity. Check its expressions.")
    return node


def _aperture(element: Element) -> Aperture | None:
    given = {key: p.value for key, p in element.cmdpar.items() if key.startswith("aper")}
    shape = given.get("apertype", "")
    keys = "aperture", "aper_offset", "aper_vx", "aper_vy"
    sizes, offset, xs, ys = (given.get(key, ()) for key in keys)
    corners = (tuple(xs), tuple(ys)) if len(xs) == len(ys) > 2 else None
    if not (any(sizes) or corners or shape not in ("circle", "")):
        return None
    x, y = [*offset, 0.0, 0.0][:2]
    return Aperture(shape.lower(), tuple(sizes), (x, y), corners)


def drift(name: str, length: float) -> Node:
    return Node(name, "drift", length, {"l": length} if length else {})


def _trimmed(values: Sequence[float]) -> tuple[float, ...]:
    return tuple(values[: max((k + 1 for k, value in enumerate(values) if value), default=0)])


def with_values(node: Node, **changes: Value) -> Node:
    return replace(node, values=node.values | changes)
