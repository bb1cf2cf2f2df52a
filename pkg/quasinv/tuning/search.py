"""Optimisers on one objective at a time, within a budget and with the best points kept."""

import inspect
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from quasinv import progress
from quasinv.arrays import Floats
from quasinv.errors import InputError, LimitError, MapError
from quasinv.maps.map import Map, require_map
from quasinv.tracking.jobs import cores
from quasinv.tuning.knobs import Knobs
from quasinv.tuning.objectives import SMOOTH, quick_area
from quasinv.tuning.rings import Rings

Score = TypeVar("Score", float, Floats)  # a number to minimise, or residuals

_FAILED = 1e3  # a residual where there is no stable map
_DIFFERENCE = 1e-5
_SPREAD = 0.08  # of the first generation, in free coordinates
_SIMPLEX, _SETTLED = 0.15, 3e-3  # its first and last size
_FEW = 3  # free coordinates, for which a simplex needs fewer evaluations than a population


class Spent(Exception):
    """The budget is used up."""


@dataclass(frozen=True)
class Trial:
    score: float
    free: Floats
    values: Floats  # of the knobs


class Search:
    """`rings` are given if the maps come from rings, which may be made on several threads."""

    def __init__(
        self,
        make: Callable[..., Map],
        knobs: Knobs,
        rings: Rings | None,
        evaluations: float,
        began: float,
    ) -> None:
        self.make, self.knobs, self.rings, self.evaluations = make, knobs, rings, evaluations
        self.count, self.began, self.seconds, self.share = 0, began, math.inf, 1.0
        self.tried: dict[str, list[Trial]] = {}  # for each objective
        self.errors: list[Exception] = []  # that the user's function has raised

    def map_at(self, values: Floats) -> Map:
        return require_map(self.knobs.call(self.make, values))

    def cases(self, values: Floats, tracked: bool = True) -> Sequence[Callable[[], Map]]:
        """The maps that are judged together."""
        if self.rings is None:
            return [lambda: self.map_at(values)]
        names = self.knobs.names or ()
        return self.rings.cases(dict(zip(names, values.tolist(), strict=True)), tracked)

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

    def _measure(self, name: str, free: Floats, measure: Callable[[Floats], Score]) -> Score | None:
        """None where the knobs are not allowed, or give no stable map."""
        if self.spent >= self.share:
            raise Spent
        self.count += 1
        progress.report("tuning", int(100 * min(self.spent, 1)), 100)
        if (values := self.knobs.at(free)) is None:
            return None
        try:
            with progress.shown(False):
                found = measure(values)
        except (MapError, LimitError):
            return None
        except Exception as error:  # a lattice code may fail for one setting, in any way
            if self.rings is not None:
                raise
            self.errors.append(error)
            return None
        score = np.dot(found, found) if np.ndim(found) else found
        self.tried.setdefault(name, []).append(Trial(float(score), free.copy(), values))
        return found

    def mean_area(self, values: Floats, area: Callable[[Map], float]) -> float:
        """A case with no stable orbit counts as none."""
        cases, total = self.cases(values), 0.0
        for make in cases:
            with suppress(*[MapError] * (len(cases) > 1)):
                total += area(make())
        return total / len(cases)

    def area(self, free: Floats) -> float:
        """Negative, since it is minimised."""
        return self._measure("aperture", free, lambda x: -self.mean_area(x, quick_area)) or 0.0

    def smooth(self, name: str, amplitude: float, share: float) -> None:
        """Least squares from the start, until it settles or this share of the budget is spent."""
        from scipy.optimize import least_squares

        def measure(values: Floats) -> Floats:
            return np.hstack([SMOOTH[name](x(), amplitude) for x in self.cases(values, False)])

        self.share, first = share, measure(self.knobs.start)
        size, last = float(np.linalg.norm(first)) or 1.0, {}

        def residuals(free: Floats) -> Floats:
            found = self._measure(name, free, lambda values: measure(values) / size)
            last[free.tobytes()] = np.full(len(first), _FAILED) if found is None else found
            return np.asarray(last[free.tobytes()])

        def slopes(free: Floats) -> Floats:
            here, columns = last[free.tobytes()], []
            for unit in np.eye(len(free)):
                # From a bound, the step has to go inwards.
                step = _DIFFERENCE * (1 if self.knobs.is_inside(free + _DIFFERENCE * unit) else -1)
                columns.append((residuals(free + step * unit) - here) / step)
            return np.transpose(columns)

        with suppress(Spent):
            least_squares(
                residuals, np.zeros(len(self.knobs.basis)), slopes, ftol=1e-3, x_scale=0.1
            )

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
        """CMA-ES (Hansen, arXiv:1604.00772)."""
        from cmaes import CMA

        strategy, best = CMA(start.copy(), _SPREAD, seed=0), self.area(start)
        # A user's function may not be safe on threads.
        with ThreadPoolExecutor(cores() if self.rings else 1) as pool:
            while best > -math.inf:
                points = [strategy.ask() for _ in range(strategy.population_size)]
                areas = list((pool.map if self.rings else map)(self.area, points))
                progress.report("tuning", int(100 * min(self.spent, 1)), 100)
                strategy.tell(list(zip(points, np.nan_to_num(areas).tolist(), strict=True)))
                best = min(best, *areas)
