"""The stages that do what the formulas of a ring's arcs and multipoles do."""

from collections.abc import Mapping, Sequence

import numpy as np

from quasinv.arrays import Coordinates
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.composed import ComposedModel, has_orbit
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.language.parser import parse
from quasinv.maps.language.polynomial import NotPolynomial, Terms, terms_of
from quasinv.maps.language.system import VARIABLES, Link, System
from quasinv.maps.local.jet import unit_powers
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.linear import Affine
from quasinv.maps.stages.stage import Stage

_ROUNDING = 1e-13


def chain_of(system: System, guess: Coordinates | None) -> ChainModel | None:
    """None without a closed orbit, or if a formula is neither affine nor a multipole's kick."""
    made: dict[Link, Stage] = {}
    with np.errstate(all="ignore"):
        values = system.bindings(ArrayAlgebra(), {})
        for link in dict.fromkeys(system.links):
            if (stage := _stage(link, values)) is None:
                return None
            made[link] = stage
    elements = tuple(
        LatticeElement(str(k), "arc" if isinstance(stage, Affine) else "multipole", 0.0, (stage,))
        for k, stage in enumerate(map(made.__getitem__, system.links))
    )
    chain = Chain(elements, guess=(*(guess or ()), 0.0, 0.0, 0.0, 0.0)[:4])
    return ComposedModel(chain, tuple(range(len(system.variables)))) if has_orbit(chain) else None


def _stage(link: Link, values: Mapping[str, float]) -> Stage | None:
    try:
        images = [terms_of(parse(text), VARIABLES[len(link)], values) for text in link]
    except NotPolynomial:
        return None
    if not np.isfinite([c for terms in images for c in terms.values()]).all():
        return None
    if any(sum(powers) > 1 for terms in images for powers in terms):
        return _multipole(images)
    count, lines = len(link), np.eye(4, 5)
    for line, terms in zip(lines, images, strict=False):
        line[:count] = [terms.get(unit, 0.0) for unit in unit_powers(count)]
        line[4] = terms.get((0,) * count, 0.0)
    return Affine(tuple(lines[:, :4].ravel().tolist()), tuple(lines[:, 4].tolist()))


def _multipole(images: Sequence[Terms]) -> Multipole | None:
    """The kicks along the x axis tell the strengths, and those must give all the other terms."""
    count, top = len(images), max(sum(powers) for terms in images for powers in terms)
    along_x = [(n, *[0] * (count - 1)) for n in range(top + 1)]
    normal = tuple(-images[1].get(powers, 0.0) for powers in along_x)
    skew = tuple(images[-1].get(powers, 0.0) * (count > 2) for powers in along_x)
    expected: list[Terms] = [{unit: 1.0} for unit in unit_powers(count)]
    for n, field in enumerate(map(complex, normal, skew)):
        for j in range(n + 1 if count > 2 else 1):
            powers = (n - j, 0, j, 0)[:count]
            expected[1][powers] = -field.real
            if count > 2:
                expected[3][powers] = field.imag
            field *= 1j * (n - j) / (j + 1)
    is_same = all(
        abs(found.get(e, 0.0) - own.get(e, 0.0)) <= _ROUNDING * abs(own.get(e, 0.0))
        for found, own in zip(images, expected, strict=True)
        for e in found | own
    )
    return Multipole(1.0, normal, skew) if is_same else None
