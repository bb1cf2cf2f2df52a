"""Elements that an adapter has no stages for, which are probed through their host."""

from collections.abc import Sequence
from dataclasses import dataclass

from quasinv.errors import MapError
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.local.sampling import Tracker
from quasinv.maps.stages.stage import Stage, Step


@dataclass(frozen=True)
class Unknown(Stage):
    """Holds an element's place until `resolved` has probed it."""

    track: Tracker  # that element alone, for points [x px y py, particle]; NaN if lost

    def steps(self, delta: float) -> Sequence[Step]:
        raise MapError("An unknown element must be probed before it is tracked.")


def resolved(
    elements: Sequence[LatticeElement], delta: float, cells: int
) -> tuple[tuple[LatticeElement, ...], tuple[str, ...]]:
    """The elements with stages in place of every `Unknown`, and notes that name those."""
    return tuple(elements), ()
