"""The tracked tune of a small mode that the large one drives harder than it moves by itself.

Its angle then follows the driving. What is left without the large mode's harmonics does not.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.tracking import window
from quasinv.tracking.engine import Beam
from quasinv.tracking.escape import modes_of
from quasinv.tracking.motion import FormulaMotion, Motion

_HARMONICS = np.arange(-10, 11)[:, None]
_SMALL = 0.7  # of the large mode's radius
_UNEVEN = 0.04  # turns: an angle whose advance varies more may not go round zero
_LOCKED = 1e-7
# A harmonic within this of the linear tune, or within three times the large mode's shift more,
# may be a true resonance, and stays.
_PLAUSIBLE, _SHIFTS = 0.005, 3
_SAMPLES = 2_000_000  # recorded at once
_NUDGE = 1e-8  # of the other mode: a mode at rest has no angle, and gets this much


def nudge(beam: Beam) -> None:
    frame = beam.motion.frame
    sizes = np.abs(modes_of(beam.motion, beam.points))
    least = np.maximum(_NUDGE * sizes[::-1], 1e6 * frame.rounding)
    first, second = np.where((sizes < least / 10) & (sizes[::-1] > 0), least, 0.0)
    for x, shift in zip(beam.points, frame.displacement(first, 0.0, second, 0.0), strict=True):
        x += shift


def corrected(
    motion: Motion, start: Sequence[Floats], turns: int, shifts: Floats, spreads: Floats
) -> Floats:
    """`shifts` [mode, particle] are mean advances less the linear ones, and vary by `spreads`."""
    sizes, shifts = np.abs(modes_of(motion, start)), shifts.copy()
    linear = [mode.advance for mode in motion.frame.modes]
    for b in (0, 1):
        phases = _HARMONICS * (linear[1 - b] + shifts[1 - b]) - linear[b]
        foreign = np.abs(_wrapped(phases)) > _PLAUSIBLE + _SHIFTS * np.abs(shifts[1 - b])
        locked = (foreign & (np.abs(_wrapped(phases - shifts[b])) < _LOCKED)).any(axis=0)
        doubtful = np.flatnonzero(
            (sizes[b] < _SMALL * sizes[1 - b]) & (locked | (spreads[b] > _UNEVEN))
        )
        if turns > _SAMPLES or (isinstance(motion, FormulaMotion) and motion.parameters):
            shifts[b, doubtful[locked[doubtful]]] = np.nan  # these cannot be tracked again alone
            continue
        for first in range(0, len(doubtful), _SAMPLES // turns):
            own = doubtful[first : first + _SAMPLES // turns]
            beam = Beam(motion, [x[own] for x in start])
            beam.forward(turns, every=1)
            signal = modes_of(motion, list(beam.orbits))[b]
            shift, spread = _free_advance(
                signal, linear[1 - b] + shifts[1 - b, own], foreign[:, own], linear[b]
            )
            shifts[b, own] = np.where(
                locked[own] | (spread < spreads[b, own]), shift, shifts[b, own]
            )
    return shifts


def _wrapped(turns: Any) -> Any:
    return turns - np.rint(turns)


def _free_advance(
    signal: Any, driving: Floats, foreign: Any, linear: float
) -> tuple[Floats, Floats]:
    weights = window.weights(len(signal)) / window.weights(len(signal)).sum()
    once = np.exp(2j * np.pi * np.outer(np.arange(len(signal)), driving))
    wave = once ** _HARMONICS[0]
    for wanted in foreign:
        signal = signal - wave * (wanted * (weights @ (signal * wave.conj())))
        wave *= once
    excess = _wrapped(np.angle(signal[1:] / signal[:-1]) / (2 * np.pi) - linear)
    weights = window.weights(len(excess)) / window.weights(len(excess)).sum()
    mean = weights @ excess
    return mean, np.sqrt(weights @ (excess - mean) ** 2)
