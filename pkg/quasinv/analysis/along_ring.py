"""Driving terms along a ring, and how large they grow between its sextupoles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import numpy as np

from quasinv import arrays, limits, progress
from quasinv.analysis.optics import distortion_weights
from quasinv.arrays import Complexes, Floats, Ints
from quasinv.display import Columns, Tabular
from quasinv.errors import InputError, LimitError, shown
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Map, require_ring
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.stage import Stage, field_values
from quasinv.numbers.monomials import Exponents
from quasinv.theory.coupled.transport import Transport

CONVENTIONS = "quasinv", "xsuite", "madng", "ptc", "madx", "pyat"
_ROUNDING = 1e-9  # of the largest term of a degree


@dataclass(frozen=True, eq=False, repr=False)
class DrivingTerms(Tabular):
    """The terms at `places` (indices of elements), whose entrances lie `s` metres along."""

    map: Map
    degree: int
    convention: str
    places: Ints
    s: Floats
    _terms: dict[Exponents, Complexes]

    _FACTS = "degree", "convention"

    @property
    def terms(self) -> Mapping[Exponents, Complexes]:
        """{(j, k, l, m): its value at each place}."""
        return MappingProxyType({powers: _frozen(x) for powers, x in self._terms.items()})

    @property
    def fluctuation(self) -> Mapping[Exponents, float]:
        """The rms of each term's size behind the ring's sextupoles, whatever `places` are."""
        return MappingProxyType(self._fluctuation)

    @cached_property
    def _fluctuation(self) -> dict[Exponents, float]:
        ring = require_ring(self.map, "The fluctuation").internal
        found = _terms_at(ring, self.degree, behind_sextupoles(ring), self.convention)
        return {powers: float(np.mean(np.abs(x) ** 2) ** 0.5) for powers, x in found.items()}

    def __repr__(self) -> str:
        return (
            f"<DrivingTerms through degree {self.degree} at {len(self.s)} places, in the "
            f"convention {self.convention!r}>"
        )

    def _tables(self) -> list[Columns]:
        sizes = [np.abs(x) for x in self._terms.values()]
        least, most = [x.min() for x in sizes], [x.max() for x in sizes]
        return [{"terms": list(self._terms), "least size": least, "greatest size": most}]


def driving_terms_along(
    m: Map,
    degree: int = 3,
    places: Sequence[str | int] | Ints | None = None,
    *,
    convention: str = "quasinv",
) -> DrivingTerms:
    """The terms of `driving_terms(m.starting_at(place), degree)` at each place, in one pass.

    `places` are names or indices of elements; by default the start and all that have a length, in
    one period. The conventions "xsuite" and "madng" are ours, f_jklm. "ptc" and "madx" are
    j! k! l! m! f_jklm. "pyat" is h_jklm0, from the generator of the whole turn that starts there.

    >>> from quasinv import demo_ring
    >>> found = driving_terms_along(demo_ring("xy"), places=["s1", "s2"])
    >>> found.s.round(1).tolist(), abs(found.terms[3, 0, 0, 0]).round(2).tolist()
    ([0.4, 8.4], [0.92, 1.58])
    """
    ring = require_ring(m, "driving_terms_along").internal
    if not isinstance(convention, str) or convention not in CONVENTIONS:
        raise InputError(
            f"Unknown convention {shown(convention)}. Use one of {', '.join(CONVENTIONS)}."
        )
    degree = limits.whole_number(degree, "degree", 3, limits.NORMAL_FORM_DEGREE)
    indices = usual_places(ring) if places is None else ring.indices_of(places)
    with progress.task("driving terms"):
        terms = _terms_at(ring, degree, indices, convention)
    s = np.cumsum([0.0, *[element.length for element in ring.chain.elements]])[indices]
    indices.flags.writeable = s.flags.writeable = False
    return DrivingTerms(m, degree, convention, indices, s, terms)


def fluctuation(m: Map, amplitude: float, degree: int = 3) -> Floats:
    """Residuals whose norm is the rms distortion by the terms behind the sextupoles.

    Li, Wang, Huang, Wei and Bai (arXiv:2603.23836) make the terms' rms at the sextupoles small.
    """
    ring = require_ring(m, "The fluctuation of the driving terms").internal
    amplitude, places = arrays.positive(amplitude, "amplitude"), behind_sextupoles(ring)
    degree = limits.whole_number(degree, "degree", 3, limits.NORMAL_FORM_DEGREE)
    terms = _terms_at(ring, degree, places, "quasinv")
    weights = distortion_weights(ring.cell.frame, amplitude, terms)
    found = np.concatenate([weight * terms[powers] for powers, weight in weights.items()])
    return np.concatenate([found.real, found.imag]) * math.sqrt(2 / len(places))


def label_of(found: DrivingTerms, powers: Exponents) -> str:
    """Such as f3000, or pyAT's h30000."""
    indices = ("," if max(powers) > 9 else "").join(map(str, powers))
    return f"h{indices}0" if found.convention == "pyat" else f"f{indices}"


