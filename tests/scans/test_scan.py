import os
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import quasinv as qi
from cases import python

GRID = {"a": np.linspace(-2.2, 1.8, 21)}


def assert_same(first, second):
    assert (first.axes.keys(), first.values.keys()) == (second.axes.keys(), second.values.keys())
    assert first.errors.tolist() == second.errors.tolist()
    for name in first.axes | first.values:
        assert np.array_equal(first[name], second[name], equal_nan=True)


def test_a_grid_of_two_parameters_against_the_closed_form():
    a = np.array([-1.5, 0.3, 0.9])
    found = qi.scan(qi.suris_exponential(), "constants", {"a": a, "beta": ["1/2", 1]}, order=2)
    assert found["beta"].tolist() == [0.5, 1]
    assert pytest.approx(np.array([5 / 48 * (a * a + a - 1) / (a * a - 4)] * 2)) == found["C_1"].T


def test_failed_points_are_recorded():
    found = qi.scan(qi.henon_quadratic, "constants", {"tune": ["1/4", 0.3, 0.7]}, order=2)
    assert np.isnan(found["C_1"]).tolist() == [True, False, True]
    assert "resonance 1/4" in found.errors[0]
    assert "between 0 and 1/2" in found.errors[2]
    with pytest.warns(qi.QuasinvWarning, match="Every point failed"):
        qi.scan(qi.henon_cubic(), "region", {"a": [3]}, order=2)


def test_a_list_of_maps_and_array_values():
    maps, x = [qi.henon_cubic(-0.1), qi.example_ring()], np.array([0.001, 0.002, 0.003])
    ours = qi.scan(maps, "tune", order=6, q=x, p=0)["tune"]
    assert ours == pytest.approx(qi.scan(maps, "tracked_tune", q=x, p=0)["tracked_tune"], abs=1e-8)
    assert ours.shape == (2, 3)


def test_the_extent_on_the_second_line_lies_on_the_level():
    found = qi.scan(qi.henon_quadratic(), "region", {"a": [0.5]}, order=7, line=2)
    K = qi.invariant(qi.henon_quadratic(0.5), 7)
    ends = qi.symmetry_line(K.map, 2, [found["lower"][0], found["upper"][0]])
    assert K(*ends) == pytest.approx(found["level"][0], rel=1e-3)


def test_a_users_function_is_cached_only_under_a_key():
    calls = []

    def analysis(m, scale):
        calls.append(m)
        return scale / round(m.matrix[1, 1].item())

    for key in (None, None, "mine", "mine"):
        found = qi.scan(qi.henon_cubic(), analysis, {"a": [0.1, 1.2]}, key=key, scale=3)
    assert len(calls) == 2 + 2 + 2 + 1  # a crash is tried again
    assert found["value"][1] == 3
    assert found.errors[0].startswith("ZeroDivisionError")


def test_an_option_that_no_key_can_hold_works_without_the_cache():
    call = qi.henon_cubic(), "fma", {"a": [0.3]}
    with pytest.raises(qi.InputError, match="cache=False"):
        qi.scan(*call, q=range(2), p=0)
    assert qi.scan(*call, q=range(2), p=0, cache=False)["fma"].shape == (1, 2)


def test_a_slow_lambda_goes_to_other_processes():
    found = qi.scan(qi.henon_cubic(), lambda m: time.sleep(0.15) or os.getpid(), GRID, workers=2)
    assert len(set(found["value"])) > 1


def test_executors_give_the_serial_result():
    from distributed import Client, LocalCluster

    def run(**options):
        return qi.scan(qi.henon_quadratic(), "region", GRID, order=5, **options)

    def random(m):
        warnings.warn("A guess.", qi.QuasinvWarning, stacklevel=1)
        return int.from_bytes(os.urandom(6))

    def draw(executor):
        with pytest.warns(qi.QuasinvWarning, match="A guess. .At 21 points"):
            return set(qi.scan(qi.henon_cubic(), random, GRID, executor=executor)["value"])

    serial = run(cache=False, workers=1)
    with ThreadPoolExecutor(2) as pool:
        assert_same(run(cache=False, executor=pool), serial)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        assert_same(run(executor=client.get_executor()), serial)
        # While futures are held, Dask answers an equal call with their results.
        held, submit = [], client.submit
        client.submit = lambda *a, **k: held.append(submit(*a, **k)) or held[-1]
        assert not draw(client) & draw(client)
    assert_same(run(), serial)
    assert (len(qi.Cache().entries()), qi.Cache().verify().results) == (0, 21)


def test_a_killed_scan_resumes():
    code = """
import os, sys, time
import quasinv as qi
def analysis(m):
    a = round(10 * m.matrix[1, 1])
    if a == int(sys.argv[1]):
        os.kill(os.getpid(), 9)
    print(a, flush=True)
    time.sleep(0.16 * (a < 6))
    return a
grid = {"a": [k / 10 for k in range(12)]}
found = qi.scan(qi.henon_cubic(), analysis, grid, key="k", workers=1)
assert found["value"].tolist() == [*range(12)]
"""
    assert python(code, 6).communicate() == ("0\n1\n2\n3\n4\n5\n", "")
    assert python(code, -1).communicate() == ("6\n7\n8\n9\n10\n11\n", "")


def test_files(tmp_path):
    found = qi.scan(qi.henon_cubic(), "fma", GRID, q=[0.1, 0.2], p=0, turns=64)
    found.save(tmp_path / "scan.npz")
    assert_same(qi.load_scan(tmp_path / "scan.npz"), found)
    found.save(tmp_path / "scan.csv")
    table = np.genfromtxt(tmp_path / "scan.csv", delimiter=",", skip_header=1, usecols=(1, 2))
    assert np.array_equal(table, found["fma"], equal_nan=True)
    with pytest.raises(qi.MapFileError, match="not a saved scan"):
        qi.load_scan(tmp_path / "scan.csv")


@pytest.mark.parametrize(
    ("analysis", "grid", "options", "message"),
    [
        ("area", GRID, {}, "Unknown analysis"),
        ("region", GRID, {}, "takes order"),
        ("region", GRID, {"order": -1}, "at least 0"),
        ("region", {"b": [1]}, {"order": 2}, "no parameter 'b'"),
        ("region", {"a": 1}, {"order": 2}, "list or an array"),
    ],
)
def test_mistakes_in_the_call_stop_the_scan(analysis, grid, options, message):
    with pytest.raises(qi.InputError, match=message):
        qi.scan(qi.henon_cubic(), analysis, grid, **options)
