"""Runs a recipe for one turn over many turns and particles.

A recipe is a function (states, weight) -> new states, where the first states are the coordinates.
It is called once on nodes and compiled, or every turn on arrays if the map is a function.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quasinv import arrays, limits
from quasinv.arrays import Floats, Operand, PointsLike, Real
from quasinv.errors import InputError, LimitError
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.map import Map, require_map
from quasinv.maps.motion.graph import Node
from quasinv.maps.motion.motion import Motion
from quasinv.tracking import escape, inverse, window
from quasinv.tracking.jobs import Run
from quasinv.tracking.program import Program
from quasinv.tracking.validity import reach_of, warn_beyond_series

Recipe = Callable[[Sequence[Operand], Operand], Sequence[Operand]]
Parameters = Mapping[str, ArrayLike] | None


@dataclass
class Beam:
    """Particles in flight. Lost ones hold NaN."""

    motion: Motion
    points: Sequence[Floats]  # one array for each variable
    aperture: PointsLike | None = None
    threads: int | None = None
    lost_at: NDArray[np.int64] = field(init=False)
    orbits: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.points = [np.array(x, float) for x in self.points]
        self.limit = _limit(self.motion, self.aperture)
        if self.threads is not None:
            self.threads = limits.whole_number(self.threads, "threads", 1, 4096)
        self.lost_at = np.where(self._inside(self.points), -1, 0)

    def forward(self, turns: int, every: int = 0) -> None:
        self.run("step", lambda z, _: self.motion.step(*z), [], turns, every)

    def backward(self, turns: int, every: int = 0) -> None:
        if self.motion.reversible:
            self._exchange()
            self.forward(turns, every)
            self._exchange()
            self.orbits = self.orbits[::-1]
        elif self.motion.compiled and self.motion.inverse is None:
            self._start(turns, every)
            program = inverse.program(self.motion)
            spare = [np.zeros(len(self.lost_at)) for _ in range(program.states - len(self.points))]
            self._finish(self._compiled(program, [*self.points, *spare], turns, every))
        else:
            self.run(
                "inverse", lambda z, _: inverse.on_arrays(self.motion, _arrays(z)), [], turns, every
            )

    def run(
        self, name: str, recipe: Recipe, more: Sequence[Real], turns: int, every: int = 0
    ) -> list[Floats]:
        """Move the particles, and return the final values of the `more` states."""
        self._start(turns, every)
        states = [*self.points, *[np.zeros(len(self.lost_at)) + value for value in more]]
        if self.motion.compiled:
            program = program_of(self.motion, name, recipe, len(states))
            return self._finish(self._compiled(program, states, turns, every))
        with np.errstate(all="ignore"):
            return self._finish(self._interpreted(recipe, states, turns, every))

    def unwrapped(self) -> "Beam":
        """The same particles, with each angle taken within half a period of the fixed point."""
        motion = self.motion
        if motion.unwrapped is motion:
            return self
        centre = motion.frame.centre
        near = [own + x for own, x in zip(centre, motion.apart(self.points, centre), strict=True)]
        return Beam(motion.unwrapped, near, self.aperture, self.threads)

    def _exchange(self) -> None:
        self.points, self.limit = self.points[::-1], self.limit[::-1].copy()

    def _inside(self, points: Sequence[Floats]) -> NDArray[np.bool_]:
        return np.asarray((np.abs(points) <= self.limit[:, None]).all(axis=0))

    def _start(self, turns: int, every: int) -> None:
        rows = turns // every + 1 if every else 1
        self.orbits = new_orbits(len(self.points), rows, len(self.lost_at) if every else 0)
        if every:
            self.orbits[:, 0] = np.where(self.lost_at < 0, self.points, np.nan)

    def _finish(self, states: list[Floats]) -> list[Floats]:
        lost = np.flatnonzero(self.lost_at >= 0)
        for state in states:
            state[lost] = np.nan
        return states[len(self.points) :]

    def _interpreted(
        self, recipe: Recipe, states: list[Floats], turns: int, every: int
    ) -> list[Floats]:
        alive = np.flatnonzero(self.lost_at < 0)
        now = [state[alive] for state in states]
        for turn in range(1, turns + 1):
            if not len(alive):
                break
            now = _arrays(recipe(now, window.weights(turns, turn - 1, turn)[0]))
            inside = self._inside(now[: len(self.points)])
            if not inside.all():
                self.lost_at[alive[~inside]] = turn
                alive, now = alive[inside], [x[inside] for x in now]
            if every and turn % every == 0:
                self.orbits[:, turn // every, alive] = now[: len(self.points)]
        for state, value in zip(states, now, strict=True):
            state[alive] = value
        return states

    def _compiled(
        self, program: Program, states: list[Floats], turns: int, every: int
    ) -> list[Floats]:
        if len(self.lost_at):
            centre = None if self.aperture is not None else _default(self.motion)[1]
            Run(program, states, self.lost_at, self.limit, centre).go(
                turns, every, self.orbits, self.threads
            )
        return states


def _arrays(states: Sequence[Operand]) -> list[Floats]:
    """The states of a motion that is not compiled are never nodes."""
    return cast("list[Floats]", list(states))


def program_of(motion: Motion, name: str, recipe: Recipe, states: int) -> Program:
    """The recipe, recorded once and kept by the motion under its `name`."""
    if name not in motion.kept:
        program = Program()
        nodes = [program.state() for _ in range(states)]
        if name == "step" and motion.force is not None:
            program.lay_out_force(motion.force)
        with np.errstate(all="ignore"):
            program.assign(nodes, recipe(nodes, Node("window")))
        program.finish()
        motion.kept[name] = program
    found: Program = motion.kept[name]
    return found


def new_orbits(variables: int, rows: int, particles: int) -> Floats:
    if 8 * variables * rows * particles > limits.ORBIT_BYTES:
        raise LimitError(
            f"These orbits would take over {limits.ORBIT_BYTES >> 30} GB, the limit. Track "
            "fewer particles at a time, or keep every k-th turn with record=k."
        )
    return np.full((variables, rows, particles), np.nan)


def launch(
    m: Map, q: PointsLike, p: PointsLike, parameters: Parameters
) -> tuple[Motion, tuple[int, ...], list[Floats]]:
    """The motion, and the particles' shape and flat coordinates."""
    given, count = {} if parameters is None else parameters, require_map(m).variables
    if not isinstance(given, Mapping) or not all(
        isinstance(name, str) and name not in VARIABLES[count] for name in given
    ):
        raise InputError('parameters must map names other than q and p to values: {"a": array}.')
    shape, flat = arrays.points(count, q, p, given, limits.PARTICLES)
    values = dict(zip(given, flat[count:], strict=True))
    return m.internal.motion_with(values) if values else m.internal.motion, shape, flat[:count]


