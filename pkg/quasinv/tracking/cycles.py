"""Fixed points and n-cycles, by Newton's method from many starts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv.arrays import Floats
from quasinv.errors import InputError
from quasinv.maps.base import Map
from quasinv.tracking.motion import Motion, motion_of, solve


@dataclass(frozen=True, eq=False)
class Cycle:
    """A periodic orbit: its points in the order visited, and the linear map of one period."""

    map: Map
    q: Floats
    p: Floats
    matrix: Floats

    @property
    def period(self) -> int:
        return len(self.q)

    @property
    def trace(self) -> float:
        return float(np.trace(self.matrix))

    @property
    def kind(self) -> str:
        """A "centre" if |trace| < 2, a "saddle" if above, "parabolic" if within 1e-10."""
        excess = abs(self.trace) - 2
        return "parabolic" if abs(excess) < 1e-10 else "saddle" if excess > 0 else "centre"

    def __repr__(self) -> str:
        where = f"({self.q[0]:.9g}, {self.p[0]:.9g})"
        return f"<Cycle of period {self.period} through {where}: {self.kind}>"


def follow(motion: Motion, q: Floats, p: Floats, period: int) -> tuple[Floats, list[Any]]:
    """[turn from 0 to the period, q or p, start], and the derivative of the last."""
    points, (a, b, c, d) = [(q, p)], (np.full_like(q, x) for x in (1, 0, 0, 1))
    for _ in range(period):
        q, p, e, f, g, h = motion.linearise(q, p)
        a, b, c, d = e * a + f * c, e * b + f * d, g * a + h * c, g * b + h * d
        points.append((q, p))
    return np.array(points), [a, b, c, d]


def cycles(
    m: Map, period: int, amplitude: float | None = None, *, near: ArrayLike | None = None
) -> list[Cycle]:
    """The cycles of exactly this period that are found, nearest to the fixed point first.

    The search starts from 1500 points within `amplitude` of the fixed point (in q, over the
    linear ellipse; 1 by default), or from `near=(q, p)`, which may be arrays. Period 1 gives the
    fixed points. Cycles that the search reaches further out are listed too.

    >>> from quasinv import henon_quadratic
    >>> cycles(henon_quadratic(0.5), 1)[1]
    <Cycle of period 1 through (1.5, 1.5): saddle>
    """
    motion, period = motion_of(m), limits.whole_number(period, "The period", 1, limits.PERIOD)
    frame = motion.frame
    scale = 1.0 if amplitude is None else arrays.positive(amplitude, "amplitude")
    if near is None:
        k = np.arange(1500)
        spiral = scale * k / len(k) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * k)
        dq, dp = frame.displacement(spiral.real, spiral.imag)
        q, p = frame.q + dq, frame.p + dp
    else:
        if (starts := arrays.real(near, "near")).shape[:1] != (2,):
            raise InputError("near must be (q, p): two numbers, or two arrays of one shape.")
        q, p = starts.reshape(2, -1)

    def distance(dq: Any, dp: Any) -> Any:
        return np.sqrt(frame.length_squared(dq, dp))

    with np.errstate(all="ignore"):
        floor = 1e-6 * (scale + distance(frame.q, frame.p))
        for _ in range(60):
            points, (a, b, c, d) = follow(motion, q, p, period)
            size = distance(q - frame.q, p - frame.p) + floor
            dq, dp = solve(a - 1, b, c, d - 1, *(points[-1] - points[0]))
            step = distance(dq, dp)
            if not (step > 1e-13 * size).any():
                break
            damping = np.minimum(1, 0.3 * np.maximum(size, 0.1 * scale) / step)
            q, p = q - damping * dq, p - damping * dp
        gaps = distance(*(points[1:] - points[0]).transpose(1, 0, 2))
        # A degenerate shorter cycle draws Newton's method slowly, and stalls it close by.
        whole = (gaps[:-1] > 1e-5 * (size + 1e3 * floor)).all(axis=0)
        good = np.flatnonzero((step < 1e-8 * size) & (gaps[-1] < 1e-8 * size) & whole)
    found = []
    good = good[np.argsort(size[good])]
    while len(good):
        k = good[0]
        orbit_q, orbit_p = points[:-1, :, k].T.copy()
        found.append(Cycle(m, orbit_q, orbit_p, np.array([[a[k], b[k]], [c[k], d[k]]])))
        apart = distance(points[0, 0, good, None] - orbit_q, points[0, 1, good, None] - orbit_p)
        good = good[apart.min(axis=1) > 1e-6 * size[good]]
    return found
