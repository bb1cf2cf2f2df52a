"""Chains as the plain values of the JSON form."""

from typing import Any

import numpy as np

from quasinv import limits
from quasinv.interop import stage_documents
from quasinv.interop.stage_documents import StageWriter, require_few, typed
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.splitting import COUNTS
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.composed import ComposedModel
from quasinv.maps.local.truncation import Truncation
from quasinv.maps.planes import variables_of
from quasinv.maps.stages.polynomial import TaylorMap
from quasinv.maps.stages.stage import Stage

_PLANES = {variables_of(plane): plane for plane in ("x", "y", "xy")}
_FORM = np.kron(np.eye(2), [[0.0, 1.0], [-1.0, 0.0]])
_LOOSEST = 1e-5  # ten times what an adapter lets pass
_Point = tuple[float, float, float, float]


def describe(model: ChainModel) -> dict[str, Any]:
    """An element is its name and the place of its design, which equal elements share."""
    chain, writer = model.chain, StageWriter()
    designs: dict[tuple[str, float, tuple[int, ...], str], int] = {}
    elements = []
    for x in chain.elements:
        design = x.kind, x.length, tuple(map(writer.place, x.stages)), x.approximate
        elements.append((x.name, designs.setdefault(design, len(designs))))
    return {
        "name": model.name,
        "plane": _PLANES[model.own],
        "degree": model.degree,
        "units": model.units,
        "notes": model.notes,
        "is_cell": model.is_cell,
        "truncation": model.truncation,
        **({"around": model.guess} if isinstance(model, ComposedModel) else {}),
        "delta": chain.delta,
        "cells": chain.cells,
        "apertures": chain.apertures,
        "guess": chain.guess,
        "stages": writer.entries,
        "designs": list(designs),
        "elements": elements,
        "kicks": chain.kicks,
    }


def restore(given: dict[str, Any], variables: int) -> ChainModel:
    """Raises KeyError, TypeError or ValueError where the values have the wrong form."""
    own, degree = variables_of(given["plane"]), given["degree"]
    if len(own) != variables:
        raise ValueError("its plane does not fit its number of variables")
    if degree is not None:
        limits.whole_number(degree, "degree", 1, limits.degree(variables))
    truncation = Truncation(*typed(given["truncation"], tuple[float, int]))
    if truncation.growth < 0 or not 0 < truncation.degree <= limits.DEGREE:
        raise ValueError("its truncation is out of range")
    values = (
        _chain(given),
        own,
        typed(given["name"], str),
        degree,
        typed(given["notes"], tuple[str, ...]),
        typed(given["units"], tuple[str, str]),
        typed(given["is_cell"], bool),
        truncation,
    )
    if "around" not in given:
        return ChainModel(*values)
    guess = None if given["around"] is None else typed(given["around"], tuple[float, ...])
    if guess is not None and len(guess) != variables:
        raise ValueError("its fixed point does not fit its number of variables")
    return ComposedModel(*values, guess)


def _chain(given: dict[str, Any]) -> Chain:
    if not (delta := typed(given["delta"], float)) > -1:
        raise ValueError("its delta is not above -1")
    stages, counts = stage_documents.restore(given["stages"], delta)
    designs = typed(given["designs"], tuple[tuple[str, float, tuple[Stage, ...], str], ...], stages)
    elements = tuple(
        LatticeElement(name, *designs[place])
        for name, place in typed(given["elements"], tuple[tuple[str, int], ...])
    )
    kicks = None if given["kicks"] is None else tuple(given["kicks"])
    apertures, guess = typed(given["apertures"], bool), typed(given["guess"], _Point)
    chain = Chain(elements, delta, given["cells"], apertures, kicks, guess)
    require_few(sum(len(element.stages) for element in elements))
    require_few(sum(counts[id(stage)] for stage in chain.stages))
    if kicks is not None:
        is_known = all(type(k) is int and k in COUNTS for k in kicks)
        if not is_known or len(kicks) != len(chain.stages):
            raise ValueError("its numbers of kicks do not fit its stages")
    _require_symplectic(chain)
    return chain


def _require_symplectic(chain: Chain) -> None:
    """A damaged matrix would give invariants of no ring at all. Taylor maps check themselves."""
    if any(isinstance(stage, TaylorMap) for stage in chain.stages):
        return
    (matrix,), _ = chain.host_table.linearise(chain.orbit[None])
    sizes = 1 + np.abs(matrix.T) @ np.abs(_FORM) @ np.abs(matrix)
    if not (defect := (np.abs(matrix.T @ _FORM @ matrix - _FORM) / sizes).max()) <= _LOOSEST:
        raise ValueError(f"its linear map is not area-preserving, by {defect:.0e}")
