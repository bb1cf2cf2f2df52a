"""What each particle's own orbit says: whether it stays, whether it is regular, and its tunes."""

import numpy as np

from quasinv.analysis import thresholds
from quasinv.analysis.harmonics import tune_step
from quasinv.analysis.trial import Trial, trial_turns
from quasinv.arrays import Bools, Floats
from quasinv.maps.map import Map


class Orbits:
    """Each is tracked when first asked for, and for as long as its tunes need to settle.

    `tunes` [mode, particle] are the cell's, and NaN where `lost`. `doubt` is the ring's. An orbit
    that stays is `regular`, or `chaotic`, or neither: then it beats too slowly to tell.
    """

    def __init__(self, m: Map, points: Floats, safe: Bools) -> None:
        """`safe` are those that are known to stay."""
        self.map, self.points, self._safe, count = m, points, safe, points.shape[1]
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
                self._follow(new, turns := trial_turns(self.map), ~self._safe)
                if (slow := new & ~(self.lost | self.chaotic | self.regular)).any():
                    self._follow(slow, thresholds.LONGER_TRIAL * turns, ~slow)
            self._known |= new
        return self

    def _follow(self, chosen: Bools, turns: int, doubted: Bools) -> None:
        """Only the `doubted` are watched for loss and chaos once their tunes have settled."""
        trial = Trial(self.map, self.points[:, chosen], turns)
        lost, self.chaotic[chosen] = trial.fates(doubted[chosen])
        self.lost[chosen] = lost = lost | ~trial.stays
        self.tunes[:, chosen] = np.where(lost, np.nan, trial.tunes)
        self.doubt[chosen] = np.where(lost, np.nan, trial.doubt)

    def errors(self, tunes: Floats) -> Floats:
        """Error bars for these tunes of the cell, from how far they miss the tracked ones."""
        misses = self.map.internal.cells * np.abs(tune_step(self.tunes, tunes))
        unsure = thresholds.DOUBT_MARGIN * self.doubt + thresholds.TRACKED_ROUNDING
        return np.asarray(thresholds.MISS_MARGIN * misses + unsure)
