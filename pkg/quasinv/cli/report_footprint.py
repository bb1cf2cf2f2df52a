"""What `report` says of two planes: driving terms, a beam's footprint, and the aperture."""

import argparse
import warnings
from collections import Counter

import numpy as np

from quasinv.analysis.optics import driving_terms, twiss_of_modes
from quasinv.analysis.result import Analysis
from quasinv.analysis.tori.footprint import MASSES, Footprint
from quasinv.arrays import Floats
from quasinv.cli import lattice_files, options, output, report_ring
from quasinv.cli.output import Facts, Rows
from quasinv.cli.report_part import Part
from quasinv.errors import InputError, MapError, QuasinvWarning
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.map import Map
from quasinv.reporting.effort import Effort
from quasinv.reporting.report import Report, of_two_planes
from quasinv.reporting.survey import SIGMAS, Beam, Survey, affordable_pair
from quasinv.theory.invariant import InvariantPair, require_pair
from quasinv.tracking.outline import Aperture

FLAGS = "emittances", "sigmas", "energy", "mass", "turns", *report_ring.FLAGS
_FOOTPRINT_KEYS = "emittances", "sigmas", "tunes", "trusted", "by_tracking", "obstacles"
_RESONANCE_KEYS = "j", "k", "n", "amplitude", "strength", "confirmed", "locks"
_LISTED = 3
_ROUNDING = 1e-9  # a driving term this far below the largest is zero


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the beam, for two planes").add_argument
    add("--emittances", type=options.point, metavar="EX,EY", help="(a beam that fills the trust)")
    add("--sigmas", type=float, help=f"how far out the footprint goes ({SIGMAS})")
    names = " or ".join(MASSES)
    add("--mass", metavar="EV", help=f"or {names}; with --energy, the emittances are normalised")
    add("--turns", type=int, help="to track in every panel (as many as is quick, up to 1024)")
    report_ring.add_arguments(parser)


def _beam(arguments: argparse.Namespace) -> Beam:
    sigmas, mass = SIGMAS if arguments.sigmas is None else arguments.sigmas, arguments.mass
    if (energy := arguments.energy) and mass is None and lattice_files.are_given(arguments):
        energy = None  # it is the lattice's
        if arguments.emittances is not None:
            message = "--emittances are taken as geometric. If they are normalised, add --mass."
            warnings.warn(message, QuasinvWarning, stacklevel=1)
    if arguments.emittances is None and (energy, mass) != (None, None):
        raise InputError("--energy and --mass say that --emittances are normalised. Give those.")
    if mass is not None and mass not in MASSES:
        try:
            mass = float(mass)
        except ValueError:
            raise InputError(
                f"The mass {mass!r:.60} is unknown. --mass is in eV, or {' or '.join(MASSES)}."
            ) from None
    return Beam.of(arguments.emittances, sigmas, energy, mass)


def part(m: Map, arguments: argparse.Namespace) -> Part:
    if arguments.normalised:
        raise InputError("--normalised is for the phase space of one plane. Leave it out.")

    def invariant(effort: Effort) -> InvariantPair:
        if options.is_automatic(arguments):
            return affordable_pair(m, effort, options.cache_of(arguments), arguments.aspect)
        return require_pair(options.invariant_of(m, arguments), "A beam's footprint")

    survey = Survey(m, invariant, _beam(arguments), arguments.turns)
    ring = report_ring.momenta_of(survey, arguments)
    K, terms, aperture = survey.invariant(), _driving_terms(m), survey.aperture()
    beam, crossed = survey.footprint.found, survey.crossed.found or []
    sizes = _beam_sizes(m, survey.beam.emittances) if survey.beam.emittances else None
    limited_by = Analysis(K).limited_by
    facts: Facts = {
        "driving_terms": {name: [f.real, f.imag] for name, f in terms.items()},
        "limited_by": limited_by,
        "footprint": beam and {key: getattr(beam, key) for key in _FOOTPRINT_KEYS},
        "resonances": [{key: getattr(x, key) for key in _RESONANCE_KEYS} for x in crossed],
        "aperture": _aperture_facts(aperture, sizes),
    }
    findings = [
        ("Limited by", limited_by),
        *(_footprint_rows(survey, beam) if beam else [("Footprint", survey.footprint.refusal)]),
        *[("Crosses", repr(x).removeprefix("<Resonance ")[:-1]) for x in crossed[:_LISTED]],
        *_aperture_rows(aperture, sizes),
    ]
    tuning = report_ring.tuned(ring, arguments) if ring else None
    if ring:
        facts |= report_ring.facts(ring, tuning)
        findings += report_ring.rows(ring, tuning)

    def page(rows: Rows) -> Report:
        return of_two_planes(survey, ring, tuning, rows)

    nonlinear = [("Driving terms", _largest(terms) or "none of degree 3")]
    return Part(K, facts, _linear_rows(m), nonlinear, findings, page)


