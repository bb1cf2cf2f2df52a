# SHIM
from quasinv.theory.solve import *  # noqa: F403
