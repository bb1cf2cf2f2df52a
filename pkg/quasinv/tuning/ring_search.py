"""The search on rings: rough steps and few turns at first, on all cores."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quasinv.analysis.along_ring import fluctuation
from quasinv.arrays import Floats
from quasinv.errors import LimitError, MapError, QuasinvError
from quasinv.maps.map import Map
from quasinv.tracking.jobs import cores
from quasinv.tuning import evolution
from quasinv.tuning.edge import Effort, ring_area
from quasinv.tuning.held import HeldChromaticity
from quasinv.tuning.knobs import Knobs
from quasinv.tuning.rings import Rings
from quasinv.tuning.search import SMOOTH_SHARE, Search, Spent, Trial


class Round(NamedTuple):
    until: float  # a share of the budget
    turns: int
    rays: int
    error: float  # of the steps in one turn, as a share of the aperture


# Each chooses the steps anew, so that the search cannot live on their errors, or on few turns.
ROUNDS = Round(0.4, 128, 8, 0.03), Round(0.7, 256, 12, 0.02), Round(1.0, 1024, 12, 0.01)
_DIFFERENCE = 1e-3
_FLATTEST = 1 / 30  # of the steepest direction of the fluctuation: it says nothing of flatter ones
_MEAN_COST = 2.0  # of an evaluation, over one in the first round


class RingSearch(Search):
    def __init__(
        self, rings: Rings, held: HeldChromaticity, knobs: Knobs, evaluations: float, began: float
    ) -> None:
        super().__init__(rings.first, knobs, evaluations, began)
        self.rings, self.held, self.effort = rings, held, Effort(1)
        self.deltas, self.turns = rings.deltas, 1
        self.shape: Floats | None = None  # the covariance of the first generation
        self.centres: list[Floats] = []  # the knobs after each round

    def _named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.held.names, values.tolist(), strict=True))

    def cases(self, values: Floats) -> list[Callable[[], Map]]:
        return self.rings.cases(self._named(values))

    def prepare(self, turns: int) -> None:
        self.turns = turns
        self._begin(ROUNDS[0], self.knobs.start)

    def _begin(self, now: Round, values: Floats) -> None:
        self.rings.sketch(self._named(self.settled(values)), now.error)
        self.effort = Effort(min(now.turns, self.turns), now.rays, self.effort.seed)

    def settled(self, values: Floats) -> Floats:
        return self.held.settled(values, self.knobs.nearest_allowed)

    def maps(self, values: Floats) -> list[Map]:
        return [*self.rings.sketched(self._named(values))]

    def quick_area(self, values: Floats) -> float:
        """A case with no stable orbit counts as none."""
        cases, total = self.rings.sketched(self._named(values)), 0.0
        for case in cases:
            with suppress(MapError):
                total += ring_area(case.internal, self.effort)
        return total / len(cases)

    def head_start(self, amplitude: float) -> Floats:
        """Towards the least fluctuation of the driving terms, which is linear in the sextupoles.

        Its slopes also show the search in which directions to take long steps.
        """

        def terms(free: Floats) -> Floats:
            if self.spent >= SMOOTH_SHARE * 2 or (values := self.knobs.at(free)) is None:
                raise Spent
            self.counted()
            return fluctuation(self.rings.plain(self._named(values)), amplitude)

        starts = [np.zeros(len(self.knobs.basis))]
        with suppress(Spent, QuasinvError):  # such as a ring on a resonance, or without sextupoles
            here, steps = terms(starts[0]), self.knobs.inward_steps(starts[0], _DIFFERENCE)
            slopes = np.transpose([terms(step) - here for step in np.diag(steps)]) / steps
            squares, directions = np.linalg.eigh(slopes.T @ slopes)
            if squares[-1] > 0:
                widths = 1 / np.maximum(squares, _FLATTEST**2 * squares[-1])
                self.shape = directions * widths / np.exp(np.log(widths).mean()) @ directions.T
                least = -directions * widths @ directions.T @ slopes.T @ here
                found = (self.knobs.at(share * least) for share in (0.5, 1.0))
                starts += [self.knobs.free_of(values) for values in found if values is not None]
        with suppress(Spent):
            return min(starts, key=self.area)
        return starts[0]

    def _score(self, free: Floats) -> Trial | None:
        if self.is_late:
            raise Spent
        if (values := self.knobs.at(free)) is None:
            return None
        try:
            area = self.quick_area(values)
        except (MapError, LimitError):
            return None
        # Beyond a bound the area is level, and the search would stray.
        beyond = float(np.linalg.norm(self.knobs.free_of(values) - free)) / evolution.SPREAD
        return Trial(-area / (1 + 0.1 * beyond**2), free, values)

    def tracked(self, start: Floats) -> None:
        if (values := self.knobs.at(start)) is not None and start.any():
            self._begin(ROUNDS[0], values)
        self.share, clock = 1.0, time.perf_counter()
        with suppress(Spent), ThreadPoolExecutor(cores()) as pool:
            self.area(start)
            cost, first = _MEAN_COST * (time.perf_counter() - clock) / cores(), self.spent
            left = min(self.evaluations - self.count, (1 - first) * self.seconds / cost)

            def scores(points: list[Floats]) -> list[float]:
                self.effort = replace(self.effort, seed=self.effort.seed + 1)
                room, trials = int(min(self.evaluations - self.count, len(points))), []
                for trial in pool.map(self._score, points[:room]):
                    trials.append(trial)
                    self.counted()
                if room < len(points):
                    raise Spent
                # Scores of different generations do not compare.
                self.tried["aperture"] = [trial for trial in trials if trial]
                return [trial.score if trial else math.ulp(0) for trial in trials]

            size, now = evolution.population(len(start), left), 0
            for centre in evolution.generations(scores, start, size, self.shape):
                if (values := self.knobs.at(centre)) is None:
                    continue
                self.centres[now:] = [values]
                if now + 1 < len(ROUNDS) and self.spent > first + (1 - first) * ROUNDS[now].until:
                    self._begin(ROUNDS[now := now + 1], values)

    def finalists(self) -> list[Floats]:
        """A centre averages the noise out, where the best of a generation has had luck."""
        best = [trial.values for trial in self.ranked("aperture")[:1]]
        return [*self.centres[-1:], *best, *self.centres[-2::-1]]
