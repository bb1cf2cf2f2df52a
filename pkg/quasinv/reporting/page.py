"""A report's panels on one sheet, in one style."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from quasinv.arrays import Point
from quasinv.plot import canvas
from quasinv.plot.view import printable
from quasinv.reporting.attempts import REFUSALS, first_sentence
from quasinv.reporting.panels import Panel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = Sequence[tuple[str, str]]

_STYLE = {
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "axes.edgecolor": "0.4",
    "axes.linewidth": 0.7,
    "xtick.color": "0.25",
    "ytick.color": "0.25",
    "pdf.fonttype": 42,
    "svg.hashsalt": "quasinv",
}
_GREY = "0.4"
# In inches. Every panel has the same frame, so that the axes line up.
_FRAME, _LARGE_FRAME = (4.7, 3.2), (5.5, 4.6)
_LEFT, _RIGHT, _BOTTOM, _TOP = 0.85, 0.25, 0.5, 0.27
_TITLE, _HEAD, _FOOT, _EDGE = 0.5, 1.15, 0.3, 0.15
_COLUMNS, _DPI = 3, 130
_LETTERS = 16  # of a note, to the inch


@contextmanager
def style() -> Iterator[None]:
    """Whatever the user's own settings of Matplotlib are."""
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]):
        yield


def encoded(figure: Figure, kind: str) -> bytes:
    with style():
        figure.savefig(picture := io.BytesIO(), format=kind)
    return picture.getvalue()


def _frame(count: int) -> Point:
    return _FRAME if count >= _COLUMNS else _LARGE_FRAME


def _draw(figure: Figure, panel: Panel, corner: Point, frame: Point) -> tuple[str, bool]:
    """How it was made and True; or why not and False, with a blank in its place."""
    (width, height), (left, bottom) = figure.get_size_inches(), corner
    size = (frame[0] - _LEFT - _RIGHT) / width, (frame[1] - _BOTTOM - _TOP) / height
    before = len(figure.axes)
    ax = figure.add_axes(place := ((left + _LEFT) / width, (bottom + _BOTTOM) / height, *size))
    try:
        text = panel.draw(ax)
    except REFUSALS as error:
        for added in figure.axes[before:][::-1]:
            added.remove()
        blank = figure.add_axes(place, facecolor="0.96", xticks=[], yticks=[])
        blank.spines[:].set_visible(False)
        return first_sentence(error), False
    if legend := ax.get_legend():  # one of several rows takes its room from the picture
        excess = max(legend.get_window_extent().height / figure.dpi - _TOP, 0) / height
        for added in figure.axes[before:]:
            x, y, across, up = added.get_position(original=True).bounds
            added.set_position((x, y, across, up - excess))
    return text, True


def alone(panel: Panel, count: int) -> tuple[Figure | None, str]:
    """One of so many pictures without its title, and how it was made; or None, and why."""
    from matplotlib.figure import Figure

    with style():
        figure = Figure(frame := _frame(count), 2 * _DPI)
        text, is_drawn = _draw(figure, panel, (0, 0), frame)
    return figure if is_drawn else None, text


def sheet(
    title: str, headlines: Rows, panels: Sequence[Panel], doubts: Callable[[], list[str]]
) -> Figure:
    """`doubts` are known only when the panels have been drawn. They go at the foot."""
    from matplotlib.figure import Figure

    columns, (across, up) = min(len(panels), _COLUMNS), (frame := _frame(len(panels)))
    width = columns * across + _EDGE
    height = _HEAD + math.ceil(len(panels) / columns) * (up + _TITLE) + _FOOT

    def write(x: float, y: float, text: str, **look: object) -> None:
        plain = {"parse_math": False, "va": "baseline"}
        figure.text(x / width, y / height, text, **canvas.styled(plain, look))

    with style():
        figure = Figure((width, height), _DPI)
        write(_LEFT, height - 0.42, printable(title), size=16)
        for k, (name, text) in enumerate(headlines):
            write(x := _LEFT + k * _FRAME[0] / 2.1, height - 0.76, name, size=8.5, color=_GREY)
            write(x, height - 0.99, text, size=12)
        for k, panel in enumerate(panels):
            left, bottom = k % columns * across, height - _HEAD - (k // columns + 1) * (up + _TITLE)
            text, is_drawn = _draw(figure, panel, (left, bottom), frame)
            write(left + _LEFT, bottom + up + 0.2, panel.title, size=10.5, weight="bold")
            text = textwrap.fill(printable(text), 66, max_lines=2 if is_drawn else 6)
            write(left + _LEFT, bottom + up + 0.14, text, size=8, color=_GREY, va="top")
        notes = " ".join(first_sentence(printable(x)) for x in doubts())
        text = textwrap.fill(notes, int(_LETTERS * (width - _LEFT)), max_lines=2)
        write(_LEFT, _FOOT, text, size=8, color=_GREY, va="top")
    return figure
