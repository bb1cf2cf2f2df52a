"""The constraint that keeps a ring's chromaticity while its knobs move."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.maps.map import Ring
from quasinv.tuning.rings import elements_at, sketch_of

_DELTA = 1e-5  # to either side, for the slope of the tunes
_NUDGE = 1e-3  # of a knob's value, for the chromaticity's slope
_NO_SLOPE = 1e-7  # a smaller change of the chromaticity is rounding
_HELD, _STEPS = 1e-6, 8


class HeldChromaticity:
    """Linear in the knobs, as it is for sextupoles on the axis. `settled` corrects for the rest.

    `more` are the user's own constraints.
    """

    def __init__(
        self, ring: Ring, names: Sequence[str], more: Callable[..., ArrayLike] | None
    ) -> None:
        ring.internal.require_stable()
        self.model, self.names, self.more = ring.internal, names, more
        known = {name: ring.knobs[name] for name in names}
        self.sides = [sketch_of(self.model, known, ring.delta + x, 0) for x in (-_DELTA, _DELTA)]
        self.start = np.array(list(known.values()))
        self.wanted = self._measured(self.start)
        steps = _NUDGE * np.maximum(np.abs(self.start), np.median(np.abs(self.start)) or 1.0)
        changes = np.array([self.miss(self.start + step) for step in np.diag(steps)])
        if not np.isfinite(changes).all():
            raise MapError("The ring is next to a stop band, and has no chromaticity. Move it off.")
        self.slopes = np.where(np.abs(changes) > _NO_SLOPE, changes, 0.0) / steps[:, None]
        self.offset = np.zeros(len(self.wanted))

    def _measured(self, values: Floats) -> Floats:
        elements = elements_at(self.model, dict(zip(self.names, values.tolist(), strict=True)))
        try:
            below, above = (side.at(elements).frame.modes for side in self.sides)
        except MapError:
            return np.full(self.model.variables // 2, np.nan)
        apart = np.array([above[k // 2].tune - below[k // 2].tune for k in self.model.own[::2]])
        return np.asarray(self.sides[0].chain.repeats * (apart - np.rint(apart)) / (2 * _DELTA))

    def miss(self, values: Floats) -> Floats:
        """How far the chromaticity has moved, with the host's steps."""
        return self._measured(values) - self.wanted

    def __call__(self, /, **values: float) -> Floats:
        held = (np.array([values[name] for name in self.names]) - self.start) @ self.slopes
        more = arrays.real(self.more(**values) if self.more else (), "The constraints")
        return np.append(held + self.offset, more)

    def settled(self, values: Floats, allowed: Callable[[Floats], Floats | None]) -> Floats:
        """Nearby values with the right chromaticity. `allowed` meets all constraints and bounds."""
        for _ in range(_STEPS):
            if not np.abs(miss := self.miss(values)).max() > _HELD:
                break
            before, self.offset = self.offset, miss - (values - self.start) @ self.slopes
            if (nearer := allowed(values)) is None:
                self.offset = before
                break
            values = nearer
        return values
