"""How much tracking a report can afford, from the measured cost of a turn."""

import math
import time
from dataclasses import dataclass

import numpy as np

from quasinv.maps.map import Map, Ring
from quasinv.tracking.engine import Beam

MOST_TURNS, _FEWEST_TURNS = 1024, 64
_PROBES, _PROBE_SECONDS, _TICK = 64, 0.01, 1e-6
# A panel's seconds on one core. They grow with the root of the cost, from a light source's.
_SECONDS, _MOST_SECONDS, _LIGHT = 4.0, 16.0, 3e-6
_HEAVY, _MANY = 1e-5, 2000  # seconds a turn; different elements, each made anew for each momentum


@dataclass(frozen=True)
class Effort:
    cost: float  # seconds for one turn of one particle
    given_turns: int | None = None
    elements: int = 0  # that differ

    @staticmethod
    def of(m: Map, turns: int | None = None) -> "Effort":
        elements = m.internal.chain.elements if isinstance(m, Ring) else ()
        return Effort(_cost(m), turns, len({element.stages for element in elements}))

    @property
    def is_heavy(self) -> bool:
        return self.cost > _HEAVY or self.elements > _MANY

    @property
    def _affordable(self) -> float:
        """Turns of one particle, for one panel."""
        seconds = _SECONDS * math.sqrt(self.cost / _LIGHT)
        return min(max(seconds, _SECONDS), _MOST_SECONDS) / self.cost

    def turns(self, particles: int) -> int:
        """A power of two, so that the noise of the clock seldom changes it."""
        turns = min(max(self._affordable / particles, _FEWEST_TURNS), MOST_TURNS)
        return self.given_turns or 1 << int(math.log2(turns))

    def thinning(self, particles: int, turns: int) -> int:
        """1, 2 or 4: by how much to divide the particles, so that they get these turns."""
        if self.given_turns:
            return 4 if self.is_heavy else 1
        return next((n for n in (1, 2) if particles * turns <= n * self._affordable), 4)


def _cost(m: Map) -> float:
    """In this thread's own time, which other programs do not stretch."""
    frame, motion = m.internal.frame, m.internal.motion
    size = np.linspace(0, 1e-3 * m.internal.scale.length, _PROBES)
    points = [np.asarray(x) for x in frame.outward(*[size] * m.variables)]

    def seconds(turns: int) -> float:
        beam, start = Beam(motion, points, None, 1), time.thread_time()
        beam.forward(turns)
        return time.thread_time() - start

    seconds(turns := 1)  # builds the tables
    while (spent := seconds(turns)) < _PROBE_SECONDS and turns < MOST_TURNS:
        turns *= 4
    return max(min(spent, seconds(turns)), _TICK) / (turns * _PROBES)
