"""How a picture shows a map's coordinates: in which units, and whether normalised.

The data of a picture stay in the map's own units. Only the ticks of a ring are in millimetres.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING
from weakref import WeakSet

import numpy as np
from numpy.typing import ArrayLike

from quasinv.arrays import Floats
from quasinv.maps.map import Map, Ring, require_planar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_MILLI = {"m": "mm", "rad": "mrad"}
_OVERHANG = 1.12  # a legend may reach over the room of the tick labels
_normalised: WeakSet[Axes] = WeakSet()  # the axes that show normalised coordinates


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def name_axis(axis: Axis, symbol: str, unit: str, milli: str | None = None) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    if milli := milli or _MILLI.get(unit):
        axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x * 1e3:z.6g}".replace("-", "−")))
    axis.set_label_text(symbol + f" [{milli or unit}]" * bool(unit))


@dataclass(frozen=True)
class View:
    """The axes of a picture of phase space."""

    ax: Axes
    map: Map

    @staticmethod
    def on(ax: Axes | None, m: Map) -> View:
        view = View(axes(ax), require_planar(m, "A picture of phase space"))
        sides = view.ax.xaxis, view.ax.yaxis
        for axis, name, unit in zip(sides, "qp", m.units, strict=True):
            if not view.is_normalised:
                name_axis(axis, f"${name}$", unit)
            else:
                root = r"$10^{-3}\sqrt{\mathrm{m}}$" * (m.units[0] == "m")
                name_axis(axis, rf"$\hat {name}$", root, root)
        return view

    @property
    def is_normalised(self) -> bool:
        return self.ax in _normalised

    def shown(self, q: ArrayLike, p: ArrayLike) -> tuple[Floats, Floats]:
        if not self.is_normalised:
            return np.asarray(q), np.asarray(p)
        frame = self.map.internal.frame
        x, y = np.array(frame.inward(np.asarray(q), np.asarray(p))) / frame.beta**0.5
        return x, y

    def coordinates(self, x: Floats, y: Floats) -> tuple[Floats, ...]:
        """The map's q and p at these places of the picture: the inverse of `shown`."""
        if not self.is_normalised:
            return x, y
        frame = self.map.internal.frame
        return frame.outward(x * frame.beta**0.5, y * frame.beta**0.5)


def normalised_axes(m: Map, ax: Axes | None = None) -> Axes:
    """Axes on which pictures of phase space show (dq, alpha dq + beta dp) / sqrt(beta).

    The linear motion is a circle there. A window of two ranges is then in those coordinates.
    """
    _normalised.add(ax := axes(ax))
    ax.set_aspect("equal")
    return View.on(ax, m).ax


def printable(text: str) -> str:
    """With a mark for each control character, and each byte of a file name that is not UTF-8."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", _mark, text)


def _mark(match: re.Match[str]) -> str:
    return " " if match[0].isspace() else "\ufffd"


def percent(delta: float) -> str:
    return f"{100 * delta:+z.3g} %".replace("-", "−") if delta else "0"


def name_of(m: Map) -> str:
    """For a title, which a formula is not."""
    name = printable(getattr(m.internal, "name", None) or "map")
    name = name if len(name) < 60 or isinstance(m, Ring) else "map"
    if name.startswith(("henon-", "suris-", "mcmillan")):
        family, _, kind = name.replace("henon", "hénon").partition("-")
        name = f"{kind.replace('4d', '4D')} {family.title().replace('Mcm', 'McM')} map".strip()
    name = name if "." in name or name.startswith("py") else name[0].upper() + name[1:]
    return name if len(name) < 60 else f"{name:.58}…"


def title_of(m: Map) -> str:
    tunes = ", ".join(f"{tune:.4f}" for tune in m.internal.whole_tunes or m.tunes)
    return f"{name_of(m)}: tune{'s' * (len(m.tunes) > 1)} {tunes}"


def legend_above(ax: Axes) -> None:
    """Outside the axes, so that it covers no data."""
    count = len(ax.get_legend_handles_labels()[0])
    style = {"fontsize": "small", "frameon": False, "columnspacing": 1.2, "borderaxespad": 0.2}
    # A legend wider than its axes would squeeze every panel of the column.
    for columns in range(min(count, 5), 0, -1):
        legend = ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns, **style)
        if legend.get_window_extent().width <= _OVERHANG * ax.get_window_extent().width:
            break
