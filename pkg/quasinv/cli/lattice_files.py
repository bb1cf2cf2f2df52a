"""Lattice files as the source of a command."""

import argparse
import os
import re
from collections.abc import Iterable

from quasinv.errors import InputError, QuasinvError
from quasinv.interop.lattices import kinds
from quasinv.maps.map import Ring
from quasinv.store.cache import CacheChoice

_FLAGS = "sequence", "energy", "particle", "knobs", "steps", "apertures"
_COMPANIONS = {"energy": "mass", "knobs": "seconds"}  # a command with these has its own use
_KEYWORD = re.compile(
    r"\b([Gg]ive|with|in|out|and|or) (sequence|energy|particle|knobs|plane|steps|apertures|delta)="
    r'(?:"(\w+)"|(True|False))?(?![\w"]| \(--)'
)
_SWITCH = {"True": "on", "False": "off"}


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "more_files", nargs="*", default=[], metavar="FILE", help="further MAD-X files, in order"
    )
    add = parser.add_argument_group("lattice files").add_argument
    add("--sequence", metavar="NAME", help="the ring, where a file has several")
    add("--energy", type=float, metavar="EV", help="the beam's total energy")
    add("--particle", metavar="NAME", help="electron, positron, proton, antiproton or a muon")
    add(
        "--knobs",
        type=names,
        metavar="A,B",
        help="families or variables that can change; optimise and report tune them",
    )
    add("--steps", choices=("fewest", "host"), help="through each magnet (fewest)")
    add("--apertures", choices=("on", "off"), help="whether they stop particles (on for pyAT)")


def are_given(arguments: argparse.Namespace) -> bool:
    if arguments.more_files:
        return True
    source = arguments.source
    return os.path.isfile(source) and kinds.kind_of(source) not in (None, kinds.SAVED)


def refuse_flags(arguments: argparse.Namespace) -> None:
    """For any other source."""
    for flag in _FLAGS:
        if getattr(arguments, flag) is not None and _COMPANIONS.get(flag, "") not in arguments:
            raise InputError(f"--{flag} applies to lattice files only. Leave it out.")


def ring_of(arguments: argparse.Namespace, changed: Iterable[str], cache: CacheChoice) -> Ring:
    """At --delta. What is `changed` afterwards becomes a knob too."""
    from quasinv.interop.lattices.read import read_lattice

    paths = [arguments.source, *arguments.more_files]
    if arguments.more_files and (absent := [x for x in paths if not os.path.exists(x)]):
        raise InputError(
            f"{absent[0]!r:.200} is no file. Check the path, or put a formula in quotes."
        )
    for flag in "constants", "beta0", "fixed-point":
        if getattr(arguments, flag.replace("-", "_")) is not None:
            raise InputError(f"--{flag} does not apply to a lattice. Leave it out.")
    knobs = dict.fromkeys([*(arguments.knobs or ()), *changed])
    keys = "plane", "sequence", "energy", "particle", "delta", "steps", "degree", "coupling"
    given = {key: getattr(arguments, key) for key in keys if getattr(arguments, key) is not None}
    try:
        return read_lattice(
            paths,
            knobs=[name for name in knobs if name != "delta"],
            apertures=arguments.apertures and arguments.apertures == "on",
            cache=cache,
            **given,
        )
    except QuasinvError as error:
        error.args = (_KEYWORD.sub(_as_flag, str(error)),)
        raise


def _as_flag(match: re.Match[str]) -> str:
    value = match[3] or _SWITCH.get(match[4], "")
    return f"{match[1]} --{match[2]} {value}".rstrip()
