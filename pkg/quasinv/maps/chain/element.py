"""One element of a lattice."""

from dataclasses import dataclass

from quasinv.maps.stages.stage import Stage


@dataclass(frozen=True, slots=True)
class LatticeElement:
    """`kind` is the host's word for it. `approximate` says why its stages are not the host's."""

    name: str
    kind: str
    length: float
    stages: tuple[Stage, ...]
    approximate: str = ""

    def __str__(self) -> str:
        return f"{self.kind} {self.name!r}"
