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
_ROUGH = 1e-6  # with more doubt, a test for chaos costs less than the longer trials that it saves


def trial_turns(m: Map) -> int:
    """A ring of many cells needs fewer, since each turn is that many steps."""
    usual = m.internal.cell.trial_turns
    return max(usual // m.internal.cells, min(usual, thresholds.LEAST_TURNS))


class Trial:
    """The cell's tracked `tunes` [mode, particle], NaN for those that escape.

    Each particle is tracked until its tunes settle, for at most `turns`. `stays` speaks only of
    those turns, and `fates` of all. `doubt` is how much the tunes change between the two halves
    of a particle's turns, or with the window. It is the ring's, as are `turns` and tolerances.
    """

    def __init__(self, m: Map, points: Floats, turns: int | None = None) -> None:
        self.map, self.cells = m, m.internal.cells
        beam = Beam(cell_of(m).internal.motion, list(points)).unwrapped()
        self.motion, self.starts = beam.motion, np.array(beam.points)
        count = self.starts.shape[1]
        self.tunes, self.doubt = np.empty((len(points) // 2, count)), np.full(count, np.inf)
        self._ends, (self._parted, self._paired) = self.starts.copy(), np.zeros((2, count), bool)
        halves = [self.cells * (turns or trial_turns(m)) // 2]
        while halves[0] // _LONGER >= _SHORTEST:
            halves.insert(0, halves[0] // _LONGER)
        for steps in halves:
            # NaN counts too, since a short run may take a slow orbit for one that recedes.
            if (unsettled := ~(self.doubt <= thresholds.REGULAR_DOUBT) & ~self._parted).any():
                self._measure(unsettled, steps)
            if steps < halves[-1]:  # more turns would settle no chaotic orbit
                self._pair(self.doubt > _ROUGH)
        gone = has_escaped(self.motion, list(self.starts), list(self._ends))
        self.tunes[:, gone], self.doubt[gone] = np.nan, np.nan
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

    def fates(self, chosen: Bools) -> tuple[Bools, Bools]:
        """Which of these are lost in the map's usual number of turns, and which are chaotic."""
        self._pair(chosen & self.stays)
        ends, internal = self._ends.copy(), self.map.internal
        # A ring of many cells has had fewer turns so far. Only a plainly regular orbit is let off.
        unsure = chosen & self.stays & (self._parted | (self.doubt > thresholds.REGULAR_DOUBT))
        if (more := internal.cell.trial_turns - trial_turns(self.map)) and unsure.any():
            (beam := Beam(self.motion, list(ends[:, unsure]))).forward(self.cells * more)
            ends[:, unsure] = beam.points
        lost = chosen & (~self.stays | has_escaped(self.motion, list(self.starts), list(ends)))
        return lost, chosen & self._parted & ~lost

    def _pair(self, chosen: Bools) -> None:
        """Track each with a neighbour. It is chaotic if they part faster than shear explains.

        Its tunes do not tell: it can stick to an island, and keep them, for thousands of turns.
        """
        if not (new := chosen & ~self._paired).any():
            return
        motion, frame, starts = self.motion, self.motion.frame, self.starts[:, new]
        steps = self.cells * trial_turns(self.map)
        least = thresholds.NEIGHBOUR_IN_ROUNDINGS * frame.rounding
        gaps = np.maximum(thresholds.NEIGHBOUR * motion.distance(starts, frame.centre), least)
        shift = frame.displacement(*directions(len(starts), 3)[:, 1:2] * gaps)
        (beam := Beam(motion, list(np.hstack([starts, starts + shift])))).forward(steps)
        self._ends[:, new], beside = np.hsplit(np.array(beam.points), 2)
        with np.errstate(all="ignore"):
            apart = motion.distance(self._ends[:, new], beside)
        self._parted[new], self._paired[new] = ~(apart <= thresholds.SHEAR * steps * gaps), True
