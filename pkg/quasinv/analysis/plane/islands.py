# SHIM
from quasinv.analysis.curves.islands import IslandChain, island_chains

__all__ = ["IslandChain", "island_chains"]
