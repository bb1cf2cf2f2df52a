# SHIM
from quasinv.theory import fit
from quasinv.theory.invariant import Invariant
from quasinv.theory.samples import *  # noqa: F403


def smooth_fit(m, star, order):
    return Invariant(fit.smooth_fit(m, star, order))
