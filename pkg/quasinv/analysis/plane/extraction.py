# SHIM
from quasinv.analysis.curves.extraction import Extraction, extraction

__all__ = ["Extraction", "extraction"]
