"""The closed curve that a thin level torus winds around.

Next to an axis the large mode drives the small one, whose own angle then does not go round zero.
Measured from this curve, it does.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from quasinv.analysis.tori.normalised import ModePair, along
from quasinv.arrays import Complexes, Floats

Number = TypeVar("Number", np.float64, np.complex128)

_ANGLES = 21  # the curve only has to be right to a part of the thinnest torus
_STEPS, _SETTLED = 14, 1e-6
_DIFFERENCE = 1e-3  # of the large mode's radius, for the curvature across the curve


@dataclass(frozen=True)
class CentralCurve:
    """For each particle. Where none is found the series is zero, and the rest NaN."""

    series: Complexes  # [particle, harmonic] of the small mode, over the large mode's angle
    mixing: Complexes  # see `mixed`
    level: Floats  # of the small mode's invariant on it
    spread: Floats  # of that level along it, as a squared radius
    curvature: Floats  # that invariant rises by this times the squared distance

    def at(self, turn: Complexes, slope: bool = False) -> Complexes:
        """At unit complex numbers [particle, point]; or its derivative by their angle."""
        if not self.series.any():
            return np.zeros((), complex)
        half = _ANGLES // 2
        terms = self.series * (1j * np.arange(-half, half + 1) if slope else 1)
        total = np.zeros_like(turn)
        for column in terms.T[::-1]:
            total = total * turn + column[:, None]
        return total * turn.conj() ** half


def joined(large: Complexes, small: Complexes, b: int) -> Complexes:
    """Both modes in their own order, where the small one is mode b."""
    return np.array([large, small] if b else [small, large])


def mixed(both: NDArray[Number], mixing: Complexes) -> NDArray[Number]:
    """Two invariants, or their gradients, turned into each other by a unit complex number.

    Far out each may have taken in much of the other. Turned back, the small mode's invariant does
    not depend on the large mode's radius.
    """
    cos, sin = mixing.real, mixing.imag
    return np.array([cos * both[0] + sin * both[1], cos * both[1] - sin * both[0]])


def central_curve(pair: ModePair, b: int, levels: Floats, radius: Floats) -> CentralCurve:
    """Where the two gradients are parallel, on this level of the large mode's invariant."""
    a = 1 - b
    turn: Complexes = np.exp(2j * np.pi * np.arange(_ANGLES) / _ANGLES)
    radii = np.outer(radius, np.ones(_ANGLES))
    centre: Complexes = np.zeros_like(radii, complex)

    rises = along(pair.gradients(joined(turn * radii, centre, b))[1][:, a], turn).mean(axis=2)
    mixing = np.exp(1j * np.arctan2(rises[1], rises[0])) / (1j if a else 1)
    level = mixed(levels, mixing)[a]

    def state(shift: Complexes | float = 0) -> tuple[Floats, Complexes, Complexes]:
        values, slopes = pair.gradients(joined(turn * radii, centre + shift, b))
        values, slopes = mixed(values, mixing[:, None]), mixed(slopes, mixing[:, None])
        share = along(slopes[b, a], slopes[a, a]) / np.abs(slopes[a, a]) ** 2
        return values, slopes[a], slopes[b, b] - share * slopes[a, b]

    step = _DIFFERENCE * radii
    values, own, force = state()
    by_real, by_imaginary = ((state(np.multiply(unit, step))[2] - force) / step for unit in (1, 1j))
    determinant = by_real.real * by_imaginary.imag - by_real.imag * by_imaginary.real
    for _ in range(_STEPS):
        move = -along(force, -1j * by_imaginary) + 1j * along(force, -1j * by_real)
        move /= determinant
        growth = (level[:, None] - values[a] - along(own[b], move)) / along(own[a], turn)
        centre, radii = centre + move, radii + np.clip(growth, -0.3 * radii, 0.3 * radii)
        values, own, force = state()
        unsettled = ~((np.abs(move) + np.abs(growth)).max(axis=1) < _SETTLED * radius)
        if not unsettled[np.isfinite(force).all(axis=1)].any():
            break
    curvature = (by_real.real + by_imaginary.imag).mean(axis=1) / 4
    failed = unsettled | ~(determinant > 0).all(axis=1)
    curvature[failed], centre[failed] = np.nan, 0
    series = np.fft.fftshift(np.fft.fft(centre), axes=1) / _ANGLES
    spread = np.ptp(values[b], axis=1) / np.abs(curvature)
    return CentralCurve(series, mixing, values[b].mean(axis=1), spread, curvature)
