"""What we read of pyAT's objects, for which it declares no types."""

from typing import Protocol, Self

from quasinv.arrays import Floats


class Particle(Protocol):
    rest_energy: float  # in eV


class Element(Protocol):
    """Its other attributes depend on its PassMethod, and are read through `Attributes`."""

    FamName: str
    PassMethod: str
    is_collective: bool
    Limits: Floats  # only of an aperture
    PolynomA: Floats  # these three only of a magnet
    PolynomB: Floats
    MaxOrder: int
    RApertures: Floats  # optional

    def copy(self) -> Self: ...
