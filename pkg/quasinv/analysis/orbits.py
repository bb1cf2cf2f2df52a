"""What each particle's own orbit says: whether it stays, whether it is regular, and its tunes."""

import numpy as np

from quasinv.analysis import thresholds
from quasinv.analysis.cell import cell_of
from quasinv.analysis.harmonics import tune_step
from quasinv.analysis.trial import Trial, trial_turns
from quasinv.arrays import Bools, Floats
from quasinv.maps.map import Map
from quasinv.tracking.advance import mean_advance
from quasinv.tracking.engine import Beam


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
        self._doubt = np.full(len(safe), np.nan)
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
        share = turns / thresholds.STEADY_TURNS
        allowed = self._steady * (1 if share >= 1 else thresholds.EARLY * share)
        self.regular[chosen] = ~self.chaotic[chosen] & (self._doubt[chosen] < allowed)

    def ambiguous(self, chosen: Bools) -> Bools:
        """Those where another line of the spectrum has as good a claim to be a tune.

        A tune is beyond dispute if its mode's angle plainly winds at that rate. A driven mode's
        angle follows a harmonic of the other mode, and its tune has to be near the linear one.
        """
        if not chosen.any():
            return np.zeros_like(chosen)
        linear, tunes = np.array(self.map.internal.cell.tunes)[:, None], self.tunes[:, chosen]
        beam = Beam(cell_of(self.map).internal.motion, list(self._points[:, chosen]))
        with np.errstate(all="ignore"):
            mean = mean_advance(beam.unwrapped(), thresholds.WINDING_STEPS)
        shifts, strays = (np.abs(tune_step(x, tunes)) for x in (linear, linear + mean.shifts))
        if len(tunes) == 1:  # nothing drives it, but it may circle another fixed point
            return _among(chosen, strays[0] > thresholds.WINDING)
        is_near = shifts < thresholds.PLAIN_SHIFT
        harmonics = np.multiply.outer(thresholds.FOLLOWED, tunes[::-1])
        follows = np.abs(tune_step(harmonics, tunes)).min(axis=0) < self._steady
        clear = mean.closest > thresholds.GRAZING**2 * mean.power
        winds = (strays < thresholds.WINDING) & clear & (is_near | ~follows)
        driven = is_near & (shifts < thresholds.NEARER * strays)
        # A mode at rest has no angle, and its tune is that of small oscillations.
        rests = mean.power <= thresholds.AT_REST**2 * mean.power[::-1]
        return _among(chosen, ~(winds | driven | rests).all(axis=0))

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


def _among(chosen: Bools, which: Bools) -> Bools:
    found = chosen.copy()
    found[chosen] = which
    return found
