"""Results that a map may refuse, and that are computed once."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, TypeVar

from quasinv import progress
from quasinv.errors import LimitError, MapError, QuasinvWarning

T_co = TypeVar("T_co", covariant=True)
REFUSALS = MapError, LimitError


def first_sentence(message: object) -> str:
    """The cause, without the cure that follows it."""
    return re.split(r"(?<=\.) (?=[A-Za-z])", str(message), maxsplit=1)[0]


@dataclass(frozen=True, eq=False)
class Attempt(Generic[T_co]):
    """Calling it gives the result, or raises its refusal again. `doubts` are its warnings."""

    name: str
    make: Callable[[], T_co]
    doubts: list[str] = field(default_factory=list)

    @cached_property
    def _outcome(self) -> T_co | MapError | LimitError:
        outcome: T_co | MapError | LimitError
        with (
            progress.task(f"report, {self.name}"),
            warnings.catch_warnings(record=True, action="always", category=QuasinvWarning) as seen,
        ):
            try:
                outcome = self.make()
            except REFUSALS as error:
                outcome = error
        for text, kind in dict.fromkeys((str(x.message), x.category) for x in seen):
            self.doubts.extend([text] * issubclass(kind, QuasinvWarning))
            warnings.warn(text, kind, stacklevel=2)
        return outcome

    def __call__(self) -> T_co:
        if isinstance(outcome := self._outcome, REFUSALS):
            raise outcome
        return outcome

    @property
    def found(self) -> T_co | None:
        return None if isinstance(outcome := self._outcome, REFUSALS) else outcome

    @property
    def refusal(self) -> str:
        return first_sentence(x) if isinstance(x := self._outcome, REFUSALS) else ""
