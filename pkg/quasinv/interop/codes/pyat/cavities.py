"""A lattice's cavities and its energy loss, whether or not they are switched on."""

import math
from typing import Any

from quasinv.interop.codes.optional import require
from quasinv.interop.codes.pyat.switches import label
from quasinv.maps.chain.rf import LIGHT, RF, rf_of, turn_time

_ELECTRON = 0.51099895069e6  # in eV
_MATRICES = "Matrix66Pass", "MatrixTijkPass"


def rf(lattice: Any) -> RF | None:
    at, mass = require("at", "pyat"), float(lattice.particle.rest_energy)
    found = [x for x in lattice if isinstance(x, at.RFCavity) and x.Voltage]
    if not found or not lattice.energy > mass:
        return None
    momentum, charge = math.sqrt(lattice.energy**2 - mass**2), abs(lattice.particle.charge)
    time = turn_time(lattice.circumference, momentum, mass)
    cavities = []
    for x in found:
        lag = math.tau * x.Frequency * getattr(x, "TimeLag", 0) / LIGHT + getattr(x, "PhaseLag", 0)
        cavities.append(
            (charge * x.Voltage * lattice.periodicity, x.Frequency * time, math.pi - lag)
        )
    # pyAT's formula is for electrons, and divides by the length of each dipole.
    thin = [x for x in lattice if isinstance(x, at.Dipole) and not x.Length]
    loss = 0.0 if thin else at.get_energy_loss(lattice)
    loss *= charge**2 * (_ELECTRON / mass) ** 4 if mass else 1
    hidden = thin + [x for x in lattice if x.PassMethod in _MATRICES]
    return rf_of(cavities, momentum, mass, loss, label(hidden[0]) if hidden else "")
