"""The simply connected region about the fixed point, out to the first separatrix."""

import math
from dataclasses import dataclass

import numpy as np

from quasinv import arrays
from quasinv._ext import critical
from quasinv._ext.curves import Curve
from quasinv.analysis.critical_points import CriticalPoint, from_row
from quasinv.analysis.landscape import Landscape, landscape_of
from quasinv.arrays import Floats, Point
from quasinv.errors import MapError
from quasinv.theory.invariant import Invariant


@dataclass(frozen=True, eq=False, repr=False)
class StableRegion:
    """The fixed point's own component of {K < level}, with the saddles that bound it.

    `boundary` has rows (q, p), and ends where it starts. An unbounded region has infinite
    `level` and `area` and no boundary. One shrunk to a point has both zero.
    """

    invariant: Invariant
    level: float
    area: float
    saddles: tuple[CriticalPoint, ...]
    boundary: Floats
    _margin: float = 0.0

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.area)

    @property
    def acceptance(self) -> float:
        """The area over pi: the largest single-particle emittance 2 J that fits."""
        return self.area / math.pi

    @property
    def amplitude(self) -> float:
        """How far in q the smallest linear ellipse reaches that holds the region."""
        land = landscape_of(self.invariant)
        radii = np.hypot(*land.inward(*self.boundary.T)) * land.length
        return float(radii.max()) if self.is_bounded else math.inf

    def extent(self, direction: Point = (1.0, 0.0)) -> tuple[float, float]:
        """(t-, t+): where fixed_point + t * direction first leaves the region."""
        land = landscape_of(self.invariant)
        x, y = land.frame.normalised(*arrays.direction(direction))
        if self.area in (0, math.inf):
            return 0.0 - self.area, self.area
        size, level = math.hypot(x, y), self.level / land.height
        back, ahead = (
            side * land.crossing((0, 0), (side * x / size, side * y / size), level, self._margin)
            for side in (-1, 1)
        )
        return back * land.length / size, ahead * land.length / size

    def __repr__(self) -> str:
        if self.area in (0, math.inf):
            return f"<StableRegion: {'unbounded' if self.area else 'shrunk to the fixed point'}>"
        low, high = self.extent()
        return (
            f"<StableRegion: level {self.level:.6g}, area {self.area:.6g}, {len(self.saddles)} "
            f"saddle{'s' * (len(self.saddles) > 1)}, from {low:.6g} to {high:+.6g} along q>"
        )


def margin_at(land: Landscape, saddle: Floats) -> float:
    """How far from a saddle's level a curve has to stay, to be told from the other branch."""
    noise = critical.describe(land.grid, saddle[:1].copy(), saddle[1:2].copy())[3, 0]
    return float(max(1e-11 * abs(saddle[2]), 100 * noise))


def curve_within(land: Landscape, centre: Point, saddle: Floats, sign: int = 1) -> Curve | None:
    """The level curve about a minimum (or a maximum, for sign -1) just short of a saddle.

    Sharp tips are lost in the rounding of K, and get blunter further from the saddle's level.
    """
    margin = margin_at(land, saddle)
    while True:
        t = land.crossing(centre, (0.6, 0.8), saddle[2] - sign * margin)
        if math.isinf(t):
            return None
        curve = land.curve(centre[0] + 0.6 * t, centre[1] + 0.8 * t)
        margin *= 30
        if curve.closed or not 0 < margin < 1e-4 * abs(saddle[2]):
            return curve


def _bounding_saddles(land: Landscape, rows: Floats) -> list[Floats]:
    """The lowest ones from which a path leads downhill to the fixed point."""
    found: list[Floats] = []
    for row in rows[np.argsort(rows[:, 2])]:
        if found and row[2] > found[0][2] + 10 * margin_at(land, found[0]):
            break
        if row[3] == 0 and row[2] > 0:
            ends = land.descend(row[0], row[1])
            found += [row] * any(math.hypot(*end) <= land.home for end in ends)
    return found


def stable_region(K: Invariant) -> StableRegion:
    """Raise the level from the fixed point until its own component meets a saddle.

    In a chaotic map this is the edge of the first island chain that K resolves, which is not
    always the dynamic aperture. Hold its `amplitude` against `trusted_amplitude(K)`.

    >>> import quasinv as qi
    >>> stable_region(qi.invariant(qi.henon_cubic("-1/10"), 8))
    <StableRegion: level 0.0502603, area 0.222135, 4 saddles, from -0.316221 to +0.316221 along q>
    """
    land = landscape_of(K)
    if not land.has_centre:
        origin = from_row(land, np.zeros(4))
        return StableRegion(K, 0.0, 0.0, (origin,), np.array([K.map.fixed_point]))
    curve, known = None, 0
    saddles: list[Floats] = []
    for radius in land.radii:
        if len(rows := land.critical(radius)) > known:
            before, known = saddles[:1], len(rows)
            saddles = _bounding_saddles(land, rows)
            if saddles and not np.array_equal(before, saddles[:1]):
                curve = curve_within(land, (0, 0), saddles[0])
        if curve is None or not (curve.closed and curve.encircles):
            continue
        points = curve.points(12)
        # Otherwise a lower saddle may lie in a ring that has not been searched.
        if np.hypot(*points.T).max() < 0.98 * radius or radius == land.radii[-1]:
            points[-1] = points[0]
            return StableRegion(
                K,
                float(saddles[0][2]) * land.height,
                curve.area * land.area_unit,
                tuple(from_row(land, row) for row in saddles),
                np.column_stack(land.outward(*points.T)),
                margin_at(land, saddles[0]),
            )
    if curve is not None and curve.reach < land.horizon:
        raise MapError(
            f"The separatrix of this invariant ({K._title}) is lost in the rounding of its "
            "coefficients. Lower the order."
        )
    return StableRegion(K, math.copysign(math.inf, land.height), math.inf, (), np.empty((0, 2)))
