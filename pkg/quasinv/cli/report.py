"""Summarise a map, and draw its phase space or footprint beside tracking."""

import argparse
import io
import warnings
from dataclasses import asdict
from fractions import Fraction
from typing import Any

from quasinv.analysis.common.cell import cell_of, whole_turns
from quasinv.analysis.optics import detuning, twiss
from quasinv.analysis.plane.reach import interesting_amplitude
from quasinv.cli import options, output, region, report_coupled
from quasinv.cli.output import Facts
from quasinv.errors import InputError, MapError, QuasinvWarning
from quasinv.interop.text import suffix_of, write_bytes
from quasinv.maps.map import Map
from quasinv.plot.summary import summary
from quasinv.theory.plane.plan import METHODS
from quasinv.theory.plane.resonances import resonances


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_invariant(parser)
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="the figure: .png, .pdf or .svg (quasinv-report.png, unless --json)",
    )
    group.add_argument("--no-figure", action="store_true", help="draw nothing")
    parser.add_argument("--normalised", action="store_true", help="phase space in normalised axes")
    report_coupled.add_arguments(parser)


def _automatic(arguments: argparse.Namespace) -> argparse.Namespace:
    return argparse.Namespace(**vars(arguments) | {"order": None, "method": None})


def _optics(m: Map) -> Facts:
    try:
        slope = detuning(m)
    except MapError:  # on a resonance, or too few terms
        slope = None
    tunes = {*resonances(6), *(1 - tune for tune in resonances(6))}
    of_cell = sorted(tunes, key=lambda tune: abs(tune - Fraction(cell_of(m).tune)))[:3]
    nearest = [m.internal.cells * tune - int(whole_turns(m)[0]) for tune in of_cell]
    near = [{"tune": str(tune), "distance": m.tune - tune} for tune in nearest]
    return {"twiss": asdict(twiss(m)), "detuning": slope, "resonances": near}


def _optics_rows(m: Map, facts: Facts) -> list[tuple[str, str]]:
    optics, metres = twiss(m), m.units[0] == "m"
    near = ", ".join(f"{r['tune']} ({r['distance']:+.5f})" for r in facts["resonances"])
    slope = "not defined: on a resonance, or the map has too few terms"
    if facts["detuning"] is not None:
        slope = f"dnu/dJ = {facts['detuning']:.7g}{' / m' * metres} (per action J, not 2J)"
    return [
        ("Tune", f"{(m.internal.whole_tunes or m.tunes)[0]:.9f}"),
        ("Twiss", f"beta {optics.beta:.7g}{' m' * metres}, alpha {optics.alpha:z.6f}"),
        ("Closed orbit", f"({optics.q:.7g}, {optics.p:.7g})"),
        ("Resonances", near),
        ("Detuning", slope),
    ]


def _of_plane(m: Map, arguments: argparse.Namespace) -> tuple[Facts, list[tuple[str, str]], Any]:
    for flag in report_coupled.BEAM_FLAGS:
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag} is for maps of two planes. Give --plane xy.")
    facts, shown = _optics(m), arguments.amplitude
    if arguments.method in METHODS:  # the amplitude then only sets the picture's size
        arguments.amplitude = None
    elif arguments.method and shown is None:
        arguments.amplitude = shown = interesting_amplitude(
            *region.features(m, _automatic(arguments))
        )
    found, chains = region.features(m, arguments)
    K, facts = found.invariant, facts | region.facts_of(found, chains, (1, 0))
    rows = output.heading(K, facts["trusted_amplitude"], *_optics_rows(m, facts))

    def draw() -> Any:
        return summary(found, shown or interesting_amplitude(found, chains), arguments.normalised)

    return facts, rows + region.rows_of(K, facts), draw


def run(arguments: argparse.Namespace) -> None:
    path = arguments.output or (
        None if arguments.json or arguments.no_figure else "quasinv-report.png"
    )
    suffix = suffix_of(path, ".png", ".pdf", ".svg") if path else ""
    m = options.require_values(options.map_of(arguments))
    if arguments.normalised and m.variables > 2:
        raise InputError("--normalised is for the phase space of one plane. Leave it out.")
    facts, rows, draw = (_of_plane if m.variables == 2 else report_coupled.report)(m, arguments)
    if not arguments.json:
        output.print_rows(rows)
    if path:
        # The figure marks what is in doubt.
        with warnings.catch_warnings(action="ignore", category=QuasinvWarning):
            draw().savefig(picture := io.BytesIO(), format=suffix[1:])
        write_bytes(path, picture.getvalue())
    if arguments.json:
        output.print_json(facts | {"figure": path})
    elif path:
        print(f"\nThe figure is in {path}")
