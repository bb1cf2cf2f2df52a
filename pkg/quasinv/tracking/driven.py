"""The tracked tune of a small mode that the large one drives harder than it moves by itself.

Its angle then follows the driving. What is left without the large mode's harmonics does not.
"""

from collections.abc import Sequence

import numpy as np

from quasinv.arrays import Bools, Complexes, Floats
from quasinv.maps.motion.motion import Motion
from quasinv.tracking import window
from quasinv.tracking.engine import Beam
from quasinv.tracking.escape import modes_of

_HARMONICS = np.arange(-10, 11)[:, None]
_SMALL = 0.7  # of the large mode's radius
_UNEVEN = 0.4  # a mode whose squared radius varies by more of itself may not go round zero
_BEATING = 0.6  # two lines of like strength give up to 0.71
_LOCKED = 1e-7
# The least radius over the largest: below the first an angle may slip, above the second it cannot.
_GRAZING, _CLEAR = 0.03, 0.1
# A harmonic within this of the linear tune, or within three times the large mode's shift more,
# may be a true resonance. It stays, unless one clean line is left without it, this many bins away.
_PLAUSIBLE, _SHIFTS, _RESOLVED = 0.005, 3, 3
# Such harmonics are removed through each of these orders: a faint high one may lie on the line.
_ORDERS = (2, 4, 10)
# A mode's own line may lie on a harmonic. Then so does all that is left without it, this closely.
_OVERTONES, _COMMENSURATE = np.arange(-40, 41)[:, None], 1e-6
_WILD = 3  # a plausible tune is not given up for a line this many times further than plausible
_DISTINCT = 1e-13  # harmonics whose waves differ by less, in the mean square, count as one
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
    linear, orders = [mode.advance for mode in motion.frame.modes], np.abs(_HARMONICS[:, 0])
    for b in (0, 1):
        driving = linear[1 - b] + shifts[1 - b]
        phases = _HARMONICS * driving - linear[b]
        plausible = _PLAUSIBLE + _SHIFTS * np.abs(shifts[1 - b])
        foreign, astray = np.abs(_wrapped(phases)) > plausible, np.abs(shifts[b]) > plausible
        follows = np.abs(_wrapped(phases - shifts[b])) < _LOCKED
        locked = (foreign & follows).any(axis=0)
        suspect = follows.any(axis=0) | astray | (spreads[b] > _UNEVEN)
        # At the first harmonic each mode follows the other, and only the small one is driven.
        # At a higher one that is near, either may be.
        resonant = (follows & ~foreign)[orders > 1].any(axis=0)
        beats = (spreads[b] > _BEATING) & ~foreign[orders == 2].all(axis=0)
        doubtful = np.flatnonzero(suspect & (sizes[b] < _SMALL * sizes[1 - b]) | resonant | beats)
        if turns > _SAMPLES or motion.parameters:
            shifts[b, doubtful[locked[doubtful]]] = np.nan  # these cannot be tracked again alone
            continue
        for first in range(0, len(doubtful), _SAMPLES // turns):
            own = doubtful[first : first + _SAMPLES // turns]
            beam = Beam(motion, [x[own] for x in start])
            beam.forward(turns, every=1)
            signal = modes_of(motion, list(beam.orbits))[b]
            free = _without_harmonics(signal, driving[own], foreign[:, own])
            shift, spread = _advance(free, linear[b])
            cleared = (_clearance(signal) < _GRAZING) & (_clearance(free) > _CLEAR)
            returns = astray[own] & (np.abs(shift) < plausible[own])
            better = locked[own] | returns | cleared | (spread < spreads[b, own] / 1.01)
            line = _clean_line(signal, driving[own], foreign[:, own], linear[b])
            found = np.where(np.isnan(line), np.where(better, shift, shifts[b, own]), line)
            gaps = np.abs(_wrapped(_OVERTONES * driving[own] - linear[b] - found)).min(axis=0)
            further = np.abs(found) > np.abs(shifts[b, own])
            overtone = follows[:, own].any(axis=0) & further & (gaps < _COMMENSURATE)
            keep = overtone | ~astray[own] & (np.abs(found) > _WILD * plausible[own])
            shifts[b, own[~keep]] = found[~keep]
    return shifts


def _clean_line(signal: Complexes, driving: Floats, foreign: Bools, linear: float) -> Floats:
    """The advance of what is left without the near harmonics too; NaN if that is not one line."""
    found, least, below = np.full(len(driving), np.nan), np.full(len(driving), _UNEVEN), -1
    for order in _ORDERS:
        within = np.abs(_HARMONICS) <= order
        near = np.flatnonzero((within & (np.abs(_HARMONICS) > below) & ~foreign).any(axis=0))
        removed, below = within | foreign[:, near], order
        shift, spread = _advance(
            _without_harmonics(signal[:, near], driving[near], removed), linear
        )
        gaps = np.abs(_wrapped(_HARMONICS * driving[near] - linear - shift))
        resolved = np.where(removed, gaps, 1).min(axis=0) * len(signal) > _RESOLVED
        clean = resolved & (spread < least[near])
        found[near[clean]], least[near[clean]] = shift[clean], spread[clean]
    return found


def _wrapped(turns: Floats) -> Floats:
    return turns - np.rint(turns)


def _harmonic_part(signal: Complexes, once: Complexes, chosen: Bools, weights: Floats) -> Complexes:
    """By least squares, since harmonics that a short run cannot tell apart overlap."""
    count, lowest = len(_HARMONICS), once ** _HARMONICS[0]
    wave, raised, overlaps, sizes = np.ones_like(once), signal.conj() * lowest, [], []
    for _ in range(count):
        overlaps.append(weights @ wave)
        sizes.append((weights @ (raised * wave)).conj())
        wave *= once
    apart = (_HARMONICS.T - _HARMONICS)[:, :, None]
    gram = np.array(overlaps)[np.abs(apart[:, :, 0])]
    gram = np.where(apart < 0, gram.conj(), gram) * (chosen & chosen[:, None])
    inverse = np.linalg.pinv(np.nan_to_num(gram).transpose(2, 0, 1), _DISTINCT, hermitian=True)
    total = np.zeros_like(once)
    for size in np.einsum("pjk,kp->jp", inverse, np.array(sizes))[::-1]:
        total *= once
        total += size
    found: Complexes = total * lowest
    return found


def _without_harmonics(signal: Complexes, driving: Floats, removed: Bools) -> Complexes:
    weights = window.weights(len(signal)) / window.weights(len(signal)).sum()
    once = np.exp(2j * np.pi * np.outer(np.arange(len(signal)), driving))
    return signal - _harmonic_part(signal, once, removed, weights)


def _clearance(signal: Complexes) -> Floats:
    radii = np.abs(signal)
    return np.asarray(radii.min(axis=0) / radii.max(axis=0))


def _advance(signal: Complexes, linear: float) -> tuple[Floats, Floats]:
    """The mean advance less the linear one, and the unevenness."""
    weights = window.weights(len(signal)) / window.weights(len(signal)).sum()
    squares = np.abs(signal / np.abs(signal).max(axis=0)) ** 2
    spread = unevenness(weights @ squares, weights @ squares**2)
    excess = _wrapped(np.angle(signal[1:] / signal[:-1]) / (2 * np.pi) - linear)
    return window.weights(len(excess)) @ excess / window.weights(len(excess)).sum(), spread
