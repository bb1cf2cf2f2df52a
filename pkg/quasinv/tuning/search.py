"""SciPy's optimisers on one objective at a time, within a budget and with the best points kept."""

import inspect
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np

from quasinv import progress
from quasinv.arrays import Floats
from quasinv.errors import InputError, LimitError, MapError
from quasinv.maps.map import Map, require_map
from quasinv.tuning.knobs import Knobs
from quasinv.tuning.objectives import SMOOTH, quick_area

Score = TypeVar("Score", float, Floats)  # a number to minimise, or residuals

_FAILED = 1e3  # a residual where there is no stable map
_DIFFERENCE = 1e-5
_SIMPLEX, _SETTLED = 0.15, 3e-3  # its first and last size, in free coordinates


class Spent(Exception):
    """The budget is used up."""


class Search:
    def __init__(
        self, make: Callable[..., Map], knobs: Knobs, evaluations: int, seconds: float
    ) -> None:
        self.make, self.knobs, self.evaluations, self.seconds = make, knobs, evaluations, seconds
        self.count, self.began, self.share = 0, time.perf_counter(), 1.0
        # For each objective: (value, free coordinates, knobs), in the order tried.
        self.tried: dict[str, list[tuple[float, Floats, Floats]]] = {}

    def map_at(self, values: Floats) -> Map:
        return require_map(self.knobs.call(self.make, values))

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

    def ranked(self, objective: str) -> list[tuple[float, Floats, Floats]]:
        return sorted(self.tried.get(objective, ()), key=lambda x: x[0])

    @property
    def spent(self) -> float:
        """The share of the budget."""
        return max(self.count / self.evaluations, (time.perf_counter() - self.began) / self.seconds)

    def _measure(self, name: str, free: Floats, measure: Callable[[Map], Score]) -> Score | None:
        """None where the knobs are not allowed, or give no stable map."""
        if self.spent >= self.share:
            raise Spent
        self.count += 1
        progress.report("tuning", int(100 * min(self.spent, 1)), 100)
        if (values := self.knobs.at(free)) is not None:
            with suppress(MapError, LimitError), progress.shown(False):
                found = measure(self.map_at(values))
                score = np.dot(found, found) if np.ndim(found) else found
                self.tried.setdefault(name, []).append((float(score), free.copy(), values))
                return found
        return None

    def area(self, free: Floats) -> float:
        """Negative, since it is minimised."""
        return float(self._measure("aperture", free, lambda m: -quick_area(m)) or 0.0)

    def smooth(self, name: str, amplitude: float, share: float) -> None:
        """Least squares from the start, until it settles or this share of the budget is spent."""
        from scipy.optimize import least_squares

        self.share, start = share, np.zeros(len(self.knobs.basis))
        first = SMOOTH[name](self.map_at(self.knobs.start), amplitude)
        size = float(np.linalg.norm(first)) or 1.0

        def residuals(shifted: Floats) -> Floats:
            found = self._measure(name, shifted - 1, lambda m: SMOOTH[name](m, amplitude) / size)
            return np.full(len(first), _FAILED) if found is None else found

        # SciPy's steps are relative to the coordinates, so those start at 1.
        with suppress(Spent):
            least_squares(residuals, start + 1, diff_step=_DIFFERENCE, ftol=1e-3, x_scale=0.1)

    def tracked(self, start: Floats) -> None:
        """A simplex search on the quick aperture, started anew whenever it stalls."""
        from scipy.optimize import minimize

        self.share, rng = 1.0, np.random.default_rng(0)
        with suppress(Spent):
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
