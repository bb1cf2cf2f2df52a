"""Lays out a scan's grid, and joins its workers with the cache."""

from __future__ import annotations

import inspect
import itertools
import json
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasinv import arrays, limits
from quasinv import progress as bars
from quasinv.arrays import Floats
from quasinv.errors import InputError, QuasinvError, QuasinvWarning, UnknownParameterError
from quasinv.maps.language import coerce
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.map import Map, require_map
from quasinv.scans import notices
from quasinv.scans import workers as pool
from quasinv.scans.analyses import ANALYSES
from quasinv.scans.notices import Notice
from quasinv.scans.result import Scan, per_point
from quasinv.scans.task import Outcome, Point, Task
from quasinv.store import codec
from quasinv.store.cache import Cache, CacheChoice, choose

Axis = NDArray[Any]  # the values of a parameter, or the indices of a list of maps
Maps = Map | Callable[..., Map] | Iterable[Map]

# Raise this whenever a change to an analysis would change a stored point.
_ANALYSES_VERSION = 4
_LOOKUP = 500


def scan(
    maps: Maps,
    analysis: str | Callable[..., object],
    grid: Mapping[str, Iterable[object]] | None = None,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    cache: CacheChoice = True,
    key: str | None = None,
    progress: bool | None = None,
    **options: object,
) -> Scan:
    """Run one analysis over a grid of parameters, or over a list of maps.

    `maps` is a formula with the grid's parameters, a function of them that makes a map, or a
    list. `analysis` gets the other keywords, and is one of:

    - "constants" (order, method): C_1, C_2, ...
    - "region" (order, method, direction or line, trust): level, area, lower, upper, confirmed
    - "tune" (order, method, q, p)
    - "detuning"; "trust" (order, method), by `analyse` without an order; "aperture" (turns)
    - "footprint" (order, emittances, sigmas) and "stability" (order, x, y), for two planes
    - "tracked_tune", "fma", "rem", "sali", "gali" or "lyapunov" (q, p, turns)
    - a function of a map that returns a number, an array, or a dict of those.

    Points are cached as they finish, so an interrupted scan resumes. Those of your own function
    are cached only under a `key`, which you must change when the function changes. The scan runs
    on `workers` processes (all cores), or on any `concurrent.futures` executor.

    The points' warnings come at the end, one for each kind, wherever the points were computed or
    stored. The result's `warnings` has those of each point.

    >>> import quasinv as qi
    >>> scan(qi.henon_cubic(), "constants", {"a": [-0.1, 2.5]}, order=2)["C_1"].round(5)
    array([-3.50877,      nan])
    """
    task = _task(analysis, options)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError("executor must be a concurrent.futures one; for Dask, get_executor().")
    executor = getattr(executor, "get_executor", lambda: executor)()
    workers = None if workers is None else limits.whole_number(workers, "workers", 1, 10**5)
    axes, make = _lay_out(maps, grid)
    name = analysis if isinstance(analysis, str) else getattr(analysis, "__name__", "a function")
    label = " ".join([name, *(f"{k}={options[k]}" for k in ("method", "order") if k in options)])
    store = choose(cache) if isinstance(analysis, str) or key is not None else None
    identity = (codec.ALGORITHM, _ANALYSES_VERSION, name, key, _canonical(options)) if store else ()
    results = _Results(tuple(map(len, axes.values())), store, identity, label)
    chunks = pool.run(task, results.missing(make), results.total, executor, workers)
    with bars.shown(progress), closing(chunks):
        for outcomes in chunks:
            results.keep(outcomes)
    notices.announce(results.notices, partial(_where, axes), stacklevel=2)
    if results.total and (results.errors != "").all():
        warnings.warn(f"Every point failed: {results.errors[0]}", QuasinvWarning, stacklevel=2)
    values = {k: x.reshape(results.shape + x.shape[1:]) for k, x in results.values.items()}
    said = {k: dict.fromkeys(n.message for n in found) for k, found in results.notices.items()}
    return Scan(
        label, axes, values, results.errors.reshape(results.shape), per_point(said, results.shape)
    )


def _where(axes: dict[str, Axis], place: int) -> str:
    index = np.unravel_index(place, tuple(map(len, axes.values())))
    return ", ".join(f"{name} = {axes[name][k]:g}" for name, k in zip(axes, index, strict=True))


def _task(analysis: str | Callable[..., object], options: dict[str, object]) -> Task:
    if callable(analysis):
        return Task(analysis, options)
    if not isinstance(analysis, str) or analysis not in ANALYSES:
        raise InputError(f"Unknown analysis {analysis!r:.60}. Use one of {', '.join(ANALYSES)}.")
    signature = inspect.signature(ANALYSES[analysis])
    try:
        signature.bind(None, **options)
    except TypeError as error:
        takes = ", ".join(list(signature.parameters)[1:])
        raise InputError(f"The {analysis} analysis takes {takes}: {error}.") from None
    return Task(analysis, options)


def _canonical(options: dict[str, object]) -> str:
    """In full: the repr of a long array leaves out its middle."""

    def plain(value: object) -> object:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        raise InputError(f"The option {value!r:.60} cannot go into a cache key. Give cache=False.")

    return json.dumps(options, sort_keys=True, default=plain)


