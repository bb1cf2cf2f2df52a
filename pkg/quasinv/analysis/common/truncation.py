"""How much the terms that a Taylor map lacks may matter."""

import math
from typing import Any

import numpy as np

from quasinv.maps.kinds.function import FunctionModel
from quasinv.maps.kinds.model import Model
from quasinv.maps.kinds.taylor import TaylorModel
from quasinv.maps.local.frame import directions
from quasinv.maps.map import Map
from quasinv.numbers import grids


def missing_terms(m: Map, amplitude: Any) -> Any:
    """The displacement in one turn by the first unknown degree, as a share of the amplitude."""
    growth, degree = _law(m.internal)
    return (amplitude * growth) ** degree


def truncation_amplitude(m: Map, tolerance: float) -> float:
    """The amplitude at which `missing_terms` reaches the tolerance; infinite for a whole map."""
    growth, degree = _law(m.internal)
    return float(tolerance ** (1 / degree) / growth) if growth else math.inf


def _law(model: Model) -> tuple[float, int]:
    return model.once("growth", lambda: _measured(model))


def _measured(model: Model) -> tuple[float, int]:
    """Each degree is about `growth` times the amplitude larger than the last."""
    if isinstance(model, TaylorModel) and model.degree >= 2:
        sizes = _sizes(model)
        # A top degree that is zero says that the table is whole, unless the map is odd.
        top = [model.degree, model.degree - 1] if sizes[model.degree] or not sizes[2] else []
        growth = max((sizes[d] ** (1 / (d - 1)) for d in top if d > 1), default=0.0)
        return float(growth), model.degree
    if not isinstance(model, FunctionModel):
        return 0.0, 1
    laws = [law for law in map(_law, model.parts) if law[0]]
    degree = min((degree for _, degree in laws), default=1)
    return float(sum(growth**degree for growth, _ in laws) ** (1 / degree)), degree


def _sizes(model: TaylorModel) -> list[float]:
    """For each degree, the largest displacement at unit amplitude."""
    frame, count = model.frame, model.variables
    offsets, sizes = frame.displacement(*directions(count, 4 * count * model.degree)), []
    for degree in range(model.degree + 1):
        forms = np.where(grids.degrees(model.grids[0]) == degree, model.grids, 0.0)
        image = grids.Evaluator(forms)([np.array(x) for x in offsets], [0.0] * count)
        sizes.append(float(np.sqrt(frame.length_squared(*image)).max()))
    return sizes
