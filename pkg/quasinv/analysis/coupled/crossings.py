# SHIM
from quasinv.analysis.tori.crossings import Resonance

__all__ = ["Resonance"]
