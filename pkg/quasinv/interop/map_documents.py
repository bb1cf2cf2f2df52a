"""Maps as the plain values of the JSON form."""

from collections.abc import Sized
from dataclasses import dataclass, replace
from typing import Any

from quasinv import arrays, limits
from quasinv.arrays import Floats
from quasinv.interop import chain_documents
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.formula import FormulaModel
from quasinv.maps.kinds.taylor import Table, TaylorModel, tabulated
from quasinv.maps.language import coerce
from quasinv.maps.language.system import VARIABLES, System
from quasinv.maps.local.jet import unit_powers
from quasinv.maps.local.periods import Periods
from quasinv.maps.map import FormulaMap, Map
from quasinv.maps.named import FORCES, named_map

_LOOSEST = 1e-4  # the largest defect of area that a saved table may have


@dataclass(frozen=True, eq=False, repr=False)
class AbsentModel(TaylorModel):
    """What a file keeps of a map that was a Python function: its linear part."""

    angles: Periods = ()

    is_at_hand = False
    key = None  # type: ignore[assignment]
    series_cure = "Make the map again, and give it to load as map=."

    @property
    def description(self) -> str:
        return self.name

    @property
    def periods(self) -> Periods:
        return self.angles

    def step(self, *points: Floats) -> tuple[Floats, ...]:
        self.require_at_hand()
        return points


def describe(m: Map) -> dict[str, Any]:
    model, names = m.internal, VARIABLES[m.variables]
    head = {"variables": m.variables} if m.variables > 2 else {}
    if isinstance(model, FormulaModel):
        system = model.system
        shared: dict[str, Any] = {
            "name": model.name,
            "parameters": {name: value.text for name, value in system.values},
            "guess": model.guess and arrays.q_and_p(model.guess),
        }
        if system.periods:
            shared["periods"] = arrays.q_and_p([x and x.text for x in system.periods])
        if system.links:
            if model.is_ring != (model.name == _ring_name(system.links)):
                shared["of_elements"] = model.is_ring
            return {"type": "ring", **head, "elements": system.links, **shared}
        formulas = {name: x.text for name, x in zip(names, system.formulas, strict=True)}
        return {"type": "formula", **head, **formulas, **shared}
    if isinstance(model, ChainModel):
        return {"type": "chain", **head, **chain_documents.describe(model)}
    shared = {**head, "fixed_point": m.fixed_point, "units": m.units, "notes": m.notes}
    if not isinstance(model, TaylorModel) or not model.is_at_hand:
        linear = {"matrix": m.matrix.tolist(), "periods": m.periods}
        return {"type": "function", "name": m.description, **linear, **shared}
    terms = {"degree": m.degree, **dict(zip(names, model.components, strict=True))}
    checks = {"area_tolerance": model.tolerance, "recentred": model.moved}
    return {"type": "taylor", "name": model.name, **shared, **checks, **terms}


def restore(given: dict[str, Any]) -> Map:
    """Raises KeyError, TypeError or ValueError where the values have the wrong form."""
    kind, names = given["type"], VARIABLES[given.get("variables", 2)]
    if kind in ("ring", "formula"):
        return _formulas(given, names)
    if kind == "chain":
        return Map(chain_documents.restore(given, len(names)))
    name, count = str(given.get("name", "table")), len(names)
    unit_q, unit_p = given.get("units", ("", ""))
    about: dict[str, Any] = {
        "origin": arrays.one_point(count, given.get("fixed_point", (0, 0)), "fixed_point"),
        "notes": tuple(map(str, given.get("notes", ()))),
        "units": (str(unit_q), str(unit_p)),
    }
    if kind == "function":
        rows = [zip(unit_powers(count), map(float, row), strict=True) for row in given["matrix"]]
        linear = tabulated(
            [dict(row) for _, row in zip(names, rows, strict=True)], 1, name, tolerance=_LOOSEST
        )
        periods = coerce.periods(given.get("periods", (None, None)), count)
        return Map(AbsentModel(linear.components, name=name, angles=periods, **about))
    if kind != "taylor":
        raise ValueError(f"unknown type of map {kind!r:.40}")
    tables = [_table(given[name], count) for name in names]
    top = max(sum(powers) for table in tables for powers in table)
    degree = limits.whole_number(given.get("degree", top), "degree", top, limits.degree(count))
    moved = bool(given.get("recentred"))
    tolerance = arrays.positive(given.get("area_tolerance", 1e-8), "area_tolerance")
    made = tabulated(
        tables, degree, name, tolerance=float("inf") if moved else min(tolerance, _LOOSEST)
    )
    return Map(replace(made, tolerance=tolerance, moved=moved, **about))


def _formulas(given: dict[str, Any], names: tuple[str, ...]) -> Map:
    values, name, is_ring = dict(given.get("parameters", {})), given.get("name"), False
    if given["type"] == "ring":
        links = [
            tuple(str(text) for _, text in zip(names, link, strict=True))
            for link in given["elements"]
        ]
        system, name = System.linked(links, values), name or _ring_name(links)
        # The first releases told a ring from a composition by its name alone.
        is_ring = bool(given.get("of_elements", name == _ring_name(links)))
    else:
        system = System.of([coerce.expression(given[x], f"{x}'") for x in names], values)
    if "periods" in given:
        system = replace(system, periods=coerce.period_formulas(given["periods"], len(names)))
    guess = given.get("guess") and arrays.one_point(len(names), given["guess"], "guess")
    if name in FORCES and system.formulas == named_map(name).internal.system.formulas:
        return replace(named_map(name), internal=FormulaModel(system, guess, name))
    name = None if name in FORCES else name and str(name)
    return FormulaMap(FormulaModel(system, guess, name, is_ring=is_ring))


def _ring_name(links: Sized) -> str:
    return f"ring of {len(links)} elements"


def _table(rows: Any, count: int) -> Table:
    table = {}
    for *given, value in rows:
        powers = tuple(limits.whole_number(k, "A power", 0, limits.DEGREE) for k in given)
        if powers in table or len(powers) != count or not any(powers):
            raise ValueError(f"the term {given} is a repeat, or belongs in fixed_point")
        table[powers] = float(value)
    return table
