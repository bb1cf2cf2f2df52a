"""Pictures, in Matplotlib. Each function takes `ax=`, and returns the axes that it drew on."""

from quasinv.plot.diagrams import diagram, diagram_cycles, envelope, scanned
from quasinv.plot.phase_space import (
    cycles,
    level_sets,
    manifolds,
    orbits,
    portrait,
    separatrix,
    symmetry_lines,
)
from quasinv.plot.tunes import footprint, tunes

__all__ = [
    "cycles",
    "diagram",
    "diagram_cycles",
    "envelope",
    "footprint",
    "level_sets",
    "manifolds",
    "orbits",
    "portrait",
    "scanned",
    "separatrix",
    "symmetry_lines",
    "tunes",
]
