"""What we read of cpymad's objects, which have no type annotations of their own."""

from collections.abc import Container, Mapping, Sequence
from typing import Any, Protocol

from quasinv.arrays import Floats


class Parameter(Protocol):
    value: Any  # a number, a text or a list, by the attribute
    expr: str | None


class Element(Protocol):
    name: str
    node_name: str  # with the number of its occurrence
    base_name: str
    length: float
    cmdpar: Mapping[str, Parameter]
    align_errors: object
    field_errors: object


class BeamLine(Protocol):
    """What MAD-X calls a sequence."""

    name: str
    beam: Mapping[str, float]
    expanded_elements: Sequence[Element]

    def element_names(self) -> list[str]: ...


class BeamLines(Container[str], Protocol):
    def __getitem__(self, name: str, /) -> BeamLine: ...

    def __call__(self) -> BeamLine:
        """The one in use."""


class Commands(Protocol):
    ptc_create_layout: Container[str]  # the names of its attributes

    def survey(self, **options: bool) -> object: ...
    def delete(self, *, table: str) -> object: ...
    def save(self, *, sequence: list[str], file: str, noexpr: bool) -> object: ...


class Twiss(Protocol):
    summary: Mapping[str, float]


class Madx(Protocol):
    """False once its process has ended."""

    base_types: Mapping[str, Element]
    command: Commands
    globals: Mapping[str, float]
    history: list[str] | None
    options: Mapping[str, object]
    sequence: BeamLines
    table: Mapping[str, Mapping[str, Floats]]

    def __bool__(self) -> bool: ...
    def input(self, text: str, /) -> object: ...
    def twiss(self, *, tolerance: float) -> Twiss: ...
