import ctypes
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import quasinv as qi
from cases import CASE_III

ORBIT = qi.ring([qi.arc(0.7, 10, 1), qi.multipole([1e-3, 0, "k"])], k=2.0)
INVARIANTS = {
    "exact": lambda: qi.invariant(CASE_III, 4),
    "float": lambda: qi.invariant(qi.example_ring(), 3),
    "ring": lambda: qi.invariant(ORBIT, 3, "square-matrix"),
    "resonant": lambda: qi.invariant(qi.henon_quadratic(tune="1/5"), 3),
    "symbolic": lambda: qi.invariant(qi.mcmillan(beta="sqrt(2)"), 2, "plain", constants="free"),
}


@pytest.mark.parametrize("name", INVARIANTS)
def test_json_round_trips(name, tmp_path):
    K = INVARIANTS[name]()
    qi.save(K, tmp_path / "K.json")
    back = qi.load(tmp_path / "K.json")
    assert (back, type(back), back.resonance, back.constants) == (
        K,
        type(K),
        K.resonance,
        K.constants,
    )
    assert type(qi.from_json(qi.to_json(K.map))) is type(K.map)
    assert qi.read_map(tmp_path / "K.json") == K.map


@pytest.mark.parametrize("name", INVARIANTS)
def test_json_of_version_1_still_opens(name):
    stored, K = qi.load(Path(__file__).parent / "version-1" / f"{name}.json"), INVARIANTS[name]()
    assert stored.map == K.map
    if K.arithmetic == "float":
        assert stored.coefficients == pytest.approx(K.coefficients, rel=1e-11)
    else:
        assert stored == K


@pytest.mark.slow
def test_huge_fractions_round_trip():
    K = qi.invariant(qi.henon_quadratic(f"1/{3**700}"), 8)
    assert max(c.denominator for c in K.constants) > 10**4300
    assert qi.from_json(qi.to_json(K)) == K
    assert qi.Cache().lookup(K.map, 8) == K


def test_a_function_map_is_not_replaced_by_its_linear_part():
    m = qi.from_function(CASE_III)
    K = qi.fit_invariant(m, 8, 0.3)
    back = qi.from_json(qi.to_json(K))
    with pytest.warns(qi.QuasinvWarning, match="Without the map|beyond trust"):
        assert qi.stable_region(back).level == qi.stable_region(K).level
    for needs_map in (lambda: qi.tune(back, 0.1, 0.1), lambda: qi.track(back.map, 0.1, 0.1, 1)):
        with pytest.raises(qi.MapError, match="map="):
            needs_map()
    assert qi.tune(qi.from_json(qi.to_json(K), map=m), 0.1, 0.1) == qi.tune(K, 0.1, 0.1)
    with pytest.raises(qi.InputError, match="other optics"):
        qi.from_json(qi.to_json(K), map=ORBIT)


def test_a_newer_version_is_refused():
    with pytest.raises(qi.MapFileError, match="Upgrade"):
        qi.from_json(json.dumps(json.loads(qi.to_json(CASE_III)) | {"version": 4}))


def test_tables(tmp_path):
    K = qi.invariant(ORBIT, 4)
    for name, options in (
        ("K.csv", {"delimiter": ",", "skiprows": 1}),
        ("K.tfs", {"comments": list("@*$")}),
    ):
        qi.save(K, tmp_path / name)
        rows = np.loadtxt(tmp_path / name, **options)
        assert {(i, j): c for i, j, c, *_ in rows if c} == K.coefficients
    qi.save(qi.example_ring(), tmp_path / "m.csv")
    assert qi.read_map(tmp_path / "m.csv") == qi.example_ring()
    for path in ("K.txt", "absent/K.json"):
        with pytest.raises(qi.InputError, match="Cannot"):
            qi.save(K, tmp_path / path)


def test_generated_c(tmp_path):
    K = qi.invariant(ORBIT, 9)
    qi.save(K, tmp_path / "K.c")
    flags = ["-std=c89", "-Wall", "-Werror", "-shared", "-fPIC"]
    subprocess.run(["cc", *flags, "K.c", "-o", "K.so"], cwd=tmp_path, check=True)
    library, point = (
        ctypes.CDLL(tmp_path / "K.so"),
        (ctypes.c_double(0.02), ctypes.c_double(-0.003)),
    )
    library.invariant.restype, gradient = ctypes.c_double, (ctypes.c_double * 2)()
    library.invariant_gradient(*point, gradient)
    assert library.invariant(*point) == pytest.approx(K(0.02, -0.003), rel=1e-14)
    assert tuple(gradient) == pytest.approx(K.gradient(0.02, -0.003), rel=1e-14)
    with pytest.raises(qi.InputError, match="name"):
        qi.to_c(K, "k(); evil")


@pytest.mark.skipif(not shutil.which("gfortran"), reason="no gfortran")
def test_generated_fortran(tmp_path):
    K = qi.invariant(ORBIT, 9)
    main = "use ring_module\nreal(8) a, b\ncall ring_gradient(0.02d0, -0.003d0, a, b)\n"
    main += "print *, ring(0.02d0, -0.003d0), a, b\nend\n"
    (tmp_path / "K.f90").write_text(qi.to_fortran(K, "ring") + main)
    subprocess.run(["gfortran", "-Wall", "-Werror", "K.f90", "-o", "K"], cwd=tmp_path, check=True)
    printed = list(map(float, subprocess.check_output(tmp_path / "K").split()))
    assert printed == pytest.approx([K(0.02, -0.003), *K.gradient(0.02, -0.003)], rel=1e-14)
