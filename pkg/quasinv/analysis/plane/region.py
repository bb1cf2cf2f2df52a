"""The simply connected region about the fixed point, out to the first separatrix."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from quasinv import arrays
from quasinv._ext.curves import Curve
from quasinv.analysis.common.trial import TOLERANCE, warn_beyond_trust
from quasinv.analysis.plane.answers import trusted_amplitude
from quasinv.analysis.plane.confirm import cycle_behind, places, ring_cycle
from quasinv.analysis.plane.critical_points import CriticalPoint, from_spot
from quasinv.analysis.plane.landscape import (
    Landscape,
    landscape_of,
    origin_of,
)
from quasinv.analysis.plane.outline import margin_at, outline_of
from quasinv.analysis.plane.trust import core_of
from quasinv.arrays import Floats, Point
from quasinv.errors import MapError
from quasinv.theory.plane.invariant import Invariant
from quasinv.tracking.cycles import Cycle

# The tune is never trusted right up to a separatrix. Trust over this share of the area will do.
_MOSTLY = 0.8
_NEARBY = 2  # so a trusted separatrix lies within this factor of the last trusted curve
_SAME_CYCLE = 1e-2  # the points of two cycles lie further apart than this share of their amplitude


@dataclass(frozen=True, eq=False, repr=False)
class StableRegion:
    """The fixed point's own component of {K < level}.

    `bounded_by` is "separatrix" if the map has the `saddles` that K ends at; they are then points
    of its own `cycles`. It is "validity" where only K ends, at a fold or at its last trusted
    curve: the map's stable region may be larger or smaller. With no bound it is "nothing".

    `boundary` has rows (q, p), and ends where it starts. An unbounded region has infinite
    `level` and `area` and no boundary. One shrunk to a point has both zero.
    """

    invariant: Invariant
    level: float
    area: float
    saddles: tuple[CriticalPoint, ...]
    boundary: Floats
    _margin: float = 0.0
    bounded_by: str = "validity"
    cycles: tuple[Cycle, ...] = ()

    @property
    def confirmed(self) -> bool:
        """Whether the map has this bound too: a separatrix, or none at all."""
        if self.bounded_by == "nothing":
            return core_of(landscape_of(self.invariant)).endless
        return self.bounded_by == "separatrix"

    @property
    def trusted(self) -> bool:
        """Whether K holds nearly out to the boundary."""
        land = landscape_of(self.invariant)
        covered = core_of(land).area * land.area_unit >= _MOSTLY * self.area
        return covered if self.area else self.confirmed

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
        doubt = "" if self.confirmed else ", not confirmed"
        if self.area in (0, math.inf):
            size = "unbounded" if self.area else "shrunk to the fixed point"
            return f"<StableRegion: {size}{doubt}>"
        low, high = self.extent()
        count = len(self.saddles)
        bound = f"{count} saddle{'s' * (count > 1)}" if count else "ends with the validity of K"
        return (
            f"<StableRegion: level {self.level:.6g}, area {self.area:.6g}, {bound}, "
            f"from {low:.6g} to {high:+.6g} along q>"
        )


def _boundary(land: Landscape, curve: Curve) -> Floats:
    points = curve.points(12)
    points[-1] = points[0]
    return np.column_stack(land.outward(*points.T))


def _point_region(K: Invariant) -> StableRegion:
    land, boundary = landscape_of(K), np.array([K.map.fixed_point])
    if not land.repels:
        return StableRegion(K, 0.0, 0.0, (), boundary)
    origin = replace(from_spot(land, origin_of(land)[0]), confirmed=True)
    return StableRegion(K, 0.0, 0.0, (origin,), boundary, bounded_by="separatrix")


def region_of(K: Invariant, within: float = math.inf) -> StableRegion:
    """`stable_region` without its warning. Saddles beyond the radius `within` may be missed."""
    land = landscape_of(K)
    if not land.has_centre:
        return _point_region(K)
    if (outline := outline_of(land, within)) is None:
        level = math.copysign(math.inf, land.height)
        return StableRegion(K, level, math.inf, (), np.empty((0, 2)), bounded_by="nothing")
    curve, spots = outline
    level, area = float(spots[0]["level"]) * land.height, curve.area * land.area_unit
    region = StableRegion(K, level, area, (), _boundary(land, curve), margin_at(land, spots[0]))
    saddles, cycles = [], list[Cycle]()
    for spot in spots:
        if (cycle := cycle_behind(land, spot)) is None:
            return region
        saddles.append(from_spot(land, spot, cycle))
        cycle = ring_cycle(land, cycle)
        cycles += [cycle] * (not any(_is_same(land, cycle, other) for other in cycles))
    return replace(region, saddles=tuple(saddles), bounded_by="separatrix", cycles=tuple(cycles))


def _is_same(land: Landscape, cycle: Cycle, other: Cycle) -> bool:
    start = places(land, cycle)[0]
    return bool(np.abs(places(land, other) - start).min() < _SAME_CYCLE * abs(start))


def trusted_region(K: Invariant) -> StableRegion:
    """Out to the separatrix if that is trusted, and else to the last trusted level curve."""
    land = landscape_of(K)
    core = core_of(land)
    if not core.rungs:
        return _point_region(K)
    top = core.rungs[-1]
    with suppress(MapError):  # a curve that is lost in rounding is no trusted separatrix
        region = region_of(K, math.inf if core.endless else _NEARBY * top.curve.reach)
        if region.confirmed and region.trusted:
            return region
    level, area = top.level * land.height, top.area * land.area_unit
    return StableRegion(K, level, area, (), _boundary(land, top.curve))


def stable_region(K: Invariant) -> StableRegion:
    """Raise the level from the fixed point until its own component meets a saddle.

    In a chaotic map this is the edge of the first island chain that K resolves, which is not
    always the dynamic aperture. Where the map does not have that saddle, K only folds there, and
    the region is not `confirmed`. That brings a warning, as does a boundary beyond trust.

    >>> import quasinv as qi
    >>> stable_region(qi.invariant(qi.henon_cubic("-1/10"), 8))
    <StableRegion: level 0.0502603, area 0.222135, 4 saddles, from -0.316221 to +0.316221 along q>
    """
    region = region_of(K)
    if not (region.confirmed and region.trusted):
        more = (
            "its separatrix is real, but may be misplaced"
            if region.confirmed
            else "the map does not confirm how it ends"
        )
        warn_beyond_trust(
            "The region reaches", K.internal, trusted_amplitude(K, TOLERANCE), more, 3
        )
    return region