def largest(found: DrivingTerms, degree: int) -> list[Exponents]:
    """The terms of this degree that are more than rounding, by size; one of two conjugates."""
    sizes = {
        e: np.abs(f).max()
        for e, f in found.terms.items()
        if sum(e) == degree and (e[0], e[2]) >= (e[1], e[3])
    }
    ranked = sorted(sizes, key=lambda e: -sizes[e])
    return [e for e in ranked if sizes[e] > _ROUNDING * sizes[ranked[0]]]


def behind_sextupoles(ring: LatticeModel) -> Ints:
    """The places that follow a sextupole; in a ring without any, the usual ones.

    One that is switched off counts too, so that the places stay as they are while knobs turn.
    """
    elements = ring.chain.elements
    changes = [change for knob in ring.knobs for change in knob.changes]
    fields = [*enumerate(x.stages for x in elements), *[(x[0], y) for x in changes for y in x[1:]]]
    distinct = {id(stages): stages for _, stages in fields}
    has = {key for key, stages in distinct.items() if _has_sextupole(stages)}
    found = {k for k, stages in fields if id(stages) in has}
    found |= {k for k, element in enumerate(elements) if "sextupole" in element.kind.lower()}
    return (np.array(sorted(found)) + 1) % len(elements) if found else usual_places(ring)


def _has_sextupole(part: object) -> bool:
    if isinstance(part, Multipole):
        return any(part.normal[2:3] + part.skew[2:3])
    parts = field_values(part) if isinstance(part, Stage) else part
    if not isinstance(parts, tuple):
        return False
    return any(_has_sextupole(x) for x in parts if isinstance(x, Stage) or _holds_stages(x))


def _holds_stages(value: object) -> bool:
    """So that long tables of numbers are not searched."""
    return isinstance(value, tuple) and bool(value) and isinstance(value[0], Stage)


def usual_places(ring: LatticeModel) -> Ints:
    """The start, and each element of one period that has a length."""
    elements = ring.chain.elements[: ring.chain.period]
    return np.array([k for k, element in enumerate(elements) if element.length or not k])


def _terms_at(
    ring: LatticeModel, degree: int, places: Ints, convention: str
) -> dict[Exponents, Complexes]:
    if (size := len(places) * math.comb(degree + ring.variables, degree)) > limits.TERMS_ALONG_RING:
        raise LimitError(
            f"Degree {degree} at {len(places)} places makes {size} terms, over the limit of "
            f"{limits.TERMS_ALONG_RING}. Ask for fewer places, or a lower degree."
        )
    transport = Transport(ring, degree, places)
    if convention == "pyat":
        return {powers: -np.conj(h) for powers, h in transport.of_turn().items()}
    found = transport.normalising()
    if convention in ("ptc", "madx"):
        return {powers: f * math.prod(map(math.factorial, powers)) for powers, f in found.items()}
    return found


def _frozen(values: Complexes) -> Complexes:
    view = values.view()
    view.flags.writeable = False
    return view
