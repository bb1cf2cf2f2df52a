"""What series arithmetic asks of a number type."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import Any


class Unrepresentable(Exception):
    """The value exists, but not in this number type."""


class Undefined(Exception):
    """The value is not a finite real number."""


class Field(ABC):
    """Makes and inspects numbers; the numbers themselves do +, -, * and /."""

    one: Any

    @abstractmethod
    def rational(self, value: Fraction) -> Any: ...

    def inexact(self, value: float) -> Any:
        return self.rational(Fraction(value))

    @abstractmethod
    def function(self, name: str, *arguments: Any) -> Any:
        """An elementary function, "pow" with an exponent that is not whole, or "pi"."""

    @abstractmethod
    def sign(self, value: Any) -> int | None:
        """-1, 0 or 1; None for a non-zero value whose sign depends on parameters."""

    @abstractmethod
    def integer(self, value: Any) -> int | None:
        """The value as an int, if it is exactly one."""

    @abstractmethod
    def floor(self, value: Any) -> int:
        """The whole number at or below the value; 0 if that depends on parameters."""

    def check_power(self, value: Any, exponent: int) -> None:  # noqa: B027
        """Refuse a power whose exact value would be too large to hold."""

    def vanishes(self, value: Any) -> bool:
        return self.sign(value) == 0
