"""Tuning as users ask for it: a search, and tracking before and after."""

import math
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
from quasinv.maps.map import FormulaMap, Map
from quasinv.tracking.engine import count_turns
from quasinv.tracking.outline import Aperture, aperture_outline
from quasinv.tracking.validity import warn_beyond_series
from quasinv.tuning.knobs import Knobs, KnobValues
from quasinv.tuning.objectives import SMOOTH
from quasinv.tuning.search import Search, Spent

Bound = tuple[float | None, float | None]

OBJECTIVES = ("auto", *SMOOTH, "aperture")
_SMOOTH_SHARE = 0.15  # of the budget, at most, for each smooth objective
_FINALISTS = 4  # tracked in full: the best over 512 turns need not be the best over thousands
_REAL_GAIN = 1.02  # a smaller one is within the raggedness of an aperture


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """The `knobs` that were found, their `map`, and the tracked aperture `before` and `after`.

    The apertures are None only if their tracking was interrupted too.
    """

    knobs: KnobValues
    map: Map
    before: Aperture | None
    after: Aperture | None
    evaluations: int
    interrupted: bool

    @property
    def gain(self) -> float:
        """The tracked area after, over that before."""
        if self.before is None or self.after is None:
            return math.nan
        if self.after.area == self.before.area:
            return 1.0
        return self.after.area / self.before.area if self.before.area else math.inf

    @property
    def improved(self) -> bool:
        return self.gain >= _REAL_GAIN

    def __repr__(self) -> str:
        found = "not tracked"
        if self.before and self.after:
            areas = f"tracked area from {self.before.area:.4g} to {self.after.area:.4g}"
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
                [start, *[x[1] for name in SMOOTH for x in search.ranked(name)[:1]]],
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
    return [values for _, _, values in found]


def optimise(
    make_map: Callable[..., Map],
    knobs: Mapping[str, float] | ArrayLike,
    amplitude: float,
    *,
    bounds: Mapping[str, Bound] | Sequence[Bound] | Bound | Floats | None = None,
    constraints: Callable[..., ArrayLike] | None = None,
    objective: str = "auto",
    evaluations: int = 600,
    seconds: float | None = None,
    turns: int = 10_000,
    progress: bool | None = None,
) -> Tuning:
    """Move the `knobs` to enlarge the stable region, and track to see what was gained.

    `knobs` are starting values by name, for a formula or for a function that takes those names;
    or a list, for a function of one array. `bounds` are pairs (low, high), in the same form, and
    also tell the search how large a move is. `constraints` takes the knobs too, and returns numbers
    that are held at zero. `amplitude` is about the aperture that is hoped for.

    | objective | Makes |
    | "drift" | the invariants of order 3 drift little at that amplitude |
    | "driving-terms" | the driving terms and the detuning small there |
    | "aperture" | the area that survives 512 tracked turns large |
    | "auto" | both smooth ones, and then "aperture" from the better; never worse than the start |

    The search ends after so many `evaluations` or `seconds`, or at Ctrl-C with the best point so
    far. Then `turns` are tracked before and after. Without a gain there is a warning.
    """
    make = make_map.subs if isinstance(make_map, FormulaMap) else make_map
    if isinstance(make, Map) or not callable(make):
        raise InputError("make_map is a formula with parameters, or a function that makes a map.")
    if objective not in OBJECTIVES:
        raise InputError(f"objective is one of {', '.join(OBJECTIVES)}, not {objective!r:.60}.")
    amplitude, turns = arrays.positive(amplitude, "amplitude"), count_turns(turns, 1)
    search = Search(
        make,
        Knobs(knobs, bounds, constraints),
        limits.whole_number(evaluations, "evaluations", 1),
        math.inf if seconds is None else arrays.positive(seconds, "seconds"),
    )
    search.first_map().internal.require_stable()
    interrupted = False
    try:
        with (
            bars.shown(progress),
            warnings.catch_warnings(action="ignore", category=QuasinvWarning),
        ):
            _run(search, objective, amplitude)
    except KeyboardInterrupt:
        interrupted = True
    with warnings.catch_warnings(action="ignore", category=QuasinvWarning):
        found = _tracked(search, objective, turns, interrupted)
    if doubtful := _beyond_series(found):
        warn_beyond_series(doubtful.map, doubtful.amplitudes.max(), "The tracked area")
    if not found.improved and not interrupted:
        warnings.warn(
            f"Tuning gained no aperture: the tracked area is {found.gain:.3g} times that of the "
            "start. Try more evaluations, wider bounds, or other knobs.",
            QuasinvWarning,
            stacklevel=2,
        )
    return found


def _tracked(search: Search, objective: str, turns: int, interrupted: bool) -> Tuning:
    start = search.knobs.start
    candidates = _finalists(search, objective) or [start]
    best, before, after = candidates[0], None, None
    try:
        before = aperture_outline(search.map_at(start), turns)
        if objective == "auto":
            best, after = start, before
        for values in candidates[: 1 if interrupted else None]:
            found = aperture_outline(search.map_at(values), turns)
            if after is None or found.area > after.area:
                best, after = values, found
    except KeyboardInterrupt:
        best, after, interrupted = candidates[0], None, True
    return Tuning(
        search.knobs.as_given(best), search.map_at(best), before, after, search.count, interrupted
    )
