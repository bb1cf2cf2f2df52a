"""An invariant in coordinates where its ellipses are circles and its features have size 1."""

import bisect
import math
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from quasinv._ext import critical, kernels
from quasinv._ext.curves import Curve
from quasinv.analysis import thresholds
from quasinv.analysis.cell import cell_of
from quasinv.analysis.harmonics import linear_radius
from quasinv.arrays import Complexes, Floats, Point
from quasinv.numbers import grids
from quasinv.theory.invariant import Invariant, require_invariant
from quasinv.tracking.cycles import Cycle
from quasinv.tracking.engine import Beam

# Critical points are looked for out to this many times the radius where the top degree leads.
_SEARCHED = 64
RAY = 0.6, 0.8  # on which levels are looked for: oblique, so that it lies on no symmetry line

# A root of K's gradient. Its kind is one of the three below; a level ridge counts as a saddle.
ROOT = np.dtype([("x", float), ("y", float), ("level", float), ("kind", int)])
SADDLE, MINIMUM, MAXIMUM = 0, 1, -1
Roots = NDArray[np.void]
Root = np.void
Coordinate = TypeVar("Coordinate", float, Floats)


class Plane:
    """The phase plane (x, y), in normalised coordinates over `length`. `grid` is K / `height`.

    The sign of `height` makes the fixed point a minimum, if it is an extremum at all. `map` is
    the ring, and `cell` one of its `cells`.
    """

    def __init__(self, invariant: Invariant) -> None:
        grid, self.map = invariant.internal.grids[0], invariant.map
        self.cell, self.cells = cell_of(self.map), self.map.internal.cells
        self.frame = frame = self.map.internal.frame
        grid = grids.sheared(grid, -frame.alpha / frame.beta, 1 / frame.beta)
        sizes = np.zeros(2 * len(grid))
        np.maximum.at(sizes, grids.degrees(grid), np.abs(grid))
        present = np.flatnonzero(sizes)
        self.lowest, top = int(present[0]), int(present[-1])
        logs = np.log2(sizes[present])
        # A single form has no size of its own, and takes the map's.
        own = 0.0 if len(present) > 1 else math.log2(self.cell.internal.motion.length)
        inner = min((logs[0] - logs[1:]) / (present[1:] - self.lowest), default=own)
        outer = max((logs[:-1] - logs[-1]) / (top - present[:-1]), default=own)
        # Powers of two, so that scaling costs no digit.
        self.grid, height = grids.scaled(grid[: top + 1, : top + 1], math.floor(inner))
        self.degree = top
        self.grid = np.pad(self.grid, (0, max(3 - top, 0)))  # the kernels start at degree 3
        self.length, self.height = 2.0 ** math.floor(inner), 2.0**height
        self.outermost = 2.0 ** min(outer - math.floor(inner), 200)  # where the top degree leads
        self.search_radius = _SEARCHED * self.outermost
        # No other critical point lies this close to the fixed point.
        self.central_radius = 2.0**-4 if self.lowest == 2 else 2.0**-10
        low, high = self._central_range(self.grid)
        self.has_centre = low > 0 or high < 0
        if high < 0:
            self.grid, self.height = -self.grid, -self.height
        self._within: dict[int, Roots] = {0: np.empty(0, ROOT)}  # by the number of rings
        # What is found once: by the place of a root, or by a measure and its range of levels.
        self.cycles: dict[Point, Cycle | None] = {}
        self.leads_to_centre: dict[Point, bool] = {}
        self.series: dict[tuple[str, float, float], Floats | None] = {}

    def inward(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        x, y = self.frame.normalised(*self.map.internal.deviation(q, p))
        return x / self.length, y / self.length

    def outward(self, x: Coordinate, y: Coordinate) -> tuple[Coordinate, Coordinate]:
        dq, dp = self.frame.displacement(x * self.length, y * self.length)
        return self.frame.q + dq, self.frame.p + dp

    def step(self, x: Floats, y: Floats, cells: int = 1) -> tuple[Floats, Floats]:
        """Through the true map."""
        with np.errstate(all="ignore"):
            q, p = self.outward(x, y)
            beam = Beam(self.cell.internal.motion.unwrapped, (q.ravel(), p.ravel()), np.inf, 1)
            beam.forward(cells)
            return self.inward(*[x.reshape(q.shape) for x in beam.points])

    @property
    def area_unit(self) -> float:
        return float(self.length**2 / self.frame.beta)

    @property
    def linear_radius(self) -> float:
        own = min(self.cell.internal.scale.length / self.length, 1)
        return linear_radius(float(self.frame.rounding) / self.length, own)

    def values(self, x: Floats, y: Floats) -> Floats:
        return kernels.evaluate(self.grid, 0, 0, x, y)

    def value(self, x: float, y: float) -> float:
        return float(self.values(np.array([x]), np.array([y]))[0])

    def curve(self, x: float, y: float, backwards: bool = False) -> Curve:
        grid = -self.grid if backwards else self.grid
        return Curve(grid, x, y, 16 * max(self.search_radius, math.hypot(x, y)))

    def descend(
        self, x: float, y: float, sign: int = 1, floor: float = -math.inf
    ) -> list[tuple[float, float]]:
        """Where the two paths down (or up, for sign -1) from a saddle end."""
        grid = sign * self.grid
        return [
            critical.descend(grid, x, y, side, self.central_radius, self.search_radius, floor)
            for side in (1, -1)
        ]

    def crossing(
        self, start: Point, direction: Point | Floats, level: float, margin: float = 0
    ) -> float:
        """The first t > 0 where K(start + t direction) passes `level`, or touches it."""
        (x, y), (dx, dy) = start, direction
        return critical.crossing(self.grid, x, y, dx, dy, level, margin)

    @cached_property
    def radii(self) -> list[float]:
        """The outer radii of the rings that are searched in turn."""
        if self.degree == 2:  # a quadratic form has no other critical point
            return []
        first = round(math.log2(self.central_radius)) + 1
        return [2.0**k for k in range(first, math.ceil(math.log2(self.search_radius)) + 1)]

    def critical(self, radius: float = math.inf) -> Roots:
        """`ROOT`s at least out to `radius`, without the fixed point."""
        count = bisect.bisect_left(self.radii, 2 * radius)
        for known in range(len(self._within), count + 1):
            inner, ring = self._within[known - 1], self._ring(self.radii[known - 1])
            self._within[known] = np.append(inner, ring) if len(ring) else inner
        return self._within[count]

    def _ring(self, radius: float) -> Roots:
        grid, height = grids.scaled(self.grid, round(math.log2(radius)))
        if not len(rows := critical.search(grid, 0.49)):
            return self._within[0]
        x, y, level, stiff, soft, noise = rows.T
        with np.errstate(all="ignore"):
            blur = np.clip(20 * noise / np.abs(soft), 1e-9, 0.1)
            level = np.ldexp(level, height)
        kind = np.where((stiff * soft > 0) & (blur < 0.1), np.sign(stiff), SADDLE)
        # The rings' borders are not round numbers, on which critical points like to lie.
        left = np.flatnonzero(np.abs(np.hypot(x, y) / 0.98765 - 0.75) <= 0.25)
        kept, left = [], left[np.argsort(level[left], kind="stable")]
        while len(left):
            kept.append(k := left[0])
            left = left[np.hypot(x[left] - x[k], y[left] - y[k]) > blur[k]]
        found = np.empty(len(x), ROOT)
        found["x"], found["y"], found["level"], found["kind"] = x * radius, y * radius, level, kind
        return found[kept]

    @property
    def repels(self) -> bool:
        """Whether the lowest form takes both signs, as where a resonance drives particles out."""
        low, high = self._central_range(
            np.where(grids.degrees(self.grid) == self.lowest, self.grid, 0)
        )
        return self.lowest > 2 and min(-low, high) > thresholds.BOTH_SIGNS * (high - low)

    def _central_range(self, grid: Floats) -> tuple[float, float]:
        """The extremes on a small circle, found closely: a resonant form may only touch zero."""
        centres, width = np.arange(16) * np.pi / 8, np.pi / 16
        signs = np.repeat([1.0, -1.0], 16)[:, None]
        centres = np.tile(centres, 2)
        for _ in range(1 if self.lowest == 2 else 8):
            angles = centres[:, None] + np.linspace(-width, width, 17)
            x, y = (
                self.central_radius * np.cos(angles).ravel(),
                self.central_radius * np.sin(angles).ravel(),
            )
            values = kernels.evaluate(grid, 0, 0, x, y).reshape(angles.shape)
            centres, width = angles[np.arange(32), (signs * values).argmin(axis=1)], width / 8
        return float(values.min()), float(values.max())


def plane_of(invariant: Invariant) -> Plane:
    return require_invariant(invariant).internal.once("normalised", lambda: Plane(invariant))


def places_of(roots: Roots | Root) -> Complexes:
    """As complex numbers."""
    return np.asarray(roots["x"] + 1j * roots["y"])


def origin_of(plane: Plane) -> Roots:
    return np.array([(0, 0, 0, MINIMUM if plane.has_centre else SADDLE)], ROOT)
