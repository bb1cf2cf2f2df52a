"""Print the stable region and the island chains."""

import argparse
import math
from dataclasses import asdict

import numpy as np

from quasinv.analysis.answers import trusted_amplitude
from quasinv.analysis.curves.islands import IslandChain, island_chains
from quasinv.analysis.curves.region import StableRegion, region_of
from quasinv.arrays import Point
from quasinv.cli import options, output
from quasinv.cli.output import Facts, Rows
from quasinv.maps.map import Map, require_planar
from quasinv.theory.invariant import require_invariant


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
    region = region_of(K := require_invariant(options.invariant_of(m, arguments)))
    reach = K.amplitude or 2 * max(trusted_amplitude(K), region.amplitude)
    return region, island_chains(K, reach if 0 < reach < math.inf else None)


def facts_of(region: StableRegion, chains: list[IslandChain], direction: Point) -> Facts:
    return {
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
        "saddles": region.saddles,
        "cycles": [np.column_stack([x.q, x.p]) for x in region.cycles],
        "islands": [asdict(chain) | {"tune": str(chain.tune)} for chain in chains],
    }


def rows_of(region: StableRegion, chains: list[IslandChain], direction: Point) -> Rows:
    m, rows = region.invariant.map, _boundary_rows(region, direction)
    if not region.trusted:
        reach = f"reaches amplitude {output.length(m, region.amplitude)}," * region.is_bounded
        cure = "Without --order, --method and --amplitude, the best invariant is chosen."
        rows.append(("Warning", f"The region {reach or 'goes'} beyond the trusted one. {cure}"))
    for chain in chains:
        amplitude, width = output.length(m, chain.amplitude), output.length(m, chain.width)
        doubt = "" if chain.trusted else " (roughly)"
        count = f"{len(chain.centres)} at tune {chain.tune}"
        rows.append(("Islands", f"{count}, amplitude {amplitude}, width {width}{doubt}"))
    return rows


def _boundary_rows(region: StableRegion, direction: Point) -> Rows:
    m = region.invariant.map
    if not region.is_bounded:
        return [("Region", "unbounded" if region.confirmed else "unbounded, for this invariant")]
    if not region.area:
        cause = "on the resonance" if region.confirmed else "for this invariant"
        return [("Region", f"shrunk to the fixed point, {cause}")]
    low, high = (output.length(m, t, "+") for t in region.extent(direction))
    line = "q" if direction == (1, 0) else "({:g}, {:g})".format(*direction)
    extent = f"from {low} to {high} along {line}, at K = {region.level:.10g}"
    acceptance = f"{region.acceptance:.7g}"
    if m.units[0] == "m":
        acceptance = f"{region.acceptance * 1e6:.5g} mm mrad"
    area = f"{region.area:.7g}{output.unit(m, 'm rad')}; acceptance {acceptance}"
    if not region.confirmed:
        end = "the validity of K ends here; the map's stable region need not"
        return [("Region", extent), ("Area", area), ("Bound", end)]
    points = (point for cycle in region.cycles for point in zip(cycle.q, cycle.p, strict=True))
    saddles = ", ".join(f"({q:.6g}, {p:.6g})" for q, p in points)
    return [("Separatrix", extent), ("Stable area", area), ("Saddles", saddles)]


def run(arguments: argparse.Namespace) -> None:
    m = require_planar(options.require_values(options.map_of(arguments)), "The region command")
    region, chains = features(m, arguments)
    K, direction = region.invariant, arguments.direction
    if arguments.json:
        facts = output.about(K) | facts_of(region, chains, direction)
        output.print_json(facts | {"boundary": region.boundary})
    else:
        output.print_rows(output.heading(K) + rows_of(region, chains, direction))
