"""Print a ring's tunes against momentum, the resonances that they cross, and its aperture."""

import argparse
import math
from functools import partial

import numpy as np

from quasinv import limits
from quasinv.analysis.chromatic import chromaticity
from quasinv.analysis.chromatic_aperture import ChromaticAperture, chromatic_aperture
from quasinv.analysis.chromatic_tunes import ChromaticTunes, chromatic_tunes
from quasinv.arrays import Floats
from quasinv.cli import options, output, ring_command
from quasinv.cli.output import Facts, Rows
from quasinv.errors import MapError
from quasinv.maps.map import Map
from quasinv.tracking.engine import count_turns

_ROWS = 13  # of the table, unless the momenta are given


def add_arguments(parser: argparse.ArgumentParser) -> None:
    ring_command.add_arguments(parser)
    add = parser.add_argument
    add(
        "--deltas",
        type=partial(options.grid, most=limits.MOMENTA),
        metavar="FROM:TO:COUNT",
        help="dp/p, or a list with commas (the ring's own, and 3 %% to either side)",
    )
    add("--order", type=int, default=4, help="the highest of the resonances (4)")
    add("--turns", type=int, help="also track the aperture in x, for this many turns")


def _chromaticity(m: Map) -> Floats | None:
    try:
        return chromaticity(m)
    except MapError:  # next to a stop band, where the tunes themselves say more
        return None


def facts(found: ChromaticTunes, order: int = 4) -> Facts:
    crossings = [{"name": str(x), "order": x.order, **vars(x)} for x in found.resonances(order)]
    names = "deltas", "tunes", "orbit", "stable_range", "orbit_range", "limited_by"
    own = {name: getattr(found, name) for name in names}
    return {"chromaticity": _chromaticity(found.map), **own, "resonances": crossings}


def rows(found: ChromaticTunes, order: int = 4) -> Rows:
    lines: Rows = []
    if (terms := _chromaticity(found.map)) is not None:
        for plane, (a, b, c) in zip(found.planes, terms, strict=True):
            lines.append((f"Tune shift in {plane}", f"{a:.6g} δ {b:+.5g} δ^2 {c:+.4g} δ^3"))
    reach = found.deltas.min(), found.deltas.max()
    sides = zip(("Below", "Above"), found.stable_range, found.orbit_range, reach, strict=True)
    for (name, stable, closed, last), cause in zip(sides, found.limited_by, strict=True):
        if cause:
            more = f"; the closed orbit ends at {closed:+.3%}"
            more *= math.isfinite(closed) and closed != stable
            lines.append((name, f"stable to {stable:+.3%}, then {cause}{more}"))
        elif stable * (last - found.map.delta) > 0:
            lines.append((name, f"stable as far as asked, to {last:+.3%}"))
    crossed = [
        f"{x} at {x.delta:+.3%}" + ", not driven" * (not x.driven) for x in found.resonances(order)
    ]
    listed = crossed or [f"none through order {order}"]
    return lines + [("Resonances" * (k == 0), text) for k, text in enumerate(listed)]


def _print_table(found: ChromaticTunes, chosen: slice, aperture: ChromaticAperture | None) -> None:
    columns = {"delta": [f"{x:+.3%}" for x in found.deltas[chosen]]}
    for plane, tunes in zip(found.planes, found.tunes, strict=True):
        columns[f"tune {plane}"] = [f"{x:.8f}" for x in tunes[chosen]]
    lengths = {"closed orbit": found.orbit[0, chosen]}
    if aperture:
        lengths |= {"aperture from": aperture.lower, "to": aperture.upper}
    for name, values in lengths.items():
        columns[name] = [output.length(found.map, x, "+z") for x in values]
    print()
    for line in (tuple(columns), *zip(*columns.values(), strict=True)):
        print("".join(f"{'-' if 'nan' in cell else cell:>15}" for cell in line))


def run(arguments: argparse.Namespace) -> None:
    m = ring_command.ring_of(arguments, "chromatic")
    order = limits.whole_number(arguments.order, "--order", 1, limits.RESONANCE_ORDER)
    turns = None if arguments.turns is None else count_turns(arguments.turns, 1)
    found = chromatic_tunes(m, arguments.deltas)
    chosen = np.s_[:: 1 if arguments.deltas else len(found.deltas) // (_ROWS - 1)]
    aperture = chromatic_aperture(m, turns, found.deltas[chosen]) if turns else None
    if arguments.output:
        from quasinv.plot import momentum

        panels = [partial(momentum.chromatic_tunes, found, order)]
        panels += [partial(momentum.chromatic_aperture, aperture)] if aperture else []
        ring_command.draw(m, arguments.output, panels)
    if arguments.json:
        names = "turns", "deltas", "orbit", "lower", "upper"
        tracked = aperture and {name: getattr(aperture, name) for name in names}
        ring_command.print_json(m, arguments, facts(found, order) | {"aperture": tracked})
        return
    ring_command.print_rows(m, arguments, rows(found, order))
    _print_table(found, chosen, aperture)
