"""Rings, as chains of stages."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quasinv import limits
from quasinv.arrays import Coordinates, Floats, Ints
from quasinv.errors import MapError
from quasinv.maps.chain import optics, saved, series
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.table import Table
from quasinv.maps.kinds.model import Document, Model
from quasinv.maps.kinds.taylor import TaylorModel, polynomials_of
from quasinv.maps.local.jet import Jet
from quasinv.maps.local.sampling import Component
from quasinv.maps.local.truncation import Truncation
from quasinv.maps.motion.differences import ChainMotion
from quasinv.maps.motion.motion import Motion
from quasinv.maps.planes import variables_of

_PLANES = {variables_of(plane): plane for plane in ("x", "y", "xy")}


@dataclass(frozen=True, eq=False, repr=False)
class ChainModel(Model):
    """A chain in the coordinates `own`. Any others start each turn on the closed orbit."""

    chain: Chain
    own: tuple[int, ...] = (0, 1, 2, 3)
    name: str = "a ring"
    degree: int | None = None
    notes: tuple[str, ...] = ()
    units: tuple[str, str] = ("m", "rad")
    is_cell: bool = False  # only one period of the ring
    truncation: Truncation = Truncation()  # noqa: RUF009 (of any Taylor maps among its stages)

    is_keyed_by_content = has_elements = True
    series_cure = "Ask for that, or make the map with a higher degree, or with degree=None."

    @property
    def variables(self) -> int:
        return len(self.own)

    @cached_property
    def centre(self) -> Coordinates:
        return tuple(self.chain.orbit[list(self.own)].tolist())

    @property
    def description(self) -> str:
        return "one cell of " * self.is_cell + self.name

    @cached_property
    def key(self) -> str:  # type: ignore[override]
        return repr((self.chain.key, self.own, self.degree, self.is_cell))

    @property
    def repeats(self) -> int:
        """Of the chain's table in one step."""
        return 1 if self.is_cell else self.chain.repeats

    @property
    def cells(self) -> int:
        return self.repeats

    @cached_property
    def cell(self) -> ChainModel:
        return self if self.repeats == 1 else replace(self, is_cell=True)

    @cached_property
    def whole_tunes(self) -> tuple[float, ...] | None:
        if (turns := optics.phase_turns(self.chain)) is None:
            return None
        rough = [turns[k // 2] * self.repeats / self.chain.repeats for k in self.own[::2]]
        return tuple(x + round(y - x) for x, y in zip(self.tunes, rough, strict=True))

    @cached_property
    def element_names(self) -> tuple[str, ...]:
        return tuple(element.name for element in self.chain.elements)

    def as_chain(self) -> ChainModel:
        return self

    @cached_property
    def motion(self) -> Motion:
        return self.motion_for(self)

    def motion_for(self, model: Model) -> Motion:
        """This chain's motion, in the normalised coordinates of a model of the same map."""
        has_inverse = not self.truncation.growth  # a polynomial stage may be far from the identity
        return ChainMotion(model, self.chain, self.own, self.repeats, has_inverse=has_inverse)

    def lost_in(self, *points: Floats) -> Ints:
        return self.chain.lost_in(self.in_four(*points))

    def table(self) -> TaylorModel | None:
        return self.series(self.degree) if self.degree else None

    @property
    def form(self) -> str:
        return "chain"

    def document(self) -> Document:
        return {**self.about(), **saved.describe(self.chain)}

    def about(self) -> Document:
        return {
            "name": self.name,
            "plane": _PLANES[self.own],
            "degree": self.degree,
            "units": self.units,
            "notes": self.notes,
            "is_cell": self.is_cell,
            "truncation": self.truncation,
        }

    def in_four(self, *points: Floats) -> Floats:
        if len(points) == 4:
            return np.array(points)
        full = np.repeat(self.chain.orbit[:, None], len(points[0]), axis=1)
        full[list(self.own)] = points
        return full

    def _through(self, table: Table, points: tuple[Floats, ...]) -> tuple[Floats, ...]:
        images = table.track(self.in_four(*points), self.repeats)
        return tuple(images[k] for k in self.own)

    def step(self, *points: Floats) -> tuple[Floats, ...]:
        return self._through(self.chain.table, points)

    def probe(self, *points: Floats) -> tuple[Floats, ...]:
        """Without apertures, which are no measure of the nonlinear terms."""
        return self._through(self.chain.open_table, points)

    @property
    def _expanded_table(self) -> Table:
        """Who gives a degree wants the host's own Taylor map, and gets it where that is quick."""
        chain = self.chain
        is_hosts = series.takes_hosts_steps(chain, self.degree)
        return chain.host_table if is_hosts else chain.open_table

    def series(self, degree: int) -> TaylorModel:
        limits.whole_number(
            degree, "The degree of a ring's series", 1, limits.degree(self.variables)
        )
        known = self.once("series", dict[int, list[Component]])
        # A series holds all the lower ones, to the bit.
        if degree > max(known, default=0):
            table, start = self._expanded_table, self.in_four(*np.c_[list(self.centre)])[:, 0]
            known[degree] = series.expanded(table, self.repeats, start, self.own, degree)
        parts = polynomials_of(known[max(known)], degree)
        if not all(np.isfinite(part.floats).all() for part in parts):
            raise MapError(
                f"The series of {self.name} is not finite at degree {degree}. Ask for a lower "
                "order, or use fit_invariant, which needs no series."
            )
        return TaylorModel(
            parts, self.centre, self.name, degree, notes=self.notes, units=self.units
        )

    def expand(self, degree: int, bits: int) -> Jet:
        return self.series(degree).expand(degree, bits)

    def check_area(self, jet: Jet) -> None:
        """Each stage is as symplectic as its host's, which an adapter has checked."""
