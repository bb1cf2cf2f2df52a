"""A ring's closed orbit over a range of momenta, and where its motion stops being stable."""

from __future__ import annotations

from bisect import bisect
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv.arrays import Floats
from quasinv.maps.chain.closed_orbit import SHORTEST, Sample, Walk, about
from quasinv.maps.kinds.lattice import LatticeModel


class Branch(Walk):
    """The closed orbit that continues a ring's own."""

    def __init__(self, ring: LatticeModel, deltas: Floats) -> None:
        super().__init__(ring.chain, ring.own, deltas)
        self.ring = ring

    def at_each(self, deltas: Floats) -> list[tuple[int, Sample]]:
        """The index and the sample of each of these momenta that the orbit reaches."""
        known = {x.delta: x for x in self.samples}
        return [(k, known[x]) for k, x in enumerate(deltas.tolist()) if x in known]

    def model(self, sample: Sample) -> LatticeModel:
        return self.ring.with_chain(about(self.chain, sample.delta, sample.orbit))

    def between(self, delta: float) -> Sample:
        """At a momentum among the samples. Without a closed orbit it has a neighbour's values."""
        k = min(max(bisect(self.samples, delta, key=lambda x: x.delta), 1), len(self.samples) - 1)
        low, high = self.samples[k - 1 : k + 1]
        share = (delta - low.delta) / (high.delta - low.delta)
        found = self.sample(delta, low.orbit + share * (high.orbit - low.orbit), low)
        return replace(low, delta=delta, fault=found) if isinstance(found, str) else found

    def stability_end(self, side: int) -> tuple[float, str]:
        """The last stable momentum on one side, and what ends it; infinite if nothing does."""
        ahead = [x for x in self.samples[::-side] if side * (x.delta - self.start.delta) > 0]
        last = self.start
        while ahead:
            # A stop band may hide between two stable samples, if they lie on either side of it.
            if not _are_joined(last, ahead[-1]) and abs(ahead[-1].delta - last.delta) > SHORTEST:
                ahead.append(self.between((last.delta + ahead[-1].delta) / 2))
            elif ahead[-1].fault:
                return last.delta, ahead[-1].fault
            else:
                last = ahead.pop()
        return self.ends[side > 0]


def momenta(ring: LatticeModel, deltas: ArrayLike | None, usual: Floats) -> Floats:
    """A user's `deltas`, checked; by default the `usual` steps from the ring's own."""
    found = arrays.momenta(ring.chain.delta + usual if deltas is None else deltas, "deltas")
    for delta in found.min(), found.max():
        ring.at(float(delta))  # refuses a ring that is known at one momentum only
    return found


def _are_joined(stable: Sample, other: Sample) -> bool:
    """Whether the other is stable too, with no line between them that can have a stop band."""
    first, second = (np.floor([*2 * x.phases, x.phases.sum()]) for x in (stable, other))
    return not other.fault and bool((first == second).all())
