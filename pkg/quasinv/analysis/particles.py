"""The one rule of trust for a particle, what K says of it, and the best tune that there is."""

from collections.abc import Callable
from functools import cached_property
from typing import Generic

import numpy as np

from quasinv import arrays
from quasinv.analysis.cell import ring_tunes
from quasinv.analysis.core import core_of
from quasinv.analysis.level_sets import LevelSets, Measured, S
from quasinv.analysis.orbits import Orbits
from quasinv.analysis.thresholds import TOLERANCE
from quasinv.arrays import Bools, Floats, PointsLike


class Particles(Generic[S]):
    """A tune is trusted inside the core, and elsewhere if the particle's own orbit bears it out.

    Two tunes are put to that rule. K's own are `level_tunes`, and pass where K `holds`. The
    `best_tunes` are K's inside the core and the orbit's beyond, and pass where `trusted`.

    Arrays are flat, [particle] or [mode, particle], and tunes and errors are the ring's. Nothing
    is tracked or solved for until it is asked for.
    """

    def __init__(
        self,
        levels: LevelSets[S],
        q: PointsLike,
        p: PointsLike,
        tolerance: float = TOLERANCE,
        averaged: bool = True,
    ) -> None:
        self.shape, points = arrays.points(levels.map.variables, q, p)
        self.levels, self.map, self.tolerance = levels, levels.map, tolerance
        self.averaged, self.z = averaged, levels.inward(points)
        self.core = core_of(levels, tolerance)
        self.inside = levels.contains(self.core, self.z)
        self._orbits = Orbits(self.map, np.array(points), self.inside, tolerance)

    @cached_property
    def trusted(self) -> Bools:
        """The best tunes are right to the tolerance, and the particle stays."""
        good = self._passes(self._best, self.by_tracking | self.lost)
        return good & ~self._orbits.ambiguous(good & self.by_tracking)

    @cached_property
    def holds(self) -> Bools:
        """K's own tunes are right to the tolerance, and the particle stays on its level."""
        if not self.map.internal.is_at_hand:
            return self.inside
        has_tunes = ~np.isnan(self._own).any(axis=0)
        if self.inside.all():
            return np.asarray(has_tunes)
        beyond, sets = ~self.inside, self._sets_beyond
        with np.errstate(all="ignore"):
            good = self._passes(self._spread(beyond, sets.tunes), beyond)
            good[beyond] &= sets.drifts_little(self.tolerance)
        return np.asarray(good & has_tunes)

    @property
    def lost(self) -> Bools:
        return ~self.inside & self._orbits.following(~self.inside).lost

    @property
    def chaotic(self) -> Bools:
        return ~self.inside & self._orbits.following(~self.inside).chaotic

    @property
    def by_tracking(self) -> Bools:
        """Beyond the core, and for the rare torus inside it that its mesh does not resolve."""
        return np.asarray(np.isnan(self._in_core).any(axis=0) & ~self.lost)

    @property
    def best_tunes(self) -> Floats:
        """NaN only for a particle that is lost. A chaotic one has the mean over its first turns."""
        return ring_tunes(self.map, self._best)

    @property
    def errors(self) -> Floats:
        """Error bars for `best_tunes`."""
        return self._orbits.sharp_errors(self._best) + self._missing

    @property
    def level_tunes(self) -> Floats:
        """NaN for a particle that is lost, and beyond the core where K has no level set."""
        return ring_tunes(self.map, self._own)

    @property
    def level_errors(self) -> Floats:
        return self._orbits.sharp_errors(self._own) + self._missing

    @property
    def actions(self) -> Floats:
        return self._measure(lambda sets: sets.actions)

    def are_all(self, good: Bools) -> bool:
        """But for those that were given as NaN."""
        return bool(good.all() or (good | np.isnan(self.z).any(axis=0)).all())

    def _passes(self, tunes: Floats, judged: Bools) -> Bools:
        """The rule itself. Particles that are not `judged` have the word of the core."""
        if not judged.any():
            return ~judged
        orbits = self._orbits.following(judged)
        close = orbits.errors(tunes).max(axis=0) + self._missing <= self.tolerance
        return np.asarray(~judged | (close & orbits.regular))

    @property
    def _missing(self) -> Floats:
        """What tracking cannot see: the terms that a Taylor map lacks."""
        with np.errstate(all="ignore"):
            sizes: Floats = np.hypot.reduce(self.z) * self.levels.length
            return self.map.internal.missing_terms(sizes)

    @cached_property
    def _in_core(self) -> Floats:
        return self._spread(self.inside, self._sets_inside.tunes)

    @cached_property
    def _best(self) -> Floats:
        tracked = self.by_tracking
        return np.where(tracked, self._orbits.following(tracked).tunes, self._in_core)

    @cached_property
    def _own(self) -> Floats:
        tunes = self._measure(lambda sets: sets.tunes)
        if (missed := self.inside & np.isnan(tunes).any(axis=0)).any():
            orbits = self._orbits.following(missed)
            return np.where(missed & orbits.regular, orbits.tunes, tunes)
        return tunes

    @cached_property
    def _sets_inside(self) -> Measured:
        return self.levels.through(self.z.compress(self.inside, axis=1), self.averaged, self.core)

    @cached_property
    def _sets_beyond(self) -> Measured:
        z = np.where(self.lost, np.nan, self.z) if self.map.internal.is_at_hand else self.z
        return self.levels.through(z.compress(~self.inside, axis=1), self.averaged)

    def _measure(self, part: Callable[[Measured], Floats]) -> Floats:
        found = self._spread(self.inside, part(self._sets_inside))
        if not self.inside.all():
            with np.errstate(all="ignore"):
                found[:, ~self.inside] = part(self._sets_beyond)
        return found

    @staticmethod
    def _spread(chosen: Bools, values: Floats) -> Floats:
        """From those of the `chosen` particles to all, with NaN for the rest."""
        if chosen.all():
            return values
        found = np.full((len(values), len(chosen)), np.nan)
        found[:, chosen] = values
        return found
