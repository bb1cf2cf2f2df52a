"""Tuning as users ask for it: a search, and tracking before and after."""

import math
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv import progress as bars
from quasinv.arrays import Floats
from quasinv.errors import InputError, QuasinvWarning
from quasinv.maps.map import FormulaMap, Map
from quasinv.tracking.engine import count_turns
from quasinv.tracking.outline import aperture_outline
from quasinv.tracking.validity import warn_beyond_series
from quasinv.tuning.held import HeldChromaticity
from quasinv.tuning.knobs import Knobs
from quasinv.tuning.objectives import SMOOTH
from quasinv.tuning.result import Tuning, beyond_series
from quasinv.tuning.ring_search import RingSearch
from quasinv.tuning.rings import Rings
from quasinv.tuning.search import Search
from quasinv.tuning.verdict import Verdict

Bound = tuple[float | None, float | None]

OBJECTIVES = ("auto", *SMOOTH, "aperture")
_RESERVED = 2.5  # times the tracking of the start is kept back for the finalists
_SPARE = 1.25  # times the last finalist's time must be left, to track another
_TRACKING_SHARE = 1 / 7  # of the seconds, at most, for the tracking of one setting
_HELD = 1e-3  # a chromaticity that moves by more gets a warning
_FAR = 1e6  # times the map's length


class _Unstated(int):
    """A default that can be told from the same number given."""


_EVALUATIONS = _Unstated(600)


def _run(search: Search, objective: str, amplitude: float) -> None:
    if objective in SMOOTH:
        search.smooth(objective, amplitude, 1.0)
    elif objective == "auto":
        search.tracked(search.head_start(amplitude))
    else:
        search.tracked(np.zeros(len(search.knobs.basis)))


def _finalists(search: Search) -> list[Floats]:
    """The most promising first."""
    smooth = [trial.values for name in SMOOTH for trial in search.ranked(name)[:1]]
    return search.finalists() + smooth


def optimise(
    make_map: Callable[..., Map] | Map | Sequence[Map],
    knobs: Mapping[str, float] | Sequence[str] | ArrayLike,
    amplitude: float,
    *,
    bounds: Mapping[str, Bound] | Sequence[Bound] | Bound | Floats | None = None,
    constraints: Callable[..., ArrayLike] | None = None,
    objective: str = "auto",
    evaluations: int = _EVALUATIONS,
    seconds: float | None = None,
    turns: int = 10_000,
    progress: bool | None = None,
    deltas: ArrayLike | None = None,
) -> Tuning:
    """Move the `knobs` to enlarge the stable region, and track to see what was gained.

    `knobs` are starting values by name, for a formula or for a function that takes those names;
    or a list, for a function of one array. `bounds` are pairs (low, high), in the same form, and
    also tell the search how large a move is. `constraints` takes the knobs too, and returns numbers
    that are held at zero. `amplitude` is about the aperture that is hoped for.

    `make_map` may be a ring, or several with different errors, and `knobs` the names of its knobs.
    The chromaticity is then held, and the area is the mean over the rings and over `deltas`.

    | objective | Makes |
    | "drift" | the invariants of order 3 drift little at that amplitude |
    | "driving-terms" | the driving terms and the detuning small there |
    | "fluctuation" | the driving terms small all along a ring |
    | "aperture" | the area that survives a few hundred tracked turns large |
    | "auto" | smooth ones first, and then "aperture" from the best; never worse than the start |

    The search ends after so many `evaluations`, or at Ctrl-C with the best point so far. For
    rings, `seconds` alone sets no limit on them. `turns` are tracked before and after, all within
    `seconds`. There is a warning if those allow only fewer turns, and if nothing is gained.
    """
    began, rings = time.perf_counter(), Rings.of(make_map, deltas)
    make = rings.first if rings else make_map.subs if isinstance(make_map, FormulaMap) else make_map
    if isinstance(make, Map) or not callable(make):
        raise InputError(
            "make_map is a ring, a formula with parameters, or a function that makes a map."
        )
    if objective not in OBJECTIVES:
        raise InputError(f"objective is one of {', '.join(OBJECTIVES)}, not {objective!r:.60}.")
    amplitude, turns = arrays.length(amplitude, "amplitude"), count_turns(turns, 1)
    budget = math.inf if seconds is None else arrays.positive(seconds, "seconds")
    is_unlimited = rings and seconds is not None and evaluations is _EVALUATIONS
    most = math.inf if is_unlimited else limits.whole_number(evaluations, "evaluations", 1)
    if rings:
        knobs = rings.starts(knobs)
        if not (constraints is None or callable(constraints)):
            raise InputError("constraints is a function of the knobs, whose results must be zero.")
        held = HeldChromaticity(rings.rings[0], list(knobs), constraints)
        search: Search = RingSearch(rings, held, Knobs(knobs, bounds, held), most, began)
    else:
        search = Search(make, Knobs(knobs, bounds, constraints), most, began)
    first = search.first_map()
    first.internal.require_stable()
    if not amplitude < _FAR * first.internal.scale.length and not first.internal.scale.is_linear:
        raise InputError(
            f"amplitude is the aperture that is hoped for, and {amplitude:g} is far beyond the "
            f"map's size of {first.internal.scale.length:.3g}. Check its units."
        )
    with bars.shown(progress), warnings.catch_warnings(action="ignore", category=QuasinvWarning):
        found = _searched(search, objective, amplitude, turns, budget)
    for doubt in _doubts(search, found, turns):
        warnings.warn(doubt, QuasinvWarning, stacklevel=2)
    if doubtful := beyond_series(found):
        warn_beyond_series(doubtful.map, doubtful.amplitudes.max(), "The tracked area")
    return found


