# SHIM
from quasinv.analysis.tori.normalised import drift_at
from quasinv.analysis.tori.normalised import pair_of as surface_of

__all__ = ["drift_at", "surface_of"]
