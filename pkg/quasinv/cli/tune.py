"""Print tune and action at points, read off the invariant."""

import argparse
import math
import warnings

import numpy as np

from quasinv import arrays
from quasinv.analysis.answers import action, drift, trusted, tune, tune_error
from quasinv.arrays import Floats, Reals
from quasinv.cli import options, output
from quasinv.cli.defaults import defaults_of
from quasinv.errors import QuasinvWarning
from quasinv.maps.language.system import VARIABLES
from quasinv.theory.invariant import AnyInvariant
from quasinv.tracking.tunes import tracked_tune


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_invariant(parser)
    add = parser.add_argument
    add(
        "--at",
        type=options.point,
        action="append",
        metavar="Q,P",
        help="a point, or X,PX,Y,PY, closed orbit included (ten across the trusted region)",
    )
    add(
        "--direction",
        type=options.point,
        metavar="DQ,DP",
        help="of those ten (1,0); for two planes DX,DY (1,1)",
    )
    add("--track", type=int, metavar="TURNS", help="show tracked tunes too")


def _line(K: AnyInvariant, direction: tuple[Reals, Reals] | None) -> Floats:
    """Ten points [point, variable] along a line, from the closed orbit to where trust ends."""
    model, defaults = K.map.internal, defaults_of(K.map)
    line = arrays.line(model.variables, direction or defaults.direction)
    unit = 1 / math.sqrt(model.frame.length_squared(*line))
    end = defaults.trusted_extent(K, line)
    if not 0 < end < math.inf:
        end = model.scale.length * unit
    points: Floats = np.outer(np.arange(10) / 10 * end, line) + model.centre
    return points


def _cells(row: dict[str, float | list[float]]) -> dict[str, str]:
    """A pair takes two columns."""
    cells = {}
    for name, value in row.items():
        form = ".12f" if "tune" in name else ".1e" if name in ("drift", "error") else ".7g"
        for k, x in enumerate(value if isinstance(value, list) else [value], start=1):
            cells[f"{name}_{k}" if isinstance(value, list) else name] = f"{x:{form}}"
    return cells


def run(arguments: argparse.Namespace) -> None:
    m = options.require_values(options.map_of(arguments))
    given = [options.point_of(m, point, "--at") for point in arguments.at or ()]
    K = options.chosen(m, arguments)
    points = np.transpose(given or _line(K, arguments.direction))
    q, p = arrays.q_and_p(list(points))
    columns = dict(zip(VARIABLES[m.variables], points, strict=True))
    with warnings.catch_warnings(action="ignore", category=QuasinvWarning):  # each row says it
        columns |= {"tune": tune(K, q, p), "error": tune_error(K, q, p)}
        if arguments.track is not None:
            columns["tracked_tune"] = tracked_tune(m, q, p, arguments.track)
        columns |= {"action": action(K, q, p), "drift": drift(K, q, p)}
    inside = np.asarray(trusted(K, q, p)).tolist()
    rows = [
        {n: np.array(x)[..., k].tolist() for n, x in columns.items()} for k in range(len(inside))
    ]
    if arguments.json:
        judged = [row | {"trusted": good} for row, good in zip(rows, inside, strict=True)]
        output.print_json(output.about(K) | {"points": judged})
        return
    output.print_rows(output.heading(K))
    table = list(map(_cells, rows))
    widths = {name: 2 + max(len(name), *[len(x[name]) for x in table]) for name in table[0]}
    print("", "".join(f"{name:>{width}}" for name, width in widths.items()), sep="\n")
    for cells, good in zip(table, inside, strict=True):
        line = "".join(f"{cells[name]:>{width}}" for name, width in widths.items())
        print(line + ("" if good else "  beyond the trusted amplitude"))