def inject(
    m: Map,
    q: PointsLike,
    p: PointsLike,
    aperture: PointsLike | None,
    parameters: Parameters,
    threads: int | None,
) -> tuple[Beam, tuple[int, ...]]:
    """A beam from a user's arguments, and the shape that its results take."""
    motion, shape, points = launch(m, q, p, parameters)
    warn_beyond_series(m, reach_of(m, points), "This tracking", stacklevel=4)
    return Beam(motion, points, aperture, threads), shape


def _default(motion: Motion) -> tuple[Floats, Floats]:
    if "aperture" not in motion.kept:
        motion.kept["aperture"] = escape.default_aperture(motion)
    found: tuple[Floats, Floats] = motion.kept["aperture"]
    return found


def _limit(motion: Motion, aperture: PointsLike | None) -> Floats:
    count = motion.variables
    if aperture is None:
        given = _default(motion)[0]
    else:
        given = arrays.real(arrays.flattened(aperture, count) or aperture, "aperture", count)
    if given.shape not in ((), (count,)) or not (given > 0).all():
        raise InputError("aperture must be a number above zero, or two of them: for |q| and |p|.")
    limit: Floats = np.minimum(given, np.finfo(float).max) + np.zeros(count)
    return limit


def count_turns(turns: object, least: int) -> int:
    return limits.whole_number(turns, "The number of turns", least, limits.TURNS)
