"""The fundamental tunes of an orbit.

Where a mode's angle plainly winds, its tune is the angle's mean advance. Elsewhere it is the
strongest line of the mode's spectrum that is no harmonic of what drives the mode.
"""

from collections.abc import Sequence

import numpy as np

from quasinv.arrays import Bools, Floats, Ints
from quasinv.maps.motion.motion import Motion, UnwrappedMotion
from quasinv.tracking.advance import Advance, mean_advance
from quasinv.tracking.engine import Beam
from quasinv.tracking.escape import modes_of
from quasinv.tracking.spectrum import Lines, refined, strongest_lines, wrapped

_NUDGE = 1e-8  # of the other mode: a mode at rest has no angle, and gets this much
_AT_REST = 8  # turns for which a plane stays exactly at zero, if nothing drives it
_CONVERGED = 1e-11  # an angle that slips now and then leaves a far larger doubt
# An angle may slip if its radius falls to this share of the usual one, or if one advance is this
# far from the linear one. The second may happen each time round, and then the mean still converges.
_GRAZING, _LEAP = 0.15, 0.4
# A small mode is driven if, started from rest, it gets this share of its size. Where the driven
# part outweighs the free one that is 0.7 or more, in a linear response. A locked mode stays small.
_DRIVEN = 0.3
_HARMONICS, _OVERTONES = np.arange(-10, 11), np.array([-4, -3, -2, 0, 2, 3, 4])
_PARENT = 0.05  # of a line's size: a fainter line has no such overtone
# In bins. Lines this close are one; a free line nearer than the second to a harmonic may be a
# sideband of a tune that lies on one.
_SAME, _APART, _SIDEBANDS = 0.1, 0.3, np.arange(-24, 25)
_NEAR = 0.01  # tune shifts below this are all as likely
_FEWEST, _MOST = 64, 2**18  # turns that give a spectrum, and that leave it only rounding errors
_SAMPLES = 2**18  # of one mode, recorded at once
_WIDTH = 16  # but at least this many particles, which the kernels track together


def tune_shifts(beam: Beam, turns: int) -> tuple[Floats, Floats]:
    """[mode, particle]: the tunes less the linear ones over the beam's next turns, and doubts."""
    motion, frame = beam.motion, beam.motion.frame
    with np.errstate(all="ignore"):
        # Within the rounding of the fixed point there is no angle, and the tune is the linear one.
        central = motion.distance(beam.points, frame.centre) <= 1e4 * frame.rounding
        starts, mean = _nudged_advance(beam, turns)
        shifts, doubts = (np.where(central, 0 * mean.shifts, x) for x in mean[:2])
        if turns >= _FEWEST:
            turns = min(turns, _MOST)
            unclear = np.flatnonzero(_is_unclear(motion, mean, turns).any(axis=0) & ~central)
            if len(unclear):
                chosen = Advance(*[x[:, unclear] for x in mean])
                found = _from_spectra(_of(motion, unclear), starts[:, unclear], chosen, turns)
                shifts[:, unclear], doubts[:, unclear] = found
    return shifts, doubts


def _nudged_advance(beam: Beam, turns: int) -> tuple[Floats, Advance]:
    """With the starts. A particle stays on an axis that the map keeps, even an unstable one."""
    motion, frame = beam.motion, beam.motion.frame
    sizes = np.abs(modes_of(motion, beam.points))
    least = np.maximum(_NUDGE * sizes[::-1], 1e6 * frame.rounding)
    nudges = np.where((sizes < least / 10) & (sizes[::-1] > 0) & (len(sizes) > 1), least, 0.0)
    if not nudges.any():
        return np.array(beam.points), mean_advance(beam, turns)
    (ahead := Beam(motion, beam.points)).forward(_AT_REST)
    planes = np.reshape([beam.points, ahead.points], (2, 2, 2, -1))
    resting = (nudges > 0) & (sizes == 0) & (planes == 0).all(axis=(0, 2))
    rows, offsets = resting.repeat(2, axis=0), np.kron(nudges, [[1], [0]])
    beam.points = list(np.add(beam.points, frame.displacement(*offsets)))
    starts = np.where(rows, 0.0, beam.points)
    mean = mean_advance(beam, turns, np.where(resting, (10 * least) ** 2, np.finfo(float).max))
    beam.points = list(np.array(beam.points) * ~rows)
    mean.closest[resting], mean.leaps[resting] = np.inf, 0  # a linear oscillation cannot slip
    return starts, mean


def _of(motion: Motion, particles: Ints) -> Motion:
    """The motion of these particles alone, which differs if each has its own parameters."""
    given = (motion.whole if isinstance(motion, UnwrappedMotion) else motion).parameters
    if not given:
        return motion
    values = {name: x[particles] for name, x in given.items()}
    return motion.model.motion_with(values).unwrapped


def _each(values: Sequence[Floats], count: int) -> Floats:
    return np.array([x + np.zeros(count) for x in values])


