"""Fixed points and n-cycles, by Newton's method from many starts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv._ext import kernels
from quasinv._ext.newton import Newton
from quasinv.arrays import Floats, Operand
from quasinv.display import Listing, Tabular
from quasinv.errors import InputError
from quasinv.maps.map import Map, require_planar
from quasinv.maps.motion.matrices import Matrix, product, rows_of
from quasinv.maps.motion.motion import Motion
from quasinv.tracking.engine import Beam, new_orbits, program_of

_IDENTITY = np.array([[1.0], [0.0], [0.0], [1.0]])
_FINITE = np.full(2, np.finfo(float).max)


@dataclass(frozen=True, eq=False)
class Cycle(Tabular):
    """A periodic orbit: its points in the order visited, and the linear map of one period."""

    map: Map
    q: Floats
    p: Floats
    matrix: Floats

    _FACTS = "period", "kind", "trace", "q", "p"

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


class _Period:
    """Tracks one period with its derivative, again and again, at little cost for each call."""

    def __init__(self, motion: Motion, count: int, period: int) -> None:
        self.motion, self.period = motion, period
        self.ends, self.lost_at = np.empty((6, count)), np.empty(count, np.int64)
        self.orbits = new_orbits(2, period + 1, count)  # [q or p, turn, start]
        if motion.compiled:
            program = program_of(motion, "matrix", self._turn, len(self.ends))
            inputs = [*self.ends, *program.constants]
            self.job = kernels.Job(program, inputs, self.lost_at, _FINITE, period, 1, self.orbits)

    def _turn(self, states: Sequence[Operand], _: Operand) -> list[Operand]:
        images, matrix = self.motion.linearise(*states[:2])
        return [*images, *[x for row in product(matrix, rows_of(states[2:])) for x in row]]

    def follow(self, starts: Floats) -> Floats:
        """Rows q, p and the matrix's entries; NaN for a particle that overflows."""
        if not self.motion.compiled:
            beam = Beam(self.motion, list(starts), np.inf, 1)
            matrix = beam.run("matrix", self._turn, _IDENTITY.ravel().tolist(), self.period, 1)
            self.orbits, self.ends = beam.orbits, np.array([*beam.points, *matrix])
            return self.ends
        self.orbits[:, 0] = self.ends[:2] = starts
        self.ends[2:], self.lost_at[:] = _IDENTITY, -1
        if self.job.advance(0, len(self.lost_at), 0, self.period) < len(self.lost_at):
            self.ends[:, self.lost_at >= 0] = np.nan
        return self.ends


def follow(motion: Motion, q: Floats, p: Floats, period: int) -> tuple[Floats, Matrix[Floats]]:
    """[turn from 0 to the period, q or p, start], and the derivative of the last."""
    tracked = _Period(motion, len(q), period)
    matrix = rows_of(list(tracked.follow(np.array([q, p], float))[2:]))
    return tracked.orbits.transpose(1, 0, 2), matrix


def refine(
    motion: Motion,
    q: Floats,
    p: Floats,
    period: int,
    least: float,
    steps: int,
    m: Map,
) -> list[Cycle | None]:
    """The cycle of exactly this period that Newton's method reaches from each start, if any.

    `motion` is that of `m`, unwrapped or not. Amplitudes below `least` count as that, in damping
    and in judging convergence.
    """
    frame = motion.frame
    noise = 30 * period * (frame.rounding + max(np.spacing(x or 0) for x in motion.periods))

    starts, tracked = np.array([q, p], float), _Period(motion, len(q), period)
    newton = Newton(starts, frame, motion.periods, least, noise, 1e-15 * period)
    for _ in range(steps):
        if not newton.step(tracked.follow(starts)):
            break
    size, step, miss, settled = newton.state
    close = np.where(settled, step < 1e-2 * size, np.maximum(step, miss) < 1e-8 * size)
    if not close.any():
        return [None] * len(q)
    points = tracked.orbits.transpose(1, 0, 2)
    with np.errstate(all="ignore"):
        gaps = motion.distance(tracked.orbits[:, 1:-1], points[0])
        # A degenerate shorter cycle draws Newton's method slowly, and stalls it close by.
        whole = (gaps > 1e-5 * size + 100 * np.where(settled, step, 0)).all(axis=0)
    matrices = tracked.ends[2:].reshape(2, 2, -1)
    if any(motion.periods):  # the start too, in the map's own range
        points[0] = points[-1]
    return [
        Cycle(
            m,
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
    motion = require_planar(m, "The search for cycles").internal.motion
    period = limits.whole_number(period, "The period", 1, limits.PERIOD)
    frame = motion.frame
    reach = 2 * motion.length if amplitude is None else arrays.length(amplitude, "amplitude")
    if near is None:
        k = np.arange(1500)
        spiral = reach * k / len(k) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * k)
        dq, dp = frame.displacement(spiral.real, spiral.imag)
        q, p = frame.q + dq, frame.p + dp
    else:
        if (starts := arrays.real(near, "near", 2 * limits.PARTICLES)).shape[:1] != (2,):
            raise InputError("near must be (q, p): two numbers, or two arrays of one shape.")
        q, p = starts.reshape(2, -1)

    reached = [c for c in refine(motion, q, p, period, 0.01 * reach, 60, m) if c]
    firsts = np.reshape([(c.q[0], c.p[0]) for c in reached], (-1, 2)).T
    sizes = motion.distance(firsts, frame.centre)
    same = 1e-6 * (sizes + 0.01 * reach) + 1e5 * frame.rounding
    found, left = [], np.argsort(sizes)
    while len(left):
        found.append(cycle := reached[left[0]])
        apart = motion.distance(firsts[:, left, None], (cycle.q, cycle.p))
        left = left[apart.min(axis=1) > same[left]]
    return Listing(found)
