"""One turn backwards by Newton's method, for maps whose inverse is not known."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from quasinv.arrays import Floats, Operand
from quasinv.maps.motion.graph import select
from quasinv.maps.motion.matrices import undone
from quasinv.maps.motion.motion import Motion
from quasinv.tracking.program import Program


def _improve(
    motion: Motion, goal: Sequence[Operand], guess: Sequence[Operand], more: Operand
) -> list[Any]:
    """A better preimage of the goal, and a number that is positive until it is found."""
    images, matrix = motion.linearise(*guess)
    steps, size = undone(matrix, motion.apart(images, goal)), motion.frame.length_squared
    # The error after a step is about the step squared.
    excess = size(*steps) - (1e-18 * (size(*guess) + size(*goal)) + 1e-28 * motion.length**2)
    # A finished particle stands still, so that it does not depend on its neighbours.
    better: list[Operand] = [select(more, x - s, x) for x, s in zip(guess, steps, strict=True)]
    return [*better, select(more, excess, more)]


def program(motion: Motion) -> Program:
    made = Program()
    goal, guess = ([made.state() for _ in range(motion.variables)] for _ in range(2))
    more = made.state()
    with np.errstate(all="ignore"):
        made.assign([*guess, more], [*motion.frame.centre, 1.0])
        made.assign([*guess, more], _improve(motion, goal, guess, more), loop=True)
        made.assign(goal, [select(more, np.nan, guess[0]), *guess[1:]])
    made.finish()
    return made


def on_arrays(motion: Motion, goal: Sequence[Floats]) -> Sequence[Floats]:
    if motion.inverse is not None:
        return motion.inverse(*goal)
    *guess, more = (np.full_like(goal[0], value) for value in (*motion.frame.centre, 1.0))
    for _ in range(Program.repeats):
        *guess, more = _improve(motion, goal, guess, more)
        if not (more > 0).any():
            break
    return select(more, np.nan, guess[0]), *guess[1:]
