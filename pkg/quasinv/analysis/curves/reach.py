"""The amplitude out to which a map is worth looking at."""

import math
import warnings

import numpy as np

from quasinv.analysis.curves.islands import IslandChain
from quasinv.analysis.curves.region import StableRegion
from quasinv.errors import QuasinvWarning
from quasinv.tracking.aperture import dynamic_aperture

_TURNS, _SAMPLES = 1024, 64  # a rough aperture is enough for a picture
_MARGIN = 1.1  # around what is shown
_PAST_CENTRES = 0.6  # of an island's width, which reaches just past its outer edge
_WITHOUT_REGION = 0.8  # of the aperture, which leaves out the chaos at its edge
_PAST_APERTURE = 1.5  # a region that reaches further than this is cut off in the picture


def interesting_amplitude(region: StableRegion, chains: list[IslandChain]) -> float:
    """Past the region and the islands on it, but not far past where particles survive."""
    m = region.invariant.map
    lines = [
        np.array(m.internal.frame.displacement(math.cos(x), math.sin(x)))
        for x in (k * math.pi / 4 for k in range(4))
    ]
    with warnings.catch_warnings(action="ignore", category=QuasinvWarning):  # it is no answer
        ends = [dynamic_aperture(m, line, _TURNS, samples=_SAMPLES) for line in lines]
    apertures = sorted(abs(float(t)) for pair in ends for t in pair)
    typical, widest = apertures[len(apertures) // 2], apertures[-1]
    if not 0 < region.area < math.inf:
        finite = (t for t in apertures[len(apertures) // 2 - 1 :] if 0 < t < math.inf)
        return next((_WITHOUT_REGION * t for t in finite), m.internal.scale.length)
    shown = _MARGIN * region.amplitude
    wanted = max([shown] + [c.amplitude + _PAST_CENTRES * c.width for c in chains[:1]])
    return min(wanted, max(_MARGIN * typical, min(shown, _PAST_APERTURE * widest)))
