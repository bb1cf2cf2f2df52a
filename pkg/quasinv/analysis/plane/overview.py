# SHIM
from quasinv.analysis.result import Analysis

__all__ = ["Analysis"]
