"""A lattice's elements as they act at a fixed momentum. The user's own are never changed."""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from quasinv.interop.codes.optional import require
from quasinv.interop.codes.pyat.protocols import Element

T = TypeVar("T")

APERTURES = "RApertures", "EApertures"  # which any element may have
RECORDERS = "BeamMomentsPass", "SliceMomentsPass"  # which write into their element


def label(element: Element) -> str:
    return f"{type(element).__name__} {element.FamName!r} ({element.PassMethod})"


def transverse(element: Element) -> Element:
    """With RF, radiation and wakes off, as `disable_6d` leaves it, and crab cavities too."""
    if element.PassMethod in RECORDERS:
        return _marker(element)
    if not hasattr(element, "set_longt_motion"):
        return element
    off = copy.copy(element)
    off.set_longt_motion(False, new_pass="auto")
    return element if off.PassMethod == element.PassMethod else off


def opened(element: Element) -> Element:
    if element.PassMethod in ("AperturePass", "EAperturePass", "LongtAperturePass"):
        return _marker(element)
    return without(element, APERTURES)


def without(element: Element, names: Iterable[str]) -> Element:
    if present := [name for name in names if name in vars(element)]:
        element = copy.copy(element)
        for name in present:
            delattr(element, name)
    return element


def _marker(element: Element) -> Element:
    marker: Element = require("at", "pyat").Marker(element.FamName)
    return marker


def notes_on(given: Iterable[Element], used: Iterable[Element]) -> tuple[str, ...]:
    """What was switched off."""
    at = require("at", "pyat")
    pairs = zip(given, used, strict=True)
    off = [e for e, now in pairs if e is not now and e.PassMethod not in RECORDERS]
    usual = at.RFCavity, at.Multipole, at.Wiggler
    more = {type(e): label(e) for e in off if e.is_collective or not isinstance(e, usual)}
    notes = ["RF and radiation were turned off."] if off else []
    if more:
        notes.append(f"Also turned off: {', '.join(more.values())}.")
    return tuple(notes)


def each(change: Callable[[Element], T], elements: Sequence[Element]) -> list[T]:
    """A lattice often holds one object many times, and that is changed once."""
    distinct = {id(element): element for element in elements}
    made = {key: change(element) for key, element in distinct.items()}
    return [made[id(element)] for element in elements]
