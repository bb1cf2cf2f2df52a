"""What commands print alike."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass

import numpy as np

from quasinv.analysis.answers import trusted_amplitude
from quasinv.analysis.thresholds import TOLERANCE
from quasinv.errors import LimitError
from quasinv.maps.map import Map
from quasinv.plot.view import printable
from quasinv.theory.invariant import AnyInvariant

Facts = dict[str, object]  # for JSON
Rows = list[tuple[str, str]]  # a label and a text, for people


def print_json(facts: Mapping[str, object]) -> None:
    print(json.dumps(_plain(facts), indent=1))


def _plain(value: object) -> object:
    """As strict JSON can hold it, with null for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    elif is_dataclass(value) and not isinstance(value, type):
        value = asdict(value)
    if isinstance(value, Mapping):
        return {key: _plain(x) for key, x in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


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


def unit(m: Map, text: str) -> str:
    """To append to a number. A map that is not in metres has no units."""
    return f" {text}" if m.units[0] == "m" else ""


def length(m: Map, value: float, sign: str = "") -> str:
    return f"{value * 1e3:{sign}.3f} mm" if m.units[0] == "m" else f"{value:{sign}.7g}"


def area(m: Map, value: float) -> str:
    """In the (x, y) plane."""
    return f"{value * 1e6:.5g} mm^2" if m.units[0] == "m" else f"{value:.5g}"


def trust_text(K: AnyInvariant, amplitude: float) -> str:
    reach = "every amplitude" if math.isinf(amplitude) else f"amplitude {length(K.map, amplitude)}"
    return f"to {reach} (tunes right to {TOLERANCE:g}, and particles stay)"


def print_rows(rows: Rows) -> None:
    width = max(len(name) for name, _ in rows)
    print("\n".join(printable(f"{name:<{width}}  {text}") for name, text in rows))


def heading(K: AnyInvariant, *optics: tuple[str, str]) -> Rows:
    notes = [("", note) for note in K.map.notes]
    title = K.internal.title
    if K.amplitude:
        title = f"{K.method}, order {K.order}, to amplitude {length(K.map, K.amplitude)}"
    rows = [("Map", K.map.description), *notes, *optics, ("Invariant", title)]
    rows.append(("Trusted", trust_text(K, trust(K))))
    if math.isfinite(cut := K.map.internal.truncation.amplitude(TOLERANCE)):
        limit = f"the terms above degree {K.map.degree} would end the trust at {length(K.map, cut)}"
        rows.append(("Truncation", limit))
    return rows
