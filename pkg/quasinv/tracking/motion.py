"""SHIM: use m.internal.motion."""

from quasinv.maps.map import Map, require_map
from quasinv.maps.motion.motion import Motion as Motion  # SHIM
from quasinv.maps.motion.polynomial import PolynomialMotion

TaylorMotion = PolynomialMotion  # SHIM


def motion_of(m: Map) -> Motion:  # SHIM
    return require_map(m).internal.motion
