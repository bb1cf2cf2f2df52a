import sys
import threading
import time

import pytest

import quasinv as qi
from quasinv import progress

HENON = qi.henon_4d((0.168, 0.201))


@pytest.fixture
def terminal(capsys, monkeypatch):
    """Gives what has been shown, and makes every piece of work a long one."""
    import tqdm  # noqa: F401 (so that the clock does not wait for it)

    monkeypatch.setattr(progress, "_is_watched", lambda: True)
    monkeypatch.setattr(progress, "_DELAY", 1e-4)
    monkeypatch.setattr(progress, "_INTERVAL", 1e-3)
    return lambda: capsys.readouterr().err


def test_a_task_shows_what_it_is_doing_and_hides_inner_ones(terminal):
    shown, limit = "", time.monotonic() + 20
    with progress.task("outer"), progress.task("inner"):
        progress.doing("line 2 of 5")
        while "outer: line 2 of 5" not in shown:
            assert time.monotonic() < limit
            shown += terminal()
            time.sleep(1e-3)
    assert "inner" not in shown + terminal()


def test_long_answers_show_progress_unless_it_is_switched_off(terminal):
    qi.aperture_outline(HENON, 20_000)
    assert "aperture" in terminal()
    with progress.shown(False):
        qi.aperture_outline(HENON, 20_000)
    assert not terminal()


def test_nothing_is_shown_in_a_pipe(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 1e-4)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    qi.aperture_outline(HENON, 2000)
    assert not capsys.readouterr().err


def test_the_clock_stops_with_a_failure(terminal):
    with pytest.raises(KeyboardInterrupt), progress.task("work"):
        raise KeyboardInterrupt
    assert not [x for x in threading.enumerate() if "tick" in x.name]
