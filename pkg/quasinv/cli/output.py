"""What commands print alike."""

import json
import math
from typing import Any

from quasinv.analysis.answers import trusted_amplitude
from quasinv.analysis.common.trial import TOLERANCE
from quasinv.errors import LimitError
from quasinv.maps.map import Map
from quasinv.theory.either import AnyInvariant

Facts = dict[str, Any]


def print_json(facts: Any) -> None:
    """Strict JSON, with null for NaN and infinity."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(x) for key, x in value.items()}
        if isinstance(value, list | tuple):
            return list(map(finite, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(finite(facts), indent=1))


def trust(K: AnyInvariant) -> float:
    """NaN where it cannot be measured."""
    try:
        return math.nan if K.arithmetic == "symbolic" else trusted_amplitude(K)
    except LimitError:
        return math.nan


def about(K: AnyInvariant) -> Facts:
    return {
        "map": K.map.description,
        "notes": K.map.notes,
        "whole_tunes": K.map.internal.whole_tunes,
        "cells": K.map.internal.cells,
        "method": K.method,
        "order": K.order,
        "resonance": str(x) if (x := getattr(K, "resonance", None)) else None,
        "trusted_amplitude": trust(K),
        "truncation_amplitude": K.map.internal.truncation.amplitude(TOLERANCE),
    }


def length(m: Map, value: float, sign: str = "") -> str:
    return f"{value * 1e3:{sign}.3f} mm" if m.units[0] == "m" else f"{value:{sign}.7g}"


def area(m: Map, value: float) -> str:
    """In the (x, y) plane."""
    return f"{value * 1e6:.5g} mm^2" if m.units[0] == "m" else f"{value:.5g}"


def trust_text(K: AnyInvariant, amplitude: float) -> str:
    reach = "every amplitude" if math.isinf(amplitude) else f"amplitude {length(K.map, amplitude)}"
    return f"to {reach} (tunes right to {TOLERANCE:g}, and particles stay)"


def print_rows(rows: list[tuple[str, str]]) -> None:
    width = max(len(name) for name, _ in rows)
    print("\n".join(f"{name:<{width}}  {text}" for name, text in rows))


def heading(K: AnyInvariant, amplitude: float, *optics: tuple[str, str]) -> list[tuple[str, str]]:
    notes = [("", note) for note in K.map.notes]
    title = K.internal.title
    if K.amplitude:
        title = f"{K.method}, order {K.order}, to amplitude {length(K.map, K.amplitude)}"
    rows = [("Map", K.map.description), *notes, *optics, ("Invariant", title)]
    rows.append(("Trusted", trust_text(K, amplitude)))
    if math.isfinite(cut := K.map.internal.truncation.amplitude(TOLERANCE)):
        limit = f"the terms above degree {K.map.degree} would end the trust at {length(K.map, cut)}"
        rows.append(("Truncation", limit))
    return rows
