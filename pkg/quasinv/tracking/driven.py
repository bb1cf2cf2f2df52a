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
_UNEVEN = 0.4  # a mode whose squared radius varies by more of itself may not go round zero
_LOCKED = 1e-7
# A harmonic within this of the linear tune, or within three times the large mode's shift more,
# may be a true resonance. It stays, unless one clean line is left without it, this many bins away.
_PLAUSIBLE, _SHIFTS, _RESOLVED = 0.005, 3, 12
_SAMPLES = 2_000_000  # recorded at once
_NUDGE = 1e-8  # of the other mode: a mode at rest has no angle, and gets this much


def nudge(beam: Beam) -> None:
    frame = beam.motion.frame
    sizes = np.abs(modes_of(beam.motion, beam.points))
    least = np.maximum(_NUDGE * sizes[::-1], 1e6 * frame.rounding)
    first, second = np.where((sizes < least / 10) & (sizes[::-1] > 0), least, 0.0)
    for x, shift in zip(beam.points, frame.displacement(first, 0.0, second, 0.0), strict=True):
        x += shift


def unevenness(square: Floats, fourth: Floats) -> Floats:
    """The spread of a squared radius over its mean, from the means of it and of its square."""
    found: Floats = np.sqrt(np.abs(fourth / square**2 - 1))
    return found


def corrected(
    motion: Motion, start: Sequence[Floats], turns: int, shifts: Floats, spreads: Floats
) -> Floats:
    """`shifts` [mode, particle] are mean advances less the linear ones; see `unevenness`."""
    sizes, shifts = np.abs(modes_of(motion, start)), shifts.copy()
    linear = [mode.advance for mode in motion.frame.modes]
    for b in (0, 1):
        phases = _HARMONICS * (linear[1 - b] + shifts[1 - b]) - linear[b]
        foreign = np.abs(_wrapped(phases)) > _PLAUSIBLE + _SHIFTS * np.abs(shifts[1 - b])
        follows = np.abs(_wrapped(phases - shifts[b])) < _LOCKED
        locked = (foreign & follows).any(axis=0)
        doubtful = np.flatnonzero(
            (sizes[b] < _SMALL * sizes[1 - b]) & (follows.any(axis=0) | (spreads[b] > _UNEVEN))
        )
        if turns > _SAMPLES or (isinstance(motion, FormulaMotion) and motion.parameters):
            shifts[b, doubtful[locked[doubtful]]] = np.nan  # these cannot be tracked again alone
            continue
        for first in range(0, len(doubtful), _SAMPLES // turns):
            own = doubtful[first : first + _SAMPLES // turns]
            beam = Beam(motion, [x[own] for x in start])
            beam.forward(turns, every=1)
            signal, driving = modes_of(motion, list(beam.orbits))[b], linear[1 - b] + shifts[1 - b]
            shift, spread = _free_advance(signal, driving[own], foreign[:, own], linear[b])
            better = locked[own] | (spread < spreads[b, own] / 1.01)
            shifts[b, own[better]] = shift[better]
            near = ~foreign[:, own].all(axis=0)
            own, every = own[near], np.ones_like(_HARMONICS)
            shift, spread = _free_advance(signal[:, near], driving[own], every, linear[b])
            gaps = np.abs(_wrapped(phases[:, own] - shift)).min(axis=0)
            clean = (spread < _UNEVEN) & (gaps * turns > _RESOLVED)
            shifts[b, own[clean]] = shift[clean]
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
    squares = np.abs(signal / np.abs(signal).max(axis=0)) ** 2
    spread = unevenness(weights @ squares, weights @ squares**2)
    excess = _wrapped(np.angle(signal[1:] / signal[:-1]) / (2 * np.pi) - linear)
    return window.weights(len(excess)) @ excess / window.weights(len(excess)).sum(), spread
