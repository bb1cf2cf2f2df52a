"""The warnings of a scan's points as plain data, which can cross processes and be stored."""

import re
import sys
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

from quasinv.errors import QuasinvWarning

_KINDS_SHOWN = 10
_FIGURE = re.compile(r"((?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


class Notice(NamedTuple):
    message: str
    categories: str  # the category and its bases, as "module:name module:name"


_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


class _WhileCollecting(type):
    def __subclasscheck__(cls, category: type) -> bool:
        # These two come from the state of the process, not from the point.
        incidental = issubclass(category, ResourceWarning | ImportWarning)
        return _collected.get() is not None and not incidental


class _Collected(Warning, metaclass=_WhileCollecting):
    """As a filter's category, it matches only in a thread that is collecting."""


class _Hook:
    """Stands in for `warnings.showwarning`.

    One serves all threads, since `catch_warnings` would mix up those of a thread pool.
    """

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0
        self.before: Callable[..., None] = warnings.showwarning

    def __call__(
        self, message: Warning | str, category: type, *rest: object, **named: object
    ) -> None:
        found = _collected.get()
        if found is None or not issubclass(category, _Collected):
            self.before(message, category, *rest, **named)
            return
        bases = (f"{c.__module__}:{c.__name__}" for c in category.__mro__ if issubclass(c, Warning))
        if (notice := Notice(str(message), " ".join(bases))) not in found:
            found.append(notice)

    def attach(self) -> None:
        with self.lock:
            self.users += 1
            warnings.simplefilter("always", _Collected)
            if warnings.showwarning is not self:
                self.before, warnings.showwarning = warnings.showwarning, self

    def detach(self) -> None:
        with self.lock:
            self.users -= 1
            if self.users:
                return
            filters: Any = warnings.filters
            with suppress(ValueError):
                filters.remove(("always", None, _Collected, None, 0))
            if warnings.showwarning is self:
                warnings.showwarning = self.before


_hook = _Hook()


@contextmanager
def collected() -> Iterator[list[Notice]]:
    """Hold back this thread's warnings, whatever the filters say: those apply in `announce`."""
    found: list[Notice] = []
    token = _collected.set(found)
    _hook.attach()
    try:
        yield found
    finally:
        _hook.detach()
        _collected.reset(token)


def announce(
    by_place: Mapping[int, Sequence[Notice]], where: Callable[[int], str], stacklevel: int
) -> None:
    """One warning for each kind, in the grid's order. A kind's texts differ only in figures."""
    kinds: dict[tuple[str, ...], list[tuple[int, str]]] = defaultdict(list)
    for place in sorted(by_place):
        for message, categories in by_place[place]:
            kinds[categories, *_FIGURE.split(message)[::2]].append((place, message))
    for (categories, *_), cases in list(kinds.items())[:_KINDS_SHOWN]:
        count, first = len({place for place, _ in cases}), where(cases[0][0])
        points = f"At {first}" if count == 1 else f"At {count} points, the first at {first}"
        text = f"{_merged([m for _, m in cases])} ({points}; see the scan's warnings.)"
        warnings.warn(_rebuilt(text, categories), stacklevel=stacklevel + 1)
    if (more := len(kinds) - _KINDS_SHOWN) > 0:
        text = f"The points gave {more} more kinds of warning; see the scan's warnings."
        warnings.warn(text, QuasinvWarning, stacklevel=stacklevel + 1)


def _merged(messages: list[str]) -> str:
    """One text, with each number that differs between the messages given as a range."""

    def span(parts: tuple[str, ...]) -> str:
        if len(set(parts)) == 1:
            return parts[0]
        return f"[{min(parts, key=float)} to {max(parts, key=float)}]"

    return "".join(map(span, zip(*map(_FIGURE.split, dict.fromkeys(messages)), strict=True)))


def _rebuilt(text: str, categories: str) -> Warning:
    """In the nearest category that is already imported: a name from a cache is not trusted."""
    for entry in categories.split():
        module, _, name = entry.partition(":")
        category = getattr(sys.modules.get(module), name, None)
        if isinstance(category, type) and issubclass(category, Warning):
            with suppress(TypeError):  # it takes other arguments
                return category(text)
    return UserWarning(text)
