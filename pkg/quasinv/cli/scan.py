"""Run an analysis over a grid of a formula's parameters."""

import argparse
import sys
from functools import partial
from typing import Any

import numpy as np

from quasinv import limits
from quasinv.cli import options, output
from quasinv.errors import InputError
from quasinv.interop.text import suffix_of
from quasinv.scans.analyses import ANALYSES
from quasinv.scans.result import SUFFIXES
from quasinv.scans.scan import scan
from quasinv.theory.plan import METHODS


def _axis(text: str) -> tuple[str, list[float]]:
    name, values = options.assignment(text)
    try:
        if ":" not in values:
            return name, [float(value) for value in values.split(",")]
        start, stop, count = values.split(":")
        number = limits.whole_number(int(count), "COUNT", 1, limits.SCAN_POINTS)
        return name, np.linspace(float(start), float(stop), number).tolist()
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not NAME=FROM:TO:COUNT (up to {limits.SCAN_POINTS}) or NAME=X,Y,..."
        ) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_map(parser)
    add = parser.add_argument
    add(
        "--over",
        type=_axis,
        action="append",
        required=True,
        metavar="NAME=FROM:TO:COUNT",
        help="an axis",
    )
    add("--analysis", choices=tuple(ANALYSES), default="region", help="what to compute (region)")
    add("--order", type=int, help="of the invariant")
    add("--method", choices=METHODS, help="how it is made (averaged)")
    add("--direction", type=options.pair, metavar="DQ,DP", help="of the region's extent (1,0)")
    add("--line", type=int, choices=(1, 2), help="a symmetry line, in place of the direction")
    add("--at", type=options.pair, metavar="Q,P", help="the point, for tunes and indicators")
    add("--turns", type=int, help="to track (2048)")
    add("--workers", type=int, help="processes (all cores)")
    add("-o", "--output", metavar="FILE", help="save as .npz or .csv, in place of printing CSV")
    add("--json", action="store_true", help="print JSON")
    options.add_cache(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.output:
        suffix_of(arguments.output, *SUFFIXES)
    grid = dict(arguments.over)
    if len(grid) < len(arguments.over) or grid.keys() & dict(arguments.set).keys():
        raise InputError("A parameter is given twice. Give each once, with --set or --over.")
    options.require_values(options.map_of(arguments, **dict.fromkeys(grid, 0.21)))
    names = ("order", "method", "direction", "line", "turns")
    given: dict[str, Any] = {
        k: getattr(arguments, k) for k in names if getattr(arguments, k) is not None
    }
    given |= dict(zip("qp", arguments.at or (), strict=False))
    given |= {"trust": True} if arguments.analysis == "region" else {}
    result = scan(
        partial(options.map_of, arguments),
        arguments.analysis,
        grid,
        workers=arguments.workers,
        cache=options.cache_of(arguments),
        progress=True,
        **given,
    )
    if arguments.json:
        axes, values = ({k: x.tolist() for k, x in d.items()} for d in (result.axes, result.values))
        output.print_json({"axes": axes, "values": values, "errors": result.errors.tolist()})
    elif not arguments.output:
        sys.stdout.write(result.to_csv())
    if arguments.output:
        result.save(arguments.output)
        print(repr(result)[1:-1], file=sys.stderr)
