"""The dynamic aperture along many rays at once, and the area that it encloses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasinv import arrays, limits, progress
from quasinv.arrays import Floats
from quasinv.errors import InputError
from quasinv.maps.local.frame import Frame
from quasinv.maps.map import Map, require_map
from quasinv.tracking.engine import Beam, count_turns
from quasinv.tracking.escape import has_escaped
from quasinv.tracking.motion import Motion, motion_of
from quasinv.tracking.validity import warn_beyond_series

# In the map's lengths. A few turns on these find how far out it is worth looking.
_LADDER, _SCOUTING = 2.0 ** np.array([*range(-42, -6, 3), *range(-6, 11)]), 64
_RAYS = {2: 32, 4: 17}
_AREA_RAYS = 96  # enough for the corners of a triangle, to 0.2 % of its area


@dataclass(frozen=True, eq=False, repr=False)
class Aperture:
    """How far particles survive `turns` along rays from the fixed point, which make `angles`.

    For two planes the rays fill the upper half of the (x, y) plane. In one they go all round the
    (q, p) plane, evenly in normalised coordinates. `boundary` has a row for each, with the closed
    orbit included. A ray with no loss has an infinite radius.
    """

    map: Map
    turns: int
    angles: Floats
    radii: Floats
    boundary: Floats
    area: float

    @property
    def amplitudes(self) -> Floats:
        """Of the boundary, in normalised coordinates."""
        rays = _rays(self.map.internal.frame, self.angles)
        found: Floats = self.radii * np.sqrt(self.map.internal.frame.length_squared(*rays))
        return found

    @property
    def beyond_series(self) -> NDArray[np.bool_]:
        """For each ray, whether it ends where a truncated map is no longer the ring."""
        return self.amplitudes > self.map.internal.holds_to

    def __repr__(self) -> str:
        size = f"area {self.area:.4g}, radii from {self.radii.min():.4g} to {self.radii.max():.4g}"
        doubt = ", beyond the map's series" * bool(self.beyond_series.any())
        return f"<Aperture over {self.turns} tracked turns: {size}{doubt}>"


def _rays(frame: Frame, angles: Floats) -> Floats:
    """[variable, ray]."""
    cos, sin = np.cos(angles), np.sin(angles)
    is_planar = len(frame.modes) == 1
    return np.array(frame.displacement(cos, sin) if is_planar else [cos, 0 * cos, sin, 0 * cos])


def first_losses(
    motion: Motion, start: Any, rays: Floats, turns: int, steps: tuple[int, ...], **options: Any
) -> Floats:
    """The last t at which start + t * ray survives, for rays [variable, ray] of unit amplitude.

    Each of `steps` is the number of parts into which the last bracket is cut.
    """

    def narrowed(t: Floats, own: Any, count: int) -> tuple[Floats, Floats]:
        """`t` is [ray, sample]; its first sample is known to live, and its last to be lost."""
        points = list(
            (np.reshape(start, (-1, 1, 1)) + rays[:, own, None] * t[:, 1:-1]).reshape(len(rays), -1)
        )
        (beam := Beam(motion, points, **options)).forward(count)
        lost = has_escaped(motion, points, beam.points).reshape(len(t), -1)
        first = np.argmax(np.pad(lost, ((0, 0), (0, 1)), constant_values=True), axis=1)
        return t[range(len(t)), first], t[range(len(t)), first + 1]

    ladder = np.tile([0, *motion.length * _LADDER, np.inf], (rays.shape[1], 1))
    high = narrowed(ladder, np.s_[:], min(turns, _SCOUTING))[1]
    if (slow := np.isinf(high)).any():
        high[slow] = narrowed(ladder[slow], slow, turns)[1]
    low, ends = np.where(np.isinf(high), np.inf, 0.0), np.isfinite(high)
    for scan, parts in enumerate(steps if ends.any() else (), start=1):
        progress.doing(f"scan {scan} of {len(steps)}")
        t = np.linspace(low[ends], high[ends], parts + 1, axis=1)
        low[ends], high[ends] = narrowed(t, ends, turns)
    return low


def _area(corners: Floats) -> float:
    """Of the fan of triangles from the origin to these rows."""
    (x, y), (next_x, next_y) = corners[:-1].T, corners[1:].T
    return (
        float(np.abs(x * next_y - y * next_x).sum() / 2) if np.isfinite(corners).all() else np.inf
    )


def outline(
    m: Map, turns: int, count: int | None, steps: tuple[int, ...], **options: Any
) -> Aperture:
    motion, count = motion_of(m).in_cell, count or _RAYS[m.variables]
    frame, shown = motion.frame, [0, m.variables // 2]
    angles = (
        np.linspace(0, 2 * np.pi, count, False)
        if m.variables == 2
        else np.linspace(0, np.pi, count)
    )
    rays = _rays(frame, angles)
    sizes = np.sqrt(frame.length_squared(*rays))
    with progress.task("aperture"):
        radii = first_losses(motion, frame.centre, rays / sizes, turns, steps, **options) / sizes
    with np.errstate(invalid="ignore"):
        corners = (rays[shown] * radii).T
    area = _area(np.vstack([corners, corners[:1]]) if m.variables == 2 else corners)
    return Aperture(m, turns, angles, radii, corners + np.array(frame.centre)[shown], area)


def aperture_outline(
    m: Map,
    turns: int = 2048,
    *,
    angles: int | None = None,
    samples: int = 48,
    aperture: Any = None,
    threads: int | None = None,
) -> Aperture:
    """The dynamic aperture by angle, from tracking, with the area that it encloses.

    Each of the `angles` rays (17 for two planes, 32 for one) is scanned with `samples` particles,
    and again before the first that is lost. `dynamic_aperture` looks harder, along one line.
    """
    count = None if angles is None else limits.whole_number(angles, "angles", 3, 10**4)
    steps = limits.whole_number(samples, "samples", 2, 10**5), 8
    require_map(m).internal.require_stable()
    found = outline(m, count_turns(turns, 1), count, steps, aperture=aperture, threads=threads)
    warn_beyond_series(m, found.amplitudes.max(), "The aperture")
    return found


def stable_area(m: Map, y: Any = 0.0, turns: int = 2048, *, threads: int | None = None) -> Any:
    """The area of the horizontal phase space in which particles survive `turns`, from tracking.

    For two planes it is given for each vertical amplitude `y`: how far the particles' linear
    ellipse reaches from the closed orbit. It shows how an extraction's stable triangle shrinks.
    """
    shape, (heights,) = arrays.broadcast(y=y)
    require_map(m).internal.require_stable()
    if not np.isfinite(heights).all() or (m.variables == 2 and heights.any()):
        raise InputError('y must be finite, and needs a map of both planes: give plane="xy".')
    motion, turns = motion_of(m).in_cell, count_turns(turns, 1)
    frame, rest = motion.frame, m.variables - 2
    turn = np.exp(2j * np.pi * np.arange(_AREA_RAYS) / _AREA_RAYS)
    rays, areas = np.array(frame.displacement(turn.real, turn.imag, *[0 * turn.real] * rest)), []
    reach = 0.0
    with progress.task("stable area"):
        for height in heights.tolist():
            start = frame.outward(0.0, 0.0, *(height, 0.0)[:rest])
            radii = first_losses(motion, start, rays, turns, (8, 3, 3, 3, 3, 3), threads=threads)
            areas.append(np.pi * np.mean(radii**2) / frame.beta)
            reach = max(reach, np.hypot(radii.max(), height))
    warn_beyond_series(m, reach, "The stable area")
    return arrays.shaped(np.array(areas), shape)
