"""Almost-conserved polynomial invariants of area-preserving maps and accelerator rings."""

from quasinv import plot
from quasinv.analysis.critical_points import CriticalPoint, critical_points
from quasinv.analysis.drift import drift, trusted_amplitude
from quasinv.analysis.islands import IslandChain, island_chains
from quasinv.analysis.optics import Twiss, detuning, twiss
from quasinv.analysis.region import StableRegion, stable_region
from quasinv.analysis.tunes import action, level_curve, tune
from quasinv.api import best_invariant, fit_invariant, invariant
from quasinv.errors import (
    CacheError,
    FormulaError,
    InputError,
    LimitError,
    MapError,
    MapFileError,
    MissingPackageError,
    QuasinvError,
    QuasinvWarning,
    ResonanceError,
)
from quasinv.interop.codes.dace import from_dace
from quasinv.interop.codes.madx import from_madx
from quasinv.interop.codes.pyat import from_pyat
from quasinv.interop.codes.xsuite import from_xsuite
from quasinv.interop.documents import from_json, to_json
from quasinv.interop.files import load, save
from quasinv.interop.read import example_ring, read_map
from quasinv.interop.source_code import to_c, to_fortran
from quasinv.maps.base import Map
from quasinv.maps.formula import mcmillan_form, planar_map
from quasinv.maps.function import from_function
from quasinv.maps.named import (
    henon_cubic,
    henon_quadratic,
    mcmillan,
    suris_exponential,
    suris_trigonometric,
)
from quasinv.maps.ring import Element, arc, multipole, ring, straight
from quasinv.scans.result import Scan, load_scan
from quasinv.scans.scan import scan
from quasinv.store.cache import Cache
from quasinv.theory.invariant import Invariant
from quasinv.theory.resonances import resonance_polynomial, resonances
from quasinv.theory.twist import twist
from quasinv.tracking.chaos import gali, lyapunov, rem, sali
from quasinv.tracking.cycles import Cycle, cycles
from quasinv.tracking.manifolds import Manifolds, manifolds
from quasinv.tracking.orbits import Tracked, dynamic_aperture, track
from quasinv.tracking.symmetry import symmetry_line
from quasinv.tracking.tunes import fma, tracked_tune

__version__ = "0.1.0"

__all__ = [
    "Cache",
    "CacheError",
    "CriticalPoint",
    "Cycle",
    "Element",
    "FormulaError",
    "InputError",
    "Invariant",
    "IslandChain",
    "LimitError",
    "Manifolds",
    "Map",
    "MapError",
    "MapFileError",
    "MissingPackageError",
    "QuasinvError",
    "QuasinvWarning",
    "ResonanceError",
    "Scan",
    "StableRegion",
    "Tracked",
    "Twiss",
    "action",
    "arc",
    "best_invariant",
    "critical_points",
    "cycles",
    "detuning",
    "drift",
    "dynamic_aperture",
    "example_ring",
    "fit_invariant",
    "fma",
    "from_dace",
    "from_function",
    "from_json",
    "from_madx",
    "from_pyat",
    "from_xsuite",
    "gali",
    "henon_cubic",
    "henon_quadratic",
    "invariant",
    "island_chains",
    "level_curve",
    "load",
    "load_scan",
    "lyapunov",
    "manifolds",
    "mcmillan",
    "mcmillan_form",
    "multipole",
    "planar_map",
    "plot",
    "read_map",
    "rem",
    "resonance_polynomial",
    "resonances",
    "ring",
    "sali",
    "save",
    "scan",
    "stable_region",
    "straight",
    "suris_exponential",
    "suris_trigonometric",
    "symmetry_line",
    "to_c",
    "to_fortran",
    "to_json",
    "track",
    "tracked_tune",
    "trusted_amplitude",
    "tune",
    "twiss",
    "twist",
]
