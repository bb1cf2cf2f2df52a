# SHIM
# type: ignore
# ruff: noqa
from types import SimpleNamespace
from quasinv.analysis.answers import in_trusted_core


def core_of(land):
    return SimpleNamespace(holds=lambda x, y: in_trusted_core(land.K, *land.outward(x, y)))
