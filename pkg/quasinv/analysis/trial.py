"""What tracking says of an answer."""

import numpy as np

from quasinv.analysis import thresholds
from quasinv.analysis.cell import cell_of
from quasinv.analysis.harmonics import tune_step
from quasinv.arrays import Bools, Floats
from quasinv.maps.local.frame import directions
from quasinv.maps.map import Map
from quasinv.tracking.engine import Beam
from quasinv.tracking.tunes import tunes_over


def trial_turns(m: Map) -> int:
    """A ring of many cells needs fewer, since each turn is that many steps."""
    usual = m.internal.cell.trial_turns
    return max(usual // m.internal.cells, min(usual, thresholds.LEAST_TURNS))


class Trial:
    """The cell's tracked `tunes` [mode, particle], NaN for those that escape.

    `doubt` is how much the tunes change between the two halves of the turns. It is the ring's, as
    are `turns`, errors and tolerances.
    """

    def __init__(self, m: Map, points: Floats, turns: int | None = None) -> None:
        self.cells = m.internal.cells
        self.steps = self.cells * (turns or trial_turns(m))
        beam = Beam(cell_of(m).internal.motion, list(points)).unwrapped()
        self.motion, self.starts = beam.motion, np.array(beam.points)
        first, second = (tunes_over(beam, self.steps // 2) for _ in range(2))
        change = tune_step(first, second)
        self.tunes, self.doubt = (first + change / 2) % 1, self.cells * np.abs(change).max(axis=0)
        self.stays = np.isfinite(self.doubt)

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
        """Those whose tunes hold still, and whose neighbour parts no faster than shear explains.

        A chaotic orbit can stick to an island, and keep its tune, for many thousands of turns.
        """
        motion, frame = self.motion, self.motion.frame
        found: Bools = chosen & (self.doubt < thresholds.REGULAR_DOUBT)
        starts = self.starts[:, found]
        least = thresholds.NEIGHBOUR_IN_ROUNDINGS * frame.rounding
        gaps = np.maximum(thresholds.NEIGHBOUR * motion.distance(starts, frame.centre), least)
        shift = frame.displacement(*directions(len(starts), 3)[:, 1:2] * gaps)
        beam = Beam(motion, list(np.hstack([starts, starts + shift])))
        beam.forward(self.steps)
        found[found] = (
            motion.distance(*np.hsplit(np.array(beam.points), 2))
            < thresholds.SHEAR * self.steps * gaps
        )
        return found