def _linear(motion: Motion, count: int) -> Floats:
    return _each([mode.advance for mode in motion.frame.modes], count)


def _is_smaller(motion: Motion, mean: Advance) -> Bools:
    """[mode, particle]: whether the other mode has the larger action."""
    betas = _each([mode.beta for mode in motion.frame.modes], mean.power.shape[1])
    actions = mean.power / np.abs(betas)
    return np.asarray(actions < actions[::-1])


def _gaps(frequencies: Floats, driving: Floats, orders: Ints = _HARMONICS) -> Floats:
    """From the nearest harmonic."""
    return np.asarray(np.abs(wrapped(np.multiply.outer(orders, driving) - frequencies)).min(axis=0))


def _may_slip(mean: Advance) -> Bools:
    grazes = (mean.closest < _GRAZING**2 * mean.power) & (mean.doubts > _CONVERGED)
    return np.asarray(grazes | (mean.leaps > _LEAP))


def _is_unclear(motion: Motion, mean: Advance, turns: int) -> Bools:
    """[mode, particle]: whether the angle may slip, or follow a harmonic of the larger mode."""
    tunes = _linear(motion, mean.shifts.shape[1]) + mean.shifts
    follows = _is_smaller(motion, mean)
    follows[follows] = _gaps(tunes[follows], tunes[::-1][follows]) * turns < _SAME
    return _may_slip(mean) | follows


def _is_driven(motion: Motion, starts: Floats, mean: Advance, turns: int) -> Bools:
    """[mode, particle]. Only this tells a driven mode from one that is locked on a resonance."""
    smaller, frame = _is_smaller(motion, mean), motion.frame
    if not smaller.any():
        return smaller
    resting = np.where(smaller.repeat(2, axis=0), 0.0, frame.inward(*starts))
    power = mean_advance(Beam(motion, frame.outward(*resting)), turns).power
    return np.asarray(smaller & ~(power < _DRIVEN**2 * mean.power))


def _from_spectra(
    motion: Motion, starts: Floats, mean: Advance, turns: int
) -> tuple[Floats, Floats]:
    count = starts.shape[1]
    linear, driven = _linear(motion, count), _is_driven(motion, starts, mean, turns)
    tunes, doubts, slips = linear + mean.shifts, mean.doubts.copy(), _may_slip(mean)
    needed = slips | driven
    left, width = np.flatnonzero(needed.any(axis=0)), max(_WIDTH, _SAMPLES // turns)
    for first in range(0, len(left), width):
        group = left[first : first + width]
        beam = Beam(_of(motion, group), list(starts[:, group]), np.inf)
        beam.forward(turns - 1, every=1)
        signals = modes_of(beam.motion, list(beam.orbits)).transpose(0, 2, 1)
        for stage in (needed & ~driven, driven):  # the driving tune has to be known first
            modes, places = np.nonzero(stage[:, group])
            if len(modes):
                own = modes, group[places]
                driving = np.where(driven[own], tunes[::-1][own], 0.0)
                own_signals = signals[modes, places]
                lines = strongest_lines(own_signals)
                guess = _own_line(lines, linear[own], tunes[own], driving, turns)
                line, line_doubts = refined(own_signals, guess)
                # Both may measure the same tune, and then the more exact one counts.
                agree = np.abs(wrapped(line - tunes[own])) * turns < _SAME
                winds = ~slips[own] & (_gaps(tunes[own], driving) * turns > _SAME)
                keep = np.where(agree, doubts[own] <= line_doubts, winds)
                tunes[own] = np.where(keep, tunes[own], line)
                doubts[own] = np.where(keep, doubts[own], line_doubts)
    return np.where(needed, wrapped(tunes - linear), mean.shifts), doubts


def _own_line(lines: Lines, linear: Floats, mean: Floats, driving: Floats, turns: int) -> Floats:
    (frequencies, sizes), rows = lines, np.arange(len(mean))
    overtones = _gaps(frequencies[:, :, None], frequencies[:, None], _OVERTONES)
    is_parent = (sizes[:, None] > _PARENT * sizes[:, :, None]) & (
        np.abs(wrapped(frequencies[:, None])) * turns > _APART
    )
    gaps = turns * np.minimum(
        np.where(is_parent, overtones, 1).min(axis=2), _gaps(frequencies, driving[:, None])
    )
    free = (gaps > _SAME) & (sizes > 0)
    # A sideband may outgrow the line at which the angle advances.
    followed = free & (np.abs(wrapped(frequencies - mean[:, None])) * turns < _SAME)
    best = (free.astype(int) + followed).argmax(axis=1)
    # If the tune itself lies on a harmonic, so does every line. Then the linear tune has to tell.
    likeliest = (sizes / (np.abs(wrapped(frequencies - linear[:, None])) + _NEAR)).argmax(axis=1)
    apart = _gaps(frequencies[rows, best], driving, _SIDEBANDS) * turns > _APART
    resolved = free[rows, best] & apart
    return np.asarray(frequencies[rows, np.where(resolved, best, likeliest)])
