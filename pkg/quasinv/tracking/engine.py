"""Runs a recipe for one turn over many turns and particles.

A recipe is a function (states, weight) -> new states, where the first two states are q and p.
It is called once on nodes and compiled, or every turn on arrays if the map is a function.
"""

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quasinv import arrays, limits
from quasinv._ext import kernels
from quasinv.arrays import Floats, Point
from quasinv.errors import InputError, LimitError
from quasinv.maps.base import Map
from quasinv.tracking import escape, inverse
from quasinv.tracking.graph import Node
from quasinv.tracking.motion import Motion, Parameters, launch
from quasinv.tracking.program import Program

Recipe = Callable[[list[Any], Any], Sequence[Any]]

_SLICE_SECONDS = 0.02


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class Beam:
    """Particles in flight. Lost ones hold NaN."""

    motion: Motion
    q: Floats
    p: Floats
    aperture: ArrayLike | None = None
    threads: int | None = None
    lost_at: NDArray[np.int64] = field(init=False)
    orbits: Floats = field(init=False)

    def __post_init__(self) -> None:
        self.q, self.p = self.q.copy(), self.p.copy()
        self.limit = _limit(self.motion, self.aperture)
        if self.threads is not None:
            self.threads = limits.whole_number(self.threads, "threads", 1, 4096)
        self.lost_at = np.where(self._inside(self.q, self.p), -1, 0)

    def forward(self, turns: int, every: int = 0) -> None:
        self.run("step", lambda z, _: self.motion.step(*z), [], turns, every)

    def backward(self, turns: int, every: int = 0) -> None:
        if self.motion.reversible:
            self._exchange()
            self.forward(turns, every)
            self._exchange()
            self.orbits = self.orbits[::-1]
        elif self.motion.compiled:
            self._start(turns, every)
            program = inverse.program(self.motion)
            spare = [np.zeros_like(self.q) for _ in range(program.states - 2)]
            self._finish(self._compiled(program, [self.q, self.p, *spare], turns, every))
        else:
            self.run("inverse", lambda z, _: inverse.on_arrays(self.motion, *z), [], turns, every)

    def run(
        self, name: str, recipe: Recipe, more: Sequence[Any], turns: int, every: int = 0
    ) -> list[Floats]:
        """Move the particles, and return the final values of the `more` states.

        The motion keeps the compiled recipe under its `name`.
        """
        self._start(turns, every)
        states = [self.q, self.p, *[np.zeros_like(self.q) + value for value in more]]
        with np.errstate(all="ignore"):
            if not self.motion.compiled:
                return self._finish(self._interpreted(recipe, states, turns, every))
            if name not in self.motion.kept:
                program = Program()
                nodes = [program.state() for _ in states]
                if name == "step" and self.motion.force is not None:
                    program.lay_out_force(self.motion.force)
                program.assign(nodes, recipe(nodes, Node("window")))
                program.finish()
                self.motion.kept[name] = program
        return self._finish(self._compiled(self.motion.kept[name], states, turns, every))

    def in_cell(self) -> "Beam":
        """The same particles in the motion about the fixed point."""
        motion = self.motion
        if motion.in_cell is motion:
            return self
        dq, dp = motion.apart(self.q - motion.frame.q, self.p - motion.frame.p)
        return Beam(
            motion.in_cell, motion.frame.q + dq, motion.frame.p + dp, self.aperture, self.threads
        )

    def _exchange(self) -> None:
        self.q, self.p, self.limit = self.p, self.q, self.limit[::-1]

    def _inside(self, q: Floats, p: Floats) -> NDArray[np.bool_]:
        return (np.abs(q) <= self.limit[0]) & (np.abs(p) <= self.limit[1])

    def _start(self, turns: int, every: int) -> None:
        rows = turns // every + 1 if every else 1
        if every and 16 * rows * len(self.q) > limits.ORBIT_BYTES:
            raise LimitError(
                f"These orbits would take over {limits.ORBIT_BYTES >> 30} GB, the limit. Track "
                "fewer particles at a time, or keep every k-th turn with record=k."
            )
        self.orbits = np.full((2, rows, len(self.q) if every else 0), np.nan)
        if every:
            self.orbits[:, 0] = np.where(self.lost_at < 0, (self.q, self.p), np.nan)

    def _finish(self, states: list[Floats]) -> list[Floats]:
        lost = np.flatnonzero(self.lost_at >= 0)
        for state in states:
            state[lost] = np.nan
        return states[2:]

    def _interpreted(
        self, recipe: Recipe, states: list[Floats], turns: int, every: int
    ) -> list[Floats]:
        alive = np.flatnonzero(self.lost_at < 0)
        now = [state[alive] for state in states]
        for turn in range(1, turns + 1):
            if not len(alive):
                break
            t = (turn - 0.5) / turns
            now = list(recipe(now, math.exp(-1 / (t * (1 - t)))))
            inside = self._inside(now[0], now[1])
            if not inside.all():
                self.lost_at[alive[~inside]] = turn
                alive, now = alive[inside], [x[inside] for x in now]
            if every and turn % every == 0:
                self.orbits[:, turn // every, alive] = now[:2]
        for state, value in zip(states, now, strict=True):
            state[alive] = value
        return states

    def _compiled(
        self, program: Program, states: list[Floats], turns: int, every: int
    ) -> list[Floats]:
        count, cost = len(self.q), len(program.code) + len(program.tables) // 8
        if not count:
            return states
        inputs = states + program.constants
        job = kernels.Job(program, inputs, self.lost_at, self.limit, turns, every, self.orbits)
        threads = self.threads or (cores() if count * turns * cost > 2e7 else 1)
        block = min(4096, 64 * math.ceil(count / 64 / (4 * threads if threads > 1 else 1)))
        starts, stop = iter(range(0, count, block)), threading.Event()

        def work() -> None:
            # In slices, between which Ctrl-C gets through and the living close ranks.
            for begin in starts:
                turn, span, alive = 0, max(1, min(256, 20_000_000 // (block * cost))), 1
                while turn < turns and alive and not stop.is_set():
                    last, clock = min(turns, turn + span), time.perf_counter()
                    alive = job.advance(begin, min(count, begin + block), turn, last)
                    turn = last
                    span *= 4 if time.perf_counter() - clock < _SLICE_SECONDS else 1

        helpers = min(threads, math.ceil(count / block)) - 1
        if not helpers:
            work()
            return states
        with ThreadPoolExecutor(helpers) as pool:
            try:
                running = [pool.submit(work) for _ in range(helpers)]
                work()
                for helper in running:
                    helper.result()
            finally:
                stop.set()
        return states


def inject(
    m: Map,
    q: ArrayLike,
    p: ArrayLike,
    aperture: ArrayLike | None,
    parameters: Parameters,
    threads: int | None,
) -> tuple[Beam, tuple[int, ...]]:
    """A beam from a user's arguments, and the shape that its results take."""
    motion, shape, flat_q, flat_p = launch(m, q, p, parameters)
    return Beam(motion, flat_q, flat_p, aperture, threads), shape


def _limit(motion: Motion, aperture: ArrayLike | None) -> Point:
    if aperture is None and "aperture" not in motion.kept:
        motion.kept["aperture"] = escape.default_aperture(motion)
    given = arrays.real(motion.kept["aperture"] if aperture is None else aperture, "aperture")
    if given.shape not in ((), (2,)) or not (given > 0).all():
        raise InputError("aperture must be a number above zero, or two of them: for |q| and |p|.")
    q, p = np.broadcast_to(np.minimum(given, np.finfo(float).max), 2).tolist()
    return q, p


def count_turns(turns: Any, least: int) -> int:
    return limits.whole_number(turns, "The number of turns", least, limits.TURNS)
