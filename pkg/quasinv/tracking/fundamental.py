"""The fundamental tunes of an orbit.

Where a mode's angle plainly winds, its tune is the angle's mean advance. Elsewhere it is the
strongest line of the mode's spectrum that is no harmonic of what drives the mode.
"""

from collections.abc import Sequence

import numpy as np

from quasinv.arrays import Bools, Complexes, Floats, Ints
from quasinv.maps.motion.motion import Motion
from quasinv.tracking.advance import Advance, mean_advance
from quasinv.tracking.engine import Beam
from quasinv.tracking.escape import modes_of
from quasinv.tracking.forcing import force, motion_of
from quasinv.tracking.spectrum import Lines, recorded_modes, refined, strongest_lines, wrapped

_NUDGE = 1e-8  # of the other mode: a mode at rest has no angle, and gets this much
_AT_REST = 8  # turns for which a plane stays exactly at zero, if nothing drives it
# An angle may slip if its radius falls to this share of the usual one, or if one advance is this
# far from the linear one. Slips that recur regularly do not show in its doubt.
_GRAZING, _LEAP = 0.15, 0.4
# A harmonic is driven if the larger mode alone gives this share of the force that sustains it.
_DRIVEN = 0.1
_HARMONICS, _OVERTONES = np.arange(-10, 11), np.array([-4, -3, -2, 2, 3, 4])
_PARENT = 0.05  # of a line's size: a fainter line has no such overtone
# In bins. Lines this close are one; a free line nearer than the second to a harmonic may be a
# sideband of a tune that lies on one.
_SAME, _APART, _SIDEBANDS = 0.1, 0.3, np.arange(-24, 25)
_ALIKE = 0.7  # of the strongest free line: a slipping angle may meet a fainter one by chance
_NEAR = 0.01  # tune shifts below this are all as likely
_LIBRATION = 0.05  # at most: a locked line lies no further than this beyond its sideband
_FEWEST, _MOST = 64, 2**18  # turns that give a spectrum, and that leave it only rounding errors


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
            suspect = _may_slip(mean) | _follows(motion, mean, turns)
            unclear = np.flatnonzero(suspect.any(axis=0) & ~central)
            if len(unclear):
                chosen = Advance(*[x[:, unclear] for x in mean])
                found = _Unclear(motion_of(motion, unclear), starts[:, unclear], chosen, turns)
                shifts[:, unclear], doubts[:, unclear] = found.shifts, found.doubts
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
    nudges[resting] *= _NUDGE  # no rounding hides it there, and it may grow fast
    rows, offsets = resting.repeat(2, axis=0), np.kron(nudges, [[1], [0]])
    beam.points = list(np.add(beam.points, frame.displacement(*offsets)))
    starts = np.where(rows, 0.0, beam.points)
    mean = mean_advance(beam, turns, np.where(resting, (10 * nudges) ** 2, np.finfo(float).max))
    beam.points = list(np.array(beam.points) * ~rows)
    mean.closest[resting], mean.leaps[resting] = np.inf, 0  # a linear oscillation cannot slip
    return starts, mean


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
    return np.asarray((mean.closest < _GRAZING**2 * mean.power) | (mean.leaps > _LEAP))


def _follows(motion: Motion, mean: Advance, turns: int) -> Bools:
    """[mode, particle]: whether the angle advances with a harmonic of the larger mode."""
    tunes = _linear(motion, mean.shifts.shape[1]) + mean.shifts
    follows = _is_smaller(motion, mean)
    follows[follows] = _gaps(tunes[follows], tunes[::-1][follows]) * turns < _SAME
    return follows


