# SHIM
from quasinv.theory.resonances import *  # noqa: F403
