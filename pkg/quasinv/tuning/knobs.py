"""A user's knobs, as coordinates in which every move keeps the bounds and the constraints."""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv.arrays import Floats
from quasinv.errors import InputError

T = TypeVar("T")
KnobValues = dict[str, float] | Floats  # by name, or in the order of the user's list

_DIFFERENCE = 1e-4  # of a knob's scale, for the constraints' slopes
_MET = 1e-9  # a constraint's tolerance, relative to its change over one scale of the knobs
_DEPENDENT = 1e-7  # a constraint that adds less than this repeats the others
_STEPS = 30


class Knobs:
    """`free` coordinates start at zero, and change by about 1 for a large move."""

    def __init__(
        self, knobs: object, bounds: object, constraints: Callable[..., ArrayLike] | None
    ) -> None:
        self.names = list(knobs) if isinstance(knobs, Mapping) else None
        self.given = arrays.real(
            [*knobs.values()] if isinstance(knobs, Mapping) and knobs else knobs,
            "knobs",
            limits.KNOBS,
        )
        if self.given.ndim != 1 or not np.isfinite(self.given).all():
            raise InputError('knobs are finite starting values, as in {"k2": 1.5}, or a list.')
        limits.whole_number(len(self.given), "The number of knobs", 1, limits.KNOBS)
        self.low, self.high = self._bounds(bounds)
        sizes = np.abs(self.given)
        # A knob that starts at or near zero is taken to be like the others.
        usual = np.maximum(sizes, np.median(sizes[sizes > 0]) / 2 if sizes.any() else 1.0)
        widths = self.high - self.low
        self.scales = np.where(np.isfinite(widths), widths / 2, usual)
        if not (constraints is None or callable(constraints)):
            raise InputError("constraints is a function of the knobs, whose results must be zero.")
        self.constraints, self.start = constraints, self.given
        self.slopes = self._slopes()
        self.sizes = np.maximum(np.linalg.norm(self.slopes, axis=1), 1e-300)
        if (met := self.nearest_allowed(self.given)) is None:
            raise InputError(
                "No knobs near the start meet the constraints within the bounds. Widen those, or "
                "start elsewhere."
            )
        self.start, moves = met, np.eye(len(met))[self.scales > 0]
        _, values, rows = np.linalg.svd(self.slopes / self.sizes[:, None] @ moves.T)
        self.basis = rows[np.count_nonzero(values > _DEPENDENT) :] @ moves if len(values) else moves
        if not len(self.basis):
            raise InputError("The bounds and constraints leave no knob free. Add a knob.")

    def _bounds(self, bounds: object) -> tuple[Floats, Floats]:
        if isinstance(bounds, Mapping):
            if unknown := bounds.keys() - set(self.names or ()):
                raise InputError(f"bounds names {min(map(str, unknown))}, which is no knob.")
            bounds = [bounds.get(name, (None, None)) for name in self.names or ()]
        try:
            pairs = arrays.real(
                (None, None) if bounds is None else bounds, "bounds", 2 * limits.KNOBS
            )
            low, high = np.broadcast_to(pairs, (len(self.given), 2)).T
        except (TypeError, ValueError):
            raise InputError(
                "bounds are one pair (low, high), or such a pair for each knob."
            ) from None
        if bounds is not None and set(np.array(bounds, object)[np.isnan(pairs)]) - {None}:
            raise InputError("A bound is NaN. Give a number, or None for an open end.")
        low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
        if not ((low <= self.given) & (self.given <= high)).all():
            raise InputError("A knob starts outside its bounds. Move it in, or widen them.")
        return low, high

    def as_given(self, values: Floats) -> KnobValues:
        """In the form that the user gave."""
        return dict(zip(self.names, values.tolist(), strict=True)) if self.names else values.copy()

    def call(self, function: Callable[..., T], values: Floats) -> T:
        given = self.as_given(values)
        return function(**given) if isinstance(given, dict) else function(given)

    def _residuals(self, values: Floats) -> Floats:
        found = () if self.constraints is None else self.call(self.constraints, values)
        return arrays.real(found, "The constraints").ravel()

    def _slopes(self) -> Floats:
        steps = np.diag(self.scales * _DIFFERENCE)
        changes = [self._residuals(self.given + x) - self._residuals(self.given - x) for x in steps]
        if not np.isfinite(changes).all():
            raise InputError("The constraints are not finite at the start. Start elsewhere.")
        return np.transpose(changes) / (2 * _DIFFERENCE)

    def nearest_allowed(self, values: Floats) -> Floats | None:
        """The nearest knobs that are allowed, by Broyden's method."""
        slopes, free = self.slopes.copy(), self.scales > 0
        residuals = self._residuals(values := np.clip(values, self.low, self.high))
        for _ in range(_STEPS):
            if (np.abs(residuals) <= _MET * self.sizes).all():
                return values
            if not np.isfinite(residuals).all():
                break
            step = -np.linalg.lstsq(slopes * free / self.sizes[:, None], residuals / self.sizes)[0]
            wanted = values + step * self.scales
            values, before = np.clip(wanted, self.low, self.high), residuals
            residuals = self._residuals(values)
            if (values == wanted).all() and step.any():
                slopes += np.outer(residuals - before - slopes @ step, step) / (step @ step)
            free &= values == wanted
        return None

    def inward_steps(self, free: Floats, size: float) -> Floats:
        """For the slope along each free coordinate: from a bound, a step has to go inwards."""
        values = self.start + self.scales * ((free + size * np.eye(len(free))) @ self.basis)
        return np.where(((self.low <= values) & (values <= self.high)).all(axis=1), size, -size)

    def free_of(self, values: Floats) -> Floats:
        moved = (values - self.start) / np.where(self.scales > 0, self.scales, 1.0)
        return np.asarray(self.basis @ moved)

    def at(self, free: Floats) -> Floats | None:
        return self.nearest_allowed(self.start + self.scales * (free @ self.basis))
