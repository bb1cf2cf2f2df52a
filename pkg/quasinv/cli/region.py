"""Print the stable region and the island chains."""

import argparse
import math
from dataclasses import asdict

import numpy as np

from quasinv.analysis.answers import trusted_amplitude
from quasinv.analysis.plane.islands import IslandChain, island_chains
from quasinv.analysis.plane.region import StableRegion, region_of
from quasinv.arrays import Point
from quasinv.cli import options, output
from quasinv.cli.output import Facts
from quasinv.maps.map import Map, require_planar
from quasinv.theory.plane.invariant import Invariant


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_invariant(parser)
    parser.add_argument(
        "--direction",
        type=options.point,
        default=(1, 0),
        metavar="DQ,DP",
        help="of the extent (1,0)",
    )


def features(m: Map, arguments: argparse.Namespace) -> tuple[StableRegion, list[IslandChain]]:
    if options.is_automatic(arguments):
        found = options.best_of(m, arguments)
        return found.region, found.islands
    region = region_of(K := options.invariant_of(m, arguments))
    reach = K.amplitude or 2 * max(trusted_amplitude(K), region.amplitude)
    return region, island_chains(K, reach if 0 < reach < math.inf else None)


def facts_of(region: StableRegion, chains: list[IslandChain], direction: Point) -> Facts:
    return output.about(region.invariant) | {
        "confirmed": region.confirmed,
        "bounded_by": region.bounded_by,
        "bounded": region.is_bounded,
        "level": region.level,
        "area": region.area,
        "acceptance": region.acceptance,
        "amplitude": region.amplitude,
        "direction": direction,
        "extent": region.extent(direction),
        "beyond_trust": not region.trusted,
        "saddles": [asdict(saddle) for saddle in region.saddles],
        "cycles": [np.column_stack([x.q, x.p]).tolist() for x in region.cycles],
        "islands": [asdict(chain) | {"tune": str(chain.tune)} for chain in chains],
    }


def rows_of(K: Invariant, facts: Facts) -> list[tuple[str, str]]:
    m, metres = K.map, K.map.units[0] == "m"
    if not facts["bounded"]:
        rows = [("Region", "unbounded" + ", for this invariant" * (not facts["confirmed"]))]
    elif not facts["area"]:
        rows = [
            (
                "Region",
                "shrunk to the fixed point, "
                + ("on the resonance" if facts["confirmed"] else "for this invariant"),
            )
        ]
    else:
        low, high = (output.length(m, t, "+") for t in facts["extent"])
        line = "q" if facts["direction"] == (1, 0) else "({:g}, {:g})".format(*facts["direction"])
        acceptance = (
            f"{facts['acceptance'] * 1e6:.5g} mm mrad" if metres else f"{facts['acceptance']:.7g}"
        )
        extent = f"from {low} to {high} along {line}, at K = {facts['level']:.10g}"
        area = f"{facts['area']:.7g}{' m rad' * metres}; acceptance {acceptance}"
        saddles = ", ".join(f"({q:.6g}, {p:.6g})" for cycle in facts["cycles"] for q, p in cycle)
        rows = [("Separatrix", extent), ("Stable area", area), ("Saddles", saddles)]
        if not facts["confirmed"]:
            end = "the validity of K ends here; the map's stable region need not"
            rows = [("Region", extent), ("Area", area), ("Bound", end)]
    if facts["beyond_trust"]:
        reach = f"reaches amplitude {output.length(m, facts['amplitude'])}," * facts["bounded"]
        cure = "Without --order, --method and --amplitude, the best invariant is chosen."
        rows.append(("Warning", f"The region {reach or 'goes'} beyond the trusted one. {cure}"))
    for chain in facts["islands"]:
        amplitude, width = (output.length(m, chain[key]) for key in ("amplitude", "width"))
        doubt = "" if chain["trusted"] else " (roughly)"
        count = f"{len(chain['centres'])} at tune {chain['tune']}"
        rows.append(("Islands", f"{count}, amplitude {amplitude}, width {width}{doubt}"))
    return rows


def run(arguments: argparse.Namespace) -> None:
    m = require_planar(options.require_values(options.map_of(arguments)), "The region command")
    region, chains = features(m, arguments)
    K, facts = region.invariant, facts_of(region, chains, arguments.direction)
    if arguments.json:
        output.print_json(facts | {"boundary": region.boundary.tolist()})
    else:
        output.print_rows(output.heading(K, facts["trusted_amplitude"]) + rows_of(K, facts))
