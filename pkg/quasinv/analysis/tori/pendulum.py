"""The half-width of a resonance from tracked orbits alone, as that of a pendulum.

`phases` are exp(i (j angle1 + k angle2)) as [particle, turn]. Widths are in j nu1 + k nu2.
"""

import math

import numpy as np

from quasinv.arrays import Complexes
from quasinv.tracking import window

_SLOW = 0.05  # an island's own frequency is below this, and the ring's other lines mostly above
_SMOOTHED = 128  # turns, over which those other lines average out
_ARC = 2.0  # radians that the phase has to cover, for its speed to show the pendulum


def half_width_within(phases: Complexes) -> float:
    """Twice the highest frequency at which these locked particles circle in their islands."""
    turns = phases.shape[1]
    weights = window.weights(turns) / window.total(turns)
    spectra = np.abs(np.fft.fft((phases - (phases @ weights)[:, None]) * weights, 8 * turns))
    frequencies = np.abs(np.fft.fftfreq(8 * turns))
    return 2 * float(frequencies[(spectra * (frequencies < _SLOW)).argmax(axis=1)].max())


def half_width_beside(phases: Complexes) -> float:
    """From how the phase speeds up and slows down: speed**2 = c + width**2 cos(phase) / 2.

    If no phase gets far enough for that, their highest speed is the scale of the width. It is NaN
    if all the particles are lost.
    """
    widths, speeds, weights = [], [], window.weights(_SMOOTHED)
    for orbit in phases[np.isfinite(phases).all(axis=1)]:
        angle = np.unwrap(np.angle(np.convolve(orbit, weights, "valid")))
        middle, speed = (angle[1:] + angle[:-1]) / 2, np.diff(angle) / (2 * np.pi)
        speeds.append(np.abs(speed).max())
        if np.ptp(angle) > _ARC:
            terms = np.column_stack([np.cos(middle), np.sin(middle), np.ones_like(middle)])
            widths.append(math.sqrt(2 * math.hypot(*np.linalg.lstsq(terms, speed**2)[0][:2])))
    return float(np.median(widths) if widths else max(speeds, default=math.nan))
