"""Summarise a map, and draw its phase space or footprint beside tracking."""

import argparse
import io
import warnings
from itertools import combinations_with_replacement

import numpy as np

from quasinv.analysis.optics import detuning, twiss
from quasinv.arrays import Floats
from quasinv.cli import options, output, report_footprint, report_region
from quasinv.cli.defaults import defaults_of
from quasinv.errors import MapError, QuasinvWarning
from quasinv.interop.text import suffix_of, write_bytes
from quasinv.maps.map import Map

_PARTS = {"region": report_region.part, "footprint": report_footprint.part}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_invariant(parser)
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the figure: .png, .pdf or .svg (quasinv-report.png, unless --json)",
    )
    group.add_argument("--no-figure", action="store_true", help="draw nothing")
    parser.add_argument("--normalised", action="store_true", help="phase space in normalised axes")
    report_footprint.add_arguments(parser)


def _detuning(m: Map) -> Floats | None:
    try:
        return np.asarray(detuning(m))
    except MapError:
        return None


def _detuning_text(m: Map, slopes: Floats | None) -> str:
    if slopes is None:
        return "not defined: on a resonance, or the map has too few terms"
    unit = output.unit(m, "/ m")
    if not slopes.ndim:
        return f"dnu/dJ = {slopes:.7g}{unit} (per action J, not 2J)"
    pairs = combinations_with_replacement(range(len(slopes)), 2)  # the matrix is symmetric
    entries = (f"{'xyz'[a]}{'xyz'[b]} {slopes[a, b]:.6g}" for a, b in pairs)
    return f"dnu/dJ: {', '.join(entries)}{unit}"


def run(arguments: argparse.Namespace) -> None:
    path = arguments.output or (
        None if arguments.json or arguments.no_figure else "quasinv-report.png"
    )
    suffix = suffix_of(path, ".png", ".pdf", ".svg") if path else ""
    m = options.require_values(options.map_of(arguments))
    part, slopes = _PARTS[defaults_of(m).report](m, arguments), _detuning(m)
    optics = [*part.linear, ("Detuning", _detuning_text(m, slopes)), *part.nonlinear]
    rows = output.heading(part.invariant, *optics) + part.findings
    if not arguments.json:
        output.print_rows(rows)
    if path:
        # The figure marks what is in doubt.
        with warnings.catch_warnings(action="ignore", category=QuasinvWarning):
            part.draw(rows).savefig(picture := io.BytesIO(), format=suffix[1:])
        write_bytes(path, picture.getvalue())
    if arguments.json:
        facts = output.about(part.invariant) | {"twiss": twiss(m), "detuning": slopes}
        output.print_json(facts | part.facts | {"figure": path})
    elif path:
        print(f"\nThe figure is in {path}")
