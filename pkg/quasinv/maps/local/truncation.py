"""How much the terms that a Taylor map lacks may matter."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from quasinv.arrays import Floats
from quasinv.maps.local.frame import Frame, directions
from quasinv.numbers import grids

Amplitude = TypeVar("Amplitude", float, Floats)


class Truncation(NamedTuple):
    """Each degree is about `growth` times the amplitude larger than the last; 0 for a whole map."""

    growth: float = 0.0
    degree: int = 1

    @staticmethod
    def of(polynomials: Floats, degree: int, frame: Frame) -> Truncation:
        if degree < 2:
            return Truncation()
        count, sizes = len(polynomials), []
        offsets = [np.array(x) for x in frame.displacement(*directions(count, 4 * count * degree))]
        for d in range(degree + 1):
            forms = np.where(grids.degrees(polynomials[0]) == d, polynomials, 0.0)
            image = grids.Evaluator(forms)(offsets, [0.0] * count)
            sizes.append(float(np.sqrt(frame.length_squared(*image)).max()))
        # A top degree that is zero says that the table is whole, unless the map is odd.
        top = [degree, degree - 1] if sizes[degree] or not sizes[2] else []
        return Truncation(max((sizes[d] ** (1 / (d - 1)) for d in top if d > 1), default=0), degree)

    @staticmethod
    def in_turn(parts: Iterable[Truncation]) -> Truncation:
        cut = [part for part in parts if part.growth]
        degree = min((part.degree for part in cut), default=1)
        return Truncation(sum(part.growth**degree for part in cut) ** (1 / degree), degree)

    def error(self, amplitude: Amplitude) -> Amplitude:
        """The displacement in one turn by the first unknown degree, as a share of the amplitude."""
        return (amplitude * self.growth) ** self.degree

    def amplitude(self, error: float) -> float:
        return float(error ** (1 / self.degree) / self.growth) if self.growth else math.inf
