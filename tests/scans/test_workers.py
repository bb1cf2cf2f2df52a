import multiprocessing
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import loky
import pytest

import quasinv as qi
from quasinv.errors import WorkerError
from quasinv.scans import workers

GRID = {"a": [k / 10 for k in range(1, 9)]}


@pytest.fixture(autouse=True)
def every_scan_is_long(monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_SECONDS", 0)
    monkeypatch.setattr(workers, "_CHUNK_SECONDS", 0)


def processes(analysis=lambda m: os.getpid()):
    return set(qi.scan(qi.henon_cubic(), analysis, GRID, workers=2)["value"])


def test_a_daemon_stays_serial(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert processes() == {os.getpid()}


def test_what_cannot_travel_stays_here():
    class OneWay:
        def __reduce__(self):
            return int, ("no number",)

    for held in (threading.Lock(), OneWay()):
        assert processes(lambda m, held=held: os.getpid()) == {os.getpid()}


def test_the_users_loky_executor_is_left_alone():
    theirs = loky.get_reusable_executor(1)
    try:
        assert len(processes()) > 1
        assert theirs.submit(abs, -1).result() == 1
    finally:
        theirs.shutdown()


def test_a_dead_worker_is_named_and_finished_points_are_kept():
    here, calls = os.getpid(), []

    def analysis(m):
        if os.getpid() != here and m.matrix[1, 1] > 0.75:
            os._exit(1)
        calls.append(m)
        return 1

    with pytest.raises(WorkerError, match="worker of the scan died"):
        qi.scan(qi.henon_cubic(), analysis, GRID, workers=2, key="k")
    calls.clear()
    assert qi.scan(qi.henon_cubic(), analysis, GRID, workers=1, key="k")["value"].all()
    assert 1 <= len(calls) <= 4


def test_an_executor_that_cannot_run_is_named():
    with ThreadPoolExecutor(1) as pool:
        pass
    with pytest.raises(WorkerError, match="leave out executor="):
        qi.scan(qi.henon_cubic(), "constants", GRID, order=2, executor=pool)
