"""Tuning as users ask for it: a search, and tracking before and after."""

import math
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv import progress as bars
from quasinv.arrays import Floats
from quasinv.errors import InputError, MapError, QuasinvWarning
from quasinv.interop.codes import variables
from quasinv.maps.map import FormulaMap, Map
from quasinv.tracking.engine import count_turns
from quasinv.tracking.outline import Aperture, aperture_outline
from quasinv.tracking.validity import warn_beyond_series
from quasinv.tuning.knobs import Knobs, KnobValues
from quasinv.tuning.objectives import SMOOTH
from quasinv.tuning.rings import Rings
from quasinv.tuning.search import Search, Spent

Bound = tuple[float | None, float | None]

OBJECTIVES = ("auto", *SMOOTH, "aperture")
_SMOOTH_SHARE = 0.15  # of the budget, at most, for each smooth objective
_FINALISTS = 4  # tracked in full: the best over 512 turns need not be the best over thousands
_RESERVED = 3  # times the tracking of the start is kept back for the finalists
_FAR = 1e6  # times the map's length
_REAL_GAIN = 1.02  # a smaller one is within the raggedness of an aperture


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """The `knobs` that were found, their `map`, and the tracked aperture `before` and `after`.

    `areas` are the areas before and after, as means over all rings and momenta that were tuned.
    They and the apertures are None only if their tracking was interrupted too.
    """

    knobs: KnobValues
    map: Map
    before: Aperture | None
    after: Aperture | None
    evaluations: int
    interrupted: bool
    areas: tuple[float, float] | None = None

    def apply(self, lattice: object) -> None:
        """Set the knobs in the pyAT lattice, Xsuite line or MAD-X instance that they belong to."""
        if not isinstance(self.knobs, dict):
            raise InputError("These knobs have no names. Give them to optimise by name.")
        variables.apply(lattice, self.knobs)

    @property
    def gain(self) -> float:
        """The tracked area after, over that before."""
        if self.areas is None:
            return math.nan
        before, after = self.areas
        return 1.0 if after == before else after / before if before else math.inf

    @property
    def improved(self) -> bool:
        return self.gain >= _REAL_GAIN

    def __repr__(self) -> str:
        found = "not tracked"
        if self.areas:
            areas = "tracked area from {:.4g} to {:.4g}".format(*self.areas)
            found = f"{areas}, " + (f"a gain of {self.gain:.3g}" if self.improved else "no gain")
            found += ", beyond the map's series" * bool(_beyond_series(self))
        return f"<Tuning{' (interrupted)' * self.interrupted}: {found}>"


def _beyond_series(found: Tuning) -> Aperture | None:
    return next((x for x in (found.after, found.before) if x and x.beyond_series.any()), None)


def _run(search: Search, objective: str, amplitude: float) -> None:
    start = np.zeros(len(search.knobs.basis))
    if objective in SMOOTH:
        search.smooth(objective, amplitude, 1.0)
        return
    if objective == "auto":
        for name in SMOOTH:
            with suppress(MapError):  # such as a start on a resonance
                search.smooth(name, amplitude, search.spent + _SMOOTH_SHARE)
        search.share = 1.0
        with suppress(Spent):
            start = min(
                [start, *[x.free for name in SMOOTH for x in search.ranked(name)[:1]]],
                key=search.area,
            )
    search.tracked(start)


def _finalists(search: Search, objective: str) -> list[Floats]:
    """The most promising first."""
    if objective in SMOOTH:
        found = search.ranked(objective)[:1]
    else:
        found = search.ranked("aperture")[:_FINALISTS]
        found += [x for name in SMOOTH for x in search.ranked(name)[:1]]
    return [trial.values for trial in found]


