# SHIM
from quasinv.analysis.thresholds import TOLERANCE

__all__ = ["TOLERANCE"]