def _doubts(search: Search, found: Tuning, turns: int) -> Iterator[str]:
    if search.errors:
        yield (
            f"make_map failed at {len(search.errors)} of the settings tried, which were passed "
            f"over. The first error was {search.errors[0]!r:.200}."
        )
    if found.after and found.after.turns < turns:
        yield (
            f"The areas are for {found.after.turns} turns, since {turns} would not fit in the "
            "time. Give more seconds, or fewer turns."
        )
    for delta in (x for x, (_, after) in found.by_momentum.items() if after is None):
        yield f"There is no stable motion at delta = {delta:g}, which counts as no area."
    if isinstance(search, RingSearch) and isinstance(found.knobs, dict):
        miss = np.abs(search.held.miss(np.array(list(found.knobs.values())))).max()
        if not miss < _HELD:
            yield f"The chromaticity has moved by {miss:.2g}. Add sextupoles, or widen the bounds."
    if not found.improved and not found.interrupted:
        yield (
            f"Tuning gained no aperture: the tracked area is {found.gain:.3g} times that of the "
            "start. Try more evaluations, wider bounds, or other knobs."
        )


def _searched(
    search: Search, objective: str, amplitude: float, turns: int, seconds: float
) -> Tuning:
    start, verdict = search.settled(search.knobs.start), Verdict(search.cases, turns)
    best, most, cost, interrupted = start, -math.inf, 0.0, False
    try:
        verdict.shorten(start, _TRACKING_SHARE * seconds)
        clock = time.perf_counter()
        most = verdict.area(start)
        cost = time.perf_counter() - clock + verdict.making
        search.seconds = max(seconds - _RESERVED * cost, seconds / 3)
        search.prepare(turns)
        _run(search, objective, amplitude)
    except KeyboardInterrupt:
        interrupted = True
    candidates = _finalists(search) or [start]
    if objective != "auto":
        most = -math.inf
    try:
        for k, values in enumerate(map(search.settled, candidates[: 1 if interrupted else None])):
            clock = time.perf_counter()
            if k and clock + _SPARE * cost > search.began + seconds:
                break
            if (area := verdict.area(values)) > most:
                best, most = values, area
            cost = time.perf_counter() - clock
        pairs = zip(verdict.apertures(start), verdict.apertures(best), strict=True)
        by_momentum = dict(zip(search.deltas, pairs, strict=False))
        before, after = by_momentum.get(0.0) or (
            aperture_outline(search.map_at(values), verdict.turns) for values in (start, best)
        )
    except KeyboardInterrupt:
        best = search.settled(candidates[0]) if best is start else best
        return Tuning(
            search.knobs.as_given(best), search.map_at(best), None, None, search.count, True
        )
    areas = verdict.area(start), verdict.area(best)
    knobs, tuned = search.knobs.as_given(best), after.map if after else search.map_at(best)
    return Tuning(knobs, tuned, before, after, search.count, interrupted, areas, by_momentum)
