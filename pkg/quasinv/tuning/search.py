"""Optimisers on one objective at a time, within a budget and with the best points kept."""

import inspect
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from quasinv import progress
from quasinv.arrays import Floats
from quasinv.errors import InputError, LimitError, MapError
from quasinv.maps.map import Map, require_map
from quasinv.tuning import evolution
from quasinv.tuning.knobs import Knobs
from quasinv.tuning.objectives import SMOOTH, quick_area

Score = TypeVar("Score", float, Floats)  # a number to minimise, or residuals

SMOOTH_SHARE = 0.15  # of the budget, at most, for each smooth objective before tracking
_FAILED = 1e3  # a residual where there is no stable map
_DIFFERENCE = 1e-5
_SIMPLEX, _SETTLED = 0.15, 3e-3  # its first and last size
_FINALISTS = 4  # tracked in full: the best over 512 turns need not be the best over thousands
_FEW = 3  # free coordinates, for which a simplex needs fewer evaluations than a population


class Spent(Exception):
    """The budget is used up."""


@dataclass(frozen=True)
class Trial:
    score: float
    free: Floats
    values: Floats  # of the knobs


class Search:
    """On the maps of a user's function, which may not be safe on threads."""

    def __init__(
        self, make: Callable[..., Map], knobs: Knobs, evaluations: float, began: float
    ) -> None:
        self.make, self.knobs, self.evaluations = make, knobs, evaluations
        self.count, self.began, self.seconds, self.share = 0, began, math.inf, 1.0
        self.tried: dict[str, list[Trial]] = {}  # for each objective
        self.deltas: tuple[float, ...] = (0.0,)
        self.errors: list[Exception] = []  # that the user's function has raised

    def map_at(self, values: Floats) -> Map:
        return require_map(self.knobs.call(self.make, values))

    def cases(self, values: Floats) -> list[Callable[[], Map]]:
        """The maps that are tracked in full, yet to be made. The first are at `deltas`."""
        return [lambda: self.map_at(values)]

    def prepare(self, turns: int) -> None:
        """For a result that is to hold for so many turns."""

    def maps(self, values: Floats) -> list[Map]:
        """Those that the smooth objectives judge together."""
        return [self.map_at(values)]

    def quick_area(self, values: Floats) -> float:
        return quick_area(self.map_at(values))

    def settled(self, values: Floats) -> Floats:
        """Nearby values that meet the constraints in full."""
        return values

    def finalists(self) -> list[Floats]:
        """Of the tracked search, the most promising first."""
        return [trial.values for trial in self.ranked("aperture")[:_FINALISTS]]

    def first_map(self) -> Map:
        try:
            inspect.signature(self.make).bind(
                *[0][: not self.knobs.names], **dict.fromkeys(self.knobs.names or ())
            )
        except TypeError as error:
            raise InputError(f"make_map does not take these knobs: {error}.") from None
        except ValueError:  # compiled functions may have no signature
            pass
        return self.map_at(self.knobs.start)

    def ranked(self, objective: str) -> list[Trial]:
        return sorted(self.tried.get(objective, ()), key=lambda trial: trial.score)

    @property
    def spent(self) -> float:
        """The share of the budget."""
        return max(self.count / self.evaluations, (time.perf_counter() - self.began) / self.seconds)

    @property
    def is_late(self) -> bool:
        return time.perf_counter() - self.began >= self.seconds

    def counted(self) -> None:
        self.count += 1
        progress.report("tuning", int(100 * min(self.spent, 1)), 100)

    def _measure(self, name: str, free: Floats, measure: Callable[[Floats], Score]) -> Score | None:
        """None where the knobs are not allowed, or give no stable map."""
        if self.spent >= self.share:
            raise Spent
        self.counted()
        if (values := self.knobs.at(free)) is None:
            return None
        try:
            with progress.shown(False):
                found = measure(values)
        except (MapError, LimitError):
            return None
        except Exception as error:  # a lattice code may fail for one setting, in any way
            self.errors.append(error)
            return None
        score = np.dot(found, found) if np.ndim(found) else found
        self.tried.setdefault(name, []).append(Trial(float(score), free.copy(), values))
        return found

    def area(self, free: Floats) -> float:
        """Negative, since it is minimised."""
        return self._measure("aperture", free, lambda x: -self.quick_area(x)) or 0.0

    def smooth(self, name: str, amplitude: float, share: float) -> None:
        """Least squares from the start, until it settles or this share of the budget is spent."""
        from scipy.optimize import least_squares

        def measure(values: Floats) -> Floats:
            return np.hstack([SMOOTH[name](m, amplitude) for m in self.maps(values)])

        self.share, first = share, measure(self.knobs.start)
        size, last = float(np.linalg.norm(first)) or 1.0, {}

        def residuals(free: Floats) -> Floats:
            found = self._measure(name, free, lambda values: measure(values) / size)
            last[free.tobytes()] = np.full(len(first), _FAILED) if found is None else found
            return np.asarray(last[free.tobytes()])

        def slopes(free: Floats) -> Floats:
            here, steps = last[free.tobytes()], self.knobs.inward_steps(free, _DIFFERENCE)
            return np.transpose([residuals(free + step) - here for step in np.diag(steps)]) / steps

        with suppress(Spent):
            least_squares(
                residuals, np.zeros(len(self.knobs.basis)), slopes, ftol=1e-3, x_scale=0.1
            )

    def head_start(self, amplitude: float) -> Floats:
        """Where a tracked search should begin: the best of the start and two smooth objectives."""
        starts = [np.zeros(len(self.knobs.basis))]
        for name in ("drift", "driving-terms"):
            with suppress(MapError):  # such as a start on a resonance
                self.smooth(name, amplitude, self.spent + SMOOTH_SHARE)
            starts += [trial.free for trial in self.ranked(name)[:1]]
        self.share = 1.0
        with suppress(Spent):
            return min(starts, key=self.area)
        return starts[0]

    def tracked(self, start: Floats) -> None:
        """A search on the quick aperture, which is noisy, until the budget is spent."""
        self.share = 1.0
        with suppress(Spent):
            (self._by_simplex if len(start) <= _FEW else self._by_evolution)(start)

    def _by_simplex(self, start: Floats) -> None:
        from scipy.optimize import minimize

        rng = np.random.default_rng(0)
        while self.area(start) > -math.inf:
            edges = np.linalg.qr(rng.normal(size=(len(start), len(start))))[0]
            options = {
                "initial_simplex": np.vstack([start, start + _SIMPLEX * edges]),
                "xatol": _SETTLED,
                "fatol": math.inf,
                "adaptive": len(start) > 2,
            }
            with np.errstate(invalid="ignore"):  # an aperture may be infinite
                start = minimize(self.area, start, method="Nelder-Mead", options=options).x

    def _by_evolution(self, start: Floats) -> None:
        if self.area(start) > -math.inf:
            for _ in evolution.generations(lambda points: list(map(self.area, points)), start):
                pass
