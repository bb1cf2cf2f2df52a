"""Tracking in full, which says what a search has gained."""

import math
import time
from collections.abc import Callable
from contextlib import suppress

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.maps.map import Map
from quasinv.tracking.outline import Aperture, aperture_outline

Cases = Callable[[Floats], list[Callable[[], Map]]]

_TRIAL, _FEWEST = 16, 64  # a trial has this many times fewer turns; a cut leaves at least so many


class Verdict:
    """`cases` makes the maps that are judged together, at some values of the knobs."""

    def __init__(self, cases: Cases, turns: int) -> None:
        self.cases, self.turns = cases, turns
        self.making = 0.0  # the seconds that the last maps took
        self.known: dict[bytes, list[Aperture | None]] = {}
        self._maps: dict[bytes, list[Map | None]] = {}

    def maps(self, values: Floats) -> list[Map | None]:
        """None for a case without stable motion."""
        if (key := values.tobytes()) not in self._maps:
            clock = time.perf_counter()
            self._maps[key] = [_stable(make) for make in self.cases(values)]
            self.making = time.perf_counter() - clock
        return self._maps[key]

    def shorten(self, values: Floats, seconds: float) -> None:
        """Take no more turns than one setting can be tracked for in this time."""
        trial, maps = self.turns // _TRIAL, [m for m in self.maps(values) if m]
        if seconds == math.inf or trial < _FEWEST // 4:
            return
        for turns in sorted({1, min(trial, _FEWEST), trial}):  # the first may compile
            clock = time.perf_counter()
            for m in maps:
                aperture_outline(m, turns)
            affordable = seconds * turns / (time.perf_counter() - clock + 1e-9)
            if turns > 1 and affordable < 4 * trial:
                break
        if affordable < self.turns:
            self.turns = max(2 ** int(math.log2(max(affordable, 1))), _FEWEST)

    def apertures(self, values: Floats) -> list[Aperture | None]:
        if (key := values.tobytes()) not in self.known:
            self.known[key] = [
                aperture_outline(m, self.turns) if m else None for m in self.maps(values)
            ]
        return self.known[key]

    def area(self, values: Floats) -> float:
        """The mean, in which a case without stable motion counts as none."""
        found = self.apertures(values)
        return sum(x.area for x in found if x) / len(found)


def _stable(make: Callable[[], Map]) -> Map | None:
    with suppress(MapError):
        (m := make()).internal.require_stable()
        return m
    return None
