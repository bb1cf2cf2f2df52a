# SHIM
from quasinv.theory.invariant import *  # noqa: F403
