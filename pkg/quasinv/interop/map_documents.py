"""Maps as the plain values of the JSON form."""

from collections.abc import Callable
from dataclasses import replace

from quasinv import arrays
from quasinv.errors import shown
from quasinv.maps.kinds import absent, composed, taylor
from quasinv.maps.kinds.formula import FormulaModel, ring_name
from quasinv.maps.kinds.model import Document, Model
from quasinv.maps.language import coerce
from quasinv.maps.language.system import VARIABLES, System
from quasinv.maps.map import FormulaMap, Map, presented
from quasinv.maps.named import FORCES, named_map

_READERS: dict[str, Callable[[Document, int], Model]] = {
    "chain": composed.restored,
    "function": absent.restored,
    "taylor": taylor.restored,
}


def describe(m: Map) -> Document:
    head = {"variables": m.variables} if m.variables > 2 else {}
    return {"type": m.internal.form, **head, **m.internal.document()}


def restore(given: Document) -> Map:
    """Raises KeyError, TypeError or ValueError where the values have the wrong form."""
    form, names = given["type"], VARIABLES[given.get("variables", 2)]
    if form in ("ring", "formula"):
        return _formulas(given, names)
    if not isinstance(form, str) or form not in _READERS:
        raise ValueError(f"unknown type of map {shown(form)}")
    return presented(_READERS[form](given, len(names)))


def _formulas(given: Document, names: tuple[str, ...]) -> Map:
    """One of the named maps comes back with its own class."""
    values, name, is_ring = dict(given.get("parameters", {})), given.get("name"), False
    if given["type"] == "ring":
        links = [
            tuple(str(text) for _, text in zip(names, link, strict=True))
            for link in given["elements"]
        ]
        system, name = System.linked(links, values), name or ring_name(links)
        # The first releases told a ring from a composition by its name alone.
        is_ring = bool(given.get("of_elements", name == ring_name(links)))
    else:
        system = System.of([coerce.expression(given[x], f"{x}'") for x in names], values)
    if "periods" in given:
        system = replace(system, periods=coerce.period_formulas(given["periods"], len(names)))
    guess = given.get("guess") and arrays.one_point(len(names), given["guess"], "guess")
    if name in FORCES and system.formulas == named_map(name).internal.system.formulas:
        return replace(named_map(name), internal=FormulaModel(system, guess, name))
    name = None if name in FORCES else name and str(name)
    return FormulaMap(FormulaModel(system, guess, name, is_ring=is_ring))
