"""The simply connected region about the fixed point, out to the first separatrix."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from quasinv import arrays
from quasinv._ext.curves import Curve
from quasinv.analysis import thresholds
from quasinv.analysis.core import core_of, warn_beyond_trust
from quasinv.analysis.curves.confirm import cycle_behind, places, ring_cycle
from quasinv.analysis.curves.critical_points import CriticalPoint, from_root
from quasinv.analysis.curves.islands import IslandChain, island_chains
from quasinv.analysis.curves.level_curves import area_of, curves_of
from quasinv.analysis.curves.normalised import Plane, origin_of, plane_of
from quasinv.analysis.curves.outline import margin_at, outline_of
from quasinv.arrays import Floats, Point
from quasinv.display import Columns, Tabular
from quasinv.errors import LimitError, MapError
from quasinv.theory.fit import smooth_fit
from quasinv.theory.invariant import Invariant
from quasinv.theory.samples import Star
from quasinv.tracking.cycles import Cycle

# Islands lie outside the trusted curves: most within this factor, and wholly within the next.
_CHAINS, _AROUND_CHAINS, _CHAIN_ORDER = 2.0, 1.4, 14
_NEARBY = 2  # a trusted separatrix lies within this factor of the last trusted curve
_SAME_CYCLE = 1e-2  # the points of two cycles lie further apart than this share of their amplitude


@dataclass(frozen=True, eq=False, repr=False)
class StableRegion(Tabular):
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

    _FACTS = "bounded_by", "confirmed", "level", "area", "acceptance", "amplitude"

    @property
    def confirmed(self) -> bool:
        """Whether the map has this bound too: a separatrix, or none at all."""
        if self.bounded_by == "nothing":
            return core_of(curves_of(self.invariant)).endless
        return self.bounded_by == "separatrix"

    @property
    def trusted(self) -> bool:
        """Whether K holds nearly out to the boundary."""
        curves = curves_of(self.invariant)
        covered = (
            area_of(core_of(curves)) * curves.plane.area_unit
            >= thresholds.REGION_COVERED * self.area
        )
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
        plane = plane_of(self.invariant)
        radii = np.hypot(*plane.inward(*self.boundary.T)) * plane.length
        return float(radii.max()) if self.is_bounded else math.inf

    def extent(self, direction: Point = (1.0, 0.0)) -> tuple[float, float]:
        """(t-, t+): where fixed_point + t * direction first leaves the region."""
        plane = plane_of(self.invariant)
        x, y = map(float, plane.frame.normalised(*arrays.direction(direction)))
        if self.area in (0, math.inf):
            return 0.0 - self.area, self.area
        size, level = math.hypot(x, y), self.level / plane.height
        back, ahead = (
            side * plane.crossing((0, 0), (side * x / size, side * y / size), level, self._margin)
            for side in (-1, 1)
        )
        return back * plane.length / size, ahead * plane.length / size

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

    def _tables(self) -> list[Columns]:
        return [{"saddles: q": [x.q for x in self.saddles], "p": [x.p for x in self.saddles]}]


def _boundary(plane: Plane, curve: Curve) -> Floats:
    points = curve.points(12)
    points[-1] = points[0]
    return np.column_stack(plane.outward(*points.T))


def _point_region(K: Invariant) -> StableRegion:
    plane, boundary = plane_of(K), np.array([K.map.fixed_point])
    if not plane.repels:
        return StableRegion(K, 0.0, 0.0, (), boundary)
    origin = replace(from_root(plane, origin_of(plane)[0]), confirmed=True)
    return StableRegion(K, 0.0, 0.0, (origin,), boundary, bounded_by="separatrix")


def region_of(K: Invariant, within: float = math.inf) -> StableRegion:
    """`stable_region` without its warning. Saddles beyond the radius `within` may be missed."""
    plane = plane_of(K)
    if not plane.has_centre:
        return _point_region(K)
    if (outline := outline_of(plane, within)) is None:
        level = math.copysign(math.inf, plane.height)
        return StableRegion(K, level, math.inf, (), np.empty((0, 2)), bounded_by="nothing")
    curve, roots = outline
    level, area = float(roots[0]["level"]) * plane.height, curve.area * plane.area_unit
    region = StableRegion(K, level, area, (), _boundary(plane, curve), margin_at(plane, roots[0]))
    saddles, cycles = [], list[Cycle]()
    for root in roots:
        if (cycle := cycle_behind(plane, root)) is None:
            return region
        saddles.append(from_root(plane, root, cycle))
        cycle = ring_cycle(plane, cycle)
        cycles += [cycle] * (not any(_is_same(plane, cycle, other) for other in cycles))
    return replace(region, saddles=tuple(saddles), bounded_by="separatrix", cycles=tuple(cycles))


def _is_same(plane: Plane, cycle: Cycle, other: Cycle) -> bool:
    start = places(plane, cycle)[0]
    return bool(np.abs(places(plane, other) - start).min() < _SAME_CYCLE * abs(start))


def trusted_region(K: Invariant) -> StableRegion:
    """Out to the separatrix if that is trusted, and else to the last trusted level curve."""
    return K.internal.once("region", lambda: _trusted_region(K))


def _trusted_region(K: Invariant) -> StableRegion:
    plane, core = plane_of(K), core_of(curves_of(K))
    if not core.shells:
        return _point_region(K)
    top = core.shells[-1]
    with suppress(MapError):  # a curve that is lost in rounding is no trusted separatrix
        region = region_of(K, math.inf if core.endless else _NEARBY * top.curve.reach)
        if region.confirmed and region.trusted:
            return region
    level, area = top.level * plane.height, top.area * plane.area_unit
    return StableRegion(K, level, area, (), _boundary(plane, top.curve))


def last_trusted_curve(K: Invariant, fine: bool = True) -> Star:
    curves = curves_of(K)
    return Star.around(core_of(curves, fine=fine).shells[-1].curve.points(6) * curves.length)


def chains_around(region: StableRegion) -> list[IslandChain]:
    if not 0 < region.area < math.inf:
        return []
    K, reach = region.invariant, _CHAINS * region.amplitude
    chains = island_chains(K, reach)
    if not (chains and chains[0].trusted):
        # An invariant that was chosen for the inside may not have seen the islands whole.
        with suppress(MapError, LimitError):
            wider = smooth_fit(K.map, last_trusted_curve(K).scaled(_AROUND_CHAINS), _CHAIN_ORDER)
            others = island_chains(Invariant(wider), reach)
            return others if others and (others[0].trusted or not chains) else chains
    return chains


def describe_end(K: Invariant) -> str:
    region = trusted_region(K)
    end = f"ends at {'a separatrix' if region.confirmed else 'the validity of K'}"
    if region.area in (0, math.inf):
        end = "is unbounded" if region.area else "is the fixed point alone"
    truncation = K.map.internal.truncation.amplitude(thresholds.TOLERANCE)
    is_cut = truncation < thresholds.CUT_NEARBY * region.amplitude and not region.confirmed
    return "; the map's degree limits it" * is_cut + f"; the region {end}"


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
        warn_beyond_trust(curves_of(K), "The region reaches", more, 3)
    return region
