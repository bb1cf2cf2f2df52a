"""Maps given by a Python function, whose series comes from sampling it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from quasinv import arrays, limits
from quasinv._ext.series import Series
from quasinv.arrays import Floats, Point
from quasinv.errors import InputError, MapError, QuasinvError
from quasinv.maps import area, coerce, periods, scale
from quasinv.maps.base import Map
from quasinv.maps.frame import Frame
from quasinv.maps.jet import Jet
from quasinv.maps.periods import Periods
from quasinv.maps.sampling import Sampled, sample
from quasinv.numbers.rationals import RATIONALS

Step = Callable[[Floats, Floats], Any]

# The map's own scale is unknown, so differences are tried at all of these. None is a round
# number, which could be a whole period of the force.
_STEPS = 0.7390851 * 2.0 ** -np.arange(-4, 84)
# Far out a bounded force is lost against the linear terms, and differences agree on a wrong
# slope. So the smallest steps that reach this accuracy decide, not the most accurate ones.
_AGREED = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class FunctionMap(Map):
    _function: Step
    _guess: Point = (0.0, 0.0)
    _inverse: Step | None = None
    _name: str = ""
    _notes: tuple[str, ...] = ()
    _units: tuple[str, str] = ("", "")
    _turns: int = 2048  # fewer than of a compiled map, since each costs a call
    _wanted_degree: int = 11
    _given_periods: Periods | None = None

    @property
    def description(self) -> str:
        return self._name or f"the function {getattr(self._function, '__name__', 'given')}"

    @property
    def degree(self) -> int:
        return self._sampled.degree

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._notes, self._sampled.note)

    @property
    def units(self) -> tuple[str, str]:
        return self._units

    @cached_property
    def _jumps(self) -> Periods:
        """The periods that the function itself wraps its results by."""
        if self._given_periods == periods.PLANE:
            return periods.PLANE
        return periods.detect(partial(_guarded, partial(apply, self._function)), self._guess)

    @property
    def periods(self) -> Periods:
        return self._given_periods or self._jumps

    @cached_property
    def fixed_point(self) -> Point:
        z, best = np.array(self._guess), np.inf
        for _ in range(50):
            miss = np.ravel(self._near(z, z[:1], z[1:])) - z
            size = np.abs(miss).max()
            # Newton's method has reached the function's rounding when it stops gaining.
            if size <= 2e-16 * np.abs(z).max() or (best / 2 < size < 1e-11 * self._size(z)):
                return float(z[0]), float(z[1])
            try:
                z, best = z - np.linalg.solve(self._jacobian(z) - np.eye(2), miss), size
            except np.linalg.LinAlgError:
                break
            if not np.isfinite(z).all():
                break
        raise MapError(
            f"No fixed point was found near {self._guess}. The map must give numbers (not NaN) "
            f"there. {self._centre_cure}"
        )

    def _size(self, z: Floats) -> float:
        """What the function's rounding is measured against, before its own length is known."""
        return float(max(np.abs(z).max(), *[x or 0 for x in self.periods], 1e-2))

    def _near(self, z: Floats, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        """The images, on the branch of each angle that is nearest to z."""
        new_q, new_p = (
            x if period is None else at + periods.nearest(x - at, period)
            for x, at, period in zip(self._probe(q, p), z, self.periods, strict=True)
        )
        return new_q, new_p

    def _jacobian(self, z: Floats) -> Floats:
        return jacobian(partial(self._near, z), z, max(x or 0 for x in self.periods))

    def _step(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        images = list(apply(self._function, q, p))
        for k, period in enumerate(self.periods):
            if period is not None and self._jumps[k] is None:
                images[k] = self._guess[k] + periods.nearest(images[k] - self._guess[k], period)
        return images[0], images[1]

    def _probe(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        return _guarded(self._step, q, p)

    @cached_property
    def _rough_matrix(self) -> Floats:
        return self._jacobian(np.array(self.fixed_point))

    @cached_property
    def _scale(self) -> scale.Scale:
        frame = Frame.of(*self.fixed_point, *self._rough_matrix.ravel())
        return scale.measure(partial(self._lifted, self._rough_matrix), frame, self._rough_matrix)

    @cached_property
    def _sampled(self) -> Sampled:
        frame = Frame.of(*self.fixed_point, *self._rough_matrix.ravel())
        found = sample(
            lambda points: np.array(self._lifted(self._rough_matrix, *points)),
            np.array(self.fixed_point),
            np.array([[1, 0], [frame.alpha, frame.beta]]),
            self._scale.length,
            self._wanted_degree,
        )
        if found.errors[0] < _AGREED:
            return found
        # Not smooth enough for a series. Differences still give the linear map.
        (a, b), (c, d) = self._rough_matrix.tolist()
        return Sampled(({(1, 0): a, (0, 1): b}, {(1, 0): c, (0, 1): d}), (_AGREED,))

    def _expand(self, degree: int, bits: int) -> Jet:
        q, p = (
            Series.of(
                {(i, j): RATIONALS.rational(Fraction(c)) for (i, j), c in part.items()},
                degree,
                RATIONALS.one,
            )
            for part in self._sampled.components
        )
        return Jet.of(RATIONALS, q, p)

    def _check_area(self, jet: Jet) -> None:
        errors = np.maximum.accumulate(self._sampled.errors)
        for degree, defect in enumerate(area.defects(jet), start=1):
            if defect > 1e-6 + 100 * errors[degree - 1]:
                where = f"in the terms of degree {degree}" if degree > 1 else "at the fixed point"
                raise area.refusal(where, defect)

    @property
    def _trial_turns(self) -> int:
        return self._turns

    @property
    def _first_guess(self) -> Point:
        return self._guess

    @property
    def _centre_cure(self) -> str:
        if not self._name:
            return "Give fixed_point=(q, p) close to a stable one."
        return "Check the linear optics, or choose another with .around(q, p)."

    def _composed(self, maps: list[Map], name: str, guess: Point | None) -> Map:
        return (
            replace(self, _guess=guess) if len(maps) == 1 and guess else composed(maps, name, guess)
        )

    @property
    def _series_cure(self) -> str:
        return "Ask for that, or use analyse or fit_invariant, which need no series."


@dataclass(frozen=True)
class _InTurn:
    maps: tuple[Map, ...]

    def __call__(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        for m in self.maps:
            q, p = m(q, p)
        return q, p


def composed(maps: list[Map], name: str, guess: Point | None) -> FunctionMap:
    """Any maps, in the order that a particle meets them."""
    angles = {m.periods for m in maps} - {periods.PLANE}
    if len(angles) > 1:
        raise InputError("These maps have different periods. Give both the same.")
    return FunctionMap(
        _InTurn(tuple(maps)),
        guess or (0.0, 0.0),
        _name=name,
        _units=maps[0].units,
        _turns=min(FunctionMap._turns, *[m._trial_turns for m in maps]),
        _given_periods=angles.pop() if angles else periods.PLANE,
    )


def apply(function: Step, q: Floats, p: Floats) -> tuple[Floats, Floats]:
    """A user's function on flat arrays, which it may overwrite."""
    with np.errstate(all="ignore"):
        result = function(q.copy(), p.copy())
    try:
        new_q, new_p = (np.broadcast_to(arrays.real(x, "q', p'"), q.shape).copy() for x in result)
    except (TypeError, ValueError):
        raise InputError(
            "The function must take arrays q and p, and return two real arrays (q', p') of "
            f"their shape, not {result!r:.60}."
        ) from None
    return new_q, new_p


def _guarded(step: Step, q: Floats, p: Floats) -> tuple[Floats, Floats]:
    """For points that the user did not ask for: NaN where the function raises an error."""
    try:
        new_q, new_p = step(q, p)
    except QuasinvError:
        raise
    except (ArithmeticError, ValueError, RuntimeError):
        if len(q) == 1:
            return q * np.nan, p * np.nan
        half = len(q) // 2
        parts = _guarded(step, q[:half], p[:half]), _guarded(step, q[half:], p[half:])
        new_q, new_p = np.hstack(parts)
    return new_q, new_p


def jacobian(step: Step, z: Floats, period: float) -> Floats:
    """By extrapolated central differences, at the step size where they agree best."""
    offsets = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])[:, :, None] * _STEPS
    q, p = (z[:, None] + offsets).transpose(1, 0, 2).reshape(2, -1)
    images = np.reshape(step(q, p), (2, 2, 2, -1))  # [q' or p', by q or p, side, step]
    with np.errstate(all="ignore"):
        slopes = (images[:, :, 0] - images[:, :, 1]) / (2 * _STEPS)
        for order in (4, 16, 64):
            slopes = (order * slopes[..., 1:] - slopes[..., :-1]) / (order - 1)
        change = np.abs(np.diff(slopes)).max(axis=0)
        # Steps lost in the rounding of z agree with each other, and are wrong.
        rounding = (
            1e-16 * (np.abs(z).max() + period + np.abs(images).max(axis=(0, 2))[:, 4:]) / _STEPS[4:]
        )
        error = np.maximum(change[:, 1:], change[:, :-1]) + rounding[:, 1:]
        error /= np.abs(slopes).max(axis=0)[:, 1:-1]
    best = [_best_step(row) + 1 for row in np.where(np.isfinite(error), error, np.inf)]
    matrix: Floats = slopes[:, [0, 1], best]
    if not np.isfinite(matrix).all():
        raise MapError(
            f"The map gives NaN around ({z[0]:.6g}, {z[1]:.6g}). "
            "Check that particles survive there."
        )
    return matrix


def _best_step(errors: Floats) -> int:
    """The most accurate of the last run of steps that agree."""
    good = np.flatnonzero(errors < _AGREED)
    if not len(good):
        return int(errors.argmin())
    run = np.split(good, np.flatnonzero(np.diff(good) > 1) + 1)[-1]
    return int(run[errors[run].argmin()])


def from_function(
    step: Step,
    *,
    fixed_point: Point | None = None,
    inverse: Step | None = None,
    periods: Any = None,
    degree: int = 11,
) -> FunctionMap:
    """The map that a vectorised function (q, p) -> (q', p') computes; NaN means lost.

    `fixed_point` is a first guess. Without `inverse`, tracking backwards solves for each step by
    Newton's method. `periods` are those of q and p, or None for one that is no angle; a `%` in
    the function is noticed without it. The series comes from sampling the function, through
    `degree` or as far as that can tell it, and `notes` gives its error.
    """
    if not callable(step) or not (inverse is None or callable(inverse)):
        raise InputError("from_function takes a function of two arrays, q and p.")
    guess = (0.0, 0.0) if fixed_point is None else arrays.point(fixed_point, "fixed_point")
    return FunctionMap(
        step,
        guess,
        inverse,
        _wanted_degree=limits.whole_number(degree, "degree", 1, limits.SAMPLED_DEGREE),
        _given_periods=None if periods is None else coerce.periods(periods),
    )
