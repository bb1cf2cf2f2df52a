"""Almost-conserved polynomial invariants of area-preserving maps and accelerator rings."""

from quasinv.api import invariant
from quasinv.errors import (
    CacheError,
    FormulaError,
    InputError,
    LimitError,
    MapError,
    MapFileError,
    QuasinvError,
    QuasinvWarning,
    ResonanceError,
)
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
from quasinv.store.cache import Cache
from quasinv.theory.invariant import Invariant
from quasinv.theory.resonances import resonance_polynomial, resonances
from quasinv.theory.twist import twist

__version__ = "0.1.0"
from quasinv.tracking.chaos import gali, lyapunov, rem, sali
from quasinv.tracking.cycles import Cycle, cycles
from quasinv.tracking.manifolds import Manifolds, manifolds
from quasinv.tracking.orbits import Tracked, dynamic_aperture, track
from quasinv.tracking.symmetry import symmetry_line
from quasinv.tracking.tunes import fma, tracked_tune
from quasinv.api import best_invariant, fit_invariant
from quasinv.analysis.critical_points import CriticalPoint, critical_points
from quasinv.analysis.drift import drift, trusted_amplitude
from quasinv.analysis.islands import IslandChain, island_chains
from quasinv.analysis.optics import Twiss, detuning, twiss
from quasinv.analysis.region import StableRegion, stable_region
from quasinv.analysis.tunes import action, level_curve, tune
