"""What every map of the plane offers."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv.arrays import Floats, Point
from quasinv.errors import InputError, MapError
from quasinv.maps import area, periods, scale
from quasinv.maps.frame import Frame
from quasinv.maps.jet import Jet
from quasinv.maps.periods import Periods
from quasinv.numbers import balls
from quasinv.numbers.rationals import RATIONALS

# Beyond the period of any resonance that an allowed order meets.
_LONGEST_PERIOD = 200


class Map(ABC):
    """An area-preserving map (q, p) -> (q', p'): an immutable, picklable value.

    Calling it applies it once; points broadcast like NumPy arrays.
    """

    def __call__(self, q: ArrayLike, p: ArrayLike) -> tuple[Any, Any]:
        shape, points = arrays.broadcast(q=q, p=p)
        with np.errstate(all="ignore"):
            new_q, new_p = self._step(*points)
        return arrays.shaped(new_q, shape), arrays.shaped(new_p, shape)

    @property
    @abstractmethod
    def fixed_point(self) -> Point:
        """(q, p) of the fixed point: the closed orbit."""

    @property
    @abstractmethod
    def description(self) -> str:
        """One line that says which map this is."""

    @property
    def arithmetic(self) -> str:
        """What results come as: "exact", "float" or "symbolic"."""
        return "float"

    @property
    def degree(self) -> int | None:
        """The degree through which the Taylor series is known; None if it has no end."""
        return None

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or measured in making the map, in sentences."""
        return ()

    @property
    def units(self) -> tuple[str, str]:
        """The units of q and p, where the source states them."""
        return "", ""

    @property
    def periods(self) -> Periods:
        """Of q and p on a cylinder or a torus; None for a coordinate that is no angle."""
        return periods.PLANE

    @property
    def matrix(self) -> Floats:
        """The linear map at the fixed point, acting on (q, p)."""
        return np.array([balls.nearest(entry) for entry in self._linear]).reshape(2, 2)

    @cached_property
    def tune(self) -> float:
        """The linear tune, in [0, 1): clockwise turns in (q, p) for each step, never folded."""
        with balls.precision(balls.JET_BITS):
            return float(self._tune())

    def __pow__(self, turns: int) -> Map:
        """The map applied this many times. Inside an island of period n, take `around` of m**n."""
        turns = limits.whole_number(turns, "The power of a map", 1, limits.PERIOD)
        return self._composed([self] * turns, f"({self._title})^{turns}", self._first_guess)

    def __matmul__(self, first: Map) -> Map:
        """`second @ first` applies `first`, and then `second`."""
        name = f"({self._title}) after ({require_map(first)._title})"
        return self._composed([first, self], name, first._first_guess or self._first_guess)

    def around(self, q: float, p: float) -> Map:
        """The same map, about the fixed point that this guess leads to."""
        return self._composed([self], self._title, arrays.point((q, p), "The fixed point"))

    def __repr__(self) -> str:
        return f"<Map {self.description}>"

    def __eq__(self, other: object) -> bool:
        if self._key is None or not isinstance(other, Map):
            return self is other
        return self._key == other._key

    def __hash__(self) -> int:
        return id(self) if self._key is None else hash(self._key)

    def __getstate__(self) -> dict[str, Any]:
        # Without what cached properties hold.
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    # The rest is for the package's own use.

    @abstractmethod
    def _step(self, q: Floats, p: Floats) -> tuple[Floats, Floats]: ...

    def _probe(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        """`_step` at points of the package's own choosing, which must not raise an error."""
        return self._step(q, p)

    def _lifted(self, matrix: Floats, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        """`_probe` without the jumps of angles near the fixed point."""
        return periods.lifted(self._probe(q, p), (q, p), self.fixed_point, matrix, self.periods)

    @abstractmethod
    def _expand(self, degree: int, bits: int) -> Jet:
        """The Taylor series; irrational coefficients as balls of this precision."""

    @property
    def _key(self) -> str | None:
        """Text that determines the whole map, if there is any."""
        return None

    @property
    def _title(self) -> str:
        """The description, without the parameters' values."""
        return self.description

    @property
    def _first_guess(self) -> Point | None:
        return self.fixed_point

    @property
    def _symbols(self) -> tuple[Any, ...]:
        """The SymPy symbols that the user wrote the map in."""
        return ()

    @property
    def _exact_centre(self) -> tuple[Fraction | float, Fraction | float]:
        """The fixed point, in fractions where it is known exactly."""
        return self.fixed_point

    @property
    def _series_cure(self) -> str:
        """What to do when more terms are needed than are known."""
        return "Ask for that, or make the map with a higher degree."

    @property
    def _centre_cure(self) -> str:
        """What to do when no stable fixed point is found."""
        return "Check the linear optics of the ring."

    @abstractmethod
    def _composed(self, maps: list[Map], name: str, guess: Point | None) -> Map:
        """These maps, of which this is one, in the order that a particle meets them."""

    def _deviation(self, q: Any, p: Any) -> tuple[Any, Any]:
        """From the fixed point, the short way round an angle."""
        (q0, p0), (of_q, of_p) = self.fixed_point, self.periods
        return periods.nearest(q - q0, of_q), periods.nearest(p - p0, of_p)

    def _require_numbers(self) -> None:  # noqa: B027
        """Refuse a map with free parameters."""

    @property
    def _is_at_hand(self) -> bool:
        """False for what a file keeps of a Python function, which cannot be applied."""
        return True

    def _require_at_hand(self) -> None:
        if not self._is_at_hand:
            raise MapError(
                f"This needs the map itself ({self.description}), which no file can hold. Make it "
                "again, and give it to load as map=."
            )

    def _check_area(self, jet: Jet) -> None:
        if jet.field is not balls.BALLS and area.is_exact(jet):
            return
        for degree, defect in enumerate(area.defects(jet), start=1):
            if defect > (0 if self.arithmetic == "exact" else area.ROUNDING):
                raise area.refusal(f"in the map's terms of degree {degree}", defect)

    @cached_property
    def _jets(self) -> dict[int, Jet]:
        return {}

    def _jet(self, degree: int, bits: int = balls.JET_BITS) -> Jet:
        """The Taylor series through `degree`, refused unless it preserves area."""
        assert self.degree is None or degree <= self.degree
        if degree not in self._jets:
            jet = self._expand(degree, balls.JET_BITS)
            self._check_area(jet)
            self._jets[degree] = jet
        jet = self._jets[degree]
        if bits > balls.JET_BITS and jet.field is balls.BALLS:
            return self._expand(degree, bits)
        return jet

    @cached_property
    def _linear(self) -> list[Any]:
        """A10, A01, B10, B01 as balls."""
        self._require_numbers()
        with balls.precision(balls.JET_BITS):
            return [arb(entry) for entry in self._jet(1).matrix]

    @cached_property
    def _frame(self) -> Frame:
        return Frame.of(*self.fixed_point, *self.matrix.ravel())

    @cached_property
    def _scale(self) -> scale.Scale:
        return scale.measure(partial(self._lifted, self.matrix), self._frame, self.matrix)

    @property
    def _trial_turns(self) -> int:
        """How long particles are tracked to confirm an answer."""
        return 10_240

    def _tune(self) -> Any:
        a10, a01, b10, b01 = self._linear
        if not (abs(a10 + b01) < 2 and 4 * a01 * b10 + (a10 - b01) * (a10 - b01) < 0):
            q, p = self.fixed_point
            raise MapError(
                f"The fixed point ({q:.6g}, {p:.6g}) is unstable: the trace of the linear map is "
                f"{balls.nearest(a10 + b01):.12g}, and must lie strictly between -2 and 2. "
                f"{self._centre_cure}"
            )
        turn = ((a10 + b01) / 2).acos() / (2 * arb.pi())
        return turn if a01 > 0 else 1 - turn

    @cached_property
    def _resonance(self) -> Fraction | None:
        """The tune, if it is exactly a fraction of short period. Refuses an unstable map."""
        self._require_numbers()
        if (jet := self._jet(1)).field is RATIONALS:
            # Exactly, since balls cannot tell 1e-400 from zero. Only whole traces resonate.
            a10, a01, b10, b01 = jet.matrix
            if (a10 + b01).q > 1 and abs(a10 + b01) < 2 and 4 * a01 * b10 + (a10 - b01) ** 2 < 0:
                return None
        nearest = Fraction(self.tune).limit_denominator(_LONGEST_PERIOD)
        if not math.isclose(nearest, self.tune, abs_tol=1e-14):
            return None
        with balls.precision(balls.JET_BITS):
            on_it = self._tune().overlaps(balls.BALLS.rational(nearest))
        return nearest if on_it else None

    @cached_property
    def _sign(self) -> int:
        """The sign of A01, which makes K0 positive."""
        return -1 if self._linear[1] < 0 else 1


def require_map(value: object) -> Map:
    if not isinstance(value, Map):
        raise InputError(
            f"Expected a map, not {type(value).__name__}. Make one with mcmillan_form, "
            "planar_map, read_map or from_function; an invariant's own is K.map."
        )
    return value
