"""What each particle's own orbit says: whether it stays, whether it is regular, and its tunes."""

import numpy as np

from quasinv.analysis import thresholds
from quasinv.analysis.cell import cell_of
from quasinv.analysis.harmonics import tune_step
from quasinv.analysis.trial import Trial, trial_turns
from quasinv.arrays import Bools, Floats
from quasinv.maps.local.frame import directions
from quasinv.maps.map import Map
from quasinv.tracking.engine import Beam
from quasinv.tracking.escape import has_escaped


class Orbits:
    """Each is tracked when first asked for, and for as long as its tunes need to settle.

    `tunes` [mode, particle] are the cell's, and NaN where `lost`. `doubt` is the ring's. An orbit
    that stays is `regular`, or `chaotic`, or neither: then it beats too slowly to tell.
    """

    def __init__(self, m: Map, points: Floats) -> None:
        self.map, self.points, count = m, points, points.shape[1]
        self.tunes = np.full((m.variables // 2, count), np.nan)
        self.doubt = np.full(count, np.nan)
        self.lost, self.chaotic, self._known = np.zeros((3, count), bool)

    @property
    def regular(self) -> Bools:
        return np.asarray(~self.chaotic & (self.doubt < thresholds.REGULAR_DOUBT))

    def following(self, chosen: Bools) -> "Orbits":
        """Itself, once the `chosen` particles have been tracked."""
        if (new := chosen & ~self._known).any():
            with np.errstate(all="ignore"):
                self._follow(new)
            self._known |= new
        return self

    def _follow(self, new: Bools) -> None:
        m, usual = self.map, trial_turns(self.map)
        self.lost[new], self.chaotic[new] = _lost_and_chaotic(m, self.points[:, new], usual)
        first, *longer = (int(times * usual) for times in thresholds.ORBIT_LENGTHS)
        self._measure(new & ~self.lost, first)
        # A ring of many cells has had fewer turns so far. Only a plainly regular orbit is let off.
        unsure = new & ~self.lost & (self.chaotic | (self.doubt > thresholds.SETTLED_DOUBT))
        if usual < (turns := m.internal.cell.trial_turns) and unsure.any():
            self.lost[unsure] = _escape(_beam(m, self.points[:, unsure]), m.internal.cells * turns)
        for turns in longer:
            unsure &= ~(self.lost | self.chaotic) & (self.doubt > thresholds.SETTLED_DOUBT)
            self._measure(unsure, turns)
        self.tunes[:, self.lost], self.doubt[self.lost] = np.nan, np.nan
        self.chaotic &= ~self.lost

    def _measure(self, chosen: Bools, turns: int) -> None:
        if chosen.any():
            trial = Trial(self.map, self.points[:, chosen], turns)
            self.tunes[:, chosen], self.doubt[chosen] = trial.tunes, trial.doubt
            self.lost[chosen] = ~trial.stays

    def errors(self, tunes: Floats) -> Floats:
        """Error bars for these tunes of the cell, from how far they miss the tracked ones."""
        misses = self.map.internal.cells * np.abs(tune_step(self.tunes, tunes))
        unsure = thresholds.DOUBT_MARGIN * self.doubt + thresholds.TRACKED_ROUNDING
        return np.asarray(thresholds.MISS_MARGIN * misses + unsure)


def _beam(m: Map, points: Floats) -> Beam:
    return Beam(cell_of(m).internal.motion, list(points)).unwrapped()


def _escape(beam: Beam, steps: int) -> Bools:
    starts = np.array(beam.points)
    beam.forward(steps)
    return has_escaped(beam.motion, list(starts), beam.points)


def _lost_and_chaotic(m: Map, points: Floats, turns: int) -> tuple[Bools, Bools]:
    """An orbit is chaotic if its neighbour parts faster than shear explains.

    Its tunes do not tell: it can stick to an island, and keep them, for many thousands of turns.
    """
    beam, steps = _beam(m, points), m.internal.cells * turns
    motion, frame, starts = beam.motion, beam.motion.frame, np.array(beam.points)
    stays = ~_escape(beam, steps)
    starts, ends = starts[:, stays], np.array(beam.points)[:, stays]
    least = thresholds.NEIGHBOUR_IN_ROUNDINGS * frame.rounding
    gaps = np.maximum(thresholds.NEIGHBOUR * motion.distance(starts, frame.centre), least)
    shift = frame.displacement(*directions(len(starts), 3)[:, 1:2] * gaps)
    (beside := Beam(motion, list(starts + shift))).forward(steps)
    chaotic = stays.copy()
    chaotic[stays] = ~(motion.distance(ends, beside.points) <= thresholds.SHEAR * steps * gaps)
    return ~stays, chaotic
