"""What commands on a ring share: its source, their heading, and a figure of stacked panels."""

import argparse
import io
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from quasinv.cli import options, output
from quasinv.cli.output import Facts, Rows
from quasinv.errors import InputError
from quasinv.interop.text import suffix_of, write_bytes
from quasinv.maps.map import Ring
from quasinv.reporting.report import checked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ".png", ".pdf", ".svg"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_map(parser)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("-o", "--output", metavar="FILE", help="a figure: .png, .pdf or .svg")


def add_places(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--at",
        type=options.place,
        action="append",
        metavar="PLACE",
        help="an element's name or index (all that have a length, in one period)",
    )


def ring_of(arguments: argparse.Namespace, command: str) -> Ring:
    if arguments.output:
        checked(arguments.output, _FORMATS)
    if not isinstance(m := options.map_of(arguments), Ring):
        raise InputError(
            f"The {command} command needs a ring, and {m.description} is none. Give a lattice "
            "file, demo, or a ring that was saved as .json."
        )
    return m


def draw(m: Ring, path: str, panels: Sequence[Callable[..., object]]) -> None:
    """Each panel takes `ax=`."""
    from matplotlib.figure import Figure

    from quasinv.plot.view import title_of

    figure = Figure((8, 0.8 + 3.2 * len(panels)), 120, layout="constrained")
    for k, panel in enumerate(panels, start=1):
        panel(ax=figure.add_subplot(len(panels), 1, k))
    figure.suptitle(title_of(m), parse_math=False)
    save(figure, path)


def save(figure: "Figure", path: str) -> None:
    figure.savefig(picture := io.BytesIO(), format=suffix_of(path, *_FORMATS)[1:])
    write_bytes(path, picture.getvalue())


def print_json(m: Ring, arguments: argparse.Namespace, facts: Facts) -> None:
    output.print_json({"map": m.description, "notes": m.notes, "figure": arguments.output} | facts)


def print_rows(m: Ring, arguments: argparse.Namespace, rows: Rows) -> None:
    figure = [("Figure", arguments.output)] if arguments.output else []
    output.print_rows([("Map", m.description), *[("", x) for x in m.notes], *rows, *figure])
