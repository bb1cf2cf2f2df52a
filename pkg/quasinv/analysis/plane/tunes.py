# SHIM
from quasinv.analysis.curves.tunes import level_curve

__all__ = ["level_curve"]
