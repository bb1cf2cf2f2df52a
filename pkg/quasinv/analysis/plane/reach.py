# SHIM
from quasinv.analysis.curves.reach import interesting_amplitude

__all__ = ["interesting_amplitude"]
