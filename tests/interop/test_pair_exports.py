"""The files and source code of a pair of invariants."""

import ctypes
import json
import shutil
import subprocess

import numpy as np
import pytest

import quasinv as qi
import rings

ORBIT = qi.ring(
    [qi.arc((0.23, 0.36), 8, 0.4), qi.multipole([1e-4, 0, 9], [2e-4, 0.003])], plane="xy"
)


@pytest.mark.parametrize(
    "make",
    [
        lambda: qi.invariant(ORBIT, 3, aspect=0.3),
        lambda: qi.fit_invariant(ORBIT, 2, 1e-3),
        lambda: qi.invariant(qi.example_ring("xy"), 2),
        lambda: qi.invariant(
            qi.coupled_map("px", "-x + px/2 + py^2", "py", "-y + py/3 + 2*px*py"), 2
        ),
        lambda: qi.invariant(qi.coupled_map("px", "-x + a*px + px^2", "py", "-y + py/3"), 2),
    ],
)
def test_a_pair_reads_back(make, tmp_path):
    qi.save(K := make(), tmp_path / "K.json")
    back = qi.load(tmp_path / "K.json")
    assert (back, back.constants, back.aspect) == (K, K.constants, K.aspect)
    damaged = json.loads(qi.to_json(K))
    damaged["modes"][1]["coefficients"].pop()
    with pytest.raises(qi.MapFileError, match="do not fit"):
        qi.from_json(json.dumps(damaged))


def test_tables_of_a_pair_and_its_map(tmp_path):
    K = qi.invariant(ORBIT, 3)
    for name, options in (
        ("K.csv", {"delimiter": ",", "skiprows": 1}),
        ("K.tfs", {"comments": list("@*$")}),
    ):
        qi.save(K, tmp_path / name)
        rows = np.loadtxt(tmp_path / name, **options)
        for mode in (0, 1):
            assert {tuple(x[:4]): x[4 + mode] for x in rows if x[4 + mode]} == K[mode].coefficients
    qi.save(qi.example_ring("xy"), tmp_path / "m.csv")
    assert qi.read_map(tmp_path / "m.csv", plane="xy") == qi.example_ring("xy")
    assert qi.read_map(tmp_path / "m.csv") == qi.example_ring()


@pytest.mark.parametrize("compiler", ["cc", "gfortran"])
def test_generated_source_of_a_pair(compiler, tmp_path):
    if not shutil.which(compiler):
        pytest.skip(f"no {compiler}")
    K, z = qi.invariant(ORBIT, 5), np.array([0.002, -3e-4, 0.001, 2e-4])
    slopes = [np.transpose(part.gradient(*rings.pairs(z))).ravel() for part in K]
    if compiler == "cc":
        qi.save(K, tmp_path / "K.c")
        flags = ["-std=c89", "-Wall", "-Werror", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, "K.c", "-o", "K.so"], cwd=tmp_path, check=True)
        library, found = ctypes.CDLL(tmp_path / "K.so"), np.zeros(10)
        library.invariant(z.ctypes, found.ctypes)
        library.invariant_gradient(z.ctypes, found[2:].ctypes)
    else:
        program = "use k_module\nreal(8) z(4), g(2, 4)\nz = [2d-3, -3d-4, 1d-3, 2d-4]\n"
        program += "call k_gradient(z, g)\nprint *, k(z), transpose(g)\nend\n"
        (tmp_path / "K.f90").write_text(qi.to_fortran(K, "k") + program)
        subprocess.run([compiler, "-Wall", "-Werror", "K.f90", "-o", "K"], cwd=tmp_path, check=True)
        found = np.array(subprocess.check_output(tmp_path / "K").split(), float)
    assert found == pytest.approx([*K(*rings.pairs(z)), *np.ravel(slopes)], rel=1e-13)
