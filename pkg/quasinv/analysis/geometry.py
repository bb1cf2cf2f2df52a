"""The one place that chooses between level curves and level tori."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from quasinv.analysis.curves import region
from quasinv.analysis.curves.level_curves import curves_of
from quasinv.analysis.curves.search import CurveSearch
from quasinv.analysis.level_sets import LevelSets
from quasinv.analysis.search import Search
from quasinv.analysis.tori import level_tori
from quasinv.analysis.tori.search import TorusSearch
from quasinv.maps.map import Map
from quasinv.theory.invariant import require_invariants


class Geometry(NamedTuple):
    """The types of the invariant and of its shells follow from the map, and are not known here."""

    level_sets: Callable[[Any], LevelSets[Any]]
    search: Callable[[Map, Fraction], Search[Any]]
    describe_end: Callable[[Any], str]  # what follows the trusted amplitude in a summary


_CURVES = Geometry(curves_of, CurveSearch, region.describe_end)
_TORI = Geometry(level_tori.tori_of, TorusSearch, level_tori.describe_end)


def geometry_of(m: Map) -> Geometry:
    return _CURVES if m.variables == 2 else _TORI


def level_sets_of(K: object, needs_map: bool = True) -> LevelSets[Any]:
    m = require_invariants(K).map
    if needs_map:
        m.internal.require_at_hand()
    return geometry_of(m).level_sets(K)
