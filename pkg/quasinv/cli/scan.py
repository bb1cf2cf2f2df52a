"""Run an analysis over a grid of a formula's parameters, a ring's knobs, or delta."""

import argparse
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from quasinv import limits
from quasinv.cli import options, output
from quasinv.cli.defaults import defaults_of
from quasinv.errors import InputError, MapError, NoMomentumError, UnknownParameterError
from quasinv.interop.text import suffix_of
from quasinv.maps.map import FormulaMap, Map, Ring
from quasinv.scans.analyses import ANALYSES
from quasinv.scans.result import SUFFIXES
from quasinv.scans.scan import scan
from quasinv.theory.problem import METHODS


def _axis(text: str) -> tuple[str, list[float]]:
    name, values = options.assignment(text)
    return name, options.grid(values, limits.SCAN_POINTS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_map(parser)
    add = parser.add_argument
    add(
        "--over",
        type=_axis,
        action="append",
        required=True,
        metavar="NAME=FROM:TO:COUNT",
        help="an axis: a parameter, a knob, tune for a named map, or delta for a ring or a file",
    )
    choices = tuple(name for name in ANALYSES if name != "stability")
    add("--analysis", choices=choices, help="what to compute (region; for two planes, trust)")
    add("--order", type=int, help="of the invariant")
    add("--method", choices=METHODS, help="how it is made (averaged)")
    add("--direction", type=options.point, metavar="DQ,DP", help="of the region's extent (1,0)")
    add("--line", type=int, choices=(1, 2), help="a symmetry line, in place of the direction")
    add("--at", type=options.point, metavar="Q,P", help="the point, for tunes and indicators")
    add("--turns", type=int, help="to track (2048)")
    add("--emittances", type=options.point, metavar="EX,EY", help="geometric, for a footprint")
    add("--workers", type=int, help="processes (all cores)")
    add("-o", "--output", metavar="FILE", help="save as .npz or .csv, in place of printing CSV")
    add("--json", action="store_true", help="print JSON")
    options.add_cache(parser)


def _formula_at(arguments: argparse.Namespace, /, **point: float) -> Map:
    # The functions that make a formula have arguments of their own with these names.
    late = {name: point.pop(name) for name in ("arguments", "fixed_point") if name in point}
    m = options.map_of(arguments, **point)
    return m.subs(**late) if late and isinstance(m, FormulaMap) else m


def _file_at(arguments: argparse.Namespace, delta: float) -> Map:
    return options.map_of(argparse.Namespace(**vars(arguments) | {"delta": delta}))


def _maker(m: Map, arguments: argparse.Namespace, names: list[str]) -> Ring | Callable[..., Map]:
    """A ring, or the function of the axes that gives the map. Refuses axes that a map lacks."""
    if "delta" in names and arguments.delta is not None:
        raise InputError("delta is given twice. Give it once, with --delta or --over.")
    if isinstance(m, Ring):
        return m
    if isinstance(m, FormulaMap):
        options.require_values(_formula_at(arguments, **dict.fromkeys(names, 0.21)))
        return partial(_formula_at, arguments)
    if others := [name for name in names if name != "delta"]:
        raise UnknownParameterError(
            f"{m.description} is no formula, so it has no parameter {others[0]!r}. A map file can "
            "be scanned only over delta, and only if it has a momentum variable."
        )
    try:
        with suppress(MapError):  # the scan records the failures of single points
            _file_at(arguments, 0.0)
    except InputError:  # it was read without delta, so it takes none
        raise NoMomentumError(
            f"{m.description} is a finished map, with no momentum variable to scan. Give a "
            "map file that has one (PTC: icase=5)."
        ) from None
    return partial(_file_at, arguments)


def run(arguments: argparse.Namespace) -> None:
    if arguments.output:
        suffix_of(arguments.output, *SUFFIXES)
    grid = dict(arguments.over)
    if len(grid) < len(arguments.over) or grid.keys() & dict(arguments.set).keys():
        raise InputError("A parameter is given twice. Give each once, with --set or --over.")
    names = ("order", "method", "direction", "line", "turns", "emittances")
    given: dict[str, Any] = {
        k: getattr(arguments, k) for k in names if getattr(arguments, k) is not None
    }
    given |= dict(zip("qp", arguments.at or (), strict=False))
    m = options.map_of(arguments)
    analysis = arguments.analysis or defaults_of(m).scan
    given |= {"trust": True} if analysis == "region" else {}
    result = scan(
        _maker(m, arguments, list(grid)),
        analysis,
        grid,
        workers=arguments.workers,
        cache=options.cache_of(arguments),
        **given,
    )
    if arguments.json:
        keys = "axes", "values", "errors", "warnings"
        output.print_json({key: getattr(result, key) for key in keys})
    elif not arguments.output:
        sys.stdout.write(result.to_csv())
    if arguments.output:
        result.save(arguments.output)
        print(repr(result)[1:-1], file=sys.stderr)