class _Unclear:
    """Mends `tunes` and `doubts` [mode, particle]. `own` is a pair of indices into these."""

    def __init__(self, motion: Motion, starts: Floats, mean: Advance, turns: int) -> None:
        self.motion, self.mean, self.turns = motion, mean, turns
        self.linear, self.smaller = _linear(motion, starts.shape[1]), _is_smaller(motion, mean)
        self.tunes, self.doubts = self.linear + mean.shifts, mean.doubts.copy()
        self.slips = slips = _may_slip(mean)
        # If the larger mode's angle slips, what the smaller follows is known only afterwards.
        needed = (slips | self.smaller & slips[::-1]) & np.isfinite(mean.closest)
        modes, places = np.nonzero(
            _follows(motion, mean, turns) & ~slips & np.isfinite(mean.closest)
        )
        own = modes, places
        needed[own] = ~self._is_locked(own, self.tunes[own], np.sqrt(mean.power[own]))
        left = np.flatnonzero(needed.any(axis=0))
        for among, recorded in recorded_modes(motion_of(motion, left), starts[:, left], turns):
            group = left[among]
            for stage in (needed & ~self.smaller, needed & self.smaller):
                modes, places = np.nonzero(stage[:, group])
                if len(modes):
                    self._from_lines((modes, group[places]), recorded[modes, :, places])
        self.shifts = np.where(needed, wrapped(self.tunes - self.linear), mean.shifts)

    def _is_locked(self, own: tuple[Ints, Ints], lines: Floats, sizes: Floats) -> Bools:
        """Whether each line is a harmonic of the larger mode, which does not drive it."""
        misses = np.abs(wrapped(np.outer(self.tunes[::-1][own], _HARMONICS) - lines[:, None]))
        locked: Bools = self.smaller[own] & (misses.min(axis=1) * self.turns < _SAME)
        if locked.any():
            modes, places = own[0][locked], own[1][locked]
            radii = np.sqrt(self.mean.power[1 - modes, places])
            given = force(self.motion, modes, places, radii, _HARMONICS[misses[locked].argmin(1)])
            detuning = np.maximum(np.abs(wrapped(lines - self.linear[own])), 1 / self.turns)
            locked[locked] = given < _DRIVEN * (2 * np.pi * detuning * sizes)[locked]
        return locked

    def _from_lines(self, own: tuple[Ints, Ints], signals: Complexes) -> None:
        turns, mean, doubts = self.turns, self.tunes[own], self.doubts[own]
        driving = np.where(self.smaller[own], self.tunes[::-1][own], 0.0)
        lines = strongest_lines(signals)
        guess = _own_line(lines, self.linear[own], mean, driving, turns)
        # An offset may outweigh a locked line, and is never a tune.
        rows = np.arange(len(mean)), 1 * (np.abs(wrapped(lines.frequencies[:, 0])) * turns < _SAME)
        top, size = lines.frequencies[rows], lines.sizes[rows]
        further, nearer = np.abs(wrapped(np.array([top, guess]) - self.linear[own]))
        locked = (further < nearer + _LIBRATION) & self._is_locked(own, top, size)
        # A curve of the plane goes round only once, so an angle never advances with an overtone.
        locked |= (len(self.tunes) == 1) & (np.abs(wrapped(top - mean)) * turns < _SAME)
        line, line_doubts = refined(signals, np.where(locked, top, guess))
        # Both may measure the same tune, and then the more exact one counts.
        agree = np.abs(wrapped(line - mean)) * turns < _SAME
        winds = ~self.slips[own] & (_gaps(mean, driving) * turns > _SAME)
        keep = np.where(agree, doubts <= line_doubts, winds)
        self.tunes[own] = np.where(keep, mean, line)
        self.doubts[own] = np.where(keep, doubts, line_doubts)


def _own_line(lines: Lines, linear: Floats, mean: Floats, driving: Floats, turns: int) -> Floats:
    (frequencies, sizes), rows = lines, np.arange(len(mean))
    overtones = _gaps(frequencies[:, :, None], frequencies[:, None], _OVERTONES)
    shifts = np.abs(wrapped(frequencies - linear[:, None]))
    # An overtone outgrows its parent on a bent curve. In an island each is the other's harmonic.
    is_parent = _gaps(frequencies[:, None], frequencies[..., None]) * turns > _APART
    is_parent &= (sizes[:, None] > _PARENT * sizes[..., None]) & (driving == 0)[:, None, None]
    gaps = turns * np.minimum(
        np.where(is_parent, overtones, 1).min(axis=2), _gaps(frequencies, driving[:, None])
    )
    free = (gaps > _SAME) & (sizes > 0)
    # A sideband may outgrow the line at which the angle advances.
    followed = free & (np.abs(wrapped(frequencies - mean[:, None])) * turns < _SAME)
    followed &= sizes > _ALIKE * (sizes * free).max(axis=1, keepdims=True)
    best = (free.astype(int) + followed).argmax(axis=1)
    # If the tune itself lies on a harmonic, so does every line. Then the linear tune has to tell.
    outdone = ~free & free[rows, best, None] & (shifts > shifts[rows, best, None])
    likeliest = (sizes * ~outdone / (shifts + _NEAR)).argmax(axis=1)
    apart = _gaps(frequencies[rows, best], driving, _SIDEBANDS) * turns > _APART
    resolved = free[rows, best] & apart
    return np.asarray(frequencies[rows, np.where(resolved, best, likeliest)])
