"""Runs the points of a scan in chunks, here or on an executor. Workers touch no file."""

import itertools
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import dataclass
from typing import Any, NamedTuple

from quasinv import arrays, progress
from quasinv.errors import FormulaError, InputError, LimitError, QuasinvError
from quasinv.maps.base import Map
from quasinv.scans.analyses import ANALYSES
from quasinv.tracking.engine import cores

_CHUNK_SECONDS = 0.3
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}


class Point(NamedTuple):
    place: int
    map: Map


class Outcome(NamedTuple):
    place: int
    values: dict[str, Any]  # numbers, or nested lists of them
    error: str = ""
    lasting: bool = True  # the same would come again, so it may be cached


@dataclass(frozen=True)
class Task:
    analysis: str | Callable[..., Any]
    options: dict[str, Any]

    def __call__(self, points: list[Point]) -> tuple[list[Outcome], float]:
        """The outcomes, and the seconds that each took."""
        start = time.perf_counter()
        with progress.shown(False):
            outcomes = [self._at(*point) for point in points]
        return outcomes, (time.perf_counter() - start) / len(points)

    def _at(self, place: int, m: Map) -> Outcome:
        function = ANALYSES[self.analysis] if isinstance(self.analysis, str) else self.analysis
        try:
            found = function(m, **self.options)
            named = found if isinstance(found, Mapping) else {"value": found}
            return Outcome(place, {str(k): arrays.real(x, k).tolist() for k, x in named.items()})
        except QuasinvError as error:
            if _is_misuse(error) and isinstance(self.analysis, str):
                raise
            return Outcome(place, {}, str(error))
        except Exception as error:
            return Outcome(place, {}, f"{type(error).__name__}: {error}", lasting=False)


def _is_misuse(error: QuasinvError) -> bool:
    """Whether the call is at fault rather than the point, so that every point would fail."""
    return isinstance(error, InputError) and not isinstance(error, FormulaError | LimitError)


def run(
    task: Task, points: Iterator[Point], total: int, executor: Executor | None, workers: int | None
) -> Generator[list[Outcome], None, None]:
    """Chunks of outcomes, as they finish."""
    if executor is not None:
        yield from _spread(task, points, total, executor, 2 * workers if workers else 256)
        return
    # Starting processes takes about a second, which a short scan does not repay.
    size, start, count = 1, time.perf_counter(), workers or cores()
    while chunk := list(itertools.islice(points, size)):
        outcomes, each = task(chunk)
        yield outcomes
        size = min(2 * size, _chunk_size(each))
        left = (total - 1 - chunk[-1].place) * each
        if count > 1 and left > 2 and time.perf_counter() - start > _CHUNK_SECONDS:
            import loky

            pool = loky.get_reusable_executor(count, env=_ONE_THREAD)
            try:
                yield from _spread(task, points, total, pool, 2 * count)
            except BaseException:
                pool.shutdown(wait=False, kill_workers=True)
                raise


def _chunk_size(seconds_each: float) -> int:
    return max(1, int(_CHUNK_SECONDS / max(seconds_each, 1e-4)))


def _spread(
    task: Task, points: Iterator[Point], total: int, executor: Executor, in_flight: int
) -> Iterator[list[Outcome]]:
    running: set[Future[tuple[list[Outcome], float]]] = set()
    size = 1
    try:
        while True:
            while len(running) < in_flight and (chunk := list(itertools.islice(points, size))):
                running.add(executor.submit(task, chunk))
            if not running:
                return
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for future in done:
                outcomes, each = future.result()
                size = min(2 * size, _chunk_size(each), 1 + total // in_flight)
                yield outcomes
    finally:
        for future in running:
            future.cancel()