def _lay_out(maps: object, grid: object) -> tuple[dict[str, Axis], Callable[[int], Map]]:
    """The axes, and the map at each place of the flattened grid."""
    if grid is None and isinstance(maps, Iterable):
        listed = [require_map(m) for m in maps]
        numbers: Axis = np.arange(len(listed))
        return {"map": numbers}, listed.__getitem__
    if not isinstance(grid, Mapping) or not grid or not callable(maps):
        raise InputError('Give a list of maps, or one formula and a grid such as {"a": values}.')
    if isinstance(maps, Map) and not hasattr(maps, "subs"):
        raise InputError(
            "Only a formula has parameters. Give a list of maps instead, or a function that makes "
            "them, such as lambda delta: read_map(path, delta=delta)."
        )
    if any(isinstance(axis, str) or not isinstance(axis, Iterable) for axis in grid.values()):
        raise InputError("Each axis of the grid must be a list or an array of values.")
    given = {name: list(axis) for name, axis in grid.items()}
    shape, build = tuple(map(len, given.values())), getattr(maps, "subs", maps)
    limits.whole_number(math.prod(shape), "The number of points", 0, limits.SCAN_POINTS)
    _check_names(build, given)

    def make(place: int) -> Map:
        index = np.unravel_index(place, shape)
        return require_map(build(**{n: given[n][k] for n, k in zip(given, index, strict=True)}))

    return {name: np.array([_number(x, name) for x in axis]) for name, axis in given.items()}, make


def _check_names(build: Callable[..., Map], grid: Mapping[str, object]) -> None:
    if not all(isinstance(name, str) for name in grid):
        raise InputError('The grid takes the names of parameters as text, as in {"a": values}.')
    try:
        signature = inspect.signature(build, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled functions may have none
        return
    try:
        signature.bind(**grid)
    except TypeError as error:
        takes = ", ".join(signature.parameters) or "nothing"
        raise UnknownParameterError(
            f"The function that makes the maps takes {takes}: {error}. Name the axes after those."
        ) from None


def _number(value: object, name: str) -> float:
    if not isinstance(value, str):
        return arrays.number(value, name)
    if (formula := coerce.expression(value, name)).names:
        raise InputError(f"The values of {name} must be numbers, not {value!r:.60}.")
    return float(formula.evaluate(ArrayAlgebra(), {}))


def _stored_outcome(place: int, text: str) -> Outcome:
    values, error, *rest = json.loads(text)  # older points end before the warnings
    found = tuple(Notice(*notice) for notice in rest[0]) if rest else ()
    return Outcome(place, values, error, notices=found)


class _Results:
    """What is known so far, in flat arrays and in the cache."""

    def __init__(
        self, shape: tuple[int, ...], store: Cache | None, identity: tuple[object, ...], label: str
    ) -> None:
        self.shape, self.total, self.done = shape, math.prod(shape), 0
        self.store, self.identity, self.label = store, codec.digest(identity), label
        self.values: dict[str, Floats] = {}
        self.errors = np.full(self.total, "", object)
        self.digests: dict[int, str] = {}
        self.notices: dict[int, list[Notice]] = {}

    def missing(self, make: Callable[[int], Map]) -> Iterator[Point]:
        """The points to compute. Those that the cache has are entered on the way."""
        places = iter(range(self.total))
        while block := list(itertools.islice(places, _LOOKUP)):
            points = []
            for place in block:
                try:
                    with notices.collected() as found:
                        points.append(Point(place, make(place)))
                except UnknownParameterError:
                    raise
                except QuasinvError as error:
                    self._enter(Outcome(place, {}, str(error)))
                # Not cached, since every scan makes its maps again.
                self._note(place, found)
            keys = {
                k: codec.digest(self.identity, m.internal.key) for k, m in points if m.internal.key
            }
            stored = (
                self.store.internal.database.get_results([*keys.values()]) if self.store else {}
            )
            for point in points:
                if text := stored.get(keys.get(point.place, "")):
                    self._enter(_stored_outcome(point.place, text))
                    continue
                if point.place in keys:
                    self.digests[point.place] = keys[point.place]
                yield point

    def keep(self, outcomes: list[Outcome]) -> None:
        items = {}
        for outcome in outcomes:
            self._enter(outcome)
            if (digest := self.digests.pop(outcome.place, None)) and outcome.repeatable:
                items[digest] = json.dumps([outcome.values, outcome.error, outcome.notices])
        if self.store:
            self.store.internal.database.put_results(items, self.label)

    def _note(self, place: int, found: Iterable[Notice]) -> None:
        for notice in found:
            self.notices.setdefault(place, []).append(notice)

    def _enter(self, outcome: Outcome) -> None:
        self._note(outcome.place, outcome.notices)
        self.errors[outcome.place] = outcome.error
        for name, value in outcome.values.items():
            if name not in self.values:
                self.values[name] = np.full((self.total, *np.shape(value)), np.nan)
            if np.shape(value) == self.values[name].shape[1:]:
                self.values[name][outcome.place] = value
            else:
                self.errors[outcome.place] = f"{name} has another shape here than at other points."
        self.done += 1
        bars.report("scan", self.done, self.total)
