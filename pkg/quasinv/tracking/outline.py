"""The dynamic aperture along many rays at once, and the area that it encloses."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quasinv import arrays, limits, progress
from quasinv.arrays import Bools, Floats, PointsLike, Real
from quasinv.display import Tabular
from quasinv.errors import InputError
from quasinv.maps.local.frame import Frame
from quasinv.maps.map import Map, require_map
from quasinv.maps.motion.motion import Motion
from quasinv.tracking.engine import Beam, count_turns
from quasinv.tracking.escape import has_escaped
from quasinv.tracking.validity import warn_beyond_series

# Amplitudes in the map's lengths. A few turns from these find how far out it is worth looking.
_COARSE, _FIRST_TURNS = 2.0 ** np.array([*range(-42, -6, 3), *range(-6, 11)]), 64
_AREA_RAYS = 96  # enough for the corners of a triangle, to 0.2 % of its area


class _Section(NamedTuple):
    """The plane that the rays lie in."""

    axes: list[int]  # the two variables
    rays: int  # by default
    is_closed: bool  # all round, evenly in normalised coordinates; otherwise the upper half

    def angles(self, count: int | None) -> Floats:
        end = 2 * np.pi if self.is_closed else np.pi
        return np.linspace(0, end, count or self.rays, endpoint=not self.is_closed)

    def directions(self, frame: Frame, angles: Floats) -> Floats:
        """[variable, ray]."""
        found = np.zeros((len(frame.centre), len(angles)))
        found[self.axes] = np.cos(angles), np.sin(angles)
        return np.array(frame.displacement(*found)) if self.is_closed else found


# By the number of variables: (q, p) in one plane, and (x, y) in two.
_SECTIONS = {2: _Section([0, 1], 32, True), 4: _Section([0, 2], 17, False)}


@dataclass(frozen=True, eq=False, repr=False)
class Aperture(Tabular):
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

    _FACTS = "turns", "area"
    _COLUMNS = "angles", "radii", "beyond_series"

    @property
    def amplitudes(self) -> Floats:
        """Of the boundary, in normalised coordinates."""
        frame = self.map.internal.frame
        rays = _SECTIONS[self.map.variables].directions(frame, self.angles)
        found: Floats = self.radii * np.sqrt(frame.length_squared(*rays))
        return found

    @property
    def beyond_series(self) -> NDArray[np.bool_]:
        """For each ray, whether it ends where a truncated map is no longer the ring."""
        return self.amplitudes > self.map.internal.holds_to

    def __repr__(self) -> str:
        size = f"area {self.area:.4g}, radii from {self.radii.min():.4g} to {self.radii.max():.4g}"
        doubt = ", beyond the map's series" * bool(self.beyond_series.any())
        return f"<Aperture over {self.turns} tracked turns: {size}{doubt}>"


def first_losses(
    motion: Motion,
    start: Sequence[Real],
    rays: Floats,
    turns: int,
    steps: tuple[int, ...],
    aperture: PointsLike | None = None,
    threads: int | None = None,
) -> Floats:
    """The last t at which start + t * ray survives, for rays [variable, ray] of unit amplitude.

    Each of `steps` is the number of parts into which the last bracket is cut.
    """

    def narrowed(t: Floats, own: slice | Bools, count: int) -> tuple[Floats, Floats]:
        """`t` is [ray, sample]; its first sample is known to live, and its last to be lost."""
        points = list(
            (np.reshape(np.array(start), (-1, 1, 1)) + rays[:, own, None] * t[:, 1:-1]).reshape(
                len(rays), -1
            )
        )
        (beam := Beam(motion, points, aperture, threads)).forward(count)
        lost = has_escaped(motion, points, beam.points).reshape(len(t), -1)
        first = np.argmax(np.pad(lost, ((0, 0), (0, 1)), constant_values=True), axis=1)
        return t[range(len(t)), first], t[range(len(t)), first + 1]

    coarse = np.tile([0, *motion.length * _COARSE, np.inf], (rays.shape[1], 1))
    high = narrowed(coarse, np.s_[:], min(turns, _FIRST_TURNS))[1]
    if (slow := np.isinf(high)).any():
        high[slow] = narrowed(coarse[slow], slow, turns)[1]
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
    m: Map,
    turns: int,
    count: int | None,
    steps: tuple[int, ...],
    aperture: PointsLike | None = None,
    threads: int | None = None,
) -> Aperture:
    """`aperture_outline`, with its arguments unchecked and no warning."""
    motion, section = m.internal.motion.unwrapped, _SECTIONS[m.variables]
    frame, angles = motion.frame, section.angles(count)
    rays = section.directions(frame, angles)
    sizes = np.sqrt(frame.length_squared(*rays))
    with progress.task("aperture"):
        radii = first_losses(motion, frame.centre, rays / sizes, turns, steps, aperture, threads)
    radii /= sizes
    with np.errstate(invalid="ignore"):
        corners = (rays[section.axes] * radii).T
    area = _area(np.vstack([corners, corners[:1]]) if section.is_closed else corners)
    return Aperture(m, turns, angles, radii, corners + np.array(frame.centre)[section.axes], area)


def aperture_outline(
    m: Map,
    turns: int = 2048,
    *,
    angles: int | None = None,
    samples: int = 48,
    aperture: PointsLike | None = None,
    threads: int | None = None,
) -> Aperture:
    """The dynamic aperture by angle, from tracking, with the area that it encloses.

    Each of the `angles` rays (17 for two planes, 32 for one) is scanned with `samples` particles,
    and again before the first that is lost. `dynamic_aperture` looks harder, along one line.
    """
    count = None if angles is None else limits.whole_number(angles, "angles", 3, 10**4)
    steps = limits.whole_number(samples, "samples", 2, 10**5), 8
    limits.count((count or 1) * steps[0], "angles times samples", limits.PARTICLES)
    require_map(m).internal.require_stable()
    found = outline(m, count_turns(turns, 1), count, steps, aperture=aperture, threads=threads)
    warn_beyond_series(m, found.amplitudes.max(), "The aperture")
    return found


def stable_area(
    m: Map, y: ArrayLike = 0.0, turns: int = 2048, *, threads: int | None = None
) -> Real:
    """The area of the horizontal phase space in which particles survive `turns`, from tracking.

    For two planes it is given for each vertical amplitude `y`: how far the particles' linear
    ellipse reaches from the closed orbit. It shows how an extraction's stable triangle shrinks.
    """
    shape, (heights,) = arrays.spread({"y": y}, limits.PARTICLES)
    require_map(m).internal.require_stable()
    if not (np.abs(heights) < limits.LENGTH).all() or (m.variables == 2 and heights.any()):
        raise InputError('y must be finite, and needs a map of both planes: give plane="xy".')
    motion, turns = m.internal.motion.unwrapped, count_turns(turns, 1)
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
    return arrays.shaped(np.array(areas, np.float64), shape)
