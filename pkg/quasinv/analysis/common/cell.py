# SHIM
from quasinv.analysis.cell import cell_of, is_structural, ring_invariant, whole_turns

__all__ = ["cell_of", "is_structural", "ring_invariant", "whole_turns"]
