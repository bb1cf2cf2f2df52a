"""A map's own unit of length, so that no answer depends on the user's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasinv.arrays import Floats
from quasinv.maps.local.frame import Frame, directions

Step = Callable[..., Any]

# Radii from 1e-30 to 1e30. The second half is tried only if the first shows no strong term.
_INNER, _OUTER = 8.0 ** np.arange(-33, 2), 8.0 ** np.arange(2, 34)
_STRONG = 0.5  # nonlinear terms this large, against the linear ones, end the regular motion
_FAINT = 1e-7  # a matrix from differences is only good to about this


@dataclass(frozen=True)
class Scale:
    """Amplitudes in units of q. A linear map has none of its own, and gets `length` 1."""

    length: float = 1.0  # where the nonlinear terms become strong, or half as strong as they get
    floor: float = 0.0  # inside this, the map's rounding outweighs its nonlinear terms
    is_linear: bool = False


def measure(step: Step, frame: Frame, matrix: Floats) -> Scale:
    """From how far one turn departs from the linear map, on circles of all sizes."""
    centre = np.array(frame.centre)[:, None]
    rays = directions(len(centre), 4 * len(centre) - 1)

    def departure(radii: NDArray[np.floating]) -> Floats:
        offsets = np.array(
            frame.displacement(*(rays[:, None] * radii[:, None]).reshape(len(rays), -1))
        )
        misses = np.array(step(*(centre + offsets))) - centre - matrix @ offsets
        sizes = np.sqrt(frame.length_squared(*misses)).reshape(len(radii), -1)
        return np.asarray(np.where(np.isnan(sizes), np.inf, sizes).max(axis=1) / radii)

    with np.errstate(all="ignore"):
        radii, found = _INNER, departure(_INNER)
        if found.min() > _FAINT or found[found.argmin() :].max() < _STRONG:
            radii, found = np.append(radii, _OUTER), np.append(found, departure(_OUTER))
        # Rounding falls off outwards and the nonlinear terms rise, with a valley in between.
        valley = int(np.argmax(found <= max(found.min(), 1e-14)))
        floor, radii, found = float(radii[valley]), radii[valley:], found[valley:]
        if not found.max() > _FAINT or not found[0] < found.max() / 2:
            return Scale(is_linear=bool(found.max() <= _FAINT))
        goal = min(_STRONG, found.max() / 2)
        for _ in range(2):
            past = max(int(np.argmax(found >= goal)), 1)
            radii = np.geomspace(radii[past - 1], radii[past], 16)
            found = departure(radii)
    past = max(int(np.argmax(found >= goal)), 1)
    return Scale(
        float(np.interp(goal, found[past - 1 : past + 1], radii[past - 1 : past + 1])), floor
    )
