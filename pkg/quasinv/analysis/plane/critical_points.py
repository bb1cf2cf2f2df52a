# SHIM
from quasinv.analysis.curves.critical_points import CriticalPoint, critical_points

__all__ = ["CriticalPoint", "critical_points"]
