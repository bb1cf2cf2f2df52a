"""What a MAD-X instance holds that cpymad cannot read, found without changing the instance."""

import contextlib
import math
import re
import tempfile
from collections import Counter
from pathlib import Path

from quasinv.errors import InputError, MapError
from quasinv.interop.codes.madx.protocols import Element, Madx

Shifts = dict[str, float]

# A place's own shift is saved as ", dx = 1", and an attribute of its element as ",dx = 1".
_SHIFT = re.compile(r", (dx|dy|ds|dphi|dtheta|dpsi)\s*:?=\s*([^,]+)")
_LABEL = re.compile(r"\s*([^\s:,]+)")
_START = re.compile(r":\s*sequence\s*,[^;]*;")
_FRAME = "x", "y", "z", "theta", "phi", "psi"
_ROUNDING = 1e-10  # of a survey, in metres and radians
_USE = re.compile(r"(?:^|;)\s*use\b([^;]*)")
_RANGE = re.compile(r"\brange\s*=(?!\s*\"?#s/#e\b)")
_SWITCH = re.compile(r"(?:^|;)\s*ptc_setswitch\b([^;]*)")
_FRINGE = re.compile(r"(-?)\bfringe\b\s*(?::?=\s*(\w+))?")


def _history(madx: Madx) -> str:
    return re.sub(r"(?s:/\*.*?\*/)|(!|//).*", "", "\n".join(madx.history or ()).lower())


def fringe_switch(madx: Madx) -> bool:
    """PTC does not tell its switches, so only a history of the commands can."""
    return fringe_in(_history(madx))


def fringe_in(commands: str) -> bool:
    """They are in lower case, and without comments."""
    found = [flag for options in _SWITCH.findall(commands) for flag in _FRINGE.findall(options)]
    return bool(found) and not found[-1][0] and found[-1][1] in ("", "true")


def _survey_frames(madx: Madx, **options: bool) -> list[tuple[float, ...]]:
    """Each element's position and angles, by MAD-X's survey; none if the user has that table."""
    if "survey" in madx.table:  # the command fills no table of another name
        return []
    madx.command.survey(**options)
    try:
        table = madx.table["survey"]
        return list(zip(*(table[key].tolist() for key in _FRAME), strict=True))
    finally:
        madx.command.delete(table="survey")


def _on_the_design(frames: list[tuple[float, ...]], design: list[tuple[float, ...]]) -> bool:
    """Whether the ends of the elements are, in order, among those of the design."""
    k = 0
    for frame in frames:
        while k < len(design) and math.dist(frame, design[k]) > _ROUNDING:
            k += 1
    return k < len(design)


def require_whole(madx: Madx, name: str, places: int) -> tuple[str, ...]:
    """A range given to `use` shows only in the length of a new survey, or in a history.

    Without a survey this returns a note. sxfwrite would show the range, but leaves its file open.
    """
    frames, uses = _survey_frames(madx), _USE.findall(_history(madx))
    if len(frames) < places if frames else uses and _RANGE.search(uses[-1]):
        raise InputError(
            f"Only a range of {name} is in use. Use the whole ring, or make the range a sequence "
            "of its own with MAD-X's extract."
        )
    if frames:
        return ()
    if len(madx.table["survey"]["s"]) < places:
        raise InputError(
            f"The survey table is shorter than {name}, so only a range of it may be in use. Run "
            "`delete, table=survey;` and retry."
        )
    return (
        f"This is the whole of {name}. While MAD-X holds a survey table, a range given to use "
        "cannot be seen; `delete, table=survey;` has that checked.",
    )


def permanent_shifts(madx: Madx, name: str, elements: list[Element]) -> list[Shifts]:
    """For each place, the misalignment written into the sequence, which only `save` shows."""
    if any(key.split("[")[0] in madx.sequence for key in madx.sequence[name].element_names()):
        # Saving would flatten the user's sequence. A survey shows whether any is shifted.
        if _on_the_design(_survey_frames(madx, perm_align_survey=True), _survey_frames(madx)):
            return [{} for _ in elements]
        raise MapError(
            f"{name} holds other sequences, in which misalignments that are written into the "
            "sequence cannot be read. Flatten it first (seqedit, flatten, endedit, use)."
            + " If it has none, `delete, table=survey;` is enough."
            * ("survey" in madx.table)
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sequence")
        madx.command.save(sequence=[name], file=str(path), noexpr=True)
        text = path.read_text(errors="replace").replace("\n", "")
    saved: dict[str, list[dict[str, str]]] = {}
    for statement in _START.split(text)[-1].split(";"):
        if label := _LABEL.match(statement):
            saved.setdefault(label[1], []).append(dict(_SHIFT.findall(statement)))
    seen: Counter[str] = Counter()
    found = []
    for element in elements:
        own = saved.get(element.name, [])
        k = seen[element.name]
        seen[element.name] += 1
        if k >= len(own) and element.base_name not in ("drift", "marker"):
            raise MapError(
                f"MAD-X does not save the element {element.name} of {name}, so its alignment is "
                "unknown. Undo any selection with select, flag=save, clear; and if you have "
                "edited the sequence, call use again."
            )
        shifts = own[k] if k < len(own) and element.base_name != "translation" else {}
        found.append({key: _value(madx, element, key, text) for key, text in shifts.items()})
    return found


def _value(madx: Madx, element: Element, key: str, text: str) -> float:
    """A deferred shift is saved as its expression, whose value is looked up and not computed."""
    text = text.replace(" ", "")
    with contextlib.suppress(ValueError):
        return float(text)
    if (own := element.cmdpar.get(key)) and (own.expr or "").replace(" ", "") == text:
        return float(own.value)
    if text in madx.globals:
        return float(madx.globals[text])
    raise MapError(
        f"The {key} of {element.node_name} is an expression in the sequence, whose value MAD-X "
        "does not tell. Put the expression in a variable, or give the shift with ealign."
    )
