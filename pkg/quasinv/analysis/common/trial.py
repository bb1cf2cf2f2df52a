"""What tracking says of an answer."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from quasinv.analysis.common.cell import cell_of
from quasinv.analysis.common.harmonics import tune_step
from quasinv.arrays import Floats
from quasinv.errors import QuasinvWarning
from quasinv.maps.local.frame import directions
from quasinv.maps.map import Map
from quasinv.tracking.engine import Beam
from quasinv.tracking.motion import motion_of
from quasinv.tracking.tunes import tunes_over

TOLERANCE = 1e-4
# Where the two halves of a tracked tune differ by more, the orbit may be chaotic and leave later.
_REGULAR = 1e-8
_TRACKING_FLOOR = 1e-12  # of a tracked tune's error
_LEAST_TURNS = 1024
_TWIN = 1e-11  # a neighbour's distance, as a share of the amplitude
_SHEAR = 2.0  # radians a turn for a doubled amplitude: more than any regular orbit shows


class Verdict(NamedTuple):
    """For each point. Those that one turn vouches for are not tracked, and have no `errors`."""

    trusted: NDArray[np.bool_]
    escapes: NDArray[np.bool_]
    errors: Floats


def trial_turns(m: Map) -> int:
    """A ring of many cells needs fewer, since each turn is that many steps."""
    usual = m.internal.cell.trial_turns
    return max(usual // m.internal.cells, min(usual, _LEAST_TURNS))


class Trial:
    """The cell's tracked `tunes` [mode, particle], NaN for those that escape.

    `turns`, `doubt`, errors and tolerances are the ring's.
    """

    def __init__(self, m: Map, points: Sequence[Floats], turns: int | None = None) -> None:
        self.cells = m.internal.cells
        self.steps = self.cells * (turns or trial_turns(m))
        beam = Beam(motion_of(cell_of(m)), points).in_cell()
        self.motion, self.starts = beam.motion, np.array(beam.points)
        first, second = (tunes_over(beam, self.steps // 2) for _ in range(2))
        change = tune_step(first, second)
        self.tunes, self.doubt = (first + change / 2) % 1, self.cells * np.abs(change).max(axis=0)
        self.stays = np.isfinite(self.doubt)

    def _misses(self, tunes: Floats) -> Floats:
        found: Floats = self.cells * np.abs(tune_step(self.tunes, tunes))
        return found

    def bears_out(self, tunes: Floats, tolerance: float) -> Any:
        """Tracking this short is no judge of a tolerance finer than the usual one."""
        allowed = np.maximum(tolerance, np.minimum(10 * self.doubt + 1e-7, TOLERANCE))
        return self._misses(tunes).max(axis=0) <= allowed

    def errors(self, tunes: Floats) -> Any:
        return 1.1 * self._misses(tunes) + 2 * self.doubt + _TRACKING_FLOOR

    def regular_among(self, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Those whose tunes hold still, and whose neighbour parts no faster than shear explains.

        A chaotic orbit can stick to an island, and keep its tune, for many thousands of turns.
        """
        motion, frame = self.motion, self.motion.frame
        found: NDArray[np.bool_] = chosen & (self.doubt < _REGULAR)
        starts = self.starts[:, found]
        gaps = np.maximum(_TWIN * motion.distance(starts, frame.centre), 1e3 * frame.rounding)
        shift = frame.displacement(*directions(len(starts), 3)[:, 1:2] * gaps)
        beam = Beam(motion, list(np.hstack([starts, starts + shift])))
        beam.forward(self.steps)
        found[found] = (
            motion.distance(*np.hsplit(np.array(beam.points), 2)) < _SHEAR * self.steps * gaps
        )
        return found


def warn_beyond_trust(
    what: str, invariant: Any, amplitude: float, more: str, stacklevel: int
) -> None:
    """The text holds no count, so that Python shows it once for each invariant and line."""
    message = (
        f"{what} beyond trust: K ({invariant.title}) holds to amplitude {amplitude:.4g}, and "
        f"{more}. qi.analyse(m) may reach further."
    )
    if not invariant.map.internal.is_at_hand:
        message = "Without the map, nothing confirms this answer. Give it to load as map=."
    warnings.warn(message, QuasinvWarning, stacklevel=stacklevel)
