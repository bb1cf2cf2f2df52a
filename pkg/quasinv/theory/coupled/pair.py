# SHIM
from quasinv.theory.coefficients import *  # noqa: F403
from quasinv.theory.coefficients import Coefficients as Pair  # noqa: F401
