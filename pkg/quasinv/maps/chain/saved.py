"""Chains as the plain values of the JSON form."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

from quasinv.errors import shown
from quasinv.maps.chain import saved_stages
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.knobs import Knob, Stages, UnlikeError
from quasinv.maps.chain.rf import RF, Cavity
from quasinv.maps.chain.saved_stages import StageWriter, require_few, typed
from quasinv.maps.chain.splitting import COUNTS
from quasinv.maps.chain.symplectic import defects
from quasinv.maps.stages.polynomial import TaylorMap
from quasinv.maps.stages.stage import Stage

_LOOSEST = 1e-3  # ten times what an adapter lets pass
_Point = tuple[float, float, float, float]


def describe(chain: Chain, knobs: Sequence[Knob] = ()) -> dict[str, object]:
    """An element is its name and the place of its design, which equal elements share."""
    writer = StageWriter()
    designs: dict[tuple[str, float, tuple[int, ...], str], int] = {}
    elements = []
    for x in chain.elements:
        design = x.kind, x.length, tuple(map(writer.place, x.stages)), x.approximate
        elements.append((x.name, designs.setdefault(design, len(designs))))

    def places(stages: Stages) -> list[int]:
        return list(map(writer.place, stages))

    listed = [
        (x.name, x.value, x.step, [(k, places(a), places(b)) for k, a, b in x.changes])
        for x in knobs
    ]
    return {
        **({"knobs": listed} if listed else {}),
        **({"rf": astuple(chain.rf)} if chain.rf else {}),
        "delta": chain.delta,
        "cells": chain.cells,
        "apertures": chain.apertures,
        "guess": chain.guess,
        "stages": writer.entries,
        "designs": list(designs),
        "elements": elements,
        "kicks": chain.kicks,
    }


def restore(given: dict[str, Any]) -> Chain:
    """Raises KeyError, TypeError or ValueError where the values have the wrong form."""
    if not (delta := typed(given["delta"], float)) > -1:
        raise ValueError("its delta is not above -1")
    stages, counts = saved_stages.restore(given["stages"], delta)
    designs = typed(given["designs"], tuple[tuple[str, float, tuple[Stage, ...], str], ...], stages)
    elements = tuple(
        LatticeElement(name, *designs[place])
        for name, place in typed(given["elements"], tuple[tuple[str, int], ...])
    )
    kicks = None if given["kicks"] is None else tuple(given["kicks"])
    apertures, guess = typed(given["apertures"], bool), typed(given["guess"], _Point)
    chain = Chain(elements, delta, given["cells"], apertures, kicks, guess, _rf(given))
    require_few(sum(len(element.stages) for element in elements))
    require_few(sum(counts[id(stage)] for stage in chain.stages))
    if kicks is not None:
        is_known = all(type(k) is int and k in COUNTS for k in kicks)
        if not is_known or len(kicks) != len(chain.stages):
            raise ValueError("its numbers of kicks do not fit its stages")
    _require_symplectic(chain)
    return chain


def _rf(given: dict[str, Any]) -> RF | None:
    if "rf" not in given:
        return None
    found = RF(*typed(given["rf"], tuple[tuple[Cavity, ...], float, float, float, str]))
    if not found.is_sound():
        raise ValueError("its cavities need a frequency, and its beam a momentum")
    return found


def restore_knobs(given: dict[str, Any], chain: Chain) -> tuple[Knob, ...]:
    if not given.get("knobs"):
        return ()
    stages = saved_stages.restore(given["stages"], chain.delta)[0]
    hint = tuple[tuple[str, float, float, tuple[tuple[int, Stages, Stages], ...]], ...]
    knobs = tuple(Knob(*x) for x in typed(given["knobs"], hint, stages))
    for knob in knobs:
        try:
            knob.turned(chain.elements, knob.value + knob.step)
        except (UnlikeError, IndexError, ZeroDivisionError):
            raise ValueError(f"its knob {shown(knob.name)} does not fit its elements") from None
    return knobs


def _require_symplectic(chain: Chain) -> None:
    """A damaged matrix would give invariants of no ring at all. Taylor maps check themselves."""
    if any(isinstance(stage, TaylorMap) for stage in chain.stages):
        return
    matrices, _ = chain.host_table.linearise(chain.orbit[None])
    if not (defect := defects(matrices)[0]) <= _LOOSEST:
        raise ValueError(f"its linear map is not area-preserving, by {defect:.0e}")
