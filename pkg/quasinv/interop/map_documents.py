"""Maps as the plain values of the JSON form."""

from dataclasses import dataclass, replace
from typing import Any

from quasinv import arrays, limits
from quasinv.arrays import Floats
from quasinv.maps import coerce
from quasinv.maps.base import Map
from quasinv.maps.chain import Element
from quasinv.maps.formula import FormulaMap, planar_map
from quasinv.maps.function import FunctionMap
from quasinv.maps.named import FORCES, named_map
from quasinv.maps.periods import PLANE, Periods
from quasinv.maps.ring import ring
from quasinv.maps.taylor import Table, TaylorMap, taylor_map


@dataclass(frozen=True, eq=False, repr=False)
class AbsentMap(FunctionMap):
    """What a file keeps of a map that was a Python function: its linear part."""

    @property
    def degree(self) -> int:
        return 1

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    @property
    def periods(self) -> Periods:
        return self._given_periods or PLANE

    def _check_area(self, jet: Any) -> None:
        """`taylor_map` has checked the matrix."""

    @property
    def _is_at_hand(self) -> bool:
        return False

    def _step(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        self._require_at_hand()
        return q, p

    @property
    def fixed_point(self) -> arrays.Point:
        return self._guess

    def _expand(self, degree: int, bits: int) -> Any:
        assert isinstance(self._function, TaylorMap)
        return self._function._expand(degree, bits)


def describe(m: Map) -> dict[str, Any]:
    if isinstance(m, FormulaMap):
        shared: dict[str, Any] = {
            "parameters": {k: v.text for k, v in m._values},
            "guess": m._guess,
        }
        if any(m._periods):
            shared["periods"] = [x and x.text for x in m._periods]
        if m._elements:
            elements = [[e.q, e.p] for e in m._elements]
            return {"type": "ring", "name": m._name, "elements": elements, **shared}
        return {"type": "formula", "name": m._name, "q": m._q.text, "p": m._p.text, **shared}
    shared = {"fixed_point": m.fixed_point, "units": m.units, "notes": m.notes}
    if not isinstance(m, TaylorMap):
        return {
            "type": "function",
            "name": m.description,
            "matrix": m.matrix.tolist(),
            "periods": m.periods,
            **shared,
        }
    terms = {"degree": m.degree, "q": m._q, "p": m._p}
    checks = {"area_tolerance": m._tolerance, "recentred": m._moved}
    return {"type": "taylor", "name": m._name, **shared, **checks, **terms}


def restore(given: dict[str, Any]) -> Map:
    """Raises KeyError, TypeError or ValueError where the values have the wrong form."""
    kind = given["type"]
    if kind == "ring":
        elements = [Element(str(q), str(p)) for q, p in given["elements"]]
        made = ring(elements, fixed_point=given.get("guess"), **given.get("parameters", {}))
        return _with_periods(replace(made, _name=str(given.get("name", made._name))), given)
    if kind == "formula":
        values, name = given.get("parameters", {}), given.get("name")
        made = planar_map(given["q"], given["p"], fixed_point=given.get("guess"), **values)
        is_named = name in FORCES and _is_named(made, name)
        return named_map(str(name), **values) if is_named else _with_periods(made, given)
    name = str(given.get("name", "table"))
    centre = arrays.point(given.get("fixed_point", (0, 0)), "fixed_point")
    notes, (unit_q, unit_p) = tuple(map(str, given.get("notes", ()))), given.get("units", ("", ""))
    units = str(unit_q), str(unit_p)
    if kind == "function":
        (a, b), (c, d) = given["matrix"]
        q, p = _table([[1, 0, a], [0, 1, b]]), _table([[1, 0, c], [0, 1, d]])
        linear = taylor_map(q, p, 1, name, tolerance=1e-4)
        periods = coerce.periods(given.get("periods", PLANE))
        return AbsentMap(linear, centre, None, name, notes, units, _given_periods=periods)
    if kind != "taylor":
        raise ValueError(f"unknown type of map {kind!r:.40}")
    q, p = _table(given["q"]), _table(given["p"])
    top = given.get("degree", max(map(sum, q | p)))
    degree = limits.whole_number(top, "degree", max(map(sum, q | p)), limits.DEGREE)
    moved = bool(given.get("recentred"))
    tolerance = arrays.positive(given.get("area_tolerance", 1e-8), "area_tolerance")
    table = taylor_map(
        q, p, degree, name, tolerance=float("inf") if moved else min(tolerance, 1e-4)
    )
    return replace(
        table, _centre=centre, _tolerance=tolerance, _moved=moved, _notes=notes, _units=units
    )


def _with_periods(made: FormulaMap, given: dict[str, Any]) -> FormulaMap:
    return replace(made, _periods=coerce.period_formulas(given.get("periods", (None, None))))


def _is_named(made: FormulaMap, name: str) -> bool:
    model = named_map(name)
    return (made._q, made._p, made._guess) == (model._q, model._p, None)


def _table(rows: Any) -> Table:
    table = {}
    for i, j, value in rows:
        i, j = (limits.whole_number(k, "A power", 0, limits.DEGREE) for k in (i, j))
        if (i, j) in table or not i + j:
            raise ValueError(f"the term [{i}, {j}] is a repeat, or belongs in fixed_point")
        table[i, j] = float(value)
    return table
