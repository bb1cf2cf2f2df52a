# SHIM
from quasinv.theory.problem import *  # noqa: F403
from quasinv.theory.resonances import *  # noqa: F403
