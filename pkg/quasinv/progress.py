"""Progress of long work: on a terminal or in a notebook, unless a caller decides otherwise."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

_DELAY, _INTERVAL = 1.0, 0.5  # seconds


class _Bar(Protocol):
    """What we use of tqdm's."""

    n: int

    def update(self, steps: int, /) -> object: ...
    def set_description_str(self, text: str, /) -> None: ...
    def close(self) -> None: ...


def _bar(stage: str, **options: object) -> _Bar:
    from tqdm import tqdm

    bar: _Bar = tqdm(desc=stage, unit="", leave=False, **options)
    return bar


class _Bars:
    """One bar at a time on standard error, once a stage has taken a second."""

    def __init__(self) -> None:
        self.stage = ""
        self.bar: _Bar | None = None

    def update(self, stage: str, done: int, total: int | None) -> None:
        if self.bar is None or stage != self.stage:
            self.close()
            self.stage = stage
            self.bar = _bar(stage, total=total, delay=_DELAY, mininterval=_INTERVAL)
        self.bar.update(done - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()
        self.stage, self.bar = "", None


# Without a value, no caller has decided yet.
_bars: ContextVar[_Bars | None] = ContextVar("progress")


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


def report(stage: str, done: int, total: int | None = None) -> None:
    """Say that `done` steps of this stage are finished. It shows only inside `shown`."""
    bars = _bars.get(None)
    if bars is not None:
        bars.update(stage, done, total)


@contextmanager
def shown(wanted: bool | None = None) -> Iterator[None]:
    """Show, or hide, what the code inside reports. None shows it on a terminal or in a notebook."""
    bars = _Bars() if (_is_watched() if wanted is None else wanted) else None
    token = _bars.set(bars)
    try:
        yield
    finally:
        _bars.reset(token)
        if bars is not None:
            bars.close()


class Task:
    """Work of unknown length, shown as a status line. `doing` says how far it has got."""

    def __init__(self, name: str) -> None:
        self.name, self.doing, self.over = name, "", threading.Event()

    def tick(self) -> None:
        """On a thread of its own, since a single call of the kernels may take long."""
        seconds, bar = 0.0, None
        while not self.over.wait(pause := _INTERVAL if seconds else _DELAY):
            seconds += pause
            text = f"{self.name}{': ' * bool(self.doing)}{self.doing} [{seconds:.0f} s]"
            if bar is None:
                bar = _bar(text, bar_format="{desc}")
            else:
                bar.set_description_str(text)
        if bar is not None:
            bar.close()


_task: ContextVar[Task | None] = ContextVar("task", default=None)


@contextmanager
def task(name: str) -> Iterator[None]:
    """Shows this name, what the code inside is `doing`, and the time. Bars inside are not shown."""
    try:
        wanted = (bars := _bars.get()) is not None
    except LookupError:
        wanted, bars = _is_watched(), None
    if not wanted:
        yield
        return
    if bars is not None:
        bars.close()
    token = _task.set(own := Task(name))
    (clock := threading.Thread(target=own.tick, daemon=True)).start()
    try:
        with shown(False):
            yield
    finally:
        _task.reset(token)
        own.over.set()
        clock.join()


def doing(text: str) -> None:
    """Say how far the present `task` has got."""
    if (own := _task.get()) is not None:
        own.doing = text
