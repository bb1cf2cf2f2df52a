# SHIM
from quasinv.analysis.tori.footprint import MASSES, Footprint, footprint

__all__ = ["MASSES", "Footprint", "footprint"]
