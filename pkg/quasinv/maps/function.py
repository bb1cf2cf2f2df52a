"""Maps given by a Python function, which can be tracked and fitted but not expanded."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from quasinv import arrays
from quasinv._ext.series import Series
from quasinv.arrays import Floats, Point
from quasinv.errors import InputError, MapError
from quasinv.maps import area
from quasinv.maps.base import Map
from quasinv.maps.jet import Jet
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

    @property
    def description(self) -> str:
        return self._name or f"the function {getattr(self._function, '__name__', 'given')}"

    @property
    def degree(self) -> int:
        return 1

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    @property
    def units(self) -> tuple[str, str]:
        return self._units

    @cached_property
    def fixed_point(self) -> Point:
        z, best = np.array(self._guess), np.inf
        for _ in range(50):
            miss = np.ravel(self._step(z[:1], z[1:])) - z
            size = np.abs(miss).max()
            # Newton's method has reached the function's rounding when it stops gaining.
            if size == 0 or (best / 2 < size < 1e-11 * max(np.abs(z).max(), 1e-2)):
                return float(z[0]), float(z[1])
            try:
                z, best = z - np.linalg.solve(jacobian(self._step, z) - np.eye(2), miss), size
            except np.linalg.LinAlgError:
                break
            if not np.isfinite(z).all():
                break
        raise MapError(
            f"No fixed point was found near {self._guess}. Check that the map has one and gives "
            "numbers (not NaN) there, and give fixed_point=(q, p) close to it."
        )

    def _step(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        return apply(self._function, q, p)

    def _expand(self, degree: int, bits: int) -> Jet:
        q, p = (
            Series(
                [{}, {1: RATIONALS.rational(Fraction(a)), 0: RATIONALS.rational(Fraction(b))}],
                RATIONALS.one,
            )
            for a, b in jacobian(self._step, np.array(self.fixed_point)).tolist()
        )
        return Jet.of(RATIONALS, q, p)

    def _check_area(self, jet: Jet) -> None:
        if (defect := area.defects(jet)[0]) > 1e-6:
            raise area.refusal("at the fixed point", defect)

    @property
    def _trial_turns(self) -> int:
        return self._turns

    @property
    def _series_cure(self) -> str:
        return "A map that can only be tracked has no series: use fit_invariant or best_invariant."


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


def jacobian(step: Step, z: Floats) -> Floats:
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
        rounding = 1e-16 * (np.abs(z).max() + np.abs(images).max(axis=(0, 2))[:, 4:]) / _STEPS[4:]
        error = np.maximum(change[:, 1:], change[:, :-1]) + rounding[:, 1:]
        error /= np.abs(slopes).max(axis=0)[:, 1:-1]
    best = [_best_step(row) + 1 for row in np.where(np.isfinite(error), error, np.inf)]
    matrix: Floats = slopes[:, [0, 1], best]
    if not np.isfinite(matrix).all():
        raise MapError(
            f"The map gives NaN around ({z[0]:.6g}, {z[1]:.6g}). "
            "Give fixed_point=(q, p) close to a stable fixed point."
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
    step: Step, *, fixed_point: Point | None = None, inverse: Step | None = None
) -> FunctionMap:
    """The map that a vectorised function (q, p) -> (q', p') computes; NaN means lost.

    It has no series, so its invariants come from `fit_invariant`. `fixed_point` is a first
    guess. Without `inverse`, tracking backwards solves for each step by Newton's method.
    """
    if not callable(step) or not (inverse is None or callable(inverse)):
        raise InputError("from_function takes a function of two arrays, q and p.")
    guess = (0.0, 0.0) if fixed_point is None else arrays.point(fixed_point, "fixed_point")
    return FunctionMap(step, guess, inverse)
