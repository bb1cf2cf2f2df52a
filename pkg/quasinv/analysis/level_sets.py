"""What the analysis needs of the level sets of K: curves for one mode, and tori for more.

Points z are [variable, particle] in normalised coordinates over `length`. Tunes are the cell's.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

from quasinv.analysis.thresholds import CoreRules
from quasinv.arrays import Bools, Floats
from quasinv.maps.map import Map


class Shell(Protocol):
    """Level sets that enclose the fixed point together, and what one turn does on them."""

    @property
    def radius(self) -> float:
        """Of the largest linear ellipsoid inside."""

    @property
    def reach(self) -> float:
        """Of the smallest one around."""

    @property
    def drift(self) -> float:
        """The largest change of amplitude in one turn, as a share of it."""

    def probes(self) -> tuple[Floats, Floats]:
        """A few points to track, and the tunes [mode, particle] that K gives them."""


S = TypeVar("S", bound=Shell)


@dataclass
class Core(Generic[S]):
    """The trusted core: all that lies inside the last of these rising `shells`."""

    tolerance: float
    shells: list[S] = field(default_factory=list)
    endless: bool = False  # K holds at every amplitude
    refused: S | None = None  # the shell at which one turn ended the search
    overruled: bool = False  # tracking ended it further in

    @property
    def radius(self) -> float:
        return float("inf") if self.endless else self.shells[-1].radius if self.shells else 0.0

    def keep(self, count: int) -> None:
        if count < len(self.shells):
            self.shells, self.endless, self.refused = self.shells[:count], False, None


class Measured(Protocol):
    """The level sets through some points, as [mode, particle]. NaN where K has none."""

    @property
    def tunes(self) -> Floats: ...

    @property
    def actions(self) -> Floats:
        """In the map's own units."""

    def drifts_little(self, tolerance: float) -> Bools: ...


class LevelSets(ABC, Generic[S]):
    rules: CoreRules
    drift_turns: int  # that `drift` takes unless told otherwise

    def __init__(self, m: Map, title: str, length: float) -> None:
        self.map, self.title, self.length = m, title, length
        self.cores: dict[tuple[float, bool], Core[S]] = {}

    @property
    def feature_size(self) -> float:
        """The radius of the outermost feature of K or of the map."""
        return 1.0

    @abstractmethod
    def inward(self, points: Sequence[Floats] | Floats) -> Floats: ...

    @abstractmethod
    def outward(self, z: Floats) -> Floats: ...

    @abstractmethod
    def through(self, z: Floats, averaged: bool, core: Core[S] | None = None) -> Measured:
        """What K alone says. A `core` that contains all the points may make it quicker."""

    @abstractmethod
    def drift(self, z: Floats, turns: int) -> Floats:
        """See `quasinv.drift`."""

    @abstractmethod
    def relative_drift(self, z: Floats, amplitude: float) -> Floats:
        """A quick measure for points at this amplitude, as a share of it."""

    @abstractmethod
    def start_radii(self, fine: bool) -> tuple[float, float]:
        """Where the first shell is looked for, and the least radius that makes sense."""

    @abstractmethod
    def first_shell(self, radius: float, tolerance: float, fine: bool) -> tuple[S | None, float]:
        """A shell near this radius, and the `load` next to it."""

    @abstractmethod
    def next_shell(self, shell: S, step: float) -> S | None:
        """At about exp(step) times the amplitude; None if K has none there."""

    @abstractmethod
    def load(self, inner: S, outer: S, tolerance: float) -> float:
        """The errors between two shells, as a share of what is allowed."""

    def trim(self, core: Core[S], tolerance: float, fine: bool) -> None:
        """Takes off the last shells, where the search's own steps can miss a fault."""

    @abstractmethod
    def contains(self, core: Core[S], z: Floats) -> Bools: ...
