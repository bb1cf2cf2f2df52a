"""Follows a chain's closed orbit and its tunes from one momentum to the next.

Past an integer resonance a ring may have several closed orbits, and a search from the axis finds
any of them. The beam's is the one that is reached in small steps.
"""

from __future__ import annotations

import math
from bisect import insort
from contextlib import suppress
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from quasinv import progress
from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.maps.chain import optics
from quasinv.maps.chain.chain import Chain

_FIRST, _LONGEST, SHORTEST = 1e-4, 5e-3, 1e-7  # steps in delta
_TUNE_STEP = 0.04  # the most in one step, so that no whole turn is missed
_FINEST_TUNE_STEP = 1e-3  # and next to an integer, where the orbit may turn away from another
_ORBIT_SLACK = 1e-4  # in m and rad: an orbit this near to the foretold one is no other branch
_NO_WHOLE_TURN = 2e-3  # in delta: that would take a chromaticity of 400 in one cell
_SAME = 1e-8  # in m and rad, between two searches that end on one orbit
_NO_ORBIT = "the closed orbit ends"
_TURNS = WeakKeyDictionary[Chain, list[float] | None]()


@dataclass(frozen=True)
class Sample:
    """`phases` are the cell's tunes, continued; in a stop band they stay at its tune."""

    delta: float
    orbit: Floats
    phases: Floats
    fault: str = ""  # why the motion is not stable


class Walk:
    """The `samples` of one closed orbit, by momentum, with the host's steps.

    `ends` has, for each side, the last momentum with that orbit and what ends it.
    """

    def __init__(self, chain: Chain, own: tuple[int, ...], deltas: Floats) -> None:
        self.chain, self.modes = chain, [k // 2 for k in own[::2]]
        phases = np.array([chain.frame.modes[k].advance for k in self.modes])
        self.start = Sample(chain.delta, chain.orbit, phases)
        self.samples = [self.start]
        wanted = np.unique(deltas)
        sides = wanted[wanted < self.start.delta][::-1], wanted[wanted > self.start.delta]
        self.ends = [self._walk(x.tolist(), s) for x, s in zip(sides, (-1, 1), strict=True)]

    def sample(self, delta: float, guess: Floats, near: Sample) -> Sample | str:
        """Or why there is none."""
        # Without the search from delta = 0, which might find another orbit.
        if (chain := about(self.chain, delta, guess)).orbit_near(guess) is None:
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
                fault += " in a cell" * (self.chain.repeats > 1)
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
                found = self.sample(delta, last.orbit + moved, last)
                if isinstance(found, Sample):
                    miss = np.abs(found.orbit - last.orbit - moved).max()
                    if miss > _ORBIT_SLACK + np.abs(moved).max() / 4:
                        found = _NO_ORBIT
                if isinstance(found, str):
                    if size < SHORTEST:
                        return last.delta, found
                    step = size / 4
                elif _is_a_leap(last, found) and size > SHORTEST:
                    step = size / 2  # which ends where coupled modes change their names
                else:
                    if size >= SHORTEST / 8:
                        slope = (found.orbit - last.orbit) / (delta - last.delta)
                    last, step = found, min(max(2 * size, step), _LONGEST)
                    self._keep(found)
        return side * math.inf, ""


def _is_a_leap(last: Sample, found: Sample) -> bool:
    to_integer = np.abs(last.phases - np.rint(last.phases))
    allowed = np.clip(to_integer / 2, _FINEST_TUNE_STEP, _TUNE_STEP)
    return bool((np.abs(found.phases - last.phases) > allowed).any())


def about(chain: Chain, delta: float, guess: Floats) -> Chain:
    """The chain at this momentum, about the closed orbit that is next to the `guess`."""
    return replace(chain, delta=delta, kicks=None, guess=tuple(guess.tolist()))


def continued(start: Chain, end: Chain, own: tuple[int, ...]) -> Chain:
    """`end`, which is `start` at another momentum, about the orbit that continues the start's."""
    if end.delta == start.delta or stays_near(start, end, own):
        return end
    walk, is_above = Walk(start, own, np.array([end.delta])), end.delta > start.delta
    last, cause = walk.ends[is_above]
    if cause:
        raise MapError(
            f"The ring has no closed orbit at delta = {end.delta:g} that continues its own: at "
            f"delta = {last:.6g}, {cause}. Stay within that. To search from the axis for another "
            "orbit, make the ring from its lattice with delta=."
        )
    orbit = walk.samples[-is_above].orbit
    with suppress(MapError):
        if np.abs(end.orbit - orbit).max() < _SAME:
            return end  # which then equals the ring that its host makes at this momentum
    return about(end, end.delta, orbit)


def stays_near(start: Chain, end: Chain, own: tuple[int, ...]) -> bool:
    """Whether the linear map changes so little that no walk is needed.

    Between two closed orbits M - 1 is singular somewhere. Here it gets less than half way to that.
    """
    try:
        points = [x.orbit[None] for x in (start, end)]
    except MapError:
        return False
    first, second = (
        x.host_table.linearise(point)[0][0][np.ix_(own, own)]
        for x, point in zip((start, end), points, strict=True)
    )
    change = np.linalg.lstsq(first - np.eye(len(own)), second - first, rcond=0)[0]
    values = np.linalg.eigvals(change)
    if not (values.real.min() > -0.5 and np.abs(values).max() < 1):
        return False
    if abs(end.delta - start.delta) <= _NO_WHOLE_TURN:
        return True
    # A tune that has moved by a whole number gives the same matrix again.
    if start not in _TURNS:
        _TURNS[start] = optics.phase_turns(start)
    before, after = _TURNS[start], optics.phase_turns(end)
    return bool(before and after and np.abs(np.subtract(before, after)).max() < start.repeats / 2)
