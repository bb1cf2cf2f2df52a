# SHIM
from quasinv.theory.fit import fitter, seed_factors  # noqa: F401
from quasinv.theory.samples import Sample  # noqa: F401


def sample_for(m, order, amplitude, aspect):
    return fitter(m, amplitude, aspect)


def fit(sample, order):
    return sample(order)
