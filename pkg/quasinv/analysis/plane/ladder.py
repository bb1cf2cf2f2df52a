"""Climbs the level curves of K from the fixed point, for as long as one turn vouches for them."""

import math

from quasinv.analysis.common.harmonics import WANDER, tune_step
from quasinv.analysis.plane.landscape import RAY, Landscape
from quasinv.analysis.plane.rungs import Rung, errors_between, rung_on

# Steps are logarithms of the ratio of two areas.
_WIDEST = math.log(4)
FINE, COARSE = 0.01, 0.04
# An invariant is taken to hold everywhere if it drifts by rounding only, this many times further
# out than any feature of it or of the map. Any other is followed to the second bound at most.
_EXACT, _EVERYWHERE, _FURTHEST = 1e-11, 30, 1e9


class Ladder:
    """`rungs` rise from next to the fixed point. Between them the tune is within the tolerance.

    It is `endless` if K holds at every amplitude.
    """

    def __init__(self, land: Landscape, tolerance: float, finest: float = FINE) -> None:
        self.land, self.tolerance, self.finest = land, tolerance, finest
        # A prime, so that no symmetry of the map aliases; fewer will do for a comparison.
        self.samples = 127 if finest == FINE else 67
        self.rungs: list[Rung] = []
        self.endless = False
        if land.has_centre and self._start():
            self._climb()
            self._back_off()

    def _at(self, level: float) -> Rung | None:
        t = self.land.crossing((0, 0), RAY, level)
        if not 0 < t < math.inf:
            return None
        curve = self.land.curve(RAY[0] * t, RAY[1] * t)
        if not (curve.encircles and curve.rises):
            return None
        return rung_on(self.land, curve, self.samples)

    def _beside(self, rung: Rung, step: float) -> Rung | None:
        """The rung with about exp(step) times the area; None if K does not rise steadily to it."""
        power = rung.area / (rung.level * rung.curve.period)
        found = self._at(rung.level * math.exp(min(step * power, 50)))
        return found if found and 0 < math.log(found.area / rung.area) / step < 2 else None

    def _load(self, inner: Rung | None, outer: Rung | None) -> float:
        """The share of what is allowed that the stretch between two rungs takes up."""
        if inner is None or outer is None:
            return math.inf
        slope = abs(tune_step(inner.tune, outer.tune)) / (outer.level - inner.level)
        if not math.isfinite(slope + inner.drift + outer.drift):
            return math.inf
        error, wander = errors_between(self.land, inner, outer, slope)
        return max(max(error, inner.drift, outer.drift) / self.tolerance, wander / WANDER)

    def _start(self) -> bool:
        land, own = self.land, self.land.cell.internal.scale
        least = max(own.floor, 10 * land.frame.rounding / self.tolerance) / land.length
        radius = max(min(land.home, own.length / land.length) / 16, least)
        for _ in range(16):
            first = self._at(land.value(RAY[0] * radius, RAY[1] * radius))
            # Inside the first rung nothing is looked at, so it has to pass with room to spare.
            if first and self._load(first, self._beside(first, 0.2)) < (
                0.5 if radius > least else 1
            ):
                self.rungs.append(first)
                return True
            if radius <= least:
                break
            radius = max(radius / 8, least)
        return False

    def _climb(self) -> None:
        land, step, ceiling = self.land, _WIDEST, math.inf
        size = max(land.cell.internal.scale.length / land.length, land.outermost)
        while step >= self.finest:
            top = self.rungs[-1]
            found = self._beside(top, step)
            load = self._load(top, found)
            if found is None or load > 1:
                ceiling, step = step, step / 2
                continue
            self.rungs.append(found)
            self.endless = found.drift < _EXACT and found.curve.reach > _EVERYWHERE * size
            if self.endless or found.curve.reach > _FURTHEST * size:
                return
            # Halve the way to a step that failed; past it, lengthen the stride again.
            ceiling -= step
            if ceiling < self.finest and load < 0.5:
                ceiling = math.inf
            step = min(2 * step, _WIDEST) if math.isinf(ceiling) else max(ceiling / 2, self.finest)

    def _back_off(self) -> None:
        """Next to a separatrix the slope is steeper than any long step shows."""
        while len(self.rungs) > 1 and not self.endless:
            top = self.rungs.pop()
            below = self._beside(top, -self.finest / 2)
            if below is not None and below.level > self.rungs[-1].level:
                self.rungs.append(below)
            if self._load(below, top) <= 1:
                return
