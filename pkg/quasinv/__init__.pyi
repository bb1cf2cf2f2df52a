from . import plot
from .analysis.along_ring import DrivingTerms, driving_terms_along
from .analysis.answers import action, drift, trusted, trusted_amplitude, tune, tune_error
from .analysis.chromatic import chromaticity
from .analysis.chromatic_aperture import ChromaticAperture, chromatic_aperture
from .analysis.chromatic_tunes import ChromaticTunes, Crossing, chromatic_tunes
from .analysis.curves.critical_points import CriticalPoint, critical_points
from .analysis.curves.extraction import Extraction, extraction
from .analysis.curves.islands import IslandChain, island_chains
from .analysis.curves.region import StableRegion, stable_region
from .analysis.curves.tunes import level_curve
from .analysis.optics import Twiss, detuning, driving_terms, twiss, twist
from .analysis.result import Analysis
from .analysis.spill import Separatrices, Steinbach, separatrices, steinbach
from .analysis.tori.crossings import Resonance
from .analysis.tori.footprint import Footprint, footprint
from .analysis.tori.stability import StabilityMap, stability_map
from .api import analyse, best_invariant, fit_invariant, invariant
from .errors import (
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
    WorkerError,
)
from .interop.codes.dace import from_dace
from .interop.codes.madx.adapter import from_madx
from .interop.codes.pyat.adapter import from_pyat
from .interop.codes.xsuite.adapter import from_xsuite
from .interop.documents import from_json, to_json
from .interop.files import load, save
from .interop.lattices.read import read_lattice
from .interop.read import example_ring, read_map
from .interop.source_code import to_c, to_fortran
from .maps.demo import demo_ring
from .maps.map import Map
from .maps.named import (
    henon_4d,
    henon_cubic,
    henon_quadratic,
    mcmillan,
    suris_exponential,
    suris_trigonometric,
)
from .maps.ring import Element, arc, multipole, ring, straight
from .maps.written import coupled_map, from_function, mcmillan_form, planar_map
from .reporting.report import Report, report
from .scans.result import Scan, load_scan
from .scans.scan import scan
from .store.cache import Cache
from .theory.invariant import Invariant, InvariantPair
from .theory.resonances import resonance_polynomial, resonances
from .tracking.acceptance import MomentumAcceptance, momentum_acceptance
from .tracking.aperture import dynamic_aperture
from .tracking.chaos import gali, lyapunov, rem, sali
from .tracking.cycles import Cycle, cycles
from .tracking.frequency_map import FrequencyMap, frequency_map
from .tracking.manifolds import Manifolds, manifolds
from .tracking.orbits import Tracked, track
from .tracking.outline import Aperture, aperture_outline, stable_area
from .tracking.symmetry import symmetry_line
from .tracking.tunes import fma, tracked_tune
from .tuning.optimise import optimise
from .tuning.result import Tuning

__version__: str

__all__ = [
    "Analysis",
    "Aperture",
    "Cache",
    "CacheError",
    "ChromaticAperture",
    "ChromaticTunes",
    "CriticalPoint",
    "Crossing",
    "Cycle",
    "DrivingTerms",
    "Element",
    "Extraction",
    "Footprint",
    "FormulaError",
    "FrequencyMap",
    "InputError",
    "Invariant",
    "InvariantPair",
    "IslandChain",
    "LimitError",
    "Manifolds",
    "Map",
    "MapError",
    "MapFileError",
    "MissingPackageError",
    "MomentumAcceptance",
    "QuasinvError",
    "QuasinvWarning",
    "Report",
    "Resonance",
    "ResonanceError",
    "Scan",
    "Separatrices",
    "StabilityMap",
    "StableRegion",
    "Steinbach",
    "Tracked",
    "Tuning",
    "Twiss",
    "WorkerError",
    "action",
    "analyse",
    "aperture_outline",
    "arc",
    "best_invariant",
    "chromatic_aperture",
    "chromatic_tunes",
    "chromaticity",
    "coupled_map",
    "critical_points",
    "cycles",
    "demo_ring",
    "detuning",
    "drift",
    "driving_terms",
    "driving_terms_along",
    "dynamic_aperture",
    "example_ring",
    "extraction",
    "fit_invariant",
    "fma",
    "footprint",
    "frequency_map",
    "from_dace",
    "from_function",
    "from_json",
    "from_madx",
    "from_pyat",
    "from_xsuite",
    "gali",
    "henon_4d",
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
    "momentum_acceptance",
    "multipole",
    "optimise",
    "planar_map",
    "plot",
    "read_lattice",
    "read_map",
    "rem",
    "report",
    "resonance_polynomial",
    "resonances",
    "ring",
    "sali",
    "save",
    "scan",
    "separatrices",
    "stability_map",
    "stable_area",
    "stable_region",
    "steinbach",
    "straight",
    "suris_exponential",
    "suris_trigonometric",
    "symmetry_line",
    "to_c",
    "to_fortran",
    "to_json",
    "track",
    "tracked_tune",
    "trusted",
    "trusted_amplitude",
    "tune",
    "tune_error",
    "twiss",
    "twist",
]