def optimise(
    make_map: Callable[..., Map] | Map | Sequence[Map],
    knobs: Mapping[str, float] | Sequence[str] | ArrayLike,
    amplitude: float,
    *,
    bounds: Mapping[str, Bound] | Sequence[Bound] | Bound | Floats | None = None,
    constraints: Callable[..., ArrayLike] | None = None,
    objective: str = "auto",
    evaluations: int = 600,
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
    | "aperture" | the area that survives 512 tracked turns large |
    | "auto" | both smooth ones, and then "aperture" from the better; never worse than the start |

    The search ends after so many `evaluations`, or at Ctrl-C with the best point so far. `turns`
    are tracked before and after, all within `seconds`. Without a gain there is a warning.
    """
    began, rings = time.perf_counter(), Rings.of(make_map, deltas)
    make = rings.first if rings else make_map.subs if isinstance(make_map, FormulaMap) else make_map
    if isinstance(make, Map) or not callable(make):
        raise InputError(
            "make_map is a ring, a formula with parameters, or a function that makes a map."
        )
    if objective not in OBJECTIVES:
        raise InputError(f"objective is one of {', '.join(OBJECTIVES)}, not {objective!r:.60}.")
    amplitude, turns = arrays.positive(amplitude, "amplitude"), count_turns(turns, 1)
    budget = math.inf if seconds is None else arrays.positive(seconds, "seconds")
    evaluations = limits.whole_number(evaluations, "evaluations", 1)
    if rings:
        knobs = rings.starts(knobs)
        constraints = rings.holding_chromaticity(list(knobs), constraints)
    search = Search(make, Knobs(knobs, bounds, constraints), rings, evaluations, began)
    first = search.first_map()
    first.internal.require_stable()
    if not amplitude < _FAR * first.internal.scale.length and not first.internal.scale.is_linear:
        raise InputError(
            f"amplitude is the aperture that is hoped for, and {amplitude:g} is far beyond the "
            f"map's size of {first.internal.scale.length:.3g}. Check its units."
        )
    with bars.shown(progress), warnings.catch_warnings(action="ignore", category=QuasinvWarning):
        found = _searched(search, objective, amplitude, turns, budget)
    if search.errors:
        warnings.warn(
            f"make_map failed at {len(search.errors)} of the settings tried, which were passed "
            f"over. The first error was {search.errors[0]!r:.200}.",
            QuasinvWarning,
            stacklevel=2,
        )
    if doubtful := _beyond_series(found):
        warn_beyond_series(doubtful.map, doubtful.amplitudes.max(), "The tracked area")
    if not found.improved and not found.interrupted:
        warnings.warn(
            f"Tuning gained no aperture: the tracked area is {found.gain:.3g} times that of the "
            "start. Try more evaluations, wider bounds, or other knobs.",
            QuasinvWarning,
            stacklevel=2,
        )
    return found


def _searched(
    search: Search, objective: str, amplitude: float, turns: int, seconds: float
) -> Tuning:
    def area_at(values: Floats) -> float:
        if search.rings is None or search.rings.is_single:
            return outline_at(values).area
        if (key := values.tobytes()) not in means:
            means[key] = search.mean_area(values, lambda m: aperture_outline(m, turns).area)
        return means[key]

    def outline_at(values: Floats) -> Aperture:
        if (key := values.tobytes()) not in outlines:
            outlines[key] = aperture_outline(search.map_at(values), turns)
        return outlines[key]

    outlines: dict[bytes, Aperture] = {}
    means: dict[bytes, float] = {}
    start, interrupted, before, after = search.knobs.start, False, None, None
    best, most, cost = start, -math.inf, 0.0
    try:
        clock = time.perf_counter()
        most, before = area_at(start), outline_at(start)
        cost = time.perf_counter() - clock
        search.seconds = max(seconds - min(_RESERVED * cost, seconds / 3), seconds / 3)
        _run(search, objective, amplitude)
    except KeyboardInterrupt:
        interrupted = True
    candidates = _finalists(search, objective) or [start]
    if objective != "auto":
        most = -math.inf
    try:
        for k, values in enumerate(candidates[: 1 if interrupted else None]):
            clock = time.perf_counter()
            if k and clock + cost > search.began + seconds:
                break
            if (area := area_at(values)) > most:
                best, most = values, area
            cost = time.perf_counter() - clock
        before, after = outline_at(start), outline_at(best)
    except KeyboardInterrupt:
        best, after, interrupted = candidates[0], None, True
    areas = None if after is None else (area_at(start), area_at(best))
    knobs, tuned = search.knobs.as_given(best), search.map_at(best)
    return Tuning(knobs, tuned, before, after, search.count, interrupted, areas)
