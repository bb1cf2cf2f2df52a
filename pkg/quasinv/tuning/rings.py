"""Rings as something to tune: their knobs by name, several momenta, and the chromaticity held."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv.analysis.chromatic import chromaticity
from quasinv.arrays import Floats
from quasinv.errors import InputError
from quasinv.maps.map import Map, Ring

_NUDGE = 1e-2  # of a knob's value, for the chromaticity's slope
_NO_SLOPE = 1e-7  # a smaller change of the chromaticity is rounding


@dataclass(frozen=True)
class Rings:
    """Copies of one ring, such as seeds of errors. A knob moves all by as much as the first."""

    rings: tuple[Ring, ...]
    deltas: tuple[float, ...]

    @staticmethod
    def of(given: object, deltas: object) -> "Rings | None":
        """None unless `given` is a ring, or a list of rings."""
        listed = tuple(given) if isinstance(given, list | tuple) else (given,)
        rings = tuple(ring for ring in listed if isinstance(ring, Ring))
        if not rings or len(rings) < len(listed):
            if deltas is not None:
                raise InputError("deltas= needs a ring from a lattice. Leave it out.")
            return None
        offsets = arrays.real(0.0 if deltas is None else deltas, "deltas").ravel()
        if not (np.abs(offsets) < 1).all():
            raise InputError(f"deltas are offsets dp/p between -1 and 1, not {deltas!r:.60}.")
        limits.whole_number(len(offsets) * len(rings), "The number of rings and momenta", 1, 1000)
        return Rings(rings, tuple(offsets.tolist()))

    @property
    def is_single(self) -> bool:
        return len(self.rings) == 1 and self.deltas == (0.0,)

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

    def cases(self, values: Mapping[str, float], tracked: bool) -> list[Callable[[], Map]]:
        """Each ring at each momentum, yet to be made. Steps are chosen only to be `tracked`."""
        base = self.rings[0].knobs

        def make(ring: Ring, delta: float) -> Map:
            own = {name: ring.knobs[name] + value - base[name] for name, value in values.items()}
            moved = ring.internal.subs({**own, "delta": ring.delta + delta}, chooses_steps=tracked)
            return Ring(moved)

        return [partial(make, ring, delta) for ring in self.rings for delta in self.deltas]

    def holding_chromaticity(
        self, names: Sequence[str], more: Callable[..., ArrayLike] | None
    ) -> Callable[..., Floats]:
        """Constraints that keep the first ring's chromaticity, which is linear in sextupoles."""
        ring, columns = self.rings[0], []
        before, start = chromaticity(ring, 1)[:, 0], np.array([ring.knobs[x] for x in names])
        steps = _NUDGE * np.maximum(np.abs(start), np.median(np.abs(start)) or 1.0)
        for name, value, step in zip(names, start.tolist(), steps.tolist(), strict=True):
            moved = Ring(ring.internal.subs({name: value + step}, chooses_steps=False))
            change = chromaticity(moved, 1)[:, 0] - before
            columns.append(np.where(np.abs(change) > _NO_SLOPE, change, 0.0) / step)

        def constraints(**values: float) -> Floats:
            held = (np.array([values[name] for name in names]) - start) @ np.array(columns)
            return np.append(held, arrays.real(more(**values), "The constraints") if more else [])

        return constraints
