# SHIM
# type: ignore
# ruff: noqa
from quasinv.analysis.curves.normalised import plane_of


def landscape_of(K):
    plane_of(K).K = K
    return plane_of(K)
