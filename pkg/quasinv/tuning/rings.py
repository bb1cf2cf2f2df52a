"""Rings as something to tune: their knobs by name, at several momenta."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from quasinv import arrays, limits
from quasinv.errors import InputError, MapError
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.fewest import with_rough_steps
from quasinv.maps.chain.probes import Probes
from quasinv.maps.chain.sketch import Sketch
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Map, Ring

Values = Mapping[str, float]

_NUDGE = 1e-6  # of a knob's step: enough to tell equal families apart


def elements_at(model: LatticeModel, values: Values) -> tuple[LatticeElement, ...]:
    elements: Sequence[LatticeElement] = model.chain.elements
    for knob in model.knobs:
        if values.get(knob.name, knob.value) != knob.value:
            elements = knob.turned(elements, values[knob.name])
    return tuple(elements)


def sketch_of(model: LatticeModel, values: Values, delta: float, error: float) -> Sketch:
    """For settings near these. Without an `error`, or without stable motion, the host's steps."""
    steps = {x.name: x.step * (k + 1) ** 0.5 for k, x in enumerate(model.knobs)}
    near, far = (
        elements_at(model, {name: x + share * steps[name] for name, x in values.items()})
        for share in (_NUDGE, 1.0)
    )
    chain = replace(model.at(delta), elements=near)
    with suppress(MapError):
        chain = model.moved(delta, near)
        if error and model.takes_fewest and replace(model, chain=chain).is_stable:
            chain = with_rough_steps(chain, Probes.of(chain, model.own), error)
    return Sketch(chain, far)


class Rings:
    """Copies of one ring, such as seeds of errors. A knob moves all by as much as the first."""

    def __init__(self, rings: tuple[Ring, ...], deltas: tuple[float, ...]) -> None:
        self.rings, self.deltas = rings, deltas
        self.sketches: list[list[Sketch]] = []  # [ring][momentum]

    @staticmethod
    def of(given: object, deltas: object) -> "Rings | None":
        """None unless `given` is a ring, or a list of rings."""
        listed = tuple(given) if isinstance(given, list | tuple) else (given,)
        rings = tuple(ring for ring in listed if isinstance(ring, Ring))
        if not rings or len(rings) < len(listed):
            if deltas is not None:
                raise InputError("deltas= needs a ring from a lattice. Leave it out.")
            return None
        offsets = arrays.momenta(0.0 if deltas is None else deltas, "deltas")
        limits.whole_number(len(offsets) * len(rings), "The number of rings and momenta", 1, 1000)
        if len({ring.internal.own for ring in rings}) > 1:
            raise InputError("The rings differ in their planes. Make all with the same plane=.")
        for ring in rings:
            for offset in offsets.tolist():
                ring.internal.at(ring.delta + offset)  # refuses one known at one momentum only
        return Rings(rings, tuple(dict.fromkeys(offsets.tolist())))

    def starts(self, knobs: object) -> dict[str, float]:
        """Names get the first ring's values."""
        known = self.rings[0].knobs
        names = list(knobs) if isinstance(knobs, list | tuple | dict) else []
        if not names or not all(
            isinstance(x, str) and x in r.knobs for x in names for r in self.rings
        ):
            raise InputError(
                f"knobs are names of the ring's knobs ({', '.join(known) or 'it has none'}). Name "
                "them in knobs= when you make the ring."
            )
        return knobs if isinstance(knobs, dict) else {name: known[name] for name in names}

    def first(self, /, **values: float) -> Map:
        return self.rings[0].subs(**values)

    def plain(self, values: Values) -> Ring:
        """The first ring, with the host's steps."""
        return Ring(self.rings[0].internal.subs(values, chooses_steps=False))

    def _own(self, ring: Ring, values: Values) -> dict[str, float]:
        own, base = ring.knobs, self.rings[0].knobs
        return {name: value + (own[name] - base[name]) for name, value in values.items()}

    def cases(self, values: Values) -> list[Callable[[], Map]]:
        """Each ring at each momentum, yet to be made."""
        return [
            partial(ring.subs, **self._own(ring, values), delta=ring.delta + delta)
            for ring in self.rings
            for delta in self.deltas
        ]

    def sketch(self, values: Values, error: float) -> None:
        """Choose the steps that `sketched` takes, so that a turn is off by about this share."""
        self.sketches = [
            [sketch_of(x.internal, self._own(x, values), x.delta + d, error) for d in self.deltas]
            for x in self.rings
        ]

    def sketched(self, values: Values) -> list[Ring]:
        """Each ring at each momentum, many times sooner and less exactly than by `cases`."""
        found = []
        for ring, sketches in zip(self.rings, self.sketches, strict=True):
            elements = elements_at(ring.internal, self._own(ring, values))
            found += [Ring(replace(ring.internal, chain=x.at(elements))) for x in sketches]
        return found
