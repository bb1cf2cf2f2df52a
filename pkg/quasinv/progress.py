"""Progress of long derivations, shown only to a caller who asks for it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class _Bars:
    """One bar at a time on standard error, once a stage has taken a second."""

    def __init__(self) -> None:
        self.stage = ""
        self.bar: Any = None

    def update(self, stage: str, done: int, total: int | None) -> None:
        if stage != self.stage:
            from tqdm import tqdm

            self.close()
            self.stage = stage
            self.bar = tqdm(desc=stage, total=total, unit="", delay=1, mininterval=0.5, leave=False)
        self.bar.update(done - self.bar.n)

    def close(self) -> None:
        if self.bar is not None:
            self.bar.close()


_bars: ContextVar[_Bars | None] = ContextVar("progress", default=None)


def report(stage: str, done: int, total: int | None = None) -> None:
    """Say that `done` steps of this stage are finished."""
    bars = _bars.get()
    if bars is not None:
        bars.update(stage, done, total)


@contextmanager
def shown(wanted: bool | None = None) -> Iterator[None]:
    """Show, or hide, what the code inside reports. None shows it on a terminal or in a notebook."""
    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    bars = _Bars() if wanted else None
    token = _bars.set(bars)
    try:
        yield
    finally:
        _bars.reset(token)
        if bars is not None:
            bars.close()
