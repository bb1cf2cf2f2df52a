"""What `report` says of a map of two planes."""

import argparse
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from quasinv.analysis.coupled.footprint import MASSES, Footprint, footprint
from quasinv.analysis.coupled.search import CoupledAnalysis
from quasinv.analysis.optics import detuning, driving_terms, twiss
from quasinv.cli import options, output
from quasinv.cli.output import Facts
from quasinv.errors import InputError, MapError
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.map import Map
from quasinv.plot.summary import page
from quasinv.theory.coupled.invariant import InvariantPair
from quasinv.tracking.outline import Aperture, aperture_outline

BEAM_FLAGS = "emittances", "sigmas", "energy", "mass"
_SIGMAS, _TURNS, _LISTED = 6, 1024, 3
_PAST_TRUST = 1.1  # without emittances, the footprint shows where the trust ends


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the beam, for two planes").add_argument
    add("--emittances", type=options.point, metavar="EX,EY", help="(a beam that fills the trust)")
    add("--sigmas", type=float, help=f"how far out the footprint goes ({_SIGMAS})")
    add("--energy", type=float, metavar="EV", help="total; the emittances are then normalised")
    add("--mass", metavar="EV", help=f"with --energy; or {' or '.join(MASSES)}")


def _beam(K: InvariantPair, amplitude: float, arguments: argparse.Namespace) -> Footprint:
    sigmas, mass = _SIGMAS if arguments.sigmas is None else arguments.sigmas, arguments.mass
    if (emittances := arguments.emittances) is None:
        if (arguments.energy, mass) != (None, None):
            raise InputError(
                "--energy and --mass say that --emittances are normalised. Give those."
            )
        reach = _PAST_TRUST * amplitude if 0 < amplitude < math.inf else K.map.internal.scale.length
        betas = np.array([mode.beta for mode in K.map.internal.frame.modes])
        emittances = (reach / (sigmas or 1) * np.array([1, K.aspect])) ** 2 / betas
    if mass is not None and mass not in MASSES:
        try:
            mass = float(mass)
        except ValueError:
            raise InputError(f"--mass is a number in eV, or {' or '.join(MASSES)}.") from None
    return footprint(K, emittances, sigmas, energy=arguments.energy, mass=mass)


def _nonlinear(m: Map) -> Facts:
    facts: Facts = {"detuning": None, "driving_terms": {}}
    try:  # each fails on a resonance, or with too few terms
        terms = driving_terms(m, 3).items()
        facts["driving_terms"] = {"f" + "".join(map(str, e)): [f.real, f.imag] for e, f in terms}
        facts["detuning"] = detuning(m).tolist()
    except MapError:
        pass
    return facts


def _aperture_facts(aperture: Aperture, beam: Footprint | None) -> Facts:
    facts = {"turns": _TURNS, "area": aperture.area, "boundary": aperture.boundary.tolist()}
    facts["beyond_series"] = aperture.beyond_series.tolist()
    if beam is not None:
        frame = aperture.map.internal.frame
        modes = np.sqrt(np.multiply([mode.beta for mode in frame.modes], beam.emittances))
        sizes = np.linalg.norm(frame.displacement(*np.diag(np.repeat(modes, 2)))[::2], axis=1)
        facts["beam_sizes"] = sizes.tolist()
        facts["sigmas"] = ((aperture.boundary - frame.centre[::2]) / sizes).tolist()
    return facts


def _aperture_rows(aperture: Aperture, facts: Facts) -> list[tuple[str, str]]:
    m, span = aperture.map, "x from {} to {}, y to {}".format
    reach = aperture.radii[[-1, 0, len(aperture.radii) // 2]] * [-1, 1, 1]
    extent = span(*[output.length(m, x, "+") for x in reach])
    rows = [
        ("Aperture", f"{extent} ({_TURNS} tracked turns)"),
        ("Aperture area", f"{output.area(m, aperture.area)}, above the closed orbit"),
    ]
    if sizes := facts.get("beam_sizes"):
        counts = reach / np.repeat(sizes, (2, 1))
        rows.append(("In sigmas", span(*[f"{x:+.1f}" for x in counts])))
    if aperture.beyond_series.any():
        end = output.length(m, m.internal.holds_to)
        rows.append(
            ("Warning", f"The map's series holds to {end}; the ring's aperture may differ.")
        )
    return rows


def report(m: Map, arguments: argparse.Namespace) -> tuple[Facts, list[tuple[str, str]], Any]:
    """The facts, the rows to print, and a function that draws the page."""
    K = options.chosen(m, arguments)
    assert isinstance(K, InvariantPair)
    facts: Facts = output.about(K)
    facts |= {"twiss": list(map(asdict, twiss(m))), **_nonlinear(m)}
    beam, aperture = (
        _beam(K, facts["trusted_amplitude"], arguments),
        aperture_outline(m, _TURNS),
    )
    crossed = beam.resonances()
    facts["limited_by"] = CoupledAnalysis(K).limited_by
    names = "emittances", "sigmas", "tunes", "trusted"
    facts["footprint"] = {name: np.array(getattr(beam, name)).tolist() for name in names}
    keys = "j", "k", "n", "amplitude", "strength", "confirmed", "locks"
    facts["resonances"] = [{key: getattr(x, key) for key in keys} for x in crossed]
    facts["aperture"] = _aperture_facts(aperture, beam if arguments.emittances else None)
    metres = m.units[0] == "m"
    sizes = " and ".join(f"{x:.3g}" for x in beam.emittances) + " m" * metres
    trusted = f"{np.count_nonzero(beam.trusted)} of {beam.trusted.size} points right to 1e-06"
    rows = [
        ("Limited by", facts["limited_by"]),
        (
            "Footprint",
            f"emittances {sizes}, to {np.hypot(*beam.sigmas).max():.3g} sigma; {trusted}",
        ),
        *[("Crosses", repr(x).removeprefix("<Resonance ")[:-1]) for x in crossed[:_LISTED]],
        *_aperture_rows(aperture, facts["aperture"]),
    ]
    rows = output.heading(K, facts["trusted_amplitude"], *_optics_rows(m, facts)) + rows
    shown = [row for row in rows if row[0] not in ("", "Map")]
    return facts, rows, lambda: page(beam, aperture, shown)


def _optics_rows(m: Map, facts: Facts) -> list[tuple[str, str]]:
    metres, slope = m.units[0] == "m", "not defined: on a resonance, or the map has too few terms"
    rows = [
        (f"Mode {k}", f"tune {tune:.9f}, beta {x.beta:.6g}{' m' * metres}, alpha {x.alpha:z.5f}")
        for k, x, tune in zip((1, 2), twiss(m), m.internal.whole_tunes or m.tunes, strict=True)
    ]
    orbit = ", ".join(f"{n} {x:z.4g}" for n, x in zip(VARIABLES[4], m.internal.centre, strict=True))
    if facts["detuning"]:
        (xx, xy), (_, yy) = facts["detuning"]
        slope = f"dnu/dJ: xx {xx:.6g}, xy {xy:.6g}, yy {yy:.6g}{' / m' * metres}"
    sizes = {name: math.hypot(*f) for name, f in facts["driving_terms"].items()}
    own = [x for x in sizes if x[1::2] > x[2::2] and sizes[x] > 1e-9 * max(sizes.values())]
    terms = ", ".join(
        f"|{x}| {sizes[x]:.4g}" for x in sorted(own, key=lambda x: -sizes[x])[: _LISTED + 1]
    )
    return [
        *rows,
        ("Closed orbit", orbit),
        ("Detuning", slope),
        ("Driving terms", terms or "none of degree 3"),
    ]
