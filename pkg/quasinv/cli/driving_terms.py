"""Print a ring's resonance driving terms, and how they vary along it."""

import argparse
from functools import partial

import numpy as np

from quasinv.analysis import along_ring
from quasinv.analysis.along_ring import DrivingTerms
from quasinv.cli import ring_command
from quasinv.cli.output import Facts, Rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    ring_command.add_arguments(parser)
    add = parser.add_argument
    add("--terms", type=int, default=3, metavar="DEGREE", help="the terms' highest degree (3)")
    ring_command.add_places(parser)
    add("--convention", choices=along_ring.CONVENTIONS, default="quasinv", help="whose terms")


def facts(found: DrivingTerms) -> Facts:
    """Of two conjugate terms, one."""
    names, rms = found.map.elements, found.fluctuation
    terms = [
        {"name": along_ring.label_of(found, e), "powers": e, "fluctuation": rms[e]}
        | {"real": f.real, "imag": f.imag}
        for e, f in found.terms.items()
        if (e[0], e[2]) >= (e[1], e[3])
    ]
    places = {"places": found.places, "names": [names[k] for k in found.places], "s": found.s}
    return {"degree": found.degree, "convention": found.convention, **places, "terms": terms}


def rows(found: DrivingTerms) -> Rows:
    """A heading, and each term that is more than rounding."""
    names, terms = found.map.elements, found.terms
    lines = [("Term", f"{'rms':>11}{'first':>11}{'least':>11}{'largest':>11}  at")]
    for degree in range(3, found.degree + 1):
        for powers in along_ring.largest(found, degree):
            sizes = np.abs(terms[powers])
            # The first of the places at which it is the same but for rounding.
            peak = np.argmax(sizes >= (1 - 1e-9) * sizes.max())
            values = found.fluctuation[powers], sizes[0], sizes.min(), sizes.max()
            where = f"  {names[found.places[peak]]}, s = {found.s[peak]:.3f} m"
            text = "".join(f"{x:11.4g}" for x in values) + where
            lines.append((along_ring.label_of(found, powers), text))
    return lines if len(lines) > 1 else [("Terms", f"none through degree {found.degree}")]


def run(arguments: argparse.Namespace) -> None:
    m = ring_command.ring_of(arguments, "driving-terms")
    found = along_ring.driving_terms_along(
        m, arguments.terms, arguments.at, convention=arguments.convention
    )
    if arguments.output:
        from quasinv.plot.along_ring import driving_terms_along

        panels = [partial(driving_terms_along, found, d) for d in range(3, found.degree + 1)]
        ring_command.draw(m, arguments.output, panels)
    if arguments.json:
        ring_command.print_json(m, arguments, facts(found))
        return
    count = f"{len(found.s)} place{'s' * (len(found.s) > 1)}"
    about = f"at {count}, in m^(1 - degree/2); the rms is behind the sextupoles"
    ring_command.print_rows(m, arguments, [("Sizes", about), *rows(found)])
