"""The map in an accelerator physicist's words."""

from dataclasses import dataclass

from quasinv.maps.map import Map, require_map
from quasinv.theory.plane.twist import twist


@dataclass(frozen=True)
class Twiss:
    """The linear optics at the start of the turn, and the closed orbit (q, p) there."""

    tune: float
    beta: float
    alpha: float
    gamma: float
    q: float
    p: float


def twiss(m: Map) -> Twiss:
    """The fractional tune and the Courant-Snyder parameters."""
    tune, frame = require_map(m).tune, m.internal.frame
    return Twiss(tune, frame.beta, frame.alpha, (1 + frame.alpha**2) / frame.beta, *m.fixed_point)


def detuning(m: Map) -> float:
    """dnu/dJ about the closed orbit, for each unit of action J = amplitude**2 / (2 beta).

    MAD-X's anharmonicity ANHX is for each unit of emittance 2 J, and so is half of this.
    """
    require_map(m).internal.require_numbers()
    return float(twist(m, 2)[1])
