"""Takes the fewest steps for each magnet that keep the ring's tunes and aperture.

Each way to split a stage is measured on particles at the edge of the aperture. The error allowed
for one stage then falls, until the whole ring tracks as it does with the host's steps.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from quasinv import progress
from quasinv.arrays import Floats
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.probes import TURNS, Probes, followed
from quasinv.maps.chain.splitting import COUNTS, HOST
from quasinv.maps.chain.table import Table, count_nonlinear

_SHORT_TURN = 256  # rows: such a turn takes under 0.1 microseconds, and keeps the host's steps
_ALLOWED = 3.0 ** -np.arange(6, 26)  # in one stage, as a share of the amplitude
_TURN_ERROR = 3e-4  # at the edge of the aperture, which moves by about this share
# Tunes are to hold to 1e-5 out to 0.7 of the aperture, and the detuning to 1e-4 of itself.
_INSIDE, _TUNE_ERROR, _OF_SHIFT = 0.7, 6e-7, 2e-5
_REGULAR = 0.85  # the rest of the probes may be chaotic, and part whatever the steps
_STEP = 1e-7  # in m and rad, for the optics that weigh the errors


class Fewest(NamedTuple):
    chain: Chain
    tune_error: float


def with_fewest_steps(chain: Chain, probes: Probes, own: Sequence[int]) -> Fewest:
    inside = (probes.shares <= _INSIDE) & (probes.shares > _INSIDE / 3)
    if len(chain.host_table) * chain.repeats <= _SHORT_TURN or not inside.any():
        return Fewest(chain, 0.0)
    starts, shifts = probes.orbits[0][:, inside], _shifts(chain, probes.orbits[:, :, inside], own)
    wanted = min(_TUNE_ERROR, _OF_SHIFT * float(np.abs(shifts).max()))
    choice = _Choice(chain, probes.outermost)
    for attempt, allowed in enumerate(_ALLOWED.tolist()):
        progress.report("choosing steps", attempt)
        if not choice.tighten(allowed) or chain.repeats**0.5 * choice.turn_error > _TURN_ERROR:
            continue
        steps = choice.steps
        orbits = followed(chain.table_of(steps, False), chain.repeats, starts, TURNS)
        errors = np.nan_to_num(np.abs(_shifts(chain, orbits, own) - shifts).max(axis=0), nan=1.0)
        if (error := float(np.quantile(errors, _REGULAR))) <= wanted:
            return Fewest(chain.with_kicks(choice.kicks, steps), error)
    return Fewest(chain, 0.0)


def with_rough_steps(chain: Chain, probes: Probes, error: float) -> Chain:
    """For a search: one turn is off by this share at the edge of the aperture. Tunes may move."""
    if len(chain.host_table) * chain.repeats <= _SHORT_TURN or not len(probes.shares):
        return chain
    choice = _Choice(chain, probes.outermost)
    for allowed in (error / 2.0 ** np.arange(20)).tolist():
        if choice.tighten(allowed) and chain.repeats**0.5 * choice.turn_error <= error:
            return chain.with_kicks(choice.kicks, choice.steps)
    return chain


def _shifts(chain: Chain, orbits: Floats, own: Sequence[int]) -> Floats:
    """[mode, particle]: the weighted mean advance of each angle, less the linear one, in turns."""
    z = np.array(chain.frame.inward(*orbits.swapaxes(0, 1)))
    t = (np.arange(TURNS) + 0.5) / TURNS
    weights, found = np.sin(np.pi * t) ** 4, []
    for k in own[::2]:
        wave = z[k + 1] + 1j * z[k]
        linear = np.exp(2j * np.pi * chain.repeats * chain.frame.modes[k // 2].advance)
        found.append(weights @ np.angle(wave[1:] * (wave[:-1] * linear).conj()))
    return np.array(found) / (2 * np.pi * weights.sum())  # type: ignore[no-any-return]


class _Choice:
    """For each nonlinear stage, which of COUNTS it has come to, and the error that it makes."""

    def __init__(self, chain: Chain, points: Floats) -> None:
        self.chain, count = chain, len(chain.nonlinear)
        near = chain.orbit[:, None] + _STEP * np.c_[np.zeros(4), np.eye(4)]
        places = chain.by_stage.through(np.hstack([near, points]))
        self.before, self.after = places[1:-1:2, :, 5:], places[2::2, :, 5:]
        # Errors are taken back to the start, and there to normalised coordinates.
        matrices = (places[2::2, :, 1:5] - places[2::2, :, :1]) / _STEP
        self.back = np.array(chain.frame.normalised(*np.eye(4))) @ np.linalg.inv(matrices)
        self.amplitudes = np.linalg.norm(chain.frame.inward(*points), axis=0)
        self.levels, self.errors = np.full(count, -1), np.full(self.after.shape, np.inf)
        self.sizes, self.split = np.full(count, np.inf), dict[int, Floats]()
        self.host_rows = [count_nonlinear(chain.host_steps[k]) for k in chain.nonlinear]

    def tighten(self, allowed: float) -> bool:
        """Give more kicks to the stages that are off by more. False if there are none."""
        is_changed = bool((self.sizes > allowed).any())
        for level, kicks in enumerate(COUNTS):
            chosen = np.flatnonzero((self.sizes > allowed) & (self.levels == level - 1))
            self.levels[chosen] = level
            if kicks == HOST:
                self.sizes[chosen], self.errors[chosen] = 0, 0
            elif saving := [n for n in chosen.tolist() if not kicks or self._saves(n, kicks)]:
                self._measure(saving, kicks)
        return is_changed

    def _saves(self, n: int, kicks: int) -> bool:
        return 0 < self.chain.splitter.rows(n, kicks) < self.host_rows[n]

    def _measure(self, chosen: list[int], kicks: int) -> None:
        self.split |= self.chain.splitter.split(chosen, kicks)
        table = Table.of([self.split[n] for n in chosen], self.chain.numbers.values, apart=True)
        misses = table.track_each(self.before[chosen]) - self.after[chosen]
        self.errors[chosen] = errors = self.back[chosen] @ misses / self.amplitudes
        self.sizes[chosen] = np.nan_to_num(np.abs(errors).max(axis=(1, 2)), nan=np.inf)

    @property
    def turn_error(self) -> float:
        """Of one period, to first order."""
        return float(np.abs(self.errors.sum(axis=0)).max())

    @property
    def steps(self) -> list[Floats]:
        found = list(self.chain.host_steps)
        for n, steps in self.split.items():
            if COUNTS[self.levels[n]] != HOST:
                found[self.chain.nonlinear[n]] = steps
        return found

    @property
    def kicks(self) -> tuple[int, ...]:
        found = np.full(len(self.chain.stages), HOST)
        found[self.chain.nonlinear] = np.array(COUNTS)[self.levels]
        return tuple(found.tolist())
