"""The amplitude out to which a map is worth looking at."""

import math

from quasinv.analysis.islands import IslandChain
from quasinv.analysis.region import StableRegion
from quasinv.tracking.aperture import dynamic_aperture


def interesting_amplitude(region: StableRegion, chains: list[IslandChain]) -> float:
    """Past the region and the islands on it, but not far past where particles survive."""
    m = region.invariant.map
    directions = [
        m._frame.displacement(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4))
        for k in range(4)
    ]
    apertures = sorted(abs(t) for d in directions for t in dynamic_aperture(m, d, 1024, samples=64))
    if not 0 < region.area < math.inf:
        return next((0.8 * t for t in apertures[3:] if 0 < t < math.inf), m._scale.length)
    reach = max([1.1 * region.amplitude] + [c.amplitude + 0.6 * c.width for c in chains[:1]])
    return min(reach, max(1.1 * apertures[4], min(1.1 * region.amplitude, 1.5 * apertures[-1])))
