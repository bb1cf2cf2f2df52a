# SHIM
from quasinv.analysis.curves.region import StableRegion, region_of, stable_region, trusted_region

__all__ = ["StableRegion", "region_of", "stable_region", "trusted_region"]
