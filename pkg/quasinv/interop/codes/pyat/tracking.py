"""pyAT's own tracking, at a fixed momentum."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.interop.codes.optional import require
from quasinv.interop.codes.pyat.protocols import Element, Particle
from quasinv.interop.codes.pyat.switches import label


class _Line(list[Element]):
    """All that tracking reads of a Lattice, whose own constructor would visit every element."""

    energy: float
    particle: Particle


@dataclass(frozen=True)
class Beam:
    energy: float
    particle: Particle
    delta: float

    def particles(self, points: Floats) -> Floats:
        made = np.zeros((6, points.shape[1]), order="F")
        made[:4], made[4] = points, self.delta
        return made

    def advance(self, elements: Sequence[Element], particles: Floats) -> Floats:
        """In place."""
        line = _Line(elements)
        line.energy, line.particle = self.energy, self.particle
        try:
            require("at", "pyat").lattice_track(line, particles, refpts=None, in_place=True)
        except Exception as error:  # a pass method may be the user's own, and raise anything
            if len(elements) == 1:
                raise MapError(
                    f"pyAT cannot track the lattice's {label(elements[0])}: {error}. "
                    "Check its PassMethod and the attributes which that needs."
                ) from error
            for element in elements:
                self.advance([element], self.particles(np.zeros((4, 1))))
            raise MapError(f"pyAT cannot track the lattice: {error}.") from error
        return particles

    def track(self, elements: Sequence[Element], points: Floats, stop: int | None = None) -> Floats:
        """NaN for a lost particle, which pyAT marks in one coordinate only."""
        end = self.particles(points)
        if (passed := elements[:stop]) and end.size:
            self.advance(passed, end)
        return np.where(np.isfinite(end).all(axis=0), end[:4], np.nan)
