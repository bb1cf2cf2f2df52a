"""The interface between a map and the rest of the package. Users see `Map` in its place."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from quasinv import arrays
from quasinv.arrays import Coordinates, Floats, Ints, X
from quasinv.errors import InputError, MapError
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.local import area, fixed_point, periods, scale
from quasinv.maps.local.frame import Frame
from quasinv.maps.local.jet import Jet
from quasinv.maps.local.linear import Linear
from quasinv.maps.local.periods import Periods
from quasinv.maps.local.truncation import Amplitude, Truncation
from quasinv.maps.motion.differences import InterpretedMotion
from quasinv.maps.motion.motion import Motion
from quasinv.numbers import balls

if TYPE_CHECKING:
    from quasinv.maps.kinds.chain import ChainModel
    from quasinv.maps.kinds.taylor import TaylorModel

_NOTICEABLE = 1e-4  # an error in one turn, as a share of the amplitude, that tracking shows

T = TypeVar("T")
Document = dict[str, Any]  # plain values, as JSON holds them


class Model(ABC):
    """A frozen dataclass for each kind of map. Points are flat: one argument for each variable.

    A kind says how it is expanded (`expand`), tracked (`step`, and `motion` to be compiled), keyed
    (`key`) and saved (`document`). Only the abstract members have no default.
    """

    arithmetic = "float"
    degree: int | None = None  # through which the series is known; None if it has no end
    notes: tuple[str, ...] = ()
    units = "", ""
    key: str | None = None  # text that determines the whole map, if there is any
    is_keyed_by_content = False  # the cache goes by `key`, which is quicker than a series
    has_elements = False  # in which particles can be lost
    symbols: tuple[Any, ...] = ()  # the SymPy symbols that the user wrote the map in
    trial_turns = 10_240  # how long particles are tracked to confirm an answer
    is_exactly_symplectic = False  # and not only to the rounding of its numbers
    is_at_hand = True  # False for what a file keeps of a Python function
    # What to do when more terms are needed than are known, and when no fixed point is stable.
    series_cure = "Ask for that, or make the map with a higher degree."
    centre_cure = "Check the linear optics of the ring."

    @property
    @abstractmethod
    def variables(self) -> int: ...

    @property
    @abstractmethod
    def centre(self) -> Coordinates:
        """The fixed point."""

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def step(self, *points: Floats) -> tuple[Floats, ...]: ...

    @abstractmethod
    def expand(self, degree: int, bits: int) -> Jet:
        """The Taylor series, unchecked; irrational coefficients as balls of this precision."""

    @property
    def periods(self) -> Periods:
        return (None,) * self.variables

    @property
    def title(self) -> str:
        """The description, without the parameters' values."""
        return self.description

    @property
    def first_guess(self) -> Coordinates | None:
        return self.centre

    @property
    def exact_centre(self) -> tuple[Fraction | float, ...]:
        """The fixed point, in fractions where it is known exactly."""
        return self.centre

    @property
    def cells(self) -> int:
        """How many times a step passes `cell`."""
        return 1

    @property
    def cell(self) -> Model:
        """The shortest map that this one is a power of."""
        return self

    @property
    def whole_tunes(self) -> tuple[float, ...] | None:
        """With their integer parts, where those are known."""
        return None

    @property
    def element_names(self) -> tuple[str, ...]:
        return ()

    @property
    def truncation(self) -> Truncation:
        return Truncation()

    def missing_terms(self, amplitude: Amplitude) -> Amplitude:
        return self.truncation.error(amplitude)

    @property
    def holds_to(self) -> float:
        """The amplitude out to which tracking this map is tracking what it was made from."""
        return self.truncation.amplitude(_NOTICEABLE)

    @property
    def stated_degree(self) -> int | None:
        """`degree`, if that is given and not found by sampling."""
        return self.degree

    @cached_property
    def motion(self) -> Motion:
        """One turn, as tracking takes it."""
        return InterpretedMotion(self)

    def motion_with(self, parameters: dict[str, Floats]) -> Motion:
        """With a value of these parameters for each particle."""
        raise InputError("Only a formula has parameters. Leave out parameters=.")

    def lost_in(self, *points: Floats) -> Ints:
        """The element at which each is lost in the next step, or -1."""
        return np.full(len(points[0]), -1)

    @property
    def form(self) -> str:
        """The "type" of its `document`, which chooses the reader in interop/map_documents.py."""
        return "function"

    def document(self) -> Document:
        """What a file keeps of it: by default, only the linear part."""
        linear = {"matrix": self.linear.matrix.tolist(), "periods": arrays.q_and_p(self.periods)}
        return {"name": self.description, **linear, **self.about()}

    def about(self) -> Document:
        fixed = arrays.q_and_p(self.centre)
        return {"fixed_point": fixed, "units": self.units, "notes": self.notes}

    def with_guess(self, guess: Coordinates) -> Self | None:
        """About the fixed point that this leads to, if this kind can search for one."""
        return None

    def table(self) -> TaylorModel | None:
        """The map as a table of coefficients, if it is one or was made with a degree."""
        return None

    def as_element(self) -> LatticeElement | None:
        """The map as one element of a chain, if it can be."""
        return None

    @property
    def truncation_in_chain(self) -> Truncation:
        """`truncation`, also where the map has no fixed point of its own."""
        return self.truncation

    def series(self, degree: int) -> TaylorModel | None:
        """A table with this map's very terms through `degree`, if those are doubles."""
        return None

    def as_chain(self) -> ChainModel | None:
        """The same map as a chain, if that is how it is best tracked."""
        return None

    def probe(self, *points: Floats) -> tuple[Floats, ...]:
        """`step` at points of the package's own choosing, which must not raise an error."""
        return self.step(*points)

    def lifted(self, *points: Floats, matrix: Floats | None = None) -> tuple[Floats, ...]:
        """`probe` without the jumps of angles near the fixed point."""
        matrix = self.linear.matrix if matrix is None else matrix
        return periods.lifted(self.probe(*points), points, self.centre, matrix, self.periods)

    def deviation(self, *points: X) -> tuple[X, ...]:
        """From the fixed point, the short way round an angle."""
        return periods.apart(points, self.centre, self.periods)

    def require_numbers(self) -> None:  # noqa: B027
        """Refuse a map with free parameters."""

    def require_at_hand(self) -> None:
        if not self.is_at_hand:
            raise MapError(
                f"This needs the map itself ({self.description}), which no file can hold. Make it "
                "again, and give it to load as map=."
            )

    def require_stable(self) -> Linear:
        if not self.linear.is_stable:
            raise MapError(
                f"The fixed point {fixed_point.text(self.centre)} is unstable: "
                f"{self.linear.instability}. {self.centre_cure}"
            )
        return self.linear

    def check_area(self, jet: Jet) -> None:
        if jet.field is not balls.BALLS and jet.variables == 2 and area.is_exact(jet):
            return
        exact = self.arithmetic == "exact" and jet.variables == 2
        for degree, defect in enumerate(area.defects(jet), start=1):
            if defect > (0 if exact else area.ROUNDING):
                raise area.refusal(f"in the map's terms of degree {degree}", defect, jet.variables)

    def once(self, name: Hashable, make: Callable[[], T]) -> T:
        """What a higher layer derives from this map, made on first use and never pickled."""
        kept = vars(self).setdefault("_kept", {})
        if name not in kept:
            kept[name] = make()
        found: T = kept[name]
        return found

    def jet(self, degree: int, bits: int = balls.JET_BITS) -> Jet:
        """The Taylor series through `degree`, refused unless it preserves area."""
        assert self.degree is None or degree <= self.degree
        jet = self.once(("jet", degree), partial(self._checked_jet, degree))
        if bits > balls.JET_BITS and jet.field is balls.BALLS:
            return self.expand(degree, bits)
        return jet

    def _checked_jet(self, degree: int) -> Jet:
        self.check_area(jet := self.expand(degree, balls.JET_BITS))
        return jet

    @cached_property
    def linear(self) -> Linear:
        self.require_numbers()
        return Linear(self.jet(1))

    @cached_property
    def frame(self) -> Frame:
        return Frame.of(self.centre, self.linear.matrix.ravel().tolist())

    @cached_property
    def scale(self) -> scale.Scale:
        return scale.measure(self.lifted, self.frame, self.linear.matrix)

    @cached_property
    def tunes(self) -> tuple[float, ...]:
        """Refuses an unstable map."""
        return tuple(map(float, self.require_stable().tunes))

    @property
    def resonance(self) -> Fraction | None:
        """The tune of a planar map, if it is exactly a fraction. Refuses an unstable map."""
        return self.require_stable().resonance

    @property
    def signs(self) -> tuple[int, ...]:
        return self.linear.signs

    def __getstate__(self) -> dict[str, object]:
        # Without what cached properties hold.
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}


def same_variables(models: Sequence[Model]) -> int:
    if len({model.variables for model in models}) > 1:
        raise MapError(
            'A map of one plane and one of two cannot be composed. Give both plane="xy".'
        )
    return models[0].variables
