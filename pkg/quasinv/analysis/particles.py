"""The one rule of trust for a particle, and what K says of it."""

from collections.abc import Callable
from typing import Generic

import numpy as np

from quasinv import arrays
from quasinv.analysis import thresholds
from quasinv.analysis.cell import ring_tunes
from quasinv.analysis.core import core_of, warn_beyond_trust
from quasinv.analysis.level_sets import LevelSets, Measured, S
from quasinv.analysis.thresholds import TOLERANCE
from quasinv.analysis.trial import Trial, trial_turns
from quasinv.arrays import Floats, PointsLike, Reals


class Particles(Generic[S]):
    """A particle is `trusted` inside the core, and elsewhere if its own orbit bears K out."""

    def __init__(
        self,
        levels: LevelSets[S],
        q: PointsLike,
        p: PointsLike,
        tolerance: float = TOLERANCE,
        averaged: bool = True,
    ) -> None:
        self.shape, points = arrays.points(levels.map.variables, q, p)
        self.levels, self.averaged, self.z = levels, averaged, levels.inward(points)
        self.core = core_of(levels, tolerance)
        self.inside = levels.contains(self.core, self.z)
        self.trusted = self.inside.copy()
        self._outside: Measured | None = None
        self._errors = np.zeros(0)
        if not self.inside.all():
            with np.errstate(all="ignore"):
                self._judge(self.z.compress(~self.inside, axis=1), tolerance)

    def _judge(self, z: Floats, tolerance: float) -> None:
        levels, m = self.levels, self.levels.map
        if not m.internal.is_at_hand:
            self._outside = levels.through(z, self.averaged)
            return
        trial = Trial(m, levels.outward(z))
        self._outside = sets = levels.through(np.where(trial.stays, z, np.nan), self.averaged)
        missing = m.internal.missing_terms(np.hypot.reduce(z) * levels.length)
        self._errors = trial.errors(sets.tunes) + missing
        good = (self._errors.max(axis=0) <= tolerance) & sets.drifts_little(tolerance)
        self.trusted[~self.inside] = trial.regular_among(good)

    def warn_unless_trusted(self) -> None:
        """For the public function that the user has called."""
        if not self.trusted.all() and (~self.trusted & ~np.isnan(self.z).any(axis=0)).any():
            warn_beyond_trust(self.levels, "Some points lie", "qi.trusted(K, q, p) tells which", 4)

    def _measure(self, part: Callable[[Measured], Floats]) -> Floats:
        """[mode, particle], NaN for those that escape."""
        z = self.z if self._outside is None else self.z.compress(self.inside, axis=1)
        within = part(self.levels.through(z, self.averaged, self.core))
        if self._outside is None:
            return within
        found = np.empty((len(within), len(self.inside)))
        found[:, self.inside], found[:, ~self.inside] = within, part(self._outside)
        return found

    def tunes(self) -> Reals:
        m, tunes = self.levels.map, self._measure(lambda sets: sets.tunes)
        # Newton's method misses a rare torus inside the core. Tracking gives its tunes.
        if (missed := self.inside & np.isnan(tunes).any(axis=0)).any():
            turns = thresholds.LONGER_TRIAL * trial_turns(m)
            trial = Trial(m, self.levels.outward(self.z[:, missed]), turns)
            tunes[:, missed] = np.where(trial.doubt < TOLERANCE, trial.tunes, np.nan)
        return arrays.each_mode(list(ring_tunes(m, tunes)), self.shape)

    def actions(self) -> Reals:
        return arrays.each_mode(list(self._measure(lambda sets: sets.actions)), self.shape)

    def tune_errors(self) -> Reals:
        errors = np.zeros((len(self.z) // 2, len(self.inside)))
        errors[:, ~self.inside] = self._errors
        if self.core.shells:
            z = self.z.compress(self.inside, axis=1)
            errors[:, self.inside] = self.levels.error_bars(self.core, z)
        return arrays.each_mode(list(errors), self.shape)
