"""Whether an orbit winds at the tunes claimed, or another line of its spectrum has as good a claim.

Next to a resonance the lines of an orbit crowd, and which of them is "the tune" is a convention.
Such a tune may be steady to twelve digits, and is still not trusted.
"""

import numpy as np

from quasinv.analysis import thresholds
from quasinv.analysis.cell import cell_of
from quasinv.analysis.harmonics import tune_step
from quasinv.arrays import Bools, Floats, Ints
from quasinv.maps.map import Map
from quasinv.maps.motion.motion import Motion
from quasinv.tracking.advance import mean_advance
from quasinv.tracking.engine import Beam
from quasinv.tracking.spectrum import recorded_modes, strongest_lines, wrapped

_SAME, _APART = 0.25, 1  # in bins: lines this close are one, and this far apart are two


def is_disputed(m: Map, points: Floats, tunes: Floats, turns: Ints, steady: float) -> Bools:
    """For the cell's `tunes` [mode, particle], which settled to `steady` in these `turns`.

    A tune is beyond dispute if its mode's angle plainly winds at that rate. Otherwise its line has
    to stand out in the spectrum. A driven mode's angle follows a harmonic of the other mode, so
    its tune has to be near the linear one as well.
    """
    linear = np.array(m.internal.cell.tunes)[:, None]
    beam = Beam(cell_of(m).internal.motion, list(points)).unwrapped()
    starts = np.array(beam.points)
    mean = mean_advance(beam, thresholds.WINDING_STEPS)
    shifts, strays = (np.abs(tune_step(x, tunes)) for x in (linear, linear + mean.shifts))
    if len(tunes) == 1:  # nothing drives it, but it may circle another fixed point
        return np.asarray(strays[0] > thresholds.WINDING)
    is_near, radius = shifts < thresholds.PLAIN_SHIFT, np.sqrt(mean.closest / mean.power)
    harmonics = np.multiply.outer(range(-thresholds.FOLLOWED, thresholds.FOLLOWED + 1), tunes[::-1])
    gaps, steps = np.abs(tune_step(harmonics, tunes)).min(axis=0), m.internal.cells * turns
    follows, is_resolved = gaps < steady, gaps * steps > _APART
    winds = (strays < thresholds.WINDING) & (radius > thresholds.GRAZING) & (is_near | ~follows)
    driven = is_near & (shifts < thresholds.NEARER * strays) & is_resolved
    # A mode at rest has no angle, and its tune is that of small oscillations.
    rests = mean.power <= thresholds.AT_REST**2 * mean.power[::-1]
    good = winds | driven | rests
    plain = radius > np.where(follows, thresholds.PLAIN_IF_LOCKED, thresholds.PLAIN_RADIUS)
    unclear = good.all(axis=0) & ~rests & ~(plain & (strays < thresholds.TOLERANCE))
    for length in np.unique(steps[unclear.any(axis=0)]).tolist():
        chosen = unclear.any(axis=0) & (steps == length)
        stands_out = _stands_out(beam.motion, starts[:, chosen], tunes[:, chosen], length)
        good[:, chosen] &= ~unclear[:, chosen] | stands_out
    return np.asarray(~good.all(axis=0))


def _stands_out(motion: Motion, starts: Floats, tunes: Floats, steps: int) -> Bools:
    """[mode, particle]: whether the tune's line outweighs the lines beside it, all together."""
    found = np.empty(tunes.shape, bool)
    for group, signals in recorded_modes(motion, starts, steps):
        for mode, own in enumerate(tunes[:, group, None]):
            frequencies, sizes = strongest_lines(signals[mode].T)
            gaps = np.abs(wrapped(frequencies - own))
            line = (sizes * (gaps * steps < _SAME)).sum(axis=1)
            beside = (sizes * (gaps < thresholds.BESIDE)).sum(axis=1)
            found[mode, group] = line > thresholds.OUTWEIGHS * (beside - line)
    return found
