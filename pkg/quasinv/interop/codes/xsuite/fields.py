"""The numbers that xtrack's C code reads from an element, and those that hold for a whole line."""

import functools
import struct
from dataclasses import dataclass

from quasinv.interop.codes.xsuite.protocols import Element, Struct
from quasinv.maps.stages.stage import Stage

Stages = tuple[Stage, ...]

_FORMATS = {"Float64": "d", "FloatOrTpsa": "d", "Int64": "q", "Uint64": "Q", "Int32": "i"}
_FORMATS |= {"UInt64": "Q", "Int8": "b", "Uint8": "B", "UInt8": "B"}


class NoStagesError(LookupError):
    """The element has a setting that no stage follows, so it is probed."""


@dataclass(frozen=True)
class Setting:
    """The reference particle, and what the line's configuration changes in its elements."""

    mass: float  # in eV
    charge: float  # in e
    momentum: float  # in eV
    chi: float  # scales the magnetic kicks, for another species than the reference
    delta: float
    exact_drifts: bool
    tapers: bool
    zeta: float = 0.0  # of the closed orbit, at the element in hand

    @property
    def speed(self) -> float:
        return float(self.momentum / (self.momentum**2 + self.mass**2) ** 0.5)


def data_of(element: Element) -> Struct:
    return element._xobject  # noqa: SLF001 (how Xsuite names it)


def stored(data: Struct) -> bytes:
    """All of an element's numbers at once: xobjects takes microseconds for each."""
    return bytes(data._buffer.to_bytearray(data._offset, int(data._size)))  # noqa: SLF001


@functools.cache
def _layout(structure: type[Struct]) -> dict[str, tuple[str, int]]:
    return {
        field.name: (_FORMATS[field.ftype.__name__], field.offset)
        for field in structure._fields
        if field.ftype.__name__ in _FORMATS
    }


class Fields:
    """By their names in C, which have none of the conversions of the Python properties."""

    def __init__(self, data: Struct) -> None:
        self._data, self._bytes = data, stored(data)
        self._layout = _layout(type(data))
        if self.get("_tpsa_enabled"):  # its strengths are addresses of power series
            raise NoStagesError

    def __contains__(self, name: str) -> bool:
        return name in self._layout

    def __getitem__(self, name: str) -> float:
        form, offset = self._layout[name]
        return float(struct.unpack_from(form, self._bytes, offset)[0])

    def get(self, name: str) -> float:
        return self[name] if name in self._layout else 0.0

    def array(self, name: str) -> list[float]:
        """Flat, and empty if the class has no such field."""
        found = getattr(self._data, name, None)
        return [] if found is None else found.to_nparray().ravel().tolist()

    def part(self, name: str) -> "Fields":
        return Fields(getattr(self._data, name))
