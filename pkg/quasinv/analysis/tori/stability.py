"""The drift of two invariants over the (x, y) plane, and where they are trusted."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits, progress
from quasinv.analysis import thresholds
from quasinv.analysis.obstacles import Names, obstacles
from quasinv.analysis.particles import Particles
from quasinv.analysis.tori.level_tori import tori_of
from quasinv.analysis.tori.normalised import pair_of, wander_from
from quasinv.arrays import Bools, Floats
from quasinv.display import Tabular, attributes, span
from quasinv.theory.invariant import InvariantPair, require_pair
from quasinv.tracking.frequency_map import grid_of
from quasinv.tracking.validity import reach_of, warn_beyond_series


class _Judged(NamedTuple):
    trusted: Bools
    tunes: Floats
    obstacles: Names


@dataclass(frozen=True, eq=False, repr=False)
class StabilityMap(Tabular):
    """How far each start strays from its torus within `turns`, as a share of its amplitude.

    It tells where K holds. It is no dynamic aperture: particles may stay well beyond `regular`.
    All but the `drift` needs long tracking, which is done on first use.
    """

    invariant: InvariantPair
    turns: int
    threshold: float
    x: Floats
    y: Floats
    drift: Floats  # infinite for a particle that is lost

    @cached_property
    def _judged(self) -> _Judged:
        _, px, _, py = self.invariant.map.internal.centre
        with progress.task("stability map"):
            found = Particles(tori_of(self.invariant), (self.x, self.y), (px, py))
            tunes = found.best_tunes.reshape(2, *found.shape)
            return _Judged(found.trusted.reshape(found.shape)[()], tunes, obstacles(found))

    @property
    def trusted(self) -> Bools:
        """As by `Analysis.trusted`: the `tunes` are right, and the particle stays."""
        return self._judged.trusted

    @property
    def regular(self) -> Bools:
        """The `trusted` particles whose drift is under the threshold. None of them is lost."""
        return self.trusted & (self.drift < self.threshold)

    @property
    def tunes(self) -> Floats:
        """[mode, ...], tracked where K fails. Only a lost particle has NaN."""
        return self._judged.tunes

    @property
    def obstacles(self) -> Names:
        """What is in the way of K: "loss", "chaos", a resonance's name, and so on; else ""."""
        return self._judged.obstacles

    def __repr__(self) -> str:
        return f"<StabilityMap from the drift of K over {self.turns} turns: {self._counts}>"

    def _facts(self) -> dict[str, object]:
        spans = {"x": span(self.x), "y": span(self.y), "drift": span(self.drift)}
        return {**attributes(self, "turns", "threshold"), **spans, "points": self._counts}

    @property
    def _counts(self) -> str:
        is_judged = "_judged" in vars(self)  # showing the map must not start that tracking
        regular = f", {np.count_nonzero(self.regular)} regular" if is_judged else ""
        return f"{self.drift.size} points{regular}"


def stability_map(
    K: InvariantPair,
    x: ArrayLike,
    y: ArrayLike,
    *,
    turns: int = 8,
    threshold: float = thresholds.STABLE_DRIFT,
) -> StabilityMap:
    """The drift of the invariants for particles that start at (x, y), from a few `turns` each.

    Two rows of values make a grid [y, x]; other shapes broadcast. The momenta are the closed
    orbit's. For what tracking says, see `frequency_map` and `aperture_outline`.
    """
    require_pair(K, "A stability map").map.internal.require_at_hand()
    turns = limits.whole_number(turns, "The number of turns", 1, 10**4)
    (x, y, points), pair = grid_of(K.map, x, y), pair_of(K)
    with progress.task("stability map"):
        drift = wander_from(pair, pair.inward(points), turns).reshape(x.shape)
    warn_beyond_series(K.map, reach_of(K.map, points), "The stability map")
    return StabilityMap(K, turns, arrays.positive(threshold, "threshold"), x, y, drift)
