"""The refusals and warnings of quasinv."""

import re
import reprlib
from fractions import Fraction


def printable(text: str) -> str:
    """With a mark for each byte of a file name that is not UTF-8, which no stream would take."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)


class QuasinvError(Exception):
    """Base of every refusal. The message names the cause and the cure."""

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(QuasinvError, ValueError):
    """An argument has a value or type that the function cannot take."""


class LimitError(InputError):
    """A request passes one of the stated limits on size."""


class UnknownParameterError(InputError):
    """A value is given for a parameter that the map does not have."""


class FormulaError(InputError):
    """A formula does not parse, or is not analytic at the fixed point."""


class MapError(QuasinvError, ValueError):
    """The map is outside the method: not area-preserving, unstable, or cut off too early."""


class NoMomentumError(MapError, UnknownParameterError):
    """A momentum is asked of a map that has no such variable."""


class NotSymplecticError(MapError):
    """The map does not preserve area."""


class MapFileError(QuasinvError, ValueError):
    """A file cannot be read as what it should hold."""


class ResonanceError(MapError):
    """The result has a pole at the map's tune, which is `resonance`."""

    def __init__(self, message: str, resonance: Fraction | None = None) -> None:
        super().__init__(message)
        self.resonance = resonance


class CacheError(QuasinvError):
    """A maintenance task on the cache cannot be done."""


class WorkerError(QuasinvError, RuntimeError):
    """A worker of a scan died, or its executor could not run it."""


class MissingPackageError(QuasinvError, ImportError):
    """An optional package is not installed."""


class QuasinvWarning(UserWarning):
    """The result stands, but something about it should be known."""


def shown(value: object) -> str:
    """A user's value in a message: short, and quick however large it is."""
    brief = reprlib.Repr()
    brief.maxlevel, brief.maxstring, brief.maxother = 3, 60, 60
    try:
        return f"{brief.repr(value):.60}"
    except ValueError:  # Python does not write integers of thousands of digits
        return "a number of that size"


def refusal(name: str, what: str, value: object) -> InputError:
    """For an argument that is not `what` it must be."""
    return InputError(f"{name} must be {what}, not {shown(value)}.")
