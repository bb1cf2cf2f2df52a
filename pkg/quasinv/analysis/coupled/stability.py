# SHIM
from quasinv.analysis.tori.stability import StabilityMap, stability_map

__all__ = ["StabilityMap", "stability_map"]
