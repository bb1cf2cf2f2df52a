"""Follows a ring's closed orbit and its tunes from one momentum to the next."""

from __future__ import annotations

import math
from bisect import bisect, insort
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits, progress
from quasinv.arrays import Floats
from quasinv.errors import InputError, MapError
from quasinv.maps.chain.chain import Chain
from quasinv.maps.kinds.lattice import LatticeModel

_FIRST, _LONGEST, _SHORTEST = 1e-4, 5e-3, 1e-7  # steps in delta
_TUNE_STEP = 0.04  # the most in one step, so that no whole turn is missed
_ORBIT_SLACK = 1e-4  # in m and rad: an orbit this near to the foretold one is no other branch
_UNCOUPLED = 1e-8
_NO_ORBIT = "the closed orbit ends"


@dataclass(frozen=True)
class Sample:
    """`phases` are the cell's tunes, continued; in a stop band they stay at its tune."""

    delta: float
    orbit: Floats
    phases: Floats
    fault: str = ""  # why the motion is not stable


class Branch:
    """The `samples` of one closed orbit, by momentum, with the host's steps.

    `ends` has, for each side, the last momentum with that orbit and what ends it.
    """

    def __init__(self, ring: LatticeModel, deltas: Floats) -> None:
        self.ring, self.modes = ring, [k // 2 for k in ring.own[::2]]
        phases = np.array([ring.chain.frame.modes[k].tune for k in self.modes])
        self.start = Sample(ring.chain.delta, ring.chain.orbit, phases)
        self.samples = [self.start]
        wanted = np.unique(deltas)
        sides = wanted[wanted < self.start.delta][::-1], wanted[wanted > self.start.delta]
        self.ends = [self._walk(x.tolist(), s) for x, s in zip(sides, (-1, 1), strict=True)]

    def at_each(self, deltas: Floats) -> list[tuple[int, Sample]]:
        """The index and the sample of each of these momenta that the orbit reaches."""
        known = {x.delta: x for x in self.samples}
        return [(k, known[x]) for k, x in enumerate(deltas.tolist()) if x in known]

    def model(self, sample: Sample) -> LatticeModel:
        """The ring about that orbit, which may not be the one that a search from the axis finds."""
        made = replace(self.ring, chain=self._chain(sample.delta, sample.orbit))
        if made.coupling() > max(_UNCOUPLED, 10 * self.ring.coupling()):
            raise MapError(f'The planes are coupled at delta = {sample.delta:g}. Give plane="xy".')
        return made

    def _chain(self, delta: float, guess: Floats) -> Chain:
        return replace(self.ring.at(delta), guess=tuple(guess.tolist()))

    def _sample(self, delta: float, guess: Floats, near: Sample) -> Sample | str:
        """Or why there is none."""
        # Without the search from delta = 0, which might find another orbit.
        if (chain := self._chain(delta, guess)).orbit_near(guess) is None:
            return _NO_ORBIT
        if chain.apertures and (index := chain.lost_in(chain.orbit[:, None])[0]) >= 0:
            return f"the closed orbit is lost at {chain.elements[index]}"
        modes = [chain.frame.modes[k] for k in self.modes]
        apart = np.array([mode.advance for mode in modes]) - near.phases
        phases, fault = near.phases + apart - np.rint(apart), ""
        if unstable := [k for k, x in zip(self.modes, modes, strict=True) if math.isnan(x.tune)]:
            matrix = chain.host_table.linearise(chain.orbit[None])[0][0]
            values = np.linalg.eigvals(matrix)
            if len(unstable) > 1 and values[np.abs(values).argmax()].imag:
                phases, fault = near.phases, "the stop band of the sum resonance"
            else:
                kind = "half-integer" if chain.frame.modes[unstable[0]].advance else "integer"
                fault = f"the {kind} stop band of ν{'xy'[unstable[0]]}"
                fault += " in a cell" * (self.ring.repeats > 1)
        return Sample(delta, chain.orbit, phases, fault)

    def _keep(self, sample: Sample) -> None:
        insort(self.samples, sample, key=lambda x: x.delta)

    def _walk(self, targets: list[float], side: int) -> tuple[float, str]:
        last, slope, step = self.start, np.zeros(4), _FIRST
        for target in targets:
            progress.doing(f"delta = {target:+.2%}")
            while last.delta != target:
                delta = target if abs(target - last.delta) <= step else last.delta + side * step
                size, moved = abs(delta - last.delta), (delta - last.delta) * slope
                found = self._sample(delta, last.orbit + moved, last)
                if isinstance(found, Sample):
                    miss = np.abs(found.orbit - last.orbit - moved).max()
                    if miss > _ORBIT_SLACK + np.abs(moved).max() / 4:
                        found = _NO_ORBIT
                if isinstance(found, str):
                    if size < _SHORTEST:
                        return last.delta, found
                    step = size / 4
                elif np.abs(found.phases - last.phases).max() > _TUNE_STEP and size > _SHORTEST:
                    step = size / 2  # which ends where coupled modes change their names
                else:
                    if size >= _SHORTEST / 8:
                        slope = (found.orbit - last.orbit) / (delta - last.delta)
                    last, step = found, min(max(2 * size, step), _LONGEST)
                    self._keep(found)
        return side * math.inf, ""

    def between(self, delta: float) -> Sample:
        """At a momentum among the samples. Without a closed orbit it has a neighbour's values."""
        k = min(max(bisect(self.samples, delta, key=lambda x: x.delta), 1), len(self.samples) - 1)
        low, high = self.samples[k - 1 : k + 1]
        share = (delta - low.delta) / (high.delta - low.delta)
        found = self._sample(delta, low.orbit + share * (high.orbit - low.orbit), low)
        return replace(low, delta=delta, fault=found) if isinstance(found, str) else found

    def stability_end(self, side: int) -> tuple[float, str]:
        """The last stable momentum on one side, and what ends it; infinite if nothing does."""
        ahead = [x for x in self.samples[::-side] if side * (x.delta - self.start.delta) > 0]
        last = self.start
        while ahead:
            # A stop band may hide between two stable samples, if they lie on either side of it.
            if not _are_joined(last, ahead[-1]) and abs(ahead[-1].delta - last.delta) > _SHORTEST:
                ahead.append(self.between((last.delta + ahead[-1].delta) / 2))
            elif ahead[-1].fault:
                return last.delta, ahead[-1].fault
            else:
                last = ahead.pop()
        return self.ends[side > 0]


def momenta(ring: LatticeModel, deltas: ArrayLike | None, usual: Floats) -> Floats:
    """A user's `deltas`, checked; by default the `usual` steps from the ring's own."""
    found = ring.chain.delta + usual if deltas is None else np.array(arrays.real(deltas, "deltas"))
    if found.ndim != 1 or not len(found) or not (np.abs(found) < 1).all():
        raise InputError(
            f"deltas is a list of dp/p between -1 and 1, such as [-0.02, 0.02], not {deltas!r:.60}."
        )
    limits.whole_number(len(found), "The number of momenta", 1, limits.MOMENTA)
    for delta in found.min(), found.max():
        ring.at(float(delta))  # refuses a ring that is known at one momentum only
    found.flags.writeable = False
    return found


def _are_joined(stable: Sample, other: Sample) -> bool:
    """Whether the other is stable too, with no line between them that can have a stop band."""
    first, second = (np.floor([*2 * x.phases, x.phases.sum()]) for x in (stable, other))
    return not other.fault and bool((first == second).all())
