"""What series arithmetic asks of a number type."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Generic, Protocol, Self, TypeVar


class Number(Protocol):
    """A float, a `Fraction`, a rational or ball of FLINT, a `Quotient`, or a complex `Pair`."""

    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self | int, /) -> Self: ...
    def __truediv__(self, other: Self | int, /) -> Self: ...
    def __neg__(self) -> Self: ...
    def __eq__(self, other: object, /) -> bool: ...  # with whole numbers too


if TYPE_CHECKING:
    import typing_extensions

    # A bare `Field` is one that is chosen at run time.
    N = typing_extensions.TypeVar("N", bound=Number, default=Any)
else:
    N = TypeVar("N")


class Unrepresentable(Exception):
    """The value exists, but not in this number type."""


class Undefined(Exception):
    """The value is not a finite real number."""


class Field(ABC, Generic[N]):
    """Makes and inspects numbers; the numbers themselves do +, -, * and /."""

    one: N

    @abstractmethod
    def rational(self, value: Fraction) -> N: ...

    def inexact(self, value: float) -> N:
        return self.rational(Fraction(value))

    @abstractmethod
    def function(self, name: str, *arguments: N) -> N:
        """An elementary function, "pow" with an exponent that is not whole, or "pi"."""

    @abstractmethod
    def sign(self, value: N) -> int | None:
        """-1, 0 or 1; None for a non-zero value whose sign depends on parameters."""

    @abstractmethod
    def integer(self, value: N) -> int | None:
        """The value as an int, if it is exactly one."""

    @abstractmethod
    def floor(self, value: N) -> int:
        """The whole number at or below the value; 0 if that depends on parameters."""

    def check_power(self, value: N, exponent: int) -> None:
        """Refuse a power whose exact value would be too large to hold."""

    def vanishes(self, value: N) -> bool:
        return self.sign(value) == 0
