"""The dynamic aperture: how far out particles stay."""

import numpy as np
from numpy.typing import NDArray

from quasinv import arrays, limits, progress
from quasinv.arrays import Floats, PointsLike, Real
from quasinv.errors import InputError
from quasinv.maps.map import Map, require_map
from quasinv.tracking.engine import Beam, count_turns
from quasinv.tracking.escape import has_escaped
from quasinv.tracking.orbits import track
from quasinv.tracking.validity import warn_beyond_series

# Two particles that start 1e-9 of their amplitude apart and end 1e-3 of it apart are chaotic.
_TWIN, _PARTED = 1e-9, 1e-3
# A chaotic layer may lose one particle in a hundred, so it gets this many times the samples.
_IN_CHAOS = 8


def dynamic_aperture(
    m: Map,
    direction: PointsLike,
    turns: int,
    *,
    reach: float | None = None,
    samples: int = 256,
    aperture: PointsLike | None = None,
    threads: int | None = None,
) -> tuple[Real, Real]:
    """(t-, t+): how far fixed_point + t * direction survives `turns`, from t = 0 outwards.

    Each side is scanned with `samples` particles, more densely in chaotic layers, and again
    between the last that lives and the first that is lost. One that ends far out and no longer
    circles the fixed point is lost too, as is one that gets half a period away in an angle.
    `reach` bounds |t|; a side with no loss gives infinity. For two planes the direction is
    (dx, dy), or ((dx, dy), (dpx, dpy)). Arrays, such as (cos(angles), sin(angles)), give arrays.
    """
    shape, lines = arrays.lines(require_map(m).variables, direction)
    samples = limits.whole_number(samples, "samples", 2, 10**7)
    turns, reach = count_turns(turns, 1), None if reach is None else arrays.length(reach, "reach")
    if track(m, *m.fixed_point, 0, aperture=aperture).lost_at == 0:
        raise InputError("The fixed point lies outside the aperture. Widen the aperture.")
    options = reach, samples, aperture, threads
    found: list[tuple[float, float]] = []
    with progress.task("aperture"):
        for line in lines:
            progress.doing(f"line {len(found) + 1} of {len(lines)}")
            found.append(_along(m, line, turns, *options))
    ends = np.reshape(found, (-1, 2)).T
    sizes = np.sqrt([float(m.internal.motion.frame.length_squared(*line)) for line in lines])
    tracked = np.minimum(np.abs(ends), np.inf if reach is None else reach) * sizes
    warn_beyond_series(m, tracked.max(initial=0.0), "The aperture")
    back, ahead = (x.reshape(shape) if shape else float(x[0]) for x in ends)
    return back, ahead


def _along(
    m: Map,
    line: tuple[float, ...],
    turns: int,
    reach: float | None,
    samples: int,
    aperture: PointsLike | None,
    threads: int | None,
) -> tuple[float, float]:
    motion, centre = m.internal.motion.unwrapped, m.internal.centre
    unit = motion.length / float(np.sqrt(motion.frame.length_squared(*line)))
    far = 1e6 * unit

    def run(t: Floats) -> tuple[NDArray[np.bool_], Floats]:
        start = [x + t * dx for x, dx in zip(centre, line, strict=True)]
        end = Beam(motion, start, aperture, threads)
        end.forward(turns)
        return has_escaped(motion, start, end.points), np.array(end.points)

    def bracket(t: Floats, lost: NDArray[np.bool_]) -> tuple[float, float]:
        first = np.flatnonzero(lost)[:1]
        return (t[max(first[0] - 1, 0)], t[first[0]]) if len(first) else (t[-1], np.inf)

    def scan(end: float) -> tuple[float, float]:
        t = np.linspace(0, end, samples + 1)
        lost, ends = run(t)
        inside = t[: np.argmax(np.append(lost, True))]
        twins = run(inside * (1 + _TWIN))[1]
        with np.errstate(all="ignore"):
            apart = np.sqrt(motion.frame.length_squared(*(twins - ends[:, : len(inside)])))
        chaotic = inside[
            ~(apart <= _PARTED * np.abs(inside) / unit * motion.length) & (inside != 0)
        ]
        if len(chaotic):
            each = (_IN_CHAOS if motion.compiled else 1) * samples // len(chaotic) + 1
            more = (chaotic[:, None] + t[1] * np.linspace(-1, 1, each + 2)[1:-1]).ravel()
            more = more[np.abs(more) <= abs(end)]
            order = np.argsort(np.abs(t := np.append(t, more)))
            t, lost = t[order], np.append(lost, run(more)[0])[order]
        return bracket(t, lost)

    def edge(sign: int) -> float:
        alive, lost = (0.0, sign * far) if reach is None else scan(sign * reach)
        if not alive:  # a reach that is far too long tells nothing either
            t = sign * min(far, abs(lost)) * 2.0 ** np.arange(-63, 1)
            if np.isfinite(lost := bracket(t, run(t)[0])[1]):
                alive, lost = scan(lost)
        if np.isinf(lost):
            return sign * np.inf
        t = np.linspace(alive, lost, samples + 1)
        return float(bracket(t, run(t)[0])[0])

    return edge(-1), edge(1)
