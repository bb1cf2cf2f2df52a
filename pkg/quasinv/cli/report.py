"""Summarise a ring or a map, and draw it on one page."""

import argparse
from itertools import combinations_with_replacement

import numpy as np

from quasinv.analysis.optics import detuning, twiss
from quasinv.arrays import Floats
from quasinv.cli import options, output, report_footprint, report_region
from quasinv.cli.defaults import defaults_of
from quasinv.errors import MapError
from quasinv.maps.map import Map
from quasinv.plot.view import printable
from quasinv.reporting.report import checked

_PARTS = {"region": report_region.part, "footprint": report_footprint.part}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_invariant(parser)
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the page: .png, .pdf, .svg or .html (quasinv-report.png, unless --json)",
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
    if path:
        checked(path)
    m = options.require_values(options.map_of(arguments))
    part, slopes = _PARTS[defaults_of(m).report](m, arguments), _detuning(m)
    optics = [*part.linear, ("Detuning", _detuning_text(m, slopes)), *part.nonlinear]
    rows = output.heading(part.invariant, *optics) + part.findings
    if not arguments.json:
        output.print_rows(rows)
    if path:
        part.page(rows).save(path)
    if arguments.json:
        facts = output.about(part.invariant) | {"twiss": twiss(m), "detuning": slopes}
        output.print_json(facts | part.facts | {"figure": path})
    elif path:
        print(f"\nThe figure is in {printable(path)}")
