"""A line's elements, with equal ones found, so that each is translated and copied only once."""

from dataclasses import dataclass

from quasinv.errors import InputError
from quasinv.interop.codes.optional import require
from quasinv.interop.codes.xsuite.fields import data_of, stored
from quasinv.interop.codes.xsuite.protocols import Element, Line

_ADDRESS = 8  # bytes at the start of a slice, which say where its parent lies


@dataclass(frozen=True, eq=False)
class Entry:
    """The first of some equal elements."""

    name: str
    element: Element
    parent: "Entry | None" = None  # of a slice, which holds its strengths

    @property
    def kind(self) -> str:
        return type(self.element).__name__

    @property
    def is_xsuites(self) -> bool:
        """Not of a user's class, which may track otherwise than one of the same name."""
        return type(self.element).__module__.startswith(("xtrack.", "xfields."))


class LineElements:
    """`entries` has one for each of `names`, with a replica as what it stands for."""

    def __init__(self, line: Line) -> None:
        self._elements = dict(line.element_dict.items())
        self._replica = require("xtrack", "xsuite").Replica
        self._named: dict[str, Entry] = {}
        self._equal: dict[object, Entry] = {}
        self.names: list[str] = list(map(str, line.element_names))
        self.entries = [self._entry(name) for name in self.names]

    @property
    def distinct(self) -> list[Entry]:
        """With the parents of slices."""
        return list(self._equal.values())

    def label(self, index: int) -> str:
        return f"{self.entries[index].kind} {self.names[index]!r}"

    def _entry(self, name: str) -> Entry:
        if name not in self._named:
            if name not in self._elements:
                raise InputError(f"The line uses an element {name!r} that it lacks. Add it.")
            element = self._elements[name]
            if isinstance(element, self._replica):
                self._named[name] = self._entry(element.resolve(self._elements, get_name=True))
            else:
                self._named[name] = self._first_like(name, element)
        return self._named[name]

    def _first_like(self, name: str, element: Element) -> Entry:
        parent_name = getattr(element, "parent_name", None)
        parent = None if parent_name is None else self._entry(parent_name)
        key: object = name
        if type(element).__module__.startswith("xtrack.beam_elements.") and not getattr(
            element, "iscollective", True
        ):
            numbers = stored(data_of(element))
            key = type(element), parent, numbers[_ADDRESS:] if parent else numbers
        if key not in self._equal:
            self._equal[key] = Entry(name, element, parent)
        return self._equal[key]
