"""The variables of MAD-X and Xsuite as knobs, and setting the knobs of any host."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from quasinv.errors import InputError, shown
from quasinv.interop.codes.pyat import families


def _is_madx(host: object) -> bool:
    return hasattr(host, "globals")


def _table(host: Any) -> Any:
    return host.globals if _is_madx(host) else host.vars


def values_of(host: Any, names: Sequence[str]) -> dict[str, float]:
    """`host` is a cpymad `Madx` or an `xtrack.Line`."""
    table = _table(host)
    for name in names:
        if name not in table:
            raise InputError(f"The lattice has no variable {shown(name)}. Check the knob's name.")
    return {name: float(table[name] if _is_madx(host) else host[name]) for name in names}


@contextmanager
def turned(host: Any, values: Mapping[str, float]) -> Iterator[None]:
    """The variables have these values meanwhile, and then their own values or expressions again."""
    table, before = _table(host), values_of(host, list(values))
    formulas = {x: table.cmdpar[x].expr if _is_madx(host) else table[x]._expr for x in values}  # noqa: SLF001
    try:
        for name, value in values.items():
            table[name] = value
        yield
    finally:
        for name, formula in formulas.items():
            table[name] = before[name] if formula is None or str(formula) == "" else formula


def apply(host: Any, values: Mapping[str, float]) -> None:
    """Set the knobs in a pyAT lattice, an Xsuite line or a MAD-X instance."""
    if hasattr(host, "periodicity"):
        families.set_strengths(list(host), values)
    elif _is_madx(host) or hasattr(host, "vars"):
        values_of(host, list(values))  # refuses before anything is changed
        for name, value in values.items():
            _table(host)[name] = value
    else:
        raise InputError(
            f"Give an at.Lattice, an xtrack.Line or a Madx, not {type(host).__name__}."
        )
