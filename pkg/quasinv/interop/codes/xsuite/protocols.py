"""What we read of xtrack's objects, which have no type annotations of their own.

An element has only the attributes of its class: callers look at the class before they read one.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from quasinv.arrays import Floats


class Buffer(Protocol):
    """The block of memory in which xobjects keeps the elements' numbers."""

    def to_bytearray(self, offset: int, size: int, /) -> bytearray: ...


class Field(Protocol):
    name: str
    ftype: type
    offset: int


class Struct(Protocol):
    """An element's numbers, as xtrack's C code sees them."""

    _buffer: Buffer
    _offset: int
    _size: int
    _fields: Sequence[Field]
    longitudinal_mode_flag: int


class Element(Protocol):
    _xobject: Struct
    isthick: bool
    length: float
    voltage: float
    # Of a slice.
    parent_name: str
    weight: float
    rot_and_shift_from_parent: bool
    # Of a LineSegmentMap.
    det_xy: float
    det_yx: float
    longitudinal_mode_flag: int
    voltage_rf: Floats

    def copy(self, *, _buffer: Buffer) -> Self: ...

    def resolve(self, elements: Mapping[str, Self], /, *, get_name: bool) -> str:
        """Of a Replica: the name of the element that it stands for."""


class Particles(Protocol):
    state: NDArray[np.int64]
    particle_id: NDArray[np.int64]

    def copy(self, *, _context: object) -> Self: ...


class Line(Protocol):
    @property
    def element_dict(self) -> Mapping[str, Element]: ...
    @property
    def element_names(self) -> Sequence[str]: ...
    @property
    def particle_ref(self) -> Particles: ...
    @property
    def config(self) -> Mapping[str, object]: ...
    @property
    def mode(self) -> str: ...
    @property
    def enable_time_dependent_vars(self) -> bool: ...
    @property
    def energy_program(self) -> object: ...
