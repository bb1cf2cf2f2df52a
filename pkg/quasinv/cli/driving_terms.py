"""Print a ring's resonance driving terms, and how they vary along it."""

import argparse
import io

import numpy as np

from quasinv.analysis import along_ring
from quasinv.analysis.along_ring import DrivingTerms
from quasinv.cli import options, output
from quasinv.cli.output import Facts, Rows
from quasinv.errors import InputError
from quasinv.interop.text import suffix_of, write_bytes
from quasinv.maps.map import Ring


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_map(parser)
    add = parser.add_argument
    add("--terms", type=int, default=3, metavar="DEGREE", help="the terms' highest degree (3)")
    add(
        "--at",
        type=options.place,
        action="append",
        metavar="PLACE",
        help="an element's name or index (all that have a length, in one period)",
    )
    add("--convention", choices=along_ring.CONVENTIONS, default="quasinv", help="whose terms")
    add("--json", action="store_true", help="print JSON, with the terms at every place")
    add("-o", "--output", metavar="FILE", help="a figure: .png, .pdf or .svg")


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


def _draw(found: DrivingTerms, path: str, suffix: str) -> None:
    from matplotlib.figure import Figure

    from quasinv.plot.along_ring import driving_terms_along
    from quasinv.plot.view import title_of

    degrees = range(3, found.degree + 1)
    figure = Figure((8, 0.8 + 2.8 * len(degrees)), 120, layout="constrained")
    for degree in degrees:
        driving_terms_along(found, degree, ax=figure.add_subplot(len(degrees), 1, degree - 2))
    figure.suptitle(title_of(found.map), parse_math=False)
    figure.savefig(picture := io.BytesIO(), format=suffix[1:])
    write_bytes(path, picture.getvalue())


def run(arguments: argparse.Namespace) -> None:
    path = arguments.output
    suffix = suffix_of(path, ".png", ".pdf", ".svg") if path else ""
    if not isinstance(m := options.map_of(arguments), Ring):
        raise InputError(
            f"The driving-terms command needs a ring, and {m.description} is none. Give demo, or "
            "a ring that was saved as .json."
        )
    found = along_ring.driving_terms_along(
        m, arguments.terms, arguments.at, convention=arguments.convention
    )
    if path:
        _draw(found, path, suffix)
    if arguments.json:
        output.print_json({"map": m.description, "notes": m.notes, "figure": path} | facts(found))
        return
    count = f"{len(found.s)} place{'s' * (len(found.s) > 1)}"
    about = f"at {count}, in m^(1 - degree/2); the rms is behind the sextupoles"
    output.print_rows([("Map", m.description), *[("", x) for x in m.notes], ("Sizes", about)])
    print()
    output.print_rows(rows(found))
    if path:
        print(f"\nThe figure is in {path}")
