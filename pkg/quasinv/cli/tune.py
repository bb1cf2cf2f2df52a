"""Print tune and action at points, read off the invariant."""

import argparse
import math
import warnings

import numpy as np

from quasinv import api
from quasinv.analysis.answers import action, trusted, tune, tune_error
from quasinv.analysis.drift import drift
from quasinv.analysis.region import trusted_region
from quasinv.arrays import Floats
from quasinv.cli import options, output
from quasinv.errors import QuasinvWarning
from quasinv.theory.plane.invariant import Invariant
from quasinv.tracking.tunes import tracked_tune


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_invariant(parser)
    add = parser.add_argument
    add(
        "--at",
        type=options.pair,
        action="append",
        metavar="Q,P",
        help="a point, with the closed orbit included (ten across the trusted region)",
    )
    add("--direction", type=options.pair, default=(1, 0), metavar="DQ,DP", help="of those ten")
    add("--track", type=int, metavar="TURNS", help="show tracked tunes too")


def _line(K: Invariant, direction: tuple[float, float]) -> Floats:
    end = trusted_region(K).extent(direction)[1]
    if not 0 < end < math.inf:
        end = K.map.internal.scale.length / math.sqrt(
            K.map.internal.frame.length_squared(*direction)
        )
    points: Floats = np.outer(np.arange(10) / 10 * end, direction) + K.map.fixed_point
    return points


def run(arguments: argparse.Namespace) -> None:
    m = options.require_values(options.map_of(arguments))
    if options.is_automatic(arguments):
        K = api.analyse(m, cache=options.cache_of(arguments)).invariant
    else:
        K = options.invariant_of(m, arguments)
    facts = output.about(K)
    q, p = np.transpose(arguments.at or _line(K, arguments.direction))
    with warnings.catch_warnings(action="ignore", category=QuasinvWarning):  # each row says it
        columns = {"q": q, "p": p, "tune": tune(K, q, p), "error": tune_error(K, q, p)}
        if arguments.track is not None:
            columns["tracked_tune"] = tracked_tune(m, q, p, arguments.track)
        columns |= {"action": action(K, q, p), "drift": drift(K, q, p)}
    inside = trusted(K, q, p)
    rows = [
        {name: float(column[k]) for name, column in columns.items()} | {"trusted": bool(inside[k])}
        for k in range(len(q))
    ]
    if arguments.json:
        output.print_json(facts | {"points": rows})
        return
    output.print_rows(output.heading(K, facts["trusted_amplitude"]))
    print("", "".join(f"{name:>17}" for name in columns), sep="\n")
    for row in rows:
        forms = (
            ".12f" if "tune" in name else ".1e" if name in ("drift", "error") else ".7g"
            for name in columns
        )
        cells = (f"{row[name]:>17{form}}" for name, form in zip(columns, forms, strict=True))
        print("".join(cells) + ("" if row["trusted"] else "  beyond the trusted amplitude"))
