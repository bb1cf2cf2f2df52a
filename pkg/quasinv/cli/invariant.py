"""Print the coefficients of K, or save them."""

import argparse
import math

from quasinv.cli import options, output
from quasinv.interop import documents, files
from quasinv.maps.language.system import VARIABLES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_invariant(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="save as .json, .csv, .tfs, .c, .f90"
    )


def run(arguments: argparse.Namespace) -> None:
    K = options.invariant_of(options.map_of(arguments), arguments)
    trusted = output.trust(K)
    if arguments.json:
        output.print_json(documents.document(K) | {"trusted_amplitude": trusted})
    else:
        print(f"Invariant ({K.internal.title}) of {K.map.description}" if arguments.output else K)
        notes = list(K.map.notes)
        if K.map.arithmetic != "symbolic" and any(centre := K.map.internal.centre):
            *first, last = VARIABLES[len(centre)]
            names = f"{', '.join(first)} and {last}"
            notes.append(f"{names} are deviations from ({', '.join(f'{x:.15g}' for x in centre)}).")
        if not math.isnan(trusted):
            notes.append(f"Trusted {output.trust_text(K, trusted)}.")
        print("", *notes, sep="\n")
    if arguments.output:
        files.save(K, arguments.output)
