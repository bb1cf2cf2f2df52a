# SHIM
from quasinv.theory.problem import *  # noqa: F403
