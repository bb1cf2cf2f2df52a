"""A wiggler from the harmonics of its field, by the integrator of Wu, Forest and Robin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from quasinv import limits
from quasinv.errors import LimitError
from quasinv.maps.stages.linear import Drift
from quasinv.maps.stages.stage import Stage, Step

# The vector potential's amplitude over the rigidity, kx, ky and kz in 1/m, and the phase.
Harmonics = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Wiggler(Stage):
    """H = (p - a)^2 / 2 (1 + delta). Each of `steps_count` steps is leapfrogs of these `shares`.

    A harmonic that wiggles in x has a_x = amplitude cos(kx x) cosh(ky y) sin(kz s + phase), and the
    a_y that makes it free of divergence. In those that wiggle in y, the planes change places.
    """

    length: float
    steps_count: int
    shares: tuple[float, ...]
    in_x: Harmonics
    in_y: Harmonics

    def is_sound(self) -> bool:
        harmonics = len(self.in_x) + len(self.in_y)
        return 0 < self.steps_count * len(self.shares) * (1 + harmonics) <= limits.CHAIN_STEPS

    def steps(self, delta: float) -> Sequence[Step]:
        if 3 * self.steps_count * len(self.shares) > limits.CHAIN_STEPS:
            raise LimitError(f"A wiggler has over {limits.CHAIN_STEPS} steps. Give it fewer.")
        if not any(harmonic[0] for harmonic in self.in_x + self.in_y):
            return Drift(self.length).steps(delta)
        found, start = [], 0.0
        for share in self.shares * self.steps_count:
            length = share * self.length / self.steps_count
            middle, time = start + length / 2, length / (1 + delta)
            half = self._motion(True, middle, time / 2)
            found += [half, self._motion(False, middle, time), half]
            start += length
        return found

    def _motion(self, is_y: bool, s: float, time: float) -> Step:
        numbers: list[float] = []
        for is_own, harmonics in (not is_y, self.in_x), (is_y, self.in_y):
            for amplitude, kx, ky, kz, phase in harmonics:
                along, across = (ky, kx) if is_y else (kx, ky)
                if amplitude and (is_own or across):
                    numbers += [is_own, amplitude * math.sin(kz * s + phase), along, across]
        return Step("wiggler", time, (is_y, len(numbers) // 4, *numbers), not numbers)
