"""What `report` says of a ring: off momentum, along it, of its extraction and of its tuning."""

import argparse
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from quasinv.cli import acceptance, chromatic, driving_terms, extraction, optimise, output
from quasinv.cli.output import Facts, Rows
from quasinv.errors import InputError
from quasinv.maps.map import Ring
from quasinv.reporting.attempts import Attempt
from quasinv.reporting.momenta import Momenta
from quasinv.reporting.survey import Survey
from quasinv.tuning.optimise import optimise as tune
from quasinv.tuning.result import Tuning

T = TypeVar("T")
FLAGS = "spread", "septum", "knobs", "seconds"
_SECONDS = 30.0
_HOPE = 1.3  # times the ring's aperture is the amplitude that tuning aims at


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("rings of two planes").add_argument
    add("--spread", type=float, metavar="DELTA", help="the beam's half-width in dp/p")
    add("--septum", type=float, metavar="X", help="in m from the axis, at the element of --start")
    add("--seconds", type=float, help=f"the time for tuning the --knobs ({_SECONDS:g})")


def momenta_of(survey: Survey, arguments: argparse.Namespace) -> Momenta | None:
    """None for a map that is no ring. Wrong flags are refused here, before the work."""
    if not isinstance(m := survey.map, Ring):
        for flag in FLAGS:
            if getattr(arguments, flag) is not None:
                raise InputError(f"--{flag} is for rings, and this map is none. Leave it out.")
        return None
    if arguments.seconds is not None and arguments.knobs is None:
        raise InputError("--seconds is the time for tuning. Name the --knobs to tune.")
    if unknown := [x for x in arguments.knobs or () if x not in m.knobs]:
        known = f"only {', '.join(m.knobs)}" if m.knobs else "and no other"
        raise InputError(
            f"The ring has no knob {unknown[0]!r:.60}, {known}. Name it in knobs= when you make it."
        )
    return Momenta(m, survey, arguments.spread, arguments.septum)


def tuned(ring: Momenta, arguments: argparse.Namespace) -> Tuning | None:
    """For the momenta whose apertures the page shows."""
    if not (names := arguments.knobs):
        return None
    m, aperture = ring.map, ring.survey.aperture()
    offsets = sorted([0.0, *[delta - m.delta for delta in ring.apertures.found or ()]])
    seconds = _SECONDS if arguments.seconds is None else arguments.seconds
    amplitude = _HOPE * float(np.median(aperture.amplitudes))
    return tune(m, names, amplitude, seconds=seconds, turns=aperture.turns, deltas=offsets)


def _shown(ring: Momenta) -> list[Attempt[object]]:
    always = ring.tunes, ring.apertures, ring.aperture, ring.acceptance, ring.terms
    spill = [ring.steinbach] * ring.extracts + [ring.separatrices] * (ring.septum is not None)
    return [*always, *spill]


def facts(ring: Momenta, tuning: Tuning | None) -> Facts:
    def of(attempt: Attempt[T], convert: Callable[[T], object]) -> object:
        return None if attempt.found is None else convert(attempt())

    outlines = [
        {"delta": delta, "area": x and x.area, "boundary": x and x.boundary}
        for delta, x in (ring.apertures.found or {}).items()
    ]
    names = "turns", "deltas", "orbit", "lower", "upper"
    diagram = ring.steinbach.found if ring.extracts else None
    arms = ring.separatrices.found
    at_septum = "deltas", "septum", "p", "spiral_steps", "spiral_kicks", "angle_spread", "errors"
    return {
        "chromatic": of(ring.tunes, chromatic.facts),
        "apertures_off_momentum": outlines,
        "chromatic_aperture": of(ring.aperture, lambda x: {k: getattr(x, k) for k in names}),
        "momentum_acceptance": of(
            ring.acceptance, lambda x: acceptance.facts(x) | {"step": ring.step}
        ),
        "driving_terms_along": of(ring.terms, driving_terms.facts),
        "steinbach": diagram and extraction.facts_of(diagram, None),
        "separatrices": arms and {name: getattr(arms, name) for name in at_septum},
        "tuning": tuning and optimise.facts(ring.map, tuning),
        "missing": {x.name: x.refusal for x in _shown(ring) if x.refusal},
    }


def rows(ring: Momenta, tuning: Tuning | None) -> Rows:
    m, lines = ring.map, Rows()
    for delta, x in (ring.apertures.found or {}).items():
        area = output.area(m, x.area) if x else "no stable orbit"
        lines.append((f"  at {delta:+.3%}", area))
    if tunes := ring.tunes.found:
        # The crossings can be dozens, and the page names them.
        lines += [row for row in chromatic.rows(tunes) if row[0] not in ("", "Resonances")]
    if found := ring.acceptance.found:
        (_, tracked), *rest = acceptance.rows(found)
        lines += [
            ("Acceptance", f"in momentum, by steps of {100 * ring.step:g}%: {tracked}"),
            *rest,
        ]
    if ring.extracts and (diagram := ring.steinbach.found):
        tip = diagram.resonant_delta
        where = f"at delta = {tip:.4g}" if np.isfinite(tip) else "which no momentum nearby reaches"
        lines.append(("Extraction", f"on the resonance {diagram.resonance}, {where}"))
    if (arms := ring.separatrices.found) and arms.extractions[own := len(arms.deltas) // 2]:
        step = output.length(m, arms.spiral_steps[own])
        lines.append(("Septum", f"at {output.length(m, arms.septum, '+')}; spiral step {step}"))
    lines += [("Not made", f"{x.name}: {x.refusal}") for x in _shown(ring) if x.refusal]
    return lines + (optimise.rows(m, tuning) if tuning else [])
