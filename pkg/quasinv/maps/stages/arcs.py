"""Stretches of a ring that are given by their optics, and not by their magnets."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.maps.stages.dispersion import Dispersion
from quasinv.maps.stages.stage import Stage, Step, uncoupled


@dataclass(frozen=True)
class EnergyDispersion(Dispersion):
    """By pt in place of delta, where the reference particle has `speed` times that of light."""

    speed: float

    def steps(self, delta: float) -> Sequence[Step]:
        rise, energy = delta * (2 + delta), 1 / self.speed
        return super().steps(rise / (math.sqrt(energy**2 + rise) + energy))


@dataclass(frozen=True)
class PhaseAdvance(Stage):
    """Turns each plane of normalised coordinates by a tune, which is a polynomial in delta.

    `slopes` are dQx/dJx, dQx/dJy and dQy/dJy.
    """

    tune_x: tuple[float, ...]
    tune_y: tuple[float, ...]
    slopes: tuple[float, ...]

    def is_sound(self) -> bool:
        return len(self.slopes) == 3 or not any(self.slopes)

    def steps(self, delta: float) -> Sequence[Step]:
        planes = []
        for tune in (self.tune_x, self.tune_y):
            angle = math.tau * sum(c * delta**n for n, c in enumerate(tune))
            cos, sin = math.cos(angle), math.sin(angle)
            planes.append((cos, sin, 0.0, -sin, cos, 0.0))
        return uncoupled(*planes), *[Step("detuning", math.tau, self.slopes)] * any(self.slopes)
