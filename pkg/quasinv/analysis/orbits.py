"""What each particle's own orbit says: whether it stays, whether it is regular, and its tunes."""

import numpy as np

from quasinv.analysis import thresholds
from quasinv.analysis.harmonics import tune_step
from quasinv.analysis.trial import Trial, trial_turns
from quasinv.analysis.winding import is_disputed
from quasinv.arrays import Bools, Floats
from quasinv.maps.map import Map


class Orbits:
    """Each is tracked when first asked for, and for as long as the tolerance needs.

    `tunes` [mode, particle] are the cell's, and NaN where `lost`. An orbit that stays is `regular`,
    or `chaotic`, or neither: then it beats too slowly to tell. The `safe` are known to stay.
    """

    def __init__(self, m: Map, points: Floats, safe: Bools, tolerance: float) -> None:
        self.map, self._points, self._safe = m, points, safe
        steady = thresholds.STEADY * min(tolerance, thresholds.TOLERANCE)
        self._steady = max(steady, thresholds.REGULAR_DOUBT)
        self.tunes = np.full((m.variables // 2, len(safe)), np.nan)
        self._doubt, self._turns = np.full(len(safe), np.nan), np.zeros(len(safe), int)
        self.lost, self.chaotic, self.regular, self._known = np.zeros((4, len(safe)), bool)

    def following(self, chosen: Bools) -> "Orbits":
        """Itself, once the `chosen` particles have been tracked."""
        if not (going := chosen & ~self._known).any():
            return self
        self._known |= chosen
        usual, watched = trial_turns(self.map), ~self._safe
        lengths = {max(int(x * usual), thresholds.LEAST_TURNS) for x in thresholds.ORBIT_LENGTHS}
        # Short first, so that no time goes into the tunes of what is lost or chaotic.
        for turns in sorted(lengths):
            if going.any():
                self._follow(going, turns, watched)
            going, watched = going & ~(self.lost | self.chaotic | self.regular), ~self._known
        return self

    def _follow(self, chosen: Bools, turns: int, watched: Bools) -> None:
        """Only the `watched` are followed on for loss and chaos."""
        trial = Trial(self.map, self._points[:, chosen], turns)
        lost, self.chaotic[chosen] = trial.fates(watched[chosen])
        self.lost[chosen] = lost = lost | ~trial.stays
        self.tunes[:, chosen] = np.where(lost, np.nan, trial.tunes)
        self._doubt[chosen] = np.where(lost, np.nan, trial.doubt)
        self._turns[chosen], share = turns, turns / thresholds.STEADY_TURNS
        allowed = self._steady * (1 if share >= 1 else thresholds.EARLY * share)
        self.regular[chosen] = ~self.chaotic[chosen] & (self._doubt[chosen] < allowed)

    def ambiguous(self, chosen: Bools) -> Bools:
        """Those where another line of the spectrum has as good a claim to be a tune."""
        found = chosen.copy()
        if chosen.any():
            own = self._points[:, chosen], self.tunes[:, chosen], self._turns[chosen]
            with np.errstate(all="ignore"):
                found[chosen] = is_disputed(self.map, *own, self._steady)
        return found

    def errors(self, tunes: Floats) -> Floats:
        """Of these tunes of the cell, from how far they miss the orbits tracked so far."""
        return self._bars(tunes, self.tunes, self._doubt)

    def sharp_errors(self, tunes: Floats) -> Floats:
        """The same for all, against longer tracking, whose own doubt then seldom matters."""
        self.following(~self._safe)
        tracked, doubt = self.tunes.copy(), self._doubt.copy()
        if (again := ~(self.lost | self.chaotic)).any():
            turns = thresholds.LONGER_TRIAL * trial_turns(self.map)
            trial = Trial(self.map, self._points[:, again], turns)
            # One that is lost only now keeps its first bar.
            again[again] = trial.stays
            tracked[:, again], doubt[again] = trial.tunes[:, trial.stays], trial.doubt[trial.stays]
        return thresholds.BAR_MARGIN * self._bars(tunes, tracked, doubt)

    def _bars(self, tunes: Floats, tracked: Floats, doubt: Floats) -> Floats:
        misses = self.map.internal.cells * np.abs(tune_step(tracked, tunes))
        unsure = thresholds.DOUBT_MARGIN * doubt + thresholds.TRACKED_ROUNDING
        return np.asarray(thresholds.MISS_MARGIN * misses + unsure)
