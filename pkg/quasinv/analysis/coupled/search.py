# SHIM
# type: ignore
# ruff: noqa
from quasinv.analysis import best
from quasinv.analysis.geometry import geometry_of
from quasinv.analysis.result import Analysis as CoupledAnalysis


def best_trusted(m, series, aspect=1):
    return best.best_trusted(m, series, aspect)


def mean_drift(K, sample):
    return (
        geometry_of(K.map)
        .search(K.map, getattr(sample, "aspect", 1))
        .mean_drift(sample.amplitude)(K)
    )
