"""MAD-X files, run in a process and a folder of their own."""

import contextlib
import math
import re
import tempfile
import threading
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from quasinv import limits, progress
from quasinv.errors import InputError, LimitError, MapFileError
from quasinv.interop.codes.madx.adapter import from_madx
from quasinv.interop.codes.madx.introspection import fringe_in
from quasinv.interop.codes.optional import require
from quasinv.interop.lattices import reading
from quasinv.interop.lattices.madx_files import Copies, Statement
from quasinv.interop.lattices.reading import Choice, Loaded

_NAME = re.compile(r"(?<![\w.>])[a-z][\w.]*(?![\w.]|\s*(?:->|\())")
_ASSIGNED = re.compile(r"(?:(?:const|real|int|shared)\s+)*([a-z][\w.]*)\s*:?=")
_AT_ONCE = re.compile(r"(?<![\w.])(?!(?:at|from)\b)[\w.]+\s*=\s*(\{[^}]*|[^,]*)")
_LINE = re.compile(r"([a-z][\w.]*)\s*:\s*line\s*=(.*)", re.S)
_STATES = {"energy": r"energy|pc|gamma|beta|brho", "particle": r"particle|mass"}
_READS_BEAM = re.compile(r"\bbeam(%[\w.]+)?\s*->")
# Attributes through which the kick of an element depends on the beam.
_BY_BEAM = {
    "elseparator": r"e[xy](_l)?",
    "beambeam": r"charge",
    "wire": r"current",
    "matrix": r"rm[1-4]6|tm[1-4](6\d|\d6)",
}
_PASSED_OVER = re.compile(r"warning: *((?:skipped|illegal|statement not|undefined).*)")


class _Process:
    """Whatever goes wrong in MAD-X is told in its log, and usually ends it."""

    def __init__(self, madx: Any, log: Path, name: str) -> None:
        self.madx, self.log, self.name = madx, log, name

    def said(self) -> str:
        return self.log.read_text(errors="replace")

    def end(self) -> None:
        self.madx._process.kill()  # noqa: SLF001

    def run(self, text: str, name: str | None = None) -> None:
        timer = threading.Timer(limits.MADX_SECONDS, self.end)
        timer.start()
        try:
            is_done = self.madx.input(text) and "MAD-X finished normally" not in self.said()
        except RuntimeError:
            is_done = False
        finally:
            is_late = timer.finished.is_set() or self.madx._process.poll() == -9  # noqa: SLF001
            timer.cancel()
        if not is_done and is_late:
            raise LimitError(
                f"MAD-X has not finished {name or self.name} in {limits.MADX_SECONDS} s. Run it "
                "yourself, and save the sequence."
            )
        if not is_done:
            faults = re.findall(r"(?:fatal|[Ee]rror): *(.*)", self.said()) or [
                "at a stop, or a crash"
            ]
            raise MapFileError(
                f"MAD-X stops in {name or self.name} ({' '.join(faults[-1].split()):.200}). Check "
                "that the files are whole, and that all are given, in their order."
            )


@contextlib.contextmanager
def loaded(paths: Sequence[Path], choice: Choice) -> Iterator[Loaded]:
    """MAD-X runs until the block ends."""
    cpymad = require("cpymad.madx", "madx")
    name = reading.listed([path.name for path in paths])
    with tempfile.TemporaryDirectory() as folder, Path(folder, "quasinv.log").open("wb") as log:
        copies = Copies(Path(folder))
        names = [copies.of(path) for path in paths]
        process = _Process(cpymad.Madx(stdout=log, stderr=log, cwd=folder), Path(log.name), name)
        try:
            with progress.task("Reading the MAD-X files"):
                process.run(f"option, echo=false; beam{_beam(choice)};")
                for path, copy in zip(paths, names, strict=True):
                    process.run(f'call, file="{copy}";', path.name)
                found = _ring(process, copies.statements, choice)
            yield found
        finally:
            process.end()  # it may be busy, as after Ctrl-C
            process.madx.quit()


def _beam(choice: Choice) -> str:
    particle = f", particle={choice.particle}" if choice.particle else ""
    return particle + (f", energy={choice.energy / 1e9!r}" if choice.energy else "")


