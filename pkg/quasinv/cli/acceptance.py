"""Print the local momentum acceptance along a ring."""

import argparse
import math
from functools import partial

from quasinv.cli import ring_command
from quasinv.cli.output import Facts, Rows
from quasinv.tracking.acceptance import MomentumAcceptance, momentum_acceptance


def add_arguments(parser: argparse.ArgumentParser) -> None:
    ring_command.add_arguments(parser)
    add = parser.add_argument
    ring_command.add_places(parser)
    add("--turns", type=int, default=1024, help="to track (1024)")
    add("--step", type=float, default=1e-3, help="by which the jump in dp/p grows (0.001)")
    add("--no-rf", action="store_true", help="do not cap it by the RF bucket")


def _percent(value: float) -> str:
    return f"{value:+z.2%}" if math.isfinite(value) else f"beyond {math.copysign(25, value):+g}%"


def facts(found: MomentumAcceptance) -> Facts:
    elements = found.map.elements
    names = "turns", "places", "s", "lower", "upper", "uncapped", "bucket"
    return {x: getattr(found, x) for x in names} | {"names": [elements[k] for k in found.places]}


def rows(found: MomentumAcceptance) -> Rows:
    count, elements = len(found.s), found.map.elements
    lines = [("Tracked", f"{found.turns} turns from {count} place{'s' * (count > 1)}")]
    for name, edge in ("Least down", found.lower), ("Least up", found.upper):
        k = int(abs(edge).argmin())
        where = f" at {elements[found.places[k]]}, s = {found.s[k]:.3f} m"
        lines.append((name, _percent(edge[k]) + where))
    is_capped = math.isfinite(found.bucket[1])
    bucket = " to ".join(map(_percent, found.bucket)) if is_capped else "not counted"
    return [*lines, ("RF bucket", bucket)]


def run(arguments: argparse.Namespace) -> None:
    m = ring_command.ring_of(arguments, "acceptance")
    found = momentum_acceptance(
        m, arguments.turns, arguments.at, step=arguments.step, rf=not arguments.no_rf
    )
    if arguments.output:
        from quasinv.plot import momentum

        ring_command.draw(m, arguments.output, [partial(momentum.momentum_acceptance, found)])
    if arguments.json:
        ring_command.print_json(m, arguments, facts(found))
        return
    ring_command.print_rows(m, arguments, rows(found))
    print(f"\n{'index':>7}{'s [m]':>11}{'down':>13}{'up':>13}  element")
    elements = m.elements
    for k, s, lower, upper in zip(found.places, found.s, found.lower, found.upper, strict=True):
        print(f"{k:7}{s:11.3f}{_percent(lower):>13}{_percent(upper):>13}  {elements[k]}")
