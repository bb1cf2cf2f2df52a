"""Tune a ring's knobs for a larger aperture, with the chromaticity held."""

import argparse
from functools import partial

import numpy as np

from quasinv.cli import lattice_files, options, output, ring_command
from quasinv.cli.output import Facts, Rows
from quasinv.errors import InputError
from quasinv.interop.text import as_path
from quasinv.maps.map import Ring
from quasinv.tracking.outline import aperture_outline
from quasinv.tuning import strengths
from quasinv.tuning.optimise import OBJECTIVES, optimise
from quasinv.tuning.result import Tuning, named

_SECONDS = 60.0
_HOPE, _TURNS = 1.3, 64  # times the start's aperture over so many turns is the default amplitude
_INTERRUPTED = 130


def _numbers(text: str) -> list[float]:
    try:
        return list(map(float, text.split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not numbers with commas, such as -0.02,0,0.02"
        ) from None


def _bound(text: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, span = text.rpartition("=")
    try:
        low, high = (float(x) if x.strip() else None for x in span.split(":"))
    except ValueError:
        name = ""
    if not name:
        raise argparse.ArgumentTypeError(f"{text!r} is not KNOB=LOW:HIGH, such as SF=0:90 or SF=0:")
    return name.strip(), (low, high)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_map(parser)
    add = parser.add_argument_group("tuning").add_argument
    add("--deltas", type=_numbers, metavar="D,D", help="offsets dp/p to take the mean over (0)")
    add(
        "--bound", type=_bound, action="append", metavar="KNOB=LOW:HIGH", help="either may be empty"
    )
    add("--objective", choices=OBJECTIVES, default="auto", help="what the search improves (auto)")
    add("--amplitude", type=float, help="the aperture hoped for, in m (1.3 times the start's)")
    add("--seconds", type=float, help="the time to take (60, unless --evaluations is given)")
    add("--evaluations", type=int, help="how many settings to try")
    add("--turns", type=int, default=1024, help="to track before and after (1024)")
    add = parser.add_argument
    add("--json", action="store_true", help="print JSON")
    add("-o", "--output", dest="strengths", metavar="FILE", help="the knobs: .str, .madx or .json")
    add("--figure", dest="output", metavar="FILE", help="the apertures: .png, .pdf or .svg")


def facts(m: Ring, found: Tuning) -> Facts:
    momenta = [
        {"delta": delta, "areas": [x.area if x else 0.0 for x in pair]}
        for delta, pair in found.by_momentum.items()
    ]
    names = "knobs", "areas", "gain", "evaluations", "interrupted"
    return {name: getattr(found, name) for name in names} | {
        "start": {name: m.knobs[name] for name in named(found)},
        "turns": found.after and found.after.turns,
        "by_momentum": momenta,
    }


def rows(m: Ring, found: Tuning) -> Rows:
    def change(before: float, after: float) -> str:
        if m.variables == 2:
            return f"{before * 1e6:.5g} to {after * 1e6:.5g} mm mrad"
        return f"{output.area(m, before)} to {output.area(m, after)}"

    lines = [("Tried", f"{found.evaluations} settings" + ", until interrupted" * found.interrupted)]
    if found.areas and found.after:
        gain = f"a gain of {found.gain:.3g}" if found.improved else "no gain"
        lines.append(("Area", f"{change(*found.areas)} over {found.after.turns} turns: {gain}"))
    for delta, pair in found.by_momentum.items() if len(found.by_momentum) > 1 else ():
        lines.append((f"  delta = {delta:g}", change(*[x.area if x else 0.0 for x in pair])))
    return lines + [(x, f"{m.knobs[x]:.8g} to {value:.8g}") for x, value in named(found).items()]


def run(arguments: argparse.Namespace) -> int:
    if lattice_files.are_given(arguments) and not arguments.knobs:
        raise InputError("Name the lattice's families or variables to move, as in --knobs SF,SD.")
    m = ring_command.ring_of(arguments, "optimise")
    if not m.knobs:
        raise InputError(
            "The ring has no knobs. Name them in knobs= when you make it, and save it."
        )
    # What cannot be written is refused before the search.
    names = arguments.knobs or list(m.knobs)
    if arguments.strengths:
        strengths.text_for(arguments.strengths, dict.fromkeys(names, 0.0))
    for path in filter(None, (arguments.strengths, arguments.output)):
        if not as_path(path).parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no such folder. Choose another path.")
    if (amplitude := arguments.amplitude) is None:
        amplitude = _HOPE * float(np.median(aperture_outline(m, _TURNS).amplitudes))
    given = {x: getattr(arguments, x) for x in ("seconds", "evaluations")}
    budget = {x: value for x, value in given.items() if value is not None} or {"seconds": _SECONDS}
    found = optimise(
        m,
        names,
        amplitude,
        bounds=dict(arguments.bound or ()),
        objective=arguments.objective,
        turns=arguments.turns,
        deltas=arguments.deltas,
        **budget,
    )
    if arguments.json:
        ring_command.print_json(m, arguments, facts(m, found) | {"strengths": arguments.strengths})
    else:
        saved = [("Strengths", arguments.strengths)] if arguments.strengths else []
        ring_command.print_rows(m, arguments, rows(m, found) + saved)
    if arguments.strengths:
        found.save(arguments.strengths)
    if arguments.output:
        from quasinv.plot.tuned import tuning

        ring_command.draw(m, arguments.output, [partial(tuning, found)])
    return _INTERRUPTED if found.interrupted else 0
