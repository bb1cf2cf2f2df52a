"""The result of `analyse`: the best invariant found, and what it is trusted to tell."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from quasinv.analysis.common.trial import TOLERANCE
from quasinv.analysis.plane import answers
from quasinv.analysis.plane.islands import IslandChain, island_chains
from quasinv.analysis.plane.landscape import landscape_of
from quasinv.analysis.plane.region import StableRegion, trusted_region
from quasinv.analysis.plane.trust import core_of
from quasinv.errors import LimitError, MapError
from quasinv.maps.map import Map
from quasinv.theory.plane.fit import Star, smooth_fit
from quasinv.theory.plane.invariant import Invariant

# Islands lie outside the trusted curves: most within this factor, and wholly within the next.
_CHAINS, _AROUND_CHAINS, _CHAIN_ORDER = 2.0, 1.4, 14


@dataclass(frozen=True, repr=False)
class Analysis:
    """What the map confirms of its best invariant. Lengths are in units of q."""

    invariant: Invariant

    @property
    def map(self) -> Map:
        return self.invariant.map

    @property
    def trusted_amplitude(self) -> float:
        """Inside this linear ellipse every answer holds."""
        return answers.trusted_amplitude(self.invariant, TOLERANCE)

    @property
    def truncation_amplitude(self) -> float:
        """Where the terms that a Taylor map lacks would end the trust; infinite for a formula."""
        return self.map.internal.truncation.amplitude(TOLERANCE)

    @cached_property
    def region(self) -> StableRegion:
        """Out to a separatrix that the map confirms, or else to the last trusted level curve."""
        return trusted_region(self.invariant)

    @cached_property
    def islands(self) -> list[IslandChain]:
        """The confirmed chains next to the region, innermost first."""
        if not 0 < self.region.area < math.inf:
            return []
        reach = _CHAINS * self.region.amplitude
        chains = island_chains(self.invariant, reach)
        if not (chains and chains[0].trusted):
            # An invariant that was chosen for the inside may not have seen the islands whole.
            land = landscape_of(self.invariant)
            star = Star.around(core_of(land).rungs[-1].curve.points(6) * land.length)
            with suppress(MapError, LimitError):
                wider = smooth_fit(self.map, star.scaled(_AROUND_CHAINS), _CHAIN_ORDER)
                others = island_chains(wider, reach)
                return others if others and (others[0].trusted or not chains) else chains
        return chains

    def tune(self, q: ArrayLike, p: ArrayLike) -> Any:
        """See `quasinv.tune`."""
        return answers.tune(self.invariant, q, p, True)

    def __repr__(self) -> str:
        region = self.region
        end = f"ends at {'a separatrix' if region.confirmed else 'the validity of K'}"
        if region.area in (0, math.inf):
            end = "is unbounded" if region.area else "is the fixed point alone"
        cut = "; the map's degree limits it" * (
            self.truncation_amplitude < 1.2 * region.amplitude and not region.confirmed
        )
        return (
            f"<Analysis: tune {self.map.tune:.6f}; K {self.invariant.internal.title}; trusted to "
            f"amplitude {self.trusted_amplitude:.4g}{cut}; the region {end}>"
        )
