"""A warning for answers that were tracked where a truncated series is no longer the map."""

import warnings
from collections.abc import Sequence

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import QuasinvWarning
from quasinv.maps.map import Map


def warn_beyond_series(m: Map, amplitude: float, what: str, stacklevel: int = 3) -> None:
    """`what` is the subject of the sentence. The amplitude is in normalised coordinates."""
    if amplitude > (limit := m.internal.holds_to):
        warnings.warn(
            f"{what} reaches beyond amplitude {limit:.3g}, where the series of {m.description} "
            "stops holding. Further out this polynomial is not the ring. Take the lattice itself, "
            "with from_madx, from_xsuite or from_pyat.",
            QuasinvWarning,
            stacklevel=stacklevel,
        )


def reach_of(m: Map, points: Sequence[Floats]) -> float:
    """The largest amplitude among the points; zero for a map that holds everywhere."""
    if m.internal.holds_to == np.inf:
        return 0.0
    with np.errstate(all="ignore"):
        amplitudes = np.linalg.norm(m.internal.frame.inward(*points), axis=0)
    return float(np.fmax.reduce(amplitudes, initial=0.0))
