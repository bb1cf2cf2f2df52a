"""Accelerator Toolbox, which can only be tracked: its series comes from sampling that."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from quasinv import arrays, limits
from quasinv.arrays import Floats
from quasinv.errors import InputError, MapError, NotSymplecticError
from quasinv.interop.codes.host import Request, from_tracking
from quasinv.interop.codes.optional import require
from quasinv.interop.codes.pyat import witness
from quasinv.interop.vector_map import COUPLING
from quasinv.maps.map import Map
from quasinv.maps.planes import variables_of


@dataclass(frozen=True)
class _Turn:
    """A pass through some of the ring's cells, with its apertures."""

    lattice: Any
    delta: float
    cells: int

    def __call__(self, points: Floats) -> Floats:
        particles = witness.particles(points, self.delta)
        self.lattice.track(particles, nturns=self.cells, refpts=None, in_place=True)
        return witness.survivors(particles)


def from_pyat(
    lattice: Any,
    degree: int = 9,
    *,
    plane: str = "x",
    delta: float = 0.0,
    coupling: float = COUPLING,
    check: bool = True,
) -> Map:
    """The one-turn map of an `at.Lattice` about its closed orbit, at momentum offset `delta`.

    It tracks a copy with RF, radiation and wakes off, and a turn passes all `periodicity` cells.
    The series comes from that tracking, through `degree` or as far as that can tell it. With
    `check`, the map must agree with pyAT's own optics and tracking.
    """
    if not isinstance(lattice, require("at", "pyat").Lattice):
        raise InputError(f"from_pyat takes an at.Lattice, not {type(lattice).__name__}.")
    degree = limits.whole_number(degree, "degree", 1, limits.SAMPLED_DEGREE)
    request = Request(plane, degree, arrays.positive(coupling, "coupling"), check)
    variables_of(plane)
    delta = arrays.number(delta, "delta")
    if not delta > -1:
        raise InputError(f"delta must be above -1, not {delta:g}.")
    if not len(lattice):
        raise InputError("The lattice has no elements.")
    host = witness.view(lattice, delta)
    turn = _Turn(_working_copy(lattice), delta, int(lattice.periodicity))
    twice = [turn(np.tile(host.orbit[:, None], 2)) for _ in range(2)]
    if np.ptp(np.hstack(twice), axis=1).max() > 0:
        raise MapError(f"The {host.name} tracks the same particle differently. {host.suspects}")
    try:
        cells = replace(turn, cells=1), turn.cells
        return from_tracking(host, turn, request, keep=True, cells=cells)
    except NotSymplecticError as error:  # whose advice is for formulas and files
        raise NotSymplecticError(
            f"The map of the {host.name} is not area-preserving. {host.suspects}"
        ) from error


def _working_copy(lattice: Any) -> Any:
    """A deep one, so that the map stays as it is when the user changes the lattice."""
    ring = lattice.deepcopy()
    witness.make_transverse(ring)
    return ring
