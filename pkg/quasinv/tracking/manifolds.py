"""The stable and unstable manifolds of a saddle cycle."""

from dataclasses import dataclass

import numpy as np

from quasinv import arrays
from quasinv.arrays import Floats
from quasinv.display import Columns, Tabular
from quasinv.errors import InputError, MapError
from quasinv.maps.map import Map
from quasinv.tracking.cycles import Cycle
from quasinv.tracking.orbits import track

_POINTS = 400  # along one `length`


@dataclass(frozen=True, eq=False, repr=False)
class Manifolds(Tabular):
    """Two branches of each for every point of the cycle, as rows (q, p) leading away from it."""

    stable: tuple[Floats, ...]
    unstable: tuple[Floats, ...]
    map: Map | None = None

    def __repr__(self) -> str:
        return f"<Manifolds: {len(self.stable)} stable and {len(self.unstable)} unstable branches>"

    def _tables(self) -> list[Columns]:
        both = {"stable": self.stable, "unstable": self.unstable}
        return [{f"{name}: points": [len(x) for x in own] for name, own in both.items()}]


def manifolds(cycle: Cycle, length: float) -> Manifolds:
    """Each branch is followed for this arc length, or until it is lost.

    The length is in units of q, measured in normalised coordinates, for the cycle's first
    point; the other points get the images of its branches. Angles stay in the map's own
    range, so a branch jumps where it wraps.
    """
    if not isinstance(cycle, Cycle) or cycle.kind != "saddle":
        raise InputError('Only a saddle has manifolds. Take one from cycles() of kind "saddle".')
    length = arrays.length(length, "length")
    values, vectors = np.linalg.eig(cycle.matrix)
    growth = float(np.abs(values).max())

    def branches(vector: Floats, sense: int) -> tuple[Floats, ...]:
        # A reflecting saddle swaps its two branches each period.
        laps = 2 if cycle.trace < 0 else 1
        found = []
        for side in (1, -1):
            q, p = _grow(cycle, side * vector, sense * laps * cycle.period, growth**laps, length).T
            images = track(cycle.map, q, p, sense * (cycle.period - 1), record=True)
            found += list(np.stack([np.asarray(images.orbit_q), np.asarray(images.orbit_p)], -1))
        return tuple(found)

    stable, unstable = vectors.real.T[np.argsort(np.abs(values))]
    return Manifolds(branches(stable, -1), branches(unstable, 1), cycle.map)


def _grow(cycle: Cycle, vector: Floats, turns: int, growth: float, length: float) -> Floats:
    """The point at parameter s is the start at growth**(s % 1), after floor(s) laps."""
    motion = cycle.map.internal.motion
    frame, origin = motion.frame, np.array([cycle.q[0], cycle.p[0]])
    # Close enough for the linear map to hold, and clear of the rounding of the cycle's place.
    size = min(length, 1e3 * motion.length)
    closeness = min(max(1e-7, 1e5 * frame.rounding / size), 1e-3)
    start = closeness * size * vector / np.sqrt(frame.length_squared(*vector))
    needed = -np.log(closeness) / np.log(growth)
    if needed > 1e7:
        raise MapError("This saddle is too weak to follow: its trace is within 1e-12 of 2.")
    stride = max(1, int(needed // 24))  # a weak saddle takes several periods a lap

    def curve(s: Floats) -> Floats:
        q, p = origin[:, None] + start[:, None] * growth ** (stride * (s % 1))
        laps = s.astype(int) + any(motion.periods)  # only an image is in an angle's range
        run = track(cycle.map, q, p, turns * stride * int(laps.max()), record=abs(turns) * stride)
        return np.array([run.orbit_q, run.orbit_p])[:, laps, np.arange(len(s))].T

    s = np.linspace(0, 96, 1537)
    for _ in range(12):
        points = curve(s)
        with np.errstate(all="ignore"):
            gaps = motion.distance(points[1:].T, points[:-1].T)
        kept = int(np.sum(np.cumsum(gaps) <= length))
        wide = np.flatnonzero(~(gaps[: kept + 1] <= length / _POINTS))
        if not len(wide):
            break
        between = s[wide, None] + np.diff(s)[wide, None] * np.array([0.25, 0.5, 0.75])
        s = np.sort(np.concatenate([s[: kept + 2], between.ravel()]))
    return np.vstack([origin, points[: kept + 1]])
