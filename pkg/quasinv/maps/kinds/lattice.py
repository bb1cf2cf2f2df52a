"""A chain that is a whole lattice, whose momentum, knobs and start can change without its host."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from quasinv import arrays, limits
from quasinv.arrays import Ints
from quasinv.errors import InputError, MapError, UnknownParameterError, refusal, shown
from quasinv.maps.chain import saved
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.closed_orbit import continued, stays_near
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.fewest import with_fewest_steps
from quasinv.maps.chain.knobs import Knob
from quasinv.maps.chain.probes import Probes
from quasinv.maps.chain.saved_stages import typed
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.model import Document

_OUTDATED = "At delta", "It takes", "The host's twiss", "Changed"  # notes that `subs` replaces
_UNCOUPLED = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class LatticeModel(ChainModel):
    knobs: tuple[Knob, ...] = ()
    takes_fewest: bool = True  # steps
    held_by: str = ""  # an element whose stages are right at this momentum only

    def document(self) -> Document:
        own = {"takes_fewest": self.takes_fewest, "held_by": self.held_by}
        return {**self.about(), **own, **saved.describe(self.chain, self.knobs)}

    @staticmethod
    def restored(model: ChainModel, given: Document) -> LatticeModel:
        return LatticeModel(
            **{field.name: getattr(model, field.name) for field in fields(ChainModel)},
            knobs=saved.restore_knobs(given, model.chain),
            takes_fewest=typed(given["takes_fewest"], bool),
            held_by=typed(given["held_by"], str),
        )

    def at(self, delta: float) -> Chain:
        """The chain at this momentum, with the host's steps, for tracking. See `moved`."""
        delta = arrays.momentum(delta, "delta")
        if self.held_by and delta != self.chain.delta:
            raise MapError(
                f"The kick of {self.held_by} is known only at delta = {self.chain.delta:g}. Make "
                "the map from the lattice again, with delta=."
            )
        return replace(self.chain, delta=delta, kicks=None)

    def moved(self, delta: float, elements: tuple[LatticeElement, ...] | None = None) -> Chain:
        """`at`, about the closed orbit that continues this one.

        New `elements` that change the optics much are put in at delta = 0.
        """
        start, own = self.chain, self.own
        if elements is None or elements is start.elements:
            return continued(start, self.at(delta), own)
        end = replace(self.at(delta), elements=elements)
        if self.held_by or not (start.delta or delta) or stays_near(start, end, own):
            return end
        start = replace(self.moved(0.0), elements=elements)
        return continued(start, replace(start, delta=end.delta), own)

    def with_chain(self, chain: Chain) -> LatticeModel:
        """Refused if its orbit is lost, or if it drives the plane that is left out."""
        (made := replace(self, chain=chain)).require_orbit_inside()
        if (size := made.coupling()) > _UNCOUPLED and size > 10 * self.coupling():
            raise MapError(
                f"With these values the planes are coupled, by {size:.0e} at delta = "
                f'{chain.delta:g}. Make the ring with plane="xy".'
            )
        return made

    def subs(self, values: Mapping[str, object], *, chooses_steps: bool = True) -> LatticeModel:
        names = ["delta", *[knob.name for knob in self.knobs]]
        if unknown := values.keys() - set(names):
            raise UnknownParameterError(
                f"The ring has no parameter {min(unknown)}, only {', '.join(names)}. Name it in "
                "knobs= when you make the ring."
            )
        numbers = {x: arrays.number(values[x], x, -limits.LENGTH, limits.LENGTH) for x in values}
        elements = self.chain.elements
        for knob in self.knobs:
            if numbers.get(knob.name, knob.value) != knob.value:
                elements = tuple(knob.turned(elements, numbers[knob.name]))
        chain = self.moved(numbers.get("delta", self.chain.delta), elements)
        knobs = tuple(replace(x, value=numbers.get(x.name, x.value)) for x in self.knobs)
        settings = {"delta": chain.delta} | {x.name: x.value for x in knobs}
        listed = ", ".join(f"{name} = {value:g}" for name, value in settings.items())
        note = f"Changed without its host, to {listed}."
        notes = (*[x for x in self.notes if not x.startswith(_OUTDATED)], note)
        made = replace(self.with_chain(chain), knobs=knobs, notes=notes)
        if not (chooses_steps and self.takes_fewest and made.is_stable):
            return made
        probes = Probes.of(made.chain, self.own)
        return replace(made, chain=with_fewest_steps(made.chain, probes, self.own).chain)

    @property
    def is_stable(self) -> bool:
        return all(np.isfinite(self.chain.frame.modes[k // 2].tune) for k in self.own)

    def require_orbit_inside(self) -> None:
        chain = self.chain
        if (index := chain.lost_in(chain.orbit[:, None])[0] if chain.apertures else -1) >= 0:
            raise MapError(
                f"The closed orbit is lost at {chain.elements[index]}. Open it, correct the orbit, "
                "or give apertures=False."
            )

    def coupling(self) -> float:
        """Out of one plane, measured at 1 micron and at 1 mm, so that skew sextupoles show too."""
        if self.variables > 2:
            return 0.0
        steps, (q, p) = np.array([1e-6, -1e-6, 1e-3, -1e-3, 0]), self.centre
        points = self.in_four(q + steps, p + 0.1 * np.abs(steps))
        leak = np.delete(self.chain.host_table.track(points, self.repeats), self.own, axis=0)
        return float(np.nan_to_num(np.abs((leak[:, :-1] - leak[:, -1:]) / steps[:-1])).max())

    def index_of(self, place: object) -> int:
        """Of the first element of this name; or the index itself."""
        names = self.element_names
        if not isinstance(place, str):
            return limits.whole_number(place, "The index of a place", 0, len(names) - 1)
        if place in names:
            return names.index(place)
        # MAD-X knows no case, and numbers each use of an element.
        loose = [name.lower().removesuffix(":1") for name in names]
        if (wanted := place.lower().removesuffix(":1")) not in loose:
            raise InputError(
                f"The ring has no element {shown(place)}. See m.elements for its places' names."
            )
        return loose.index(wanted)

    def indices_of(self, places: object) -> Ints:
        if isinstance(places, str | bytes) or not (
            isinstance(places, Collection) and np.iterable(places)
        ):
            raise refusal("places", 'a list of names or indices of elements, as ["QF", 12]', places)
        limits.whole_number(len(places), "The number of places", 1, limits.CHAIN_ELEMENTS)
        return np.array([self.index_of(place) for place in places])

    def starting_at(self, place: object) -> LatticeModel:
        chain, index = self.chain, self.index_of(place)
        elements, count = chain.elements, len(chain.elements)
        passed = sum(len(element.stages) for element in elements[: index % chain.period])
        moved = replace(
            chain,
            elements=elements[index:] + elements[:index],
            kicks=chain.kicks and chain.kicks[passed:] + chain.kicks[:passed],
            guess=tuple(chain.through(chain.orbit[:, None])[index, :, 0].tolist()),
        )
        knobs = tuple(
            replace(x, changes=tuple(((k - index) % count, a, b) for k, a, b in x.changes))
            for x in self.knobs
        )
        notes = (
            *[x for x in self.notes if not x.startswith("It starts")],
            f"It starts at {elements[index]}.",
        )
        return replace(self, chain=moved, knobs=knobs, notes=notes)
