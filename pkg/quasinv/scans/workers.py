"""Runs the points of a scan in chunks: here, on processes of our own, or on an executor."""

import itertools
import multiprocessing
import time
import uuid
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from functools import partial

from quasinv.errors import QuasinvError, WorkerError
from quasinv.scans.task import Outcome, Point, Task, Timed
from quasinv.tracking.jobs import cores

_CHUNK_SECONDS = 0.3
# Starting processes takes about a second, which a shorter scan does not repay.
_WORTH_SECONDS = 2.0
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}

# A result of None means that the chunk could not be pickled or unpickled.
Submit = Callable[[list[Point]], Future[Timed | None]]


def run(
    task: Task, points: Iterator[Point], total: int, executor: Executor | None, workers: int | None
) -> Generator[list[Outcome], None, None]:
    """Chunks of outcomes, as they finish."""
    if executor is not None:
        yield from _on_executor(task, points, total, executor, 2 * workers if workers else 256)
        return
    size, start, count = 1, time.perf_counter(), workers or cores()
    while chunk := list(itertools.islice(points, size)):
        outcomes, each = task(chunk)
        yield outcomes
        size = min(2 * size, _chunk_size(each))
        left = (total - 1 - chunk[-1].place) * each
        if count > 1 and left > _WORTH_SECONDS and time.perf_counter() - start > _CHUNK_SECONDS:
            yield from _on_processes(task, points, total, count)
            count = 1  # whatever they could not take is done here


def _chunk_size(seconds_each: float) -> int:
    return max(1, int(_CHUNK_SECONDS / max(seconds_each, 1e-4)))


def _on_executor(
    task: Task, points: Iterator[Point], total: int, executor: Executor, in_flight: int
) -> Iterator[list[Outcome]]:
    def submit(chunk: list[Point]) -> Future[Timed | None]:
        return executor.submit(task, chunk, uuid.uuid4().hex)

    running: dict[Future[Timed | None], list[Point]] = {}
    try:
        yield from _spread(task, points, total, submit, in_flight, running)
    finally:
        for future in running:
            future.cancel()


def _on_processes(
    task: Task, points: Iterator[Point], total: int, count: int
) -> Iterator[list[Outcome]]:
    """Where processes cannot be used, this leaves all the points to the caller."""
    # A daemon, such as a worker of multiprocessing.Pool or Dask, may have no children.
    if multiprocessing.current_process().daemon or _packed(task) is None:
        return
    import loky

    try:
        # Not loky's reusable executor: asking for that shuts down the one that the user holds.
        pool = loky.ProcessPoolExecutor(count, env=_ONE_THREAD)
    except (OSError, RuntimeError):  # no semaphores on this system, or nested too deeply
        return
    try:
        yield from _spread(task, points, total, partial(_send, pool, task), 2 * count, {})
    except BaseException:
        pool.shutdown(wait=False, kill_workers=True)
        raise
    pool.shutdown()


def _packed(value: object) -> bytes | None:
    import cloudpickle  # type: ignore[import-untyped, unused-ignore]

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:  # an object's own pickling may raise anything
        return None


def _send(pool: Executor, task: Task, chunk: list[Point]) -> Future[Timed | None]:
    # Packed by us, since a task that a worker cannot unpack would break the whole pool.
    return pool.submit(_unpack_and_run, _packed((task, chunk)))


def _unpack_and_run(packed: bytes | None) -> Timed | None:
    import cloudpickle

    try:
        task, chunk = cloudpickle.loads(packed)
    except Exception:
        return None
    result: Timed = task(chunk)
    return result


def _spread(
    task: Task,
    points: Iterator[Point],
    total: int,
    submit: Submit,
    in_flight: int,
    running: dict[Future[Timed | None], list[Point]],
) -> Iterator[list[Outcome]]:
    size = 1
    failure: BaseException | None = None
    while failure is None:
        while len(running) < in_flight and (chunk := list(itertools.islice(points, size))):
            try:
                running[submit(chunk)] = chunk
            except Exception as error:
                failure = error
                break
        if not running:
            break
        # What has finished is handed over before a failure is raised, so that it is cached.
        for future in wait(running, 0 if failure else None, FIRST_COMPLETED).done:
            chunk = running.pop(future)
            try:
                result = future.result()
            except Exception as error:
                failure = failure or error
                continue
            outcomes, each = result or task(chunk)
            size = min(2 * size, _chunk_size(each), 1 + total // in_flight)
            yield outcomes
    if isinstance(failure, QuasinvError):
        raise failure
    if failure is not None:
        raise _refusal(failure) from failure


def _refusal(error: BaseException) -> WorkerError:
    """A task catches the faults of its points, so this one is the executor's."""
    name = type(error).__name__
    if isinstance(error, BrokenExecutor) or name == "KilledWorker":  # the latter is Dask's
        return WorkerError(
            f"A worker of the scan died ({name}): it ran out of memory, was killed, or the "
            "analysis crashed it. If the scan is cached, its finished points are kept. Run it "
            "again with fewer workers; workers=1 without an executor runs it in this process."
        )
    return WorkerError(
        f"The executor could not run the scan ({name}: {error!s:.200}). It must be running, and "
        "able to pickle the analysis and the maps. Mend that, or leave out executor=."
    )
