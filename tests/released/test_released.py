"""Programs written against a release, and what it stored, keep working."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import quasinv as qi
from cases import CASE_I, CASE_III
from released.interface import describe

FOLDER = Path(__file__).parent / "0.1.0"
COUPLED = Path(__file__).parent / "321305e"
CHAINS = Path(__file__).parent / "28af50b"
POINT = (0.001, 0.002), (0.0002, -0.0001)
RING = qi.ring([qi.arc(0.31, 2, 0.5), qi.multipole([0, 0, 1.5])])


def accepts_all_calls(now, then):
    """Old parameters keep their place, kind and default, and new ones are optional."""
    by_name = {name: (k, kind, default) for k, (name, kind, default) in enumerate(now)}
    for k, (name, kind, default) in enumerate(then):
        if name == "self":
            continue
        place, new_kind, new_default = by_name.pop(name)
        assert new_kind == kind or (kind, new_kind) == ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")
        assert place == k or not kind.startswith("POSITIONAL")
        assert default is None or new_default == default
    by_name.pop("self", None)
    return all(default or kind.startswith("VAR") for _, kind, default in by_name.values())


@pytest.mark.parametrize("folder", [FOLDER, COUPLED, CHAINS], ids=lambda folder: folder.name)
def test_the_released_names_signatures_and_flags(folder):
    then, now = json.loads((folder / "interface.json").read_text()), describe()
    for name, parameters in then["functions"].items():
        assert accepts_all_calls(now["functions"][name], parameters), name
    for name, members in then["classes"].items():
        for member, parameters in members.items():
            found = now["classes"][name][member]
            assert found == parameters or accepts_all_calls(found, parameters), (name, member)
    for command, flags in then["flags"].items():
        assert set(flags) <= set(now["flags"][command])


def test_the_released_cache(tmp_path, monkeypatch):
    cache = qi.Cache(shutil.copy(FOLDER / "cache.sqlite", tmp_path))
    assert cache.verify().ok
    maps = CASE_I, qi.henon_quadratic(0.3), qi.henon_cubic(), qi.henon_quadratic(-1), RING
    for m in (*maps, qi.example_ring()):
        assert cache.lookup(m, 3) == qi.invariant(m, 3, cache=False)
    count = len(cache.entries())
    for m in (CASE_III, RING, qi.example_ring()):
        qi.fit_invariant(m, 2, 0.01, cache=cache)
    assert len(cache.entries()) == count


@pytest.mark.parametrize("name", ["ring-fit", "taylor", "function"])
def test_the_released_json(name):
    K = qi.load(FOLDER / f"{name}.json")
    m = {"ring-fit": RING, "taylor": qi.example_ring(), "function": CASE_III}[name]
    assert K.map.matrix == pytest.approx(m.matrix, abs=1e-9)
    assert K(0.003, 0.0002) == pytest.approx(qi.invariant(m, 3)(0.003, 0.0002), rel=1e-3)


def test_the_released_scan():
    scan = qi.load_scan(FOLDER / "scan.npz")
    again = qi.scan(qi.henon_cubic(), "region", {"a": scan["a"]}, order=4, cache=False)
    assert (scan.label, scan["a"].tolist()) == (again.label, [-0.1, -1.2, 2.5])
    assert "unstable" in scan.errors[2]
    for name, values in scan.values.items():
        assert np.allclose(values, again[name], rtol=1e-12, equal_nan=True)


def coupled_maps():
    parts = [qi.arc((0.31, 0.22), 2, 0.5), qi.multipole([0, 0, "k2l"], [0, 0.01])]
    return {
        "ring-fit": qi.ring(parts, plane="xy", k2l=1.5),
        "taylor": qi.example_ring("xy"),
        "formula": qi.henon_4d(tunes=(0.28, 0.31)),
    }


def test_the_released_cache_of_two_planes(tmp_path):
    cache = qi.Cache(shutil.copy(COUPLED / "cache.sqlite", tmp_path))
    assert cache.verify().ok
    count = len(cache.entries())
    for m in coupled_maps().values():
        solved = qi.invariant(m, 2, cache=False)
        assert cache.lookup(m, 2)(*POINT) == pytest.approx(solved(*POINT), rel=1e-12)
        qi.fit_invariant(m, 2, 0.003, cache=cache)
    assert len(cache.entries()) == count


@pytest.mark.parametrize("name", ["ring-fit", "taylor", "formula"])
def test_the_released_json_of_two_planes(name):
    K, m = qi.load(COUPLED / f"{name}.json"), coupled_maps()[name]
    assert K.map.matrix == pytest.approx(m.matrix, abs=1e-12)
    assert K.map.units == m.units
    assert K(*POINT) == pytest.approx(qi.invariant(m, 2)(*POINT), rel=1e-3)
    assert json.loads(qi.to_json(K)) == json.loads((COUPLED / f"{name}.json").read_text())


def test_the_released_ring_keeps_its_knobs_and_its_cache(tmp_path):
    m = qi.load(CHAINS / "ring.json")
    assert m.knobs == {"sf": 3.0, "sd": -4.0}
    (x, y), (px, py) = m.subs(sf=5.0, delta=0.01)(*POINT)
    by_pyat = [0.0119358606198, 0.00736258492028, 0.00170678184114, -1.96843605628e-05]
    assert [x, px, y, py] == pytest.approx(by_pyat, abs=1e-9)
    cache = qi.Cache(shutil.copy(CHAINS / "cache.sqlite", tmp_path))
    assert cache.verify().ok
    solved = qi.invariant(m, 2, cache=False)
    assert cache.lookup(m, 2)(*POINT) == pytest.approx(solved(*POINT), rel=1e-12)
