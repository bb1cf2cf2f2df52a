"""Results as HTML tables, for Jupyter. Rows and columns are named after the attributes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import ClassVar, TypeVar

import numpy as np

from quasinv.errors import QuasinvError

Column = Sequence[object] | np.ndarray[tuple[int, ...], np.dtype[np.generic]]
Columns = Mapping[str, Column]

_ROWS, _ITEMS, _CHARACTERS = 24, 6, 400  # the most of a table, of a cell's list, and of a text

_Item = TypeVar("_Item")


class Tabular:
    """A result names its single `_FACTS`, and the arrays that are the `_COLUMNS` of its table.

    It must name nothing that is tracked on first use: Jupyter shows results without being asked.
    """

    _FACTS: ClassVar[tuple[str, ...]] = ()
    _COLUMNS: ClassVar[tuple[str, ...]] = ()

    def _title(self) -> str:
        return type(self).__name__

    def _facts(self) -> dict[str, object]:
        return attributes(self, *self._FACTS)

    def _tables(self) -> list[Columns]:
        return [attributes_along(self, *self._COLUMNS)]

    def _repr_html_(self) -> str:
        known = {name: x for name, x in self._facts().items() if _text(x).strip(", ")}
        facts = "".join(_row([_cell(name, "th"), _cell(x)]) for name, x in known.items())
        tables = [f"<table>{facts}</table>" * bool(facts), *map(_table, self._tables())]
        return _titled(self._title(), tables)


_Result = TypeVar("_Result", bound=Tabular)


class Listing(list[_Result]):
    """A list that shows as one table, with a row of facts for each result."""

    def _repr_html_(self) -> str | None:
        if not (self and all(type(x) is type(self[0]) and isinstance(x, Tabular) for x in self)):
            return None  # Jupyter then shows it as any list
        rows = [attributes(x, *x._FACTS) for x in self]  # noqa: SLF001
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        return _titled(f"{type(self[0]).__name__}: {len(self)}", [_table(columns)])


def attributes(result: object, *names: str) -> dict[str, object]:
    """Their values. One that is refused, like an unstable map's tune, gives the reason instead."""
    found: dict[str, object] = {}
    for name in names:
        try:
            found[name] = str(result) if name == "name" else attrgetter(name)(result)
        except QuasinvError as error:
            found[name] = str(error)
    return found


def attributes_along(result: object, *names: str) -> dict[str, Column]:
    """Arrays as columns. One of two dimensions gives a column for each of its rows."""
    found: dict[str, Column] = {}
    for name in names:
        values = getattr(result, name)
        if isinstance(values, np.ndarray) and values.ndim > 1:
            found |= {f"{name}[{k}]": row for k, row in enumerate(values)}
        elif not all(isinstance(x, str) and not x for x in values):  # such as no errors
            found[name] = values
    return found


def span(values: np.ndarray[tuple[int, ...], np.dtype[np.float64]]) -> str:
    """From the least to the greatest of those that are finite."""
    finite = np.asarray(values)[np.isfinite(values)]
    return f"{finite.min():.6g} to {finite.max():.6g}" if finite.size else "none"


def _shortened(
    items: Sequence[_Item], most: int, show: Callable[[_Item], str], gap: Callable[[int], str]
) -> list[str]:
    if len(items) <= most:
        return [show(x) for x in items]
    first, last = most // 2, most // 4
    return [*map(show, items[:first]), gap(len(items) - first - last), *map(show, items[-last:])]


def _text(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic) and not value.ndim:
        value = value.item()
    if isinstance(value, float | complex):
        return f"{value + 0:.6g}"
    if isinstance(value, np.ndarray | tuple | list):
        parts = _shortened(range(len(value)), _ITEMS, lambda k: _item(value[k]), lambda _: "…")
        return ", ".join(parts)
    return "" if value is None else str(value)


def _item(value: object) -> str:
    return f"({_text(value)})" if isinstance(value, np.ndarray | tuple | list) else _text(value)


def _escaped(value: object) -> str:
    from html import escape  # its table of entities is slow to load

    text = _text(value)
    return escape(text if len(text) <= _CHARACTERS else text[:_CHARACTERS] + "…")


def _cell(value: object, tag: str = "td") -> str:
    return f'<{tag} style="text-align:left">{_escaped(value)}</{tag}>'


def _row(cells: Iterable[str]) -> str:
    return f"<tr>{''.join(cells)}</tr>"


def _table(columns: Columns) -> str:
    if not (count := max(map(len, columns.values()), default=0)):
        return ""
    rows = _shortened(
        range(count),
        _ROWS,
        lambda k: _row(_cell(column[k]) for column in columns.values()),
        lambda left_out: f'<tr><td colspan="{len(columns)}">… {left_out} more rows</td></tr>',
    )
    head = _row(_cell(name, "th") for name in columns)
    return f"<table><thead>{head}</thead><tbody>{''.join(rows)}</tbody></table>"


def _titled(title: str, tables: list[str]) -> str:
    # With these classes Jupyter takes no "$" in a name for mathematics.
    return (
        '<details open class="quasinv tex2jax_ignore mathjax_ignore">'
        f"<summary>{_escaped(title)}</summary>{''.join(tables)}</details>"
    )
