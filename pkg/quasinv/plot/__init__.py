"""Pictures, in Matplotlib. Each function takes `ax=`, and returns the axes that it drew on."""

from quasinv.plot.along_ring import driving_terms_along
from quasinv.plot.diagrams import diagram, diagram_cycles, envelope, scanned
from quasinv.plot.momentum import (
    chromatic_aperture,
    chromatic_footprint,
    chromatic_tunes,
    momentum_acceptance,
)
from quasinv.plot.phase_space import (
    cycles,
    level_sets,
    manifolds,
    orbits,
    portrait,
    separatrix,
    symmetry_lines,
)
from quasinv.plot.spill import extraction, steinbach
from quasinv.plot.tuned import tuning
from quasinv.plot.tunes import footprint, tunes
from quasinv.plot.two_planes import aperture, driving_terms, frequency_map, stability_map
from quasinv.plot.view import normalised_axes

__all__ = [
    "aperture",
    "chromatic_aperture",
    "chromatic_footprint",
    "chromatic_tunes",
    "cycles",
    "diagram",
    "diagram_cycles",
    "driving_terms",
    "driving_terms_along",
    "envelope",
    "extraction",
    "footprint",
    "frequency_map",
    "level_sets",
    "manifolds",
    "momentum_acceptance",
    "normalised_axes",
    "orbits",
    "portrait",
    "scanned",
    "separatrix",
    "stability_map",
    "steinbach",
    "symmetry_lines",
    "tunes",
    "tuning",
]