def _linear_rows(m: Map) -> Rows:
    modes = zip(twiss_of_modes(m), m.internal.whole_tunes or m.tunes, strict=True)
    metres = output.unit(m, "m")
    rows = [
        (f"Mode {k}", f"tune {tune:.9f}, beta {x.beta:.6g}{metres}, alpha {x.alpha:z.5f}")
        for k, (x, tune) in enumerate(modes, start=1)
    ]
    orbit = zip(VARIABLES[m.variables], m.internal.centre, strict=True)
    return [*rows, ("Closed orbit", ", ".join(f"{name} {x:z.4g}" for name, x in orbit))]


def _driving_terms(m: Map) -> dict[str, complex]:
    try:
        return {"f" + "".join(map(str, e)): f for e, f in driving_terms(m, 3).items()}
    except MapError:  # on a resonance, or too few terms
        return {}


def _largest(terms: dict[str, complex]) -> str:
    """f_jklm and f_kjml are complex conjugates, so only one of each pair is listed."""
    sizes = {name: abs(f) for name, f in terms.items()}
    kept = [x for x in sizes if x[1::2] > x[2::2] and sizes[x] > _ROUNDING * max(sizes.values())]
    kept.sort(key=lambda x: -sizes[x])
    return ", ".join(f"|{x}| {sizes[x]:.4g}" for x in kept[: _LISTED + 1])


def _footprint_rows(survey: Survey, beam: Footprint) -> Rows:
    emittances = " and ".join(f"{x:.3g}" for x in beam.emittances) + output.unit(survey.map, "m")
    emittances += "" if survey.beam.emittances else " (assumed)"
    trusted = f"{np.count_nonzero(beam.trusted)} of {beam.trusted.size} points"
    reach = f"to {survey.beam.sigmas:.3g} sigma; {trusted} right to {survey.tolerance:g}"
    counts = Counter(filter(None, beam.obstacles.ravel().tolist())).most_common(_LISTED)
    obstacles = [("In K's way", ", ".join(f"{name} ({count})" for name, count in counts))]
    return [("Footprint", f"emittances {emittances}, {reach}"), *obstacles * bool(counts)]


def _beam_sizes(m: Map, emittances: tuple[float, float]) -> Floats:
    """The rms sizes in x and y, to each of which both modes of a coupled ring contribute."""
    frame = m.internal.frame
    modes = np.sqrt(np.multiply([mode.beta for mode in frame.modes], emittances))
    offsets = frame.displacement(*np.diag(np.repeat(modes, 2)))
    return np.asarray(np.linalg.norm(offsets[::2], axis=1))


def _aperture_facts(aperture: Aperture, sizes: Floats | None) -> Facts:
    facts: Facts = {"turns": aperture.turns, "area": aperture.area, "boundary": aperture.boundary}
    facts["beyond_series"] = aperture.beyond_series
    if sizes is not None:
        offsets = aperture.boundary - aperture.map.internal.centre[::2]
        facts |= {"beam_sizes": sizes, "sigmas": offsets / sizes}
    return facts


def _aperture_rows(aperture: Aperture, sizes: Floats | None) -> Rows:
    m, span = aperture.map, "x from {} to {}, y to {}".format
    reach = aperture.radii[[-1, 0, len(aperture.radii) // 2]] * [-1, 1, 1]
    extent = span(*[output.length(m, x, "+") for x in reach])
    rows = [
        ("Aperture", f"{extent} ({aperture.turns} tracked turns)"),
        ("Aperture area", f"{output.area(m, aperture.area)}, above the closed orbit"),
    ]
    if sizes is not None:
        rows.append(("In sigmas", span(*[f"{x:+.1f}" for x in reach / np.repeat(sizes, (2, 1))])))
    if aperture.beyond_series.any():
        end = output.length(m, m.internal.holds_to)
        rows.append(
            ("Warning", f"The map's series holds to {end}; the ring's aperture may differ.")
        )
    return rows
