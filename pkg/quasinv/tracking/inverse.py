"""One turn backwards by Newton's method, for maps whose inverse is not known."""

from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.tracking.graph import select
from quasinv.tracking.motion import Motion, Pair, solve
from quasinv.tracking.program import Program


def _improve(motion: Motion, q: Any, p: Any, x: Any, y: Any, more: Any) -> tuple[Any, Any, Any]:
    """A better preimage (x, y) of (q, p), and a number that is positive until it is found."""
    new_q, new_p, *matrix = motion.linearise(x, y)
    dx, dy = solve(matrix[0], matrix[1], matrix[2], matrix[3], *motion.apart(new_q - q, new_p - p))
    size = motion.frame.length_squared
    # The error after a step is about the step squared.
    excess = size(dx, dy) - (1e-18 * (size(x, y) + size(q, p)) + 1e-28 * motion.length**2)
    # A finished particle stands still, so that it does not depend on its neighbours.
    return select(more, x - dx, x), select(more, y - dy, y), select(more, excess, more)


def program(motion: Motion) -> Program:
    made = Program()
    q, p, x, y, more = (made.state() for _ in range(5))
    with np.errstate(all="ignore"):
        made.assign([x, y, more], [motion.frame.q, motion.frame.p, 1.0])
        made.assign([x, y, more], _improve(motion, q, p, x, y, more), loop=True)
        made.assign([q, p], [select(more, np.nan, x), y])
    made.finish()
    return made


def on_arrays(motion: Motion, q: Floats, p: Floats) -> Pair:
    if motion.inverse is not None:
        return motion.inverse(q, p)
    x, y, more = (np.full_like(q, value) for value in (motion.frame.q, motion.frame.p, 1.0))
    for _ in range(Program.repeats):
        x, y, more = _improve(motion, q, p, x, y, more)
        if not (more > 0).any():
            break
    return select(more, np.nan, x), y
