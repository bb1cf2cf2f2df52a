# SHIM
from quasinv.theory.coefficients import *  # noqa: F403
