"""Print the stable region and the island chains."""

import argparse
from dataclasses import asdict

from quasinv.analysis.islands import island_chains
from quasinv.analysis.region import StableRegion, stable_region
from quasinv.arrays import Point
from quasinv.cli import options, output
from quasinv.cli.output import Facts
from quasinv.theory.invariant import Invariant


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_invariant(parser)
    parser.add_argument(
        "--direction",
        type=options.pair,
        default=(1, 0),
        metavar="DQ,DP",
        help="of the extent (1,0)",
    )


def facts_of(region: StableRegion, direction: Point) -> Facts:
    K = region.invariant
    facts = output.about(K)
    reach = K.amplitude or 2 * max(facts["trusted_amplitude"], region.amplitude)
    islands = [
        asdict(chain) | {"tune": str(chain.tune)}
        for chain in island_chains(K, reach if 0 < reach < float("inf") else None)
    ]
    return facts | {
        "bounded": region.is_bounded,
        "level": region.level,
        "area": region.area,
        "acceptance": region.acceptance,
        "amplitude": region.amplitude,
        "direction": direction,
        "extent": region.extent(direction),
        "beyond_trust": region.amplitude > facts["trusted_amplitude"],
        "saddles": [asdict(saddle) for saddle in region.saddles],
        "islands": islands,
    }


def rows_of(K: Invariant, facts: Facts) -> list[tuple[str, str]]:
    m, metres = K.map, K.map.units[0] == "m"
    if not facts["bounded"]:
        rows = [("Separatrix", "none: the region of this invariant is unbounded")]
    elif not facts["area"]:
        rows = [("Separatrix", "the region has shrunk to the fixed point, on the resonance")]
    else:
        low, high = (output.length(m, t, "+") for t in facts["extent"])
        line = "q" if facts["direction"] == (1, 0) else "({:g}, {:g})".format(*facts["direction"])
        acceptance = (
            f"{facts['acceptance'] * 1e6:.5g} mm mrad" if metres else f"{facts['acceptance']:.7g}"
        )
        rows = [
            ("Separatrix", f"from {low} to {high} along {line}, at K = {facts['level']:.10g}"),
            ("Stable area", f"{facts['area']:.7g}{' m rad' * metres}; acceptance {acceptance}"),
            ("Saddles", ", ".join(f"({s['q']:.6g}, {s['p']:.6g})" for s in facts["saddles"])),
        ]
    if facts["beyond_trust"]:
        reach = f"reaches amplitude {output.length(m, facts['amplitude'])}," * facts["bounded"]
        cure = "Try another order, or a fit with --amplitude."
        rows.append(("Warning", f"The region {reach or 'goes'} beyond the trusted one. {cure}"))
    for chain in facts["islands"]:
        amplitude, width = (output.length(m, chain[key]) for key in ("amplitude", "width"))
        doubt = " (beyond the trusted amplitude)" * (
            chain["amplitude"] > facts["trusted_amplitude"]
        )
        count = f"{len(chain['centres'])} at tune {chain['tune']}"
        rows.append(("Islands", f"{count}, amplitude {amplitude}, width {width}{doubt}"))
    return rows


def run(arguments: argparse.Namespace) -> None:
    K = options.invariant_of(options.require_values(options.map_of(arguments)), arguments)
    region = stable_region(K)
    facts = facts_of(region, arguments.direction)
    if arguments.json:
        output.print_json(facts | {"boundary": region.boundary.tolist()})
    else:
        output.print_rows(output.heading(K, facts["trusted_amplitude"]) + rows_of(K, facts))
