"""Accelerator Toolbox, which can only be tracked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from quasinv import arrays
from quasinv.arrays import Floats
from quasinv.errors import InputError, MapError
from quasinv.interop.codes.optional import require
from quasinv.interop.vector_map import COUPLING, coupling_refusal, plane_index
from quasinv.maps.base import Map
from quasinv.maps.function import FunctionMap


@dataclass(frozen=True)
class _Turn:
    """One turn of the whole ring, with the other coordinates on the closed orbit."""

    lattice: Any
    orbit: Floats
    first: int

    def track(self, q: Floats, p: Floats) -> Floats:
        particles = np.asfortranarray(np.tile(self.orbit[:, None], len(q)))
        particles[self.first : self.first + 2] = q, p
        if len(q):
            cells = int(self.lattice.periodicity)
            self.lattice.track(particles, nturns=cells, refpts=None, in_place=True)
        # A lost particle is marked in one coordinate only.
        return np.where(np.isfinite(particles).all(axis=0), particles, np.nan)

    def __call__(self, q: Floats, p: Floats) -> Floats:
        return self.track(q, p)[self.first : self.first + 2]

    def coupling(self) -> float:
        """Measured at 1 micron and at 1 mm, so that skew sextupoles show too."""
        steps, other = np.array([1e-6, -1e-6, 1e-3, -1e-3]), 2 - self.first
        q, p = self.orbit[self.first : self.first + 2]
        leak = self.track(q + steps, p + 0.1 * np.abs(steps))[other : other + 2]
        leak -= self.track(np.array([q]), np.array([p]))[other : other + 2]
        return float(np.nan_to_num(np.abs(leak / steps)).max())


def from_pyat(
    lattice: Any, *, plane: str = "x", delta: float = 0.0, coupling: float = COUPLING
) -> Map:
    """The one-turn map of an `at.Lattice`, for `fit_invariant`, `best_invariant` and tracking.

    It works on a copy with RF and radiation off, and a turn passes all `periodicity` cells.
    """
    if not isinstance(lattice, require("at", "pyat").Lattice):
        raise InputError(f"from_pyat takes an at.Lattice, not {type(lattice).__name__}.")
    first, delta = plane_index(plane), arrays.number(delta, "delta")
    ring, name = lattice.deepcopy(), f"pyAT {lattice.name or 'lattice'}"
    notes = ["RF and radiation were turned off."] * bool(ring.is_6d)
    notes += [f"One turn is {ring.periodicity} cells."] * (ring.periodicity > 1)
    notes += [f"At delta = {delta:g}."] * bool(delta)
    ring.disable_6d()
    orbit = ring.find_orbit4(dp=delta)[0]
    if not np.isfinite(orbit).all():
        raise MapError("pyAT found no closed orbit. Check lattice.find_orbit4().")
    turn = _Turn(ring, orbit, first)
    if (size := turn.coupling()) > arrays.positive(coupling, "coupling"):
        raise coupling_refusal(name, size)
    guess = float(orbit[first]), float(orbit[first + 1])
    return FunctionMap(turn, guess, None, name, tuple(notes), ("m", "rad"), 128, 9, (None, None))
