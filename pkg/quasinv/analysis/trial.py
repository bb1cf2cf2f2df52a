"""What tracking says of an answer."""

import numpy as np

from quasinv.analysis import thresholds
from quasinv.analysis.cell import cell_of
from quasinv.analysis.harmonics import tune_step
from quasinv.arrays import Bools, Floats
from quasinv.maps.local.frame import directions
from quasinv.maps.map import Map
from quasinv.tracking.engine import Beam
from quasinv.tracking.escape import has_escaped
from quasinv.tracking.tunes import tunes_and_doubts

_SHORTEST = 512  # steps in half a trial: they settle the tunes of most regular orbits
_LONGER = 3  # each further trial is this many times as long
_SETTLED = 1e-9  # a doubt well below that of a regular orbit, which no slow beat gives by chance


def trial_turns(m: Map) -> int:
    """A ring of many cells needs fewer, since each turn is that many steps."""
    usual = m.internal.cell.trial_turns
    return max(usual // m.internal.cells, min(usual, thresholds.LEAST_TURNS))


class Trial:
    """The cell's tracked `tunes` [mode, particle], NaN for those that escape.

    Each particle is tracked until its tunes settle, for at most `turns`; `stays` speaks of no
    more. `doubt` is how much the tunes change between the two halves of its turns, or with the
    window. It is the ring's, as are `turns`, errors and tolerances.
    """

    def __init__(self, m: Map, points: Floats, turns: int | None = None) -> None:
        self.map, self.cells = m, m.internal.cells
        beam = Beam(cell_of(m).internal.motion, list(points)).unwrapped()
        self.motion, self.starts = beam.motion, np.array(beam.points)
        count = self.starts.shape[1]
        self.tunes, self.doubt = np.empty((len(points) // 2, count)), np.full(count, np.inf)
        self._lost, self._chaotic, self._followed = np.zeros((3, count), bool)
        halves = [self.cells * (turns or trial_turns(m)) // 2]
        while halves[0] // _LONGER >= _SHORTEST:
            halves.insert(0, halves[0] // _LONGER)
        for steps in halves:
            if (unsettled := self.doubt > _SETTLED).any():
                self._measure(unsettled, steps)
        self.stays = np.isfinite(self.doubt)

    def _measure(self, chosen: Bools, steps: int) -> None:
        beam = Beam(self.motion, list(self.starts[:, chosen]))
        (first, early), (second, late) = (tunes_and_doubts(beam, steps) for _ in range(2))
        change = tune_step(first, second)
        self.tunes[:, chosen] = (first + change / 2) % 1
        self.doubt[chosen] = self.cells * np.max([np.abs(change), early, late], axis=(0, 1))

    def _misses(self, tunes: Floats) -> Floats:
        found: Floats = self.cells * np.abs(tune_step(self.tunes, tunes))
        return found

    def bears_out(self, tunes: Floats, tolerance: float) -> Bools:
        """Tracking this short is no judge of a tolerance finer than the usual one."""
        unsure = thresholds.OVERRULING_DOUBTS * self.doubt + thresholds.RESOLVED
        allowed = np.maximum(tolerance, np.minimum(unsure, thresholds.TOLERANCE))
        return np.asarray(self._misses(tunes).max(axis=0) <= allowed)

    def errors(self, tunes: Floats) -> Floats:
        misses = thresholds.MISS_MARGIN * self._misses(tunes)
        return np.asarray(
            misses + thresholds.DOUBT_MARGIN * self.doubt + thresholds.TRACKED_ROUNDING
        )

    def regular_among(self, chosen: Bools) -> Bools:
        """Those whose tunes hold still, and that are neither lost nor chaotic."""
        steady: Bools = chosen & (self.doubt < thresholds.REGULAR_DOUBT)
        lost, chaotic = self.fates(steady)
        return steady & ~lost & ~chaotic

    def fates(self, chosen: Bools) -> tuple[Bools, Bools]:
        """Which of these are lost in the map's usual number of turns, and which are chaotic."""
        if (new := chosen & self.stays & ~self._followed).any():
            with np.errstate(all="ignore"):
                self._lost[new], self._chaotic[new] = self._follow(new)
            self._followed |= new
        return chosen & (self._lost | ~self.stays), chosen & self._chaotic

    def _follow(self, chosen: Bools) -> tuple[Bools, Bools]:
        """An orbit is chaotic if its neighbour parts faster than shear explains.

        Its tunes do not tell: it can stick to an island, and keep them, for thousands of turns.
        """
        motion, frame, starts = self.motion, self.motion.frame, self.starts[:, chosen]
        steps = self.cells * trial_turns(self.map)
        least = thresholds.NEIGHBOUR_IN_ROUNDINGS * frame.rounding
        gaps = np.maximum(thresholds.NEIGHBOUR * motion.distance(starts, frame.centre), least)
        shift = frame.displacement(*directions(len(starts), 3)[:, 1:2] * gaps)
        (beam := Beam(motion, list(np.hstack([starts, starts + shift])))).forward(steps)
        ends, beside = np.hsplit(np.array(beam.points), 2)
        chaotic = ~(motion.distance(ends, beside) <= thresholds.SHEAR * steps * gaps)
        # A ring of many cells has had fewer turns so far. Only a plainly regular orbit is let off.
        unsure = chaotic | (self.doubt[chosen] > _SETTLED)
        if (more := self.cells * self.map.internal.cell.trial_turns - steps) and unsure.any():
            (beam := Beam(motion, list(ends[:, unsure]))).forward(more)
            ends[:, unsure] = beam.points
        lost = has_escaped(motion, list(starts), list(ends))
        return lost, chaotic & ~lost
