import shutil
import subprocess

import pytest

import quasinv as qi


@pytest.fixture(scope="module")
def K():
    return qi.invariant(qi.henon_quadratic(0.5), 2, cache=False)


@pytest.mark.parametrize(
    "name",
    ["double", "int", "sin", "main", "pow", "atan2", "y1", "gamma", "sqrtf", "linux", "exit"],
)
def test_names_that_c_has_taken(K, name):
    with pytest.raises(qi.InputError, match=f"belongs to C.*K_{name}"):
        qi.to_c(K, name)


@pytest.mark.parametrize("name", ["kind", "KIND", "dp", "Total", "x"])
def test_names_that_the_fortran_uses(K, name):
    with pytest.raises(qi.InputError, match="uses the name"):
        qi.to_fortran(K, name)


@pytest.mark.skipif(not shutil.which("gcc"), reason="no gcc")
def test_other_names_compile_as_c(K, tmp_path):
    names = [
        "q",
        "x",
        "row",
        "total",
        "gradient",
        "by_q",
        "Sin",
        "kind",
        "K_int",
        "sinus",
        "K" * 50,
    ]
    (tmp_path / "K.c").write_text("".join(qi.to_c(K, name) for name in names))
    subprocess.run(["gcc", "-Wall", "-Werror", "-c", "K.c"], cwd=tmp_path, check=True)


@pytest.mark.skipif(not shutil.which("gfortran"), reason="no gfortran")
def test_other_names_compile_as_fortran(K, tmp_path):
    names = ["double", "sin", "main", "real", "by_q", "K_kind", "K" * 50]
    (tmp_path / "K.f90").write_text("".join(qi.to_fortran(K, name) for name in names))
    subprocess.run(["gfortran", "-c", "K.f90"], cwd=tmp_path, check=True)
