"""A ring's cavities, which are off in tracking, and the RF bucket that they would make."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from quasinv.arrays import Floats
from quasinv.errors import MapError

LIGHT = 299_792_458.0
_RADIATED = 2 / 3 * 1.439964547e-9  # e**2 / (6 pi eps0), in eV m
_JUMPS = np.append(0, np.geomspace(1e-8, 0.5, 8000))  # in delta
_PHASES = 4096  # in one period of the lowest harmonic

# The greatest gain in a turn in eV, the harmonic number, and the phase. A particle that is late
# by the share t of a turn gains the first times sin(phase + 2 pi harmonic t).
Cavity = tuple[float, float, float]


@dataclass(frozen=True)
class RF:
    """Energies are in eV. `hidden_by` names an element whose path length is not known."""

    cavities: tuple[Cavity, ...]
    momentum: float
    mass: float
    energy_loss: float  # in a turn
    hidden_by: str = ""

    def is_sound(self) -> bool:
        numbers = [self.momentum, self.mass, self.energy_loss, *np.ravel(self.cavities)]
        positive = [self.momentum, *[harmonic for _, harmonic, _ in self.cavities]]
        return bool(self.cavities and np.isfinite(numbers).all() and min(positive) > 0 <= self.mass)

    def bucket(self, delta: float, stretch: Polynomial) -> tuple[float, float]:
        """The jumps down and up in dp/p that stay in it, from a synchronous particle at `delta`.

        `stretch` gives the relative growth of the closed orbit's length for a jump.
        """
        jumps = np.outer([-1, 1], _JUMPS * (1 + delta))
        momenta = self.momentum * (1 + delta + jumps)
        speeds = momenta / np.hypot(momenta, self.mass)
        lateness = (1 + stretch(jumps)) * speeds[:, :1] / speeds - 1
        side = 1.0 if lateness[1, 1] > 0 else -1.0  # of transition
        slopes = side * 2 * np.pi * lateness * speeds * self.momentum
        heights = np.cumsum((slopes[:, 1:] + slopes[:, :-1]) / 2 * np.diff(jumps), axis=1)
        # Where the slip changes its sign there is a saddle, which may be the lower way out.
        tops = [int(np.argmax(np.append(np.diff(x) <= 0, True))) + 1 for x in heights]
        level = min(self._depth(side), *[x[k - 1] for x, k in zip(heights, tops, strict=True)])
        lower, upper = (
            float(np.interp(np.sqrt(max(level, 0)), np.sqrt(np.abs(x[:k])), own[1 : k + 1]))
            for x, k, own in zip(heights, tops, jumps, strict=True)
        )
        return lower, upper

    def _depth(self, side: float) -> float:
        """Of the deepest well of the potential, in which the energy loss is a slope."""
        lowest = min(harmonic for _, harmonic, _ in self.cavities)
        angles = np.arange(3 * _PHASES) * 2 * np.pi / (_PHASES * lowest)
        waves = sum(v / h * np.cos(phase + h * angles) for v, h, phase in self.cavities)
        potential: Floats = side * (waves + self.energy_loss * angles)
        rims = np.maximum.accumulate(potential), np.maximum.accumulate(potential[::-1])[::-1]
        depth = float((np.minimum(*rims) - potential)[_PHASES:-_PHASES].max())
        if not depth > 1e-12 * sum(abs(v) / h for v, h, _ in self.cavities):
            raise MapError(
                f"The cavities do not make up for the loss of {self.energy_loss:.4g} eV a turn. "
                "Check their voltages and phases, and the beam's energy."
            )
        return depth


def rf_of(
    cavities: Iterable[Cavity], momentum: float, mass: float, loss: float, hidden_by: str
) -> RF | None:
    """None if no cavity has both a voltage and a frequency."""
    working = tuple((float(v), float(h), float(at)) for v, h, at in cavities if v and h > 0)
    made = RF(working, float(momentum), float(mass), float(loss), hidden_by)
    return made if made.is_sound() else None


def turn_time(circumference: float, momentum: float, mass: float) -> float:
    return circumference * float(np.hypot(momentum, mass)) / (momentum * LIGHT)


def radiated(bends: Iterable[tuple[float, float]], momentum: float, mass: float, q: float) -> float:
    """The energy lost in bends, each an angle and a length, by a particle of charge q."""
    integral = sum(angle**2 / length for angle, length in bends if length > 0)
    ratio = momentum / mass if mass else 0.0  # beta gamma
    return _RADIATED * q * q * ratio**3 * float(np.hypot(1, ratio)) * integral
