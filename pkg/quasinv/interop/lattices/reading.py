"""What the readers share: the user's choices, their result, and a host's loader kept quiet."""

import contextlib
import io
import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from quasinv import arrays
from quasinv.analysis.tori.footprint import MASSES
from quasinv.errors import InputError, MapFileError, QuasinvError, refusal, shown
from quasinv.interop.lattices.kinds import text_of
from quasinv.maps.map import Ring

_MUON = 105.6583755e6
PARTICLES = {  # rest energy in eV, and charge
    "electron": (MASSES["electron"], -1.0),
    "positron": (MASSES["electron"], 1.0),
    "proton": (MASSES["proton"], 1.0),
    "antiproton": (MASSES["proton"], -1.0),
    "negmuon": (_MUON, -1.0),
    "posmuon": (_MUON, 1.0),
}
ANY_ENERGY = 1e10  # in eV; a host needs some value even where it changes nothing
_LISTED = 6


@dataclass(frozen=True)
class Choice:
    """What a file may leave open. The energy is the total one, in eV."""

    sequence: str | None = None
    energy: float | None = None
    particle: str | None = None

    @staticmethod
    def checked(sequence: object, energy: object, particle: object) -> "Choice":
        if sequence is not None and not isinstance(sequence, str):
            raise refusal("sequence", "a name", sequence)
        name = particle.lower() if isinstance(particle, str) else None
        if particle is not None and name not in PARTICLES:
            raise InputError(
                f"The particle {shown(particle)} is unknown. Give particle= as one of "
                f"{', '.join(PARTICLES)}. An ion must come from the lattice's own files."
            )
        choice = Choice(sequence, None if energy is None else arrays.length(energy, "energy"), name)
        if choice.energy is not None:
            require_moving(choice.energy, PARTICLES[name or "electron"][0])
        return choice


@dataclass
class Loaded:
    """A lattice in its host. `convert` takes the keywords of that host's adapter."""

    convert: Callable[..., Ring]
    name: str
    turns: float  # its bends' angles, over 2 pi
    is_guessed: bool = False  # which sequence is the ring
    lacks: Sequence[str] = ()  # of energy and particle; then only the RF bucket depends on them
    notes: list[str] = field(default_factory=list)
    doubts: Callable[[], list[str]] = list  # why it may not be the ring that was meant


def require_moving(energy: float, mass: float) -> None:
    if energy <= mass:
        raise InputError(
            f"An energy of {energy:g} eV is not above the rest energy, {mass:.6g} eV. Give energy= "
            "as the total energy in eV."
        )


def beam_refusal(name: str, lacks: Sequence[str], needs: str) -> InputError:
    cures = {"energy": "energy= (total, in eV)", "particle": "particle= (such as proton)"}
    return InputError(
        f"{name} states no {' and no '.join(lacks)}, and {needs} depends on the beam. Give "
        f"{' and '.join(cures[x] for x in lacks)}."
    )


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)
    return ", ".join(f"{name:.50}" for name in names[:_LISTED]) + more


def chosen(name: str, wanted: str | None, names: Sequence[str], outer: Sequence[str]) -> str:
    """The wanted one of a file's sequences, or else the only one that is part of no other."""
    if not names:
        raise MapFileError(
            f"{name} defines no sequence or line. It may be cut short, or need another file."
        )
    if wanted is None:
        if len(outer) == 1:
            return outer[0]
        raise InputError(
            f"{name} has several sequences: {listed(outer or names)}. Give sequence= with one."
        )
    found = [x for x in names if x == wanted] or [x for x in names if x.lower() == wanted.lower()]
    if len(found) != 1:
        known = listed(list(dict.fromkeys([*outer, *names])))
        raise InputError(
            f"{name} has no sequence {shown(wanted)}, only {known}. Give sequence= with one."
        )
    return found[0]


def require_no_sequence(name: str, choice: Choice) -> None:
    if choice.sequence is not None:
        raise InputError(f"{name} holds one lattice only. Leave out sequence=.")


def json_of(path: Path, kind: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text_of(path, kind)))
    except json.JSONDecodeError as error:
        reason = f"line {error.lineno}: {error.msg}"
    except RecursionError:
        reason = "it is nested too deeply"
    raise MapFileError(f"{path.name} is cut short or is not JSON ({reason}). Write it again.")


@contextlib.contextmanager
def quietly(name: str, kind: str) -> Iterator[list[warnings.WarningMessage]]:
    """Holds back what a loader prints and warns of, and makes one line of its failure."""
    with (
        warnings.catch_warnings(record=True) as caught,
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        warnings.simplefilter("always")
        try:
            yield caught
        except (QuasinvError, MemoryError):
            raise
        except Exception as error:  # a loader evaluates the file, and may raise anything
            reason = " ".join(f"{type(error).__name__}: {error}".split())
            raise MapFileError(
                f"{name} cannot be read as a lattice of {kind} ({reason:.200}). It may be cut "
                "short, or be another kind of file."
            ) from error
