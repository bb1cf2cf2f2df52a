import json
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import quasinv as qi
from quasinv.scans import workers
from quasinv.scans.scan import _stored_outcome

GRID = {"a": [k / 10 for k in range(1, 9)]}


def heard(*arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = qi.scan(*arguments, **options)
    ours = [w for w in caught if w.filename == __file__]
    return [(w.category, str(w.message)) for w in ours], found.warnings.tolist()


@pytest.fixture
def noisy():
    def analysis(m):
        k = round(10 * m.matrix[1, 1])
        time.sleep(0.005)  # so that threads overlap
        if k % 2:
            warnings.warn(f"Only good to {k}e-03.", qi.QuasinvWarning, stacklevel=1)
        if k == 8:
            warnings.warn("Overflow.", RuntimeWarning, stacklevel=1)
            raise qi.MapError("Lost.")
        return k

    return qi.henon_cubic(), analysis, GRID


@pytest.fixture
def moved(tmp_path):
    """Maps that are expanded about a point beside their fixed point."""
    rows = ["q,0,1,1", "q,0,2,1", "p,0,0,0.01", "p,1,0,-1", "p,0,1,0.5", "p,1,1,2", "p,1,2,-4"]
    (tmp_path / "m.csv").write_text("\n".join(["component,q,p,coefficient", *rows]))
    return [qi.read_map(tmp_path / "m.csv", constants="image")] * 2


def test_every_route_gives_the_same_warnings(noisy, monkeypatch):
    hooks = warnings.showwarning, list(warnings.filters)
    serial = said, each = heard(*noisy, workers=1)
    assert [category for category, _ in said] == [qi.QuasinvWarning, RuntimeWarning]
    assert said[0][1].startswith(
        "Only good to [1e-03 to 7e-03]. (At 4 points, the first at a = 0.1"
    )
    assert (each[1], each[2], each[7]) == ((), ("Only good to 3e-03.",), ("Overflow.",))
    with ThreadPoolExecutor(4) as pool:
        assert heard(*noisy, executor=pool) == serial
    monkeypatch.setattr(workers, "_WORTH_SECONDS", 0)
    monkeypatch.setattr(workers, "_CHUNK_SECONDS", 0)
    assert heard(*noisy, workers=2, key="k") == serial
    assert heard(*noisy, key="k") == serial
    with pytest.raises(qi.QuasinvWarning):
        qi.scan(*noisy, key="k")
    assert (warnings.showwarning, warnings.filters) == hooks


def test_ignored_warnings_are_still_stored(noisy):
    with warnings.catch_warnings(action="ignore"):
        qi.scan(*noisy, key="k")
    assert heard(*noisy, key="k") == heard(*noisy)


def test_a_map_that_has_warned_before_warns_again(moved):
    first = said, each = heard(moved, "constants", order=2, cache=False)
    assert "only good to" in said[0][1]
    assert each[0] == each[1] != ()
    for _ in range(2):
        assert heard(moved, "constants", order=2) == first


def test_ptc_maps_off_momentum(shared):
    def make(delta):
        return qi.read_map(shared / "map-files/ptc_icase5.tfs", delta=delta)

    call = make, "region", {"delta": [2e-3, 4e-3]}
    first = said, each = heard(*call, order=1)
    assert len(said) == 1
    assert all(each)
    assert heard(*call, order=1) == first


def test_warnings_in_making_the_maps_do_not_flood():
    def make(a):
        warnings.warn("x" * int(100 * a), stacklevel=1)
        return qi.henon_cubic(a)

    said, each = heard(make, "constants", {"a": np.linspace(0.1, 0.9, 15)}, order=2)
    assert len(said) == 11
    assert "5 more kinds" in said[-1][1]
    assert all(each)


def test_files_keep_the_warnings_and_older_ones_open(noisy, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        found = qi.scan(*noisy)
    found.save(tmp_path / "new.npz")
    assert qi.load_scan(tmp_path / "new.npz").warnings.tolist() == found.warnings.tolist()
    assert found.to_csv().splitlines()[:2] == [
        "a,value,error,warnings",
        "0.1,1.0,,Only good to 1e-03.",
    ]
    assert repr(found).endswith("1 failed, 5 warned>")
    np.savez(tmp_path / "old.npz", version=1, label="x", errors=["", ""], **{"axis:a": [1, 2]})
    assert qi.load_scan(tmp_path / "old.npz").warnings.tolist() == [(), ()]
    assert _stored_outcome(3, json.dumps([{"x": 1}, ""])) == (3, {"x": 1}, "", True, ())
