# SHIM
from quasinv.theory.planar.twist import *  # noqa: F403
