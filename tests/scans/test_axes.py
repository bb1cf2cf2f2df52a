import json

import numpy as np
import pytest

import quasinv as qi
from quasinv.cli.main import main
from quasinv.maps.named import FORCES, named_map


@pytest.fixture
def run(capsys):
    def run(source, *more):
        status = main(
            ["scan", str(source), "--analysis", "constants", "--order", "2", "--json", *more]
        )
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return run


@pytest.fixture
def chromatic(tmp_path):
    """q' = p, p' = -q + (1/2 + delta) p + p^2, in PTC's table."""
    rows = ["1 1 0 1 0 0 0", "2 -1 1 0 0 0 0", "2 0.5 0 1 0 0 0", "2 1 0 1 0 0 1", "2 1 0 2 0 0 0"]
    rows += ["3 1 0 0 0 1 0", "4 -1 0 0 1 0 0", "5 1 0 0 0 0 1"]
    lines = [f"C {row} 0 5 {sum(map(int, row.split()[2:]))}" for row in rows]
    header = "* NAME N_VECTOR COEF NX NXP NY NYP NDELTAP NT NV ORDER"
    (tmp_path / "m.tfs").write_text("\n".join([header, *lines]) + "\n")
    return tmp_path / "m.tfs"


def first_constants(*traces):
    return pytest.approx(
        [float(qi.invariant(qi.henon_quadratic(a), 2).constants[0]) for a in traces]
    )


@pytest.mark.parametrize("name", FORCES)
def test_named_maps_over_the_tune(name):
    m, tunes = named_map(name), np.array([0.21, 0.31])
    others = {name: [0.1] for name in m.free_parameters if name != "a"}
    found = qi.scan(m, lambda m: m.tune, {"tune": [*tunes, 0.7], **others})
    assert found["value"].ravel()[:2] == pytest.approx(tunes, abs=1e-14)
    assert "between 0 and 1/2" in found.errors.flat[2]


def test_the_tune_as_an_axis(run):
    found = run("henon-quadratic", "--over", "tune=0.21")
    assert found["values"]["C_1"] == first_constants(2 * np.cos(2 * np.pi * 0.21))
    assert found["warnings"] == [[]]
    grid = qi.henon_quadratic(), "region", {"tune": [0.21]}
    assert qi.scan(*grid, order=4)["area"][0] > 0
    both = qi.scan(qi.henon_quadratic(), "tune", {"tune": [0.21]}, order=4, q=0.01, p=0)
    assert both.to_csv().startswith("axis:tune,tune,error\n")


@pytest.mark.parametrize("name", ["self", "arguments", "fixed_point", "delta", "tune", "force"])
def test_a_parameter_may_have_any_name(run, name):
    force = f"{name}*p + p^2"
    found = qi.scan(qi.mcmillan_form(force), "constants", {name: [0.3]}, order=2)
    assert found["C_1"] == first_constants(0.3)
    assert run(force, "--over", f"{name}=0.3")["values"]["C_1"] == first_constants(0.3)


def test_a_file_over_delta(run, chromatic):
    found = run(chromatic, "--over", "delta=0,0.1", "--degree", "4")
    assert found["values"]["C_1"] == first_constants(0.5, 0.6)
    assert "given twice" in run(chromatic, "--over", "delta=0,0.1", "--delta", "0")
    assert "no parameter 'a'" in run(chromatic, "--over", "a=0,0.1")


def test_maps_without_a_momentum_say_so(run, tmp_path):
    for name in ("m.csv", "m.json"):
        qi.save(qi.example_ring(), tmp_path / name)
    for source in ("example", tmp_path / "m.csv", tmp_path / "m.json"):
        assert "no momentum variable" in run(source, "--over", "delta=0,0.001")


def test_a_function_with_other_parameters_is_refused():
    with pytest.raises(qi.InputError, match="takes a, tune"):
        qi.scan(qi.henon_cubic, "constants", {"b": [1]}, order=2)
