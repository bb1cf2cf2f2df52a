"""The analysis of a chunk of points: what a worker does. It touches no file."""

import copy
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from numpy.typing import ArrayLike

from quasinv import arrays, progress
from quasinv.errors import FormulaError, InputError, LimitError, QuasinvError
from quasinv.maps.map import Map
from quasinv.scans import notices
from quasinv.scans.analyses import ANALYSES
from quasinv.scans.notices import Notice


class Point(NamedTuple):
    place: int
    map: Map


class Outcome(NamedTuple):
    place: int
    values: dict[str, ArrayLike]  # numbers, or nested lists of them
    error: str = ""
    repeatable: bool = True  # the same would come again, so it may be cached
    notices: tuple[Notice, ...] = ()


Timed = tuple[list[Outcome], float]  # with the seconds that each took


@dataclass(frozen=True)
class Task:
    analysis: str | Callable[..., object]
    options: dict[str, object]

    def __call__(self, points: list[Point], ticket: str = "") -> Timed:
        """A unique `ticket` stops Dask, which takes functions as pure, from reusing a result."""
        start, outcomes = time.perf_counter(), []
        with progress.shown(False):
            for place, m in points:
                with notices.collected() as found:
                    # A map warns only on its first expansion, so each point gets a fresh copy.
                    outcome = self._at(
                        place, replace(m, internal=copy.copy(m.internal)) if m.internal.key else m
                    )
                outcomes.append(outcome._replace(notices=tuple(found)))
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
            return Outcome(place, {}, f"{type(error).__name__}: {error}", repeatable=False)


def _is_misuse(error: QuasinvError) -> bool:
    """Whether the call is at fault rather than the point, so that every point would fail."""
    return isinstance(error, InputError) and not isinstance(error, FormulaError | LimitError)
