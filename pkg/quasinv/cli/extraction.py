"""Print a ring's Steinbach diagram, and its separatrices at a septum for several momenta."""

import argparse
import math
import warnings

import numpy as np

from quasinv import limits
from quasinv.analysis.spill import Separatrices, Steinbach, separatrices, steinbach
from quasinv.cli import options, output, ring_command
from quasinv.cli.output import Facts, Rows
from quasinv.errors import InputError, MapError, QuasinvWarning
from quasinv.maps.map import Ring

_AT_SEPTUM = "p", "slopes", "spiral_steps", "spiral_kicks"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    ring_command.add_arguments(parser)
    add = parser.add_argument
    add(
        "--deltas",
        type=lambda text: options.grid(text, limits.EXTRACTED_MOMENTA),
        metavar="FROM:TO:COUNT",
        help="the momenta dp/p, or a list X,Y,... (the ring's own)",
    )
    add("--septum", type=float, metavar="X", help="in m from the axis, at the element of --start")


def facts_of(diagram: Steinbach, arms: Separatrices | None) -> Facts:
    names = "deltas", "tunes", "resonant_delta", "areas", "amplitudes", "trapped"
    facts: Facts = {name: getattr(diagram, name) for name in names}
    facts |= {"resonance": str(diagram.resonance), "errors": (arms or diagram).errors}
    names_at_septum = "septum", *_AT_SEPTUM, "angle_spread"
    return facts | {name: getattr(arms, name) if arms else None for name in names_at_septum}


def _rows(m: Ring, diagram: Steinbach, arms: Separatrices | None) -> Rows:
    tip = diagram.resonant_delta
    where = f"at delta = {tip:.6g}" if math.isfinite(tip) else "which no momentum nearby reaches"
    rows = [("Map", m.description), *[("", note) for note in m.notes]]
    rows.append(("Resonance", f"{diagram.resonance}, {where}"))
    if arms:
        rows.append(("Septum", f"at {output.length(m, arms.septum, '+')}, before {m.elements[0]}"))
    if arms and len(arms.deltas) > 1:
        spread = f"{arms.angle_spread * 1e3:.4f} mrad (0 meets the Hardt condition)"
        rows.append(("Angle spread", "unknown" if any(arms.errors) else spread))
    return rows


def _print_table(diagram: Steinbach, arms: Separatrices | None) -> None:
    columns = {
        "delta": (diagram.deltas, "z.6g"),
        "tune": (diagram.tunes, ".6f"),
        "area [mm mrad]": (diagram.areas * 1e6, ".3f"),
    }
    if arms:
        columns["angle [mrad]"] = arms.p * 1e3, ".4f"
        columns["spiral step [mm]"] = arms.spiral_steps * 1e3, ".3f"
        columns["spiral kick [mrad]"] = arms.spiral_kicks * 1e3, ".4f"
    texts = [
        [name, *[format(x, form) if math.isfinite(x) else "-" for x in values]]
        for name, (values, form) in columns.items()
    ]
    widths = [max(map(len, column)) for column in texts]
    pairs = zip((arms or diagram).errors, diagram.trapped, strict=True)
    remarks = [error or "The arms close around islands." * trapped for error, trapped in pairs]
    for *cells, remark in zip(*texts, ["", *remarks], strict=True):
        print("  ".join([*map(str.rjust, cells, widths), remark]).rstrip())


def run(arguments: argparse.Namespace) -> None:
    path = arguments.output
    if arguments.deltas and (arguments.delta is not None or "delta" in dict(arguments.set)):
        raise InputError("The momentum is given twice. Give --deltas or --delta.")
    m = ring_command.ring_of(arguments, "extraction")
    deltas, arms = np.array(arguments.deltas or [m.delta]), None
    with warnings.catch_warnings():
        # The table gives each reason in its own row.
        warnings.filterwarnings("ignore", r"\d+ of \d+ momenta", QuasinvWarning)
        if arguments.septum is not None:
            arms = separatrices(m, deltas, arguments.septum)
        diagram = steinbach(m, deltas)
    if all(errors := (arms or diagram).errors):
        raise MapError(f"No momentum has an answer. At delta = {deltas[0]:g}: {errors[0]}")
    if path:
        from quasinv.plot.spill import page

        title = m.description + f", at {m.elements[0]}" * bool(arms)
        ring_command.save(page(diagram, arms, title[0].upper() + title[1:]), path)
    if arguments.json:
        ring_command.print_json(m, arguments, {"place": m.elements[0]} | facts_of(diagram, arms))
        return
    output.print_rows(_rows(m, diagram, arms))
    print()
    _print_table(diagram, arms)
    if path:
        print(f"\nThe figure is in {path}")