def _ring(process: _Process, statements: Sequence[Statement], choice: Choice) -> Loaded:
    madx, skipped = process.madx, _PASSED_OVER.findall(process.said())
    name, is_guessed = _sequence(process, statements, choice)
    steps = [x.text for x in statements if re.match(r"use\b\s*[,a-z]|endedit$", x.text)]
    # A second `use` would drop the errors that the files have assigned. An edit needs one.
    if name in madx.sequence and madx.sequence[name].is_expanded and steps[-1:] != ["endedit"]:
        process.run(f"set, sequence={name};")
    else:
        process.run(f"use, sequence={name};")
    lacks = _set_beam(process, name, statements, choice)
    process.run("select, flag=save, clear; select, flag=survey, clear; survey;")
    angle = float(madx.table["survey"]["theta"][-1])
    process.run("delete, table=survey;")

    def doubts() -> list[str]:
        found = []
        if unset := _unset(madx, statements):
            found.append(
                f"MAD-X takes {reading.listed(unset)} as zero, for lack of a value. Unless that is "
                "meant, a strength file is missing, cut short or given too late."
            )
        if skipped:
            more = f" (and {len(skipped) - 1} more)" * (len(skipped) > 1)
            found.append(f"MAD-X passes over input: {' '.join(skipped[0].split()):.120}{more}.")
        return found

    convert = partial(from_madx, madx, fringe=_has_fringe(statements))
    return Loaded(convert, f"MAD-X {name}", angle / math.tau, is_guessed, lacks, doubts=doubts)


def _has_fringe(statements: Sequence[Statement]) -> bool:
    return fringe_in(";".join(x.text for x in statements if x.text.startswith("ptc_setswitch")))


def _sequence(
    process: _Process, statements: Sequence[Statement], choice: Choice
) -> tuple[str, bool]:
    """Its name as MAD-X has it, and whether that is a guess."""
    madx = process.madx
    lines = filter(None, (_LINE.match(x.text) for x in statements if not x.is_nested))
    parts = {match[1]: set(_NAME.findall(match[2])) for match in lines}
    if choice.sequence is None and (active := madx.sequence()) is not None and active.is_expanded:
        return active.name, False
    for name in madx.sequence:
        parts.setdefault(name, {x.split("[")[0] for x in madx.sequence[name].element_names()})
    inner = {part for own in parts.values() for part in own}
    outer = [name for name in parts if name not in inner]
    name = reading.chosen(process.name, choice.sequence, list(parts), outer)
    return name, choice.sequence is None


def _set_beam(
    process: _Process, name: str, statements: Sequence[Statement], choice: Choice
) -> list[str]:
    """Returns what neither the files nor the user have said, if the motion does not need it."""
    sequence = process.madx.sequence[name]
    owner = sequence.beam.sequence if sequence.beam.sequence == name else None

    def is_its_beam(text: str) -> bool:
        other = re.search(r"\bsequence\s*=\s*([\w.]+)", text)
        return bool(re.match(r"beam\b\s*[,a-z]", text)) and (other and other[1]) == owner

    own = ",".join(x.text for x in statements if is_its_beam(x.text))
    stated = [key for key, words in _STATES.items() if re.search(rf"\b({words})\s*:?=", own)]
    is_read = any(_READS_BEAM.search(x.text) for x in statements)
    if choice.energy or choice.particle:
        mass, energy = 1e9 * sequence.beam.mass, 1e9 * sequence.beam.energy
        new_mass = reading.PARTICLES[choice.particle][0] if choice.particle else mass
        reading.require_moving(new_energy := choice.energy or energy, new_mass)
        if is_read and not math.dist((new_mass / mass, new_energy / energy), (1, 1)) < 1e-6:
            raise InputError(
                f"{process.name} sets a beam and computes with it. Change the beam there, and "
                "leave out energy= and particle=."
            )
        whose = f", sequence={name}" if owner else ""
        process.run(f"beam{whose}{_beam(Choice(None, new_energy, choice.particle))};")
    lacks = [key for key in _STATES if key not in stated and getattr(choice, key) is None]
    if lacks and is_read:
        raise reading.beam_refusal(process.name, lacks, "an expression with beam->")
    if lacks and any(re.search("|".join(_BY_BEAM), x.text) for x in statements):
        for element in sequence.expanded_elements:
            keys = _BY_BEAM.get(element.base_name)
            values = [p.value for k, p in element.cmdpar.items() if keys and re.fullmatch(keys, k)]
            if any(any(x) if isinstance(x, list) else x for x in values):
                needs = f"its {element.base_name} {element.name}"
                raise reading.beam_refusal(process.name, lacks, needs)
    return lacks


def _unset(madx: Any, statements: Sequence[Statement]) -> list[str]:
    """Variables that were evaluated without a value: never given one, or only afterwards.

    MAD-X makes such a variable when it first evaluates it, so those of other sequences stay out.
    """
    assigned: set[str] = set()
    early: dict[str, None] = {}
    used: dict[str, None] = {}
    for x in statements:
        used |= dict.fromkeys(_NAME.findall(x.text.partition("=")[2]))
        target = _ASSIGNED.match(x.text)
        assigned |= {target[1]} if target else set()
        for formula in () if x.is_nested else _AT_ONCE.findall(x.text):
            early |= {name: None for name in _NAME.findall(formula) if name not in assigned}
    known = set(madx.globals)
    never = [x for x in used if x in known and x not in assigned and not madx.globals[x]]
    return never + [x for x in early if x in known and x in assigned and madx.globals[x]]
