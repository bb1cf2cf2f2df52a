"""The search for the invariant that is trusted furthest: series, then fits that grow outwards."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeVar

import numpy as np

from quasinv import progress
from quasinv.errors import LimitError, MapError
from quasinv.maps.map import Map
from quasinv.theory.samples import Sample

K = TypeVar("K")


@dataclass(frozen=True)
class Candidate(Generic[K]):
    invariant: K
    size: float  # of its core, before tracking has confirmed it


class Search(ABC, Generic[K]):
    """Subclasses say where to fit. The factors here compare the sizes of cores."""

    stages: tuple[tuple[int, float, int], ...]  # order, how much further out, and the most tries
    quick_series: int  # those after so many are slow, and kept in reserve
    worthwhile: float  # the gain for which a stage is tried again
    challenge: float  # a candidate is tracked if it promises this times the best confirmed size
    margin: float = 1.0  # and wins if it keeps this times that size
    finalists: float = math.inf  # no more are tracked, once one has a core

    def __init__(self, m: Map, aspect: Fraction) -> None:
        self.map, self.aspect = m, aspect
        self.found: list[Candidate[K]] = []

    @property
    def largest(self) -> float:
        return max((candidate.size for candidate in self.found), default=0.0)

    def run(self, series: Sequence[Callable[[], K]]) -> K:
        for make in series[: self.quick_series]:
            self._consider(make)
        for make in self.first_fits():
            self._consider(make)
        if not self.found:
            raise MapError(
                "No invariant holds near this fixed point. Check that the map is smooth."
            )
        for order, stride, tries in self.stages:
            for _ in range(tries):
                fit = self.wider_fit(order, stride) if 0 < self.largest < math.inf else None
                if fit is None or not self._consider(fit):
                    break
        if self.needs_reserve():
            for make in series[self.quick_series :]:
                self._consider(make)
        return self._confirmed(self.ranked())

    def _consider(self, make: Callable[[], K]) -> bool:
        """Whether the gain is worthwhile."""
        before = self.largest
        progress.doing(f"candidate {len(self.found) + 1}")
        if before < math.inf:
            # A pole, a loss in one turn, or overflow.
            with suppress(MapError, LimitError, np.linalg.LinAlgError):
                self.found.append(Candidate(invariant := make(), self.size(invariant, False)))
        return self.largest > self.worthwhile * before

    def _confirmed(self, ranked: list[Candidate[K]]) -> K:
        progress.doing("confirming by tracking")
        best, most = ranked[0].invariant, 0.0
        for place, candidate in enumerate(ranked):
            if candidate.size < self.challenge * most or (place >= self.finalists and most):
                break
            size = self.size(candidate.invariant, True)
            holds = size >= self.challenge * max(most, candidate.size)
            if holds and self.is_decisive(candidate.invariant):
                return candidate.invariant
            if size > self.margin * most:
                best, most = candidate.invariant, size
        return best

    @abstractmethod
    def size(self, invariant: K, fine: bool) -> float:
        """Of its core."""

    @abstractmethod
    def first_fits(self) -> Iterator[Callable[[], K]]:
        """Where the series do not reach far. Each is rated before the next is asked for."""

    @abstractmethod
    def wider_fit(self, order: int, stride: float) -> Callable[[], K] | None:
        """Over `stride` times the largest core so far; None if there is nothing to gain."""

    @abstractmethod
    def ranked(self) -> list[Candidate[K]]: ...

    @abstractmethod
    def mean_drift(self, invariant: K, sample: Sample) -> float:
        """As a share of the amplitude."""

    def needs_reserve(self) -> bool:
        return False

    def is_decisive(self, invariant: K) -> bool:
        """Whether it wins even against a slightly larger core."""
        return False
