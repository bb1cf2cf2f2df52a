"""How much the terms that a Taylor map lacks may matter."""

import math
from typing import Any

import numpy as np

from quasinv.maps.kinds.taylor import TaylorModel
from quasinv.maps.local.frame import directions
from quasinv.maps.map import Map
from quasinv.numbers import grids


def missing_terms(m: Map, amplitude: Any) -> Any:
    """The displacement in one turn by the first unknown degree, as a share of the amplitude."""
    return (amplitude * _growth(m)) ** (m.degree or 1)


def truncation_amplitude(m: Map, tolerance: float) -> float:
    """The amplitude at which `missing_terms` reaches the tolerance; infinite for a whole map."""
    growth = _growth(m)
    return float(tolerance ** (1 / (m.degree or 1)) / growth) if growth else math.inf


def _growth(m: Map) -> float:
    """Each degree is about this times the amplitude larger than the last, going by the top two."""
    model = m.internal
    if not isinstance(model, TaylorModel) or model.degree < 2:
        return 0.0

    def measure() -> float:
        sizes = _sizes(model)
        # A top degree that is zero says that the table is whole, unless the map is odd.
        top = [model.degree, model.degree - 1] if sizes[model.degree] or not sizes[2] else []
        return float(max((sizes[d] ** (1 / (d - 1)) for d in top if d > 1), default=0.0))

    return model.once("growth", measure)


def _sizes(model: TaylorModel) -> list[float]:
    """For each degree, the largest displacement at unit amplitude."""
    frame, count = model.frame, model.variables
    offsets, sizes = frame.displacement(*directions(count, 4 * count * model.degree)), []
    for degree in range(model.degree + 1):
        forms = np.where(grids.degrees(model.grids[0]) == degree, model.grids, 0.0)
        image = grids.Evaluator(forms)([np.array(x) for x in offsets], [0.0] * count)
        sizes.append(float(np.sqrt(frame.length_squared(*image)).max()))
    return sizes
