"""A small ring of thick magnets, which needs no other code."""

import math

from quasinv.errors import MapError
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.splitting import HOST
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Ring
from quasinv.maps.planes import variables_of
from quasinv.maps.stages.edges import DipoleFringe
from quasinv.maps.stages.exact import ExactDrift, SectorBend
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.thick import YOSHIDA6, Thick

# The design of interop/data/ring.madx, with its strengths in MAD-X's convention.
_CELLS, _KF, _KD, _K2 = 4, 0.6855, -1.05, 5.0
_STEPS = 4  # in each magnet, for its linear optics
_KICKS = {"quadrupole": 3, "sextupole": 5}  # for its nonlinear terms: the detuning holds to 1e-5


def _drift(length: float) -> LatticeElement:
    return LatticeElement("d", "drift", length, (ExactDrift(length),))


def _magnet(name: str, kind: str, length: float, *normal: float) -> LatticeElement:
    body = Thick((ExactDrift(length), Multipole(length, normal)), YOSHIDA6, _STEPS)
    return LatticeElement(name, kind, length, (body,))


def _bend(length: float, angle: float) -> LatticeElement:
    h = angle / length
    stages = DipoleFringe(h), SectorBend(length, h, h), DipoleFringe(-h)
    return LatticeElement("mb", "bend", length, stages)


def _elements() -> tuple[LatticeElement, ...]:
    """From the middle of a focusing quadrupole. The first two cells have a sextupole."""
    qf, qd = _magnet("qf", "quadrupole", 0.2, 0.0, _KF), _magnet("qd", "quadrupole", 0.4, 0.0, _KD)
    gap, bend = _drift(0.8), _bend(2.0, math.pi / _CELLS)
    found: list[LatticeElement] = []
    for cell in range(_CELLS):
        sextupole = _magnet(f"s{cell + 1}", "sextupole", 0.2, 0.0, 0.0, _K2 / 2)
        straight = [_drift(0.2), sextupole, _drift(0.4)] if cell < 2 else [gap]
        found += [qf, *straight, bend, gap, qd, gap, bend, gap, qf]
    return tuple(found)


def demo_ring(plane: str = "x") -> Ring:
    """A ring of 32 m: four FODO cells with exact bends and their edges, and two sextupoles.

    The horizontal tune lies just above the resonance 3/4, and falls through it with amplitude.
    `plane` is "x" or "xy". `example_ring` is the Taylor map of the same design.

    >>> [round(tune, 3) for tune in demo_ring("xy").tunes]
    [0.753, 0.282]
    """
    if (own := variables_of(plane))[0]:
        raise MapError('The sextupoles drive x from y. Give plane="x" or plane="xy".')
    elements = _elements()
    kicks = tuple(_KICKS.get(element.kind, HOST) for element in elements for _ in element.stages)
    return Ring(LatticeModel(Chain(elements, kicks=kicks), own, "the demo ring"))
