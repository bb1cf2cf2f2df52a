"""What `report` says of one plane: its stable region, islands and nearest resonances."""

import argparse
from fractions import Fraction

from quasinv.analysis.cell import cell_of, whole_turns
from quasinv.analysis.curves.reach import interesting_amplitude
from quasinv.analysis.optics import twiss_of_modes
from quasinv.cli import lattice_files, output, region
from quasinv.cli.output import Rows
from quasinv.cli.report_footprint import FLAGS
from quasinv.cli.report_part import Part
from quasinv.errors import InputError
from quasinv.maps.map import Map
from quasinv.reporting.report import Report, of_one_plane
from quasinv.theory.problem import METHODS
from quasinv.theory.resonances import resonances

_RESONANCE_ORDER, _LISTED = 6, 3


def part(m: Map, arguments: argparse.Namespace) -> Part:
    for flag in FLAGS:
        if flag == "energy" and lattice_files.are_given(arguments):
            continue
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag} is for maps of two planes. Give --plane xy.")
    nearest, shown = _nearest_resonances(m), arguments.amplitude
    if arguments.method in METHODS:  # the amplitude then only sets the picture's size
        arguments.amplitude = None
    elif arguments.method and shown is None:
        automatic = argparse.Namespace(**vars(arguments) | {"order": None, "method": None})
        arguments.amplitude = shown = interesting_amplitude(*region.features(m, automatic))
    found, chains = region.features(m, arguments)
    facts = region.facts_of(found, chains, (1, 0))
    facts["resonances"] = [{"tune": str(tune), "distance": m.tune - tune} for tune in nearest]

    def page(rows: Rows) -> Report:
        amplitude = shown or interesting_amplitude(found, chains)
        return of_one_plane(found, amplitude, arguments.normalised, rows)

    findings = region.rows_of(found, chains, (1, 0))
    return Part(found.invariant, facts, _linear_rows(m, nearest), [], findings, page)


def _nearest_resonances(m: Map) -> list[Fraction]:
    """Those of one cell, as tunes of the whole ring."""
    below_half = resonances(_RESONANCE_ORDER)
    tunes, cell_tune = {*below_half, *(1 - tune for tune in below_half)}, Fraction(cell_of(m).tune)
    nearest = sorted(tunes, key=lambda tune: abs(tune - cell_tune))[:_LISTED]
    return [m.internal.cells * tune - int(whole_turns(m)[0]) for tune in nearest]


def _linear_rows(m: Map, nearest: list[Fraction]) -> Rows:
    (optics,) = twiss_of_modes(m)
    return [
        ("Tune", f"{(m.internal.whole_tunes or m.tunes)[0]:.9f}"),
        ("Twiss", f"beta {optics.beta:.7g}{output.unit(m, 'm')}, alpha {optics.alpha:z.6f}"),
        ("Closed orbit", f"({optics.q:.7g}, {optics.p:.7g})"),
        ("Resonances", ", ".join(f"{tune} ({m.tune - tune:+.5f})" for tune in nearest)),
    ]
