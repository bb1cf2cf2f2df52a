"""Runs a program over a beam's arrays: as machine code if that pays, on threads, in slices."""

import math
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from quasinv._ext import kernels
from quasinv.arrays import Floats, Ints
from quasinv.errors import QuasinvWarning
from quasinv.tracking import window
from quasinv.tracking.machine import compiler
from quasinv.tracking.program import Program

_SLICE_SECONDS = 0.02
_FIRST_SLICE, _WORTH_THREADS = 2e7, 5e7  # in instructions for all particles
_BLOCK = 4096  # particles that a thread takes at once
_FEWEST, _COSTLY = 32, 2000  # and at least, if a turn has this many instructions
_CHECKED = 37  # particles, and turns
_abandoned = ContextVar[threading.Event | None]("abandoned", default=None)

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_cores(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """For work that tracks too few particles to share out. Ctrl-C ends all of its tracking."""
    abandoned, context = threading.Event(), copy_context()  # which says whether progress shows
    context.run(_abandoned.set, abandoned)
    with ThreadPoolExecutor(cores()) as pool:
        try:
            return list(pool.map(lambda item: context.copy().run(work, item), items))
        finally:
            abandoned.set()


@dataclass(frozen=True)
class Run:
    """`states` and `lost_at` change in place. `centre` is given if `limit` is the default one."""

    program: Program
    states: list[Floats]
    lost_at: Ints
    limit: Floats
    centre: Floats | None

    def go(self, turns: int, every: int, orbits: Floats, threads: int | None) -> None:
        program, count = self.program, len(self.lost_at)
        inputs = self.states + program.constants
        job = kernels.Job(program, inputs, self.lost_at, self.limit, turns, every, orbits)
        alarms = compiler.alarms(program, self.limit, self.centre)
        code = compiler.code_for(program, self.limit, count, turns, alarms is None)
        alarms = self.limit if alarms is None else alarms
        if code and self._is_sound(code, alarms):
            job.use(code, alarms)
        worthwhile = count * turns * program.cost > _WORTH_THREADS
        self._share_out(job, turns, threads or (cores() if worthwhile else 1))

    def _is_sound(self, code: compiler.Code, alarms: Floats) -> bool:
        """New machine code has to give the interpreter's numbers, bit for bit, on a few turns."""

        def ends(compiled: bool) -> Floats:
            chosen, inputs = (
                np.argsort(self.lost_at)[:_CHECKED],
                self.states + self.program.constants,
            )
            own = [x[chosen] if len(x) == len(self.lost_at) else x for x in inputs]
            lost_at, orbits = self.lost_at[chosen], np.empty((len(self.limit), 1, 0))
            job = kernels.Job(self.program, own, lost_at, self.limit, _CHECKED, 0, orbits)
            if compiled:
                job.use(code, alarms)
            job.advance(0, len(chosen), 0, _CHECKED, window.weights(_CHECKED))
            return np.array([lost_at, *own[: len(self.states)]])

        code.is_checked = code.is_checked or np.array_equal(ends(False), ends(True), equal_nan=True)
        if not code.is_checked:
            code.address = 0
            warnings.warn(
                "The compiled tracking differs from the interpreter on this processor, so the "
                "slower interpreter is used. Please report it.",
                QuasinvWarning,
                stacklevel=2,
            )
        return code.is_checked

    def _share_out(self, job: kernels.Job, turns: int, threads: int) -> None:
        count, program = len(self.lost_at), self.program
        least = _FEWEST if program.cost > _COSTLY else 128
        block = min(_BLOCK, least * math.ceil(count / least / (4 * threads if threads > 1 else 1)))
        starts, stop = iter(range(0, count, block)), threading.Event()
        abandoned = _abandoned.get()

        def work() -> None:
            # In slices, between which Ctrl-C gets through and lost particles are dropped.
            for begin in starts:
                turn, span, alive = (
                    0,
                    max(1, min(256, int(_FIRST_SLICE / (block * program.cost)))),
                    1,
                )
                while turn < turns and alive and not stop.is_set():
                    if abandoned and abandoned.is_set():
                        raise CancelledError
                    last, clock = min(turns, turn + span), time.perf_counter()
                    weights = window.weights(turns, turn, last) if program.is_weighted else None
                    alive = job.advance(begin, min(count, begin + block), turn, last, weights)
                    turn = last
                    span *= 4 if time.perf_counter() - clock < _SLICE_SECONDS else 1

        helpers = min(threads, math.ceil(count / block)) - 1
        if not helpers:
            work()
            return
        with ThreadPoolExecutor(helpers) as pool:
            try:
                running = [pool.submit(work) for _ in range(helpers)]
                work()
                for helper in running:
                    helper.result()
            finally:
                stop.set()
