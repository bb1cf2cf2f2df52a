"""Fixed points and n-cycles, by Newton's method from many starts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv.arrays import Floats
from quasinv.errors import InputError
from quasinv.maps.map import Map, require_planar
from quasinv.tracking.engine import Beam
from quasinv.tracking.matrices import Matrix, product, rows_of, solve
from quasinv.tracking.motion import Motion, motion_of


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


def follow(motion: Motion, q: Floats, p: Floats, period: int) -> tuple[Floats, Matrix]:
    """[turn from 0 to the period, q or p, start], and the derivative of the last."""

    def turn(states: list[Any], _: Any) -> list[Any]:
        images, matrix = motion.linearise(*states[:2])
        return [*images, *[x for row in product(matrix, rows_of(states[2:])) for x in row]]

    beam = Beam(motion, (q, p), np.inf, 1)
    matrix = beam.run("matrix", turn, [1.0, 0.0, 0.0, 1.0], period, every=1)
    return beam.orbits.transpose(1, 0, 2), rows_of(matrix)


def refine(
    motion: Motion, q: Floats, p: Floats, period: int, least: float, steps: int
) -> list[Cycle | None]:
    """The cycle of exactly this period that Newton's method reaches from each start, if any.

    Amplitudes below `least` count as that, in damping and in judging convergence.
    """
    frame = motion.frame
    noise = 30 * period * (frame.rounding + max(np.spacing(x or 0) for x in motion.periods))

    with np.errstate(all="ignore"):
        for _ in range(steps):
            points, matrix = follow(motion, q, p, period)
            size = np.maximum(motion.distance((q, p), frame.centre), least)
            dq, dp = solve(matrix, motion.apart(points[-1], points[0]), shift=1.0)
            step = np.sqrt(frame.length_squared(dq, dp))
            gaps = motion.distance(points[1:].transpose(1, 0, 2), points[0])
            # Next to a resonance the step never gets small: it is rounding over a small number.
            settled = (step < 1e-13 * size) | (gaps[-1] <= noise + 1e-15 * period * size)
            if (settled | np.isnan(step)).all():
                break
            damping = np.where(settled, 0, np.minimum(1, 0.3 * size / step))
            q, p = q - damping * dq, p - damping * dp
        # A degenerate shorter cycle draws Newton's method slowly, and stalls it close by.
        whole = (gaps[:-1] > 1e-5 * size + 100 * np.where(settled, step, 0)).all(axis=0)
        close = np.where(
            settled, step < 1e-2 * size, (step < 1e-8 * size) & (gaps[-1] < 1e-8 * size)
        )
    matrices: Floats = np.array(matrix)
    if any(motion.periods):  # the start too, in the map's own range
        points[0] = points[-1]
    return [
        Cycle(
            motion.map,
            points[:-1, 0, k].copy(),
            points[:-1, 1, k].copy(),
            matrices[:, :, k].copy(),
        )
        if whole[k] and close[k]
        else None
        for k in range(len(q))
    ]


def cycles(
    m: Map, period: int, amplitude: float | None = None, *, near: ArrayLike | None = None
) -> list[Cycle]:
    """The cycles of exactly this period that are found, nearest to the fixed point first.

    The search starts from 1500 points within `amplitude` of the fixed point (in q, over the
    linear ellipse; by default twice as far as the map is mildly nonlinear), or from
    `near=(q, p)`, which may be arrays. Period 1 gives the fixed points. Cycles that the search
    reaches further out are listed too.

    >>> from quasinv import henon_quadratic
    >>> cycles(henon_quadratic(0.5), 1)[1]
    <Cycle of period 1 through (1.5, 1.5): saddle>
    """
    motion = motion_of(require_planar(m, "The search for cycles"))
    period = limits.whole_number(period, "The period", 1, limits.PERIOD)
    frame = motion.frame
    reach = 2 * motion.length if amplitude is None else arrays.positive(amplitude, "amplitude")
    if near is None:
        k = np.arange(1500)
        spiral = reach * k / len(k) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * k)
        dq, dp = frame.displacement(spiral.real, spiral.imag)
        q, p = frame.q + dq, frame.p + dp
    else:
        if (starts := arrays.real(near, "near")).shape[:1] != (2,):
            raise InputError("near must be (q, p): two numbers, or two arrays of one shape.")
        q, p = starts.reshape(2, -1)

    reached = [c for c in refine(motion, q.copy(), p.copy(), period, 0.01 * reach, 60) if c]
    firsts = np.reshape([(c.q[0], c.p[0]) for c in reached], (-1, 2)).T
    sizes = motion.distance(firsts, frame.centre)
    same = 1e-6 * (sizes + 0.01 * reach) + 1e5 * frame.rounding
    found, left = [], np.argsort(sizes)
    while len(left):
        found.append(cycle := reached[left[0]])
        apart = motion.distance(firsts[:, left, None], (cycle.q, cycle.p))
        left = left[apart.min(axis=1) > same[left]]
    return found
