"""One turn of a map with its derivatives, on nodes or on arrays."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from quasinv.arrays import Floats, Real, X
from quasinv.errors import MapError
from quasinv.maps.local import periods
from quasinv.maps.local.frame import Frame
from quasinv.maps.local.linear import Linear
from quasinv.maps.local.periods import Periods
from quasinv.maps.local.scale import Scale
from quasinv.maps.motion.graph import select

Linearised = tuple[tuple[X, ...], list[list[X]]]  # the images, and the rows of their derivatives


class Source(Protocol):
    """What tracking needs of a map's `Model`."""

    @property
    def variables(self) -> int: ...
    @property
    def periods(self) -> Periods: ...
    @property
    def frame(self) -> Frame: ...
    @property
    def scale(self) -> Scale: ...
    @property
    def cells(self) -> int: ...
    @property
    def cell(self) -> Source: ...
    @property
    def motion(self) -> Motion: ...
    def step(self, *points: Floats) -> tuple[Floats, ...]: ...
    def require_stable(self) -> Linear: ...


class Motion(ABC):
    """A `compiled` one also works on nodes, which record it for the kernels."""

    compiled = True
    is_polynomial = False
    reversible = False  # by exchanging q and p
    force: list[Real] | None = None  # the coefficients of f, in McMillan form
    inverse: Callable[..., tuple[Floats, ...]] | None = None

    def __init__(self, model: Source) -> None:
        self.model, self.variables = model, model.variables
        self.parameters: dict[str, Floats] = {}  # a value for each particle
        self.kept: dict[str, Any] = {}  # compiled programs and the aperture, by name

    @abstractmethod
    def step(self, *points: X) -> tuple[X, ...]: ...

    @abstractmethod
    def linearise(self, *points: X) -> Linearised[X]: ...

    def on_arrays(self, points: Sequence[X]) -> tuple[X, ...]:
        """The model's own step, for points that are known not to be nodes."""
        step: Callable[..., tuple[Any, ...]] = self.model.step
        return step(*points)

    @cached_property
    def frame(self) -> Frame:
        try:
            return self.model.frame
        except MapError:  # tracking needs no fixed point
            return Frame.plain(self.variables)

    @cached_property
    def length(self) -> float:
        """The map's own unit of amplitude."""
        try:
            return self.model.scale.length
        except MapError:
            return 1.0

    @cached_property
    def periods(self) -> Periods:
        return self.model.periods

    def apart(self, first: Iterable[X], second: Iterable[X | float]) -> tuple[X, ...]:
        """The first point less the second, the short way round each angle."""
        return periods.apart(first, second, self.periods)

    def distance(self, first: Iterable[X], second: Iterable[X | float]) -> X:
        """In normalised coordinates."""
        found: X = np.sqrt(self.frame.length_squared(*self.apart(first, second)))
        return found

    @cached_property
    def unwrapped(self) -> Motion:
        """The motion about the fixed point, without the jumps of angles."""
        return UnwrappedMotion(self) if periods.has_angles(self.periods) else self

    def require_centre(self) -> None:
        """Refuse a map that has no stable fixed point to turn about."""
        self.model.require_stable()


class UnwrappedMotion(Motion):
    """A map with angles, lifted to the plane. Half a period from the fixed point, all is lost."""

    def __init__(self, whole: Motion) -> None:
        super().__init__(whole.model)
        self.whole, self.compiled = whole, whole.compiled
        self.frame, self.length, self.periods = whole.frame, whole.length, (None,) * self.variables
        with np.errstate(all="ignore"):
            matrix = whole.linearise(*[np.array(x, float, ndmin=1) for x in self.frame.centre])[1]
        self.matrix = [[np.squeeze(x)[()] for x in row] for row in matrix]

    def _lifted(self, images: Sequence[X], points: Sequence[X]) -> tuple[X, ...]:
        centre, angles = self.frame.centre, self.whole.periods
        lifted = periods.lifted(images, points, centre, self.matrix, angles)
        return tuple(
            x if period is None else select(period / 2 - abs(x - own), x, np.nan)
            for x, own, period in zip(lifted, centre, angles, strict=True)
        )

    def step(self, *points: X) -> tuple[X, ...]:
        return self._lifted(self.whole.step(*points), points)

    def linearise(self, *points: X) -> Linearised[X]:
        images, matrix = self.whole.linearise(*points)
        return self._lifted(images, points), matrix

    def require_centre(self) -> None:
        self.whole.require_centre()
