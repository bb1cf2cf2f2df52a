import json

import numpy as np
import pytest

import quasinv as qi
from quasinv.cli.main import main


@pytest.mark.slow
def test_chromatic_prints_and_draws(capsys, tmp_path):
    command = "chromatic", "demo", "--plane", "xy", "--deltas", "-0.035,0,0.01", "--turns", "16"
    assert main([*command, "--json", "-o", str(path := tmp_path / "tunes.png")]) == 0
    facts, m = json.loads(capsys.readouterr().out), qi.demo_ring("xy")
    assert [x[2] for x in facts["tunes"]] == pytest.approx(m.subs(delta=0.01).tunes)
    assert (facts["tunes"][0][0], facts["aperture"]["upper"][0]) == (None, 0)
    assert "4νx = 3" in [x["name"] for x in facts["resonances"]]
    assert path.read_bytes().startswith(b"\x89PNG")
    assert main(command) == 0
    assert "stable to -2.941%, then the half-integer stop band of νx" in capsys.readouterr().out


@pytest.mark.slow
def test_acceptance_prints_and_draws(capsys, tmp_path):
    qi.save(m := qi.demo_ring("xy"), source := tmp_path / "ring.json")
    command = (
        "acceptance",
        str(source),
        "--at",
        "qd",
        "--at",
        "0",
        "--turns",
        "16",
        "--step",
        "0.01",
    )
    assert main([*command, "--json", "-o", str(path := tmp_path / "along.svg")]) == 0
    facts = json.loads(capsys.readouterr().out)
    right = qi.momentum_acceptance(m, 16, ["qd", 0], step=0.01)
    assert np.array_equal([facts["lower"], facts["upper"]], right.uncapped)
    assert (facts["names"], facts["bucket"]) == (["qd", "qf"], [None, None])
    assert "<svg" in path.read_text()
    assert main(command) == 0
    assert f"{right.upper.min():+.2%} at" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("chromatic henon-4d", "needs a ring"),
        ("chromatic demo --deltas 1,2", "between -1 and 1"),
        ("chromatic demo --order 0", "at least 1"),
        ("acceptance demo --at nowhere", "no element"),
        ("acceptance demo -o figure.txt", ".png"),
    ],
)
def test_refusals(capsys, command, cure):
    assert main(command.split()) == 1
    assert cure in capsys.readouterr().err
