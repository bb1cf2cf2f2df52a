"""Maps given by a Python function, whose series comes from sampling it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from quasinv import arrays
from quasinv.arrays import Coordinates, Floats
from quasinv.errors import InputError, MapError, QuasinvError, shown
from quasinv.maps.kinds.model import Model, same_variables
from quasinv.maps.local import area, differences, fixed_point, periods, scale
from quasinv.maps.local.frame import Frame
from quasinv.maps.local.jet import Jet, unit_powers
from quasinv.maps.local.periods import Periods
from quasinv.maps.local.sampling import Sampled, sample
from quasinv.maps.local.truncation import Truncation
from quasinv.maps.motion.differences import InterpretedMotion
from quasinv.maps.motion.motion import Motion

# Takes and gives one array for each variable.
Step = Callable[..., Any]

_TRIAL_TURNS = 2048  # fewer than of a compiled map, since each costs a call
_DEGREE = 11
_ROUGH = 1e-6  # how far from symplectic a function may be, beyond its series' own error


@dataclass(frozen=True, eq=False, repr=False)
class FunctionModel(Model):
    function: Step
    guess: Coordinates
    inverse: Step | None = None
    name: str = ""
    units: tuple[str, str] = ("", "")
    trial_turns: int = _TRIAL_TURNS
    wanted_degree: int = _DEGREE
    given_periods: Periods | None = None

    series_cure = "Ask for that, or use analyse or fit_invariant, which need no series."

    @property
    def variables(self) -> int:
        return len(self.guess)

    @property
    def description(self) -> str:
        return self.name or f"the function {getattr(self.function, '__name__', 'given')}"

    @property
    def degree(self) -> int:  # type: ignore[override]
        return self.sampled.degree

    @property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        return (self.sampled.note,)

    @property
    def parts(self) -> tuple[Model, ...]:
        """The maps that it is composed of, if any."""
        return self.function.models if isinstance(self.function, _InTurn) else ()

    @property
    def stated_degree(self) -> None:
        return None

    @cached_property
    def motion(self) -> Motion:
        return InterpretedMotion(
            self, None if self.inverse is None else partial(apply, self.inverse)
        )

    def with_guess(self, guess: Coordinates) -> Self:
        return replace(self, guess=guess)

    @cached_property
    def truncation(self) -> Truncation:
        return Truncation.in_turn(part.truncation for part in self.parts)

    @property
    def first_guess(self) -> Coordinates:
        return self.guess

    @property
    def centre_cure(self) -> str:  # type: ignore[override]
        if not self.name:
            return "Give fixed_point=(q, p) close to a stable one."
        return "Check the linear optics, or choose another with .around(q, p)."

    @cached_property
    def _jumps(self) -> Periods:
        """The periods that the function itself wraps its results by."""
        if self.given_periods and not periods.has_angles(self.given_periods):
            return self.given_periods
        return periods.detect(partial(_guarded, partial(apply, self.function)), self.guess)

    @property
    def periods(self) -> Periods:
        return self.given_periods or self._jumps

    @cached_property
    def centre(self) -> Coordinates:
        z, best = np.array(self.guess), np.inf
        for _ in range(50):
            miss = np.ravel(self._near(z, *z[:, None])) - z
            size, reach = np.abs(miss).max(), np.abs(z).max()
            # Newton's method has reached the function's rounding when it stops gaining.
            if size <= 2e-16 * reach or (best / 2 < size < 1e-11 * max(reach, self._period, 1e-2)):
                return tuple(z.tolist())
            try:
                z, best = z - np.linalg.solve(self._jacobian(z) - np.eye(len(z)), miss), size
            except np.linalg.LinAlgError:
                break
            if not np.isfinite(z).all():
                break
        raise MapError(
            f"No fixed point was found near {fixed_point.text(self.guess)}. The map must give "
            f"numbers (not NaN) there. {self.centre_cure}"
        )

    @property
    def _period(self) -> float:
        """The longest. An angle is rounded against it, however small it is itself."""
        return float(max(x or 0 for x in self.periods))

    def _near(self, z: Floats, *points: Floats) -> Sequence[Floats]:
        """The images, on the branch of each angle that is nearest to z."""
        still = np.zeros((len(z), len(z)))
        return periods.lifted(self.probe(*points), points, z.tolist(), still, self.periods)

    def _jacobian(self, z: Floats) -> Floats:
        matrix = differences.jacobian(partial(self._near, z), z, self._period)
        if not np.isfinite(matrix).all():
            raise MapError(
                f"The map gives NaN around {fixed_point.text(z.tolist())}. {self.centre_cure}"
            )
        return matrix

    def step(self, *points: Floats) -> tuple[Floats, ...]:
        images = list(apply(self.function, *points))
        for k, period in enumerate(self.periods):
            if period is not None and self._jumps[k] is None:
                images[k] = self.guess[k] + periods.nearest(images[k] - self.guess[k], period)
        return tuple(images)

    def probe(self, *points: Floats) -> tuple[Floats, ...]:
        return _guarded(self.step, *points)

    @cached_property
    def _rough(self) -> tuple[Floats, Frame]:
        """The linear map by differences, which is enough to find the size to sample at."""
        matrix = self._jacobian(np.array(self.centre))
        return matrix, Frame.of(self.centre, matrix.ravel().tolist())

    @cached_property
    def scale(self) -> scale.Scale:
        matrix, frame = self._rough
        return scale.measure(partial(self.lifted, matrix=matrix), frame, matrix)

    @property
    def _round(self) -> Floats:
        """To coordinates in which the linear motion is round."""
        return np.array(self._rough[1].normalised(*np.eye(self.variables)))

    @cached_property
    def sampled(self) -> Sampled:
        matrix = self._rough[0]
        found = sample(
            lambda points: np.array(self.lifted(*points, matrix=matrix)),
            np.array(self.centre),
            self._round,
            self.scale.length,
            self.wanted_degree,
        )
        if found.errors[0] < differences.AGREED:
            return found
        # Not smooth enough for a series. Differences still give the linear map.
        rows = (dict(zip(unit_powers(len(row)), row, strict=True)) for row in matrix.tolist())
        return Sampled(tuple(rows), (differences.AGREED,))

    def expand(self, degree: int, bits: int) -> Jet:
        return Jet.of_floats(self.sampled.components, degree)

    def check_area(self, jet: Jet) -> None:
        errors = np.maximum.accumulate(self.sampled.errors)
        # Those errors were measured on circles. Off a thin ellipse they are far larger.
        for degree, defect in enumerate(area.defects(jet, self._round), start=1):
            if defect > _ROUGH + 100 * degree * errors[degree - 1]:  # slopes gain that factor
                where = f"in the terms of degree {degree}" if degree > 1 else "at the fixed point"
                raise area.refusal(where, defect, self.variables)


@dataclass(frozen=True)
class _InTurn:
    models: tuple[Model, ...]

    def __call__(self, *points: Floats) -> tuple[Floats, ...]:
        for model in self.models:
            points = model.step(*points)
        return points


def composed(models: Sequence[Model], name: str, guess: Coordinates | None) -> FunctionModel:
    """Any maps, in the order that a particle meets them."""
    count = same_variables(models)
    angles = {model.periods for model in models if periods.has_angles(model.periods)}
    if len(angles) > 1:
        raise InputError("These maps have different periods. Give both the same.")
    degrees = [model.stated_degree for model in models]
    return FunctionModel(
        _InTurn(tuple(models)),
        guess or (0.0,) * count,
        name=name,
        units=models[0].units,
        trial_turns=min(_TRIAL_TURNS, *[model.trial_turns for model in models]),
        wanted_degree=min([_DEGREE, *filter(None, degrees)]),
        given_periods=angles.pop() if angles else (None,) * count,
    )


def apply(function: Step, *points: Floats) -> tuple[Floats, ...]:
    """A user's function on flat arrays, which it may overwrite."""
    with np.errstate(all="ignore"):
        result = function(*[x.copy() for x in points])
    try:
        return tuple(
            np.broadcast_to(arrays.real(x, "q', p'"), like.shape).copy()
            for x, like in zip(result, points, strict=True)
        )
    except (TypeError, ValueError):
        raise InputError(
            "The function must take arrays q and p, and return two real arrays (q', p') of "
            f"their shape, not {shown(result)}."
        ) from None


def _guarded(step: Step, *points: Floats) -> tuple[Floats, ...]:
    """For points that the user did not ask for: NaN where the function raises an error."""
    try:
        return tuple(step(*points))
    except QuasinvError:
        raise
    except (ArithmeticError, ValueError, RuntimeError):
        if (half := len(points[0]) // 2) == 0:
            return tuple(x * np.nan for x in points)
        first, second = ([x[part] for x in points] for part in (np.s_[:half], np.s_[half:]))
        return tuple(np.hstack([_guarded(step, *first), _guarded(step, *second)]))
