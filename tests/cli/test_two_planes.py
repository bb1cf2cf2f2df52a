"""The commands on a map of two planes."""

import json

import pytest

import quasinv as qi
from quasinv.cli.main import main


def test_the_command_line_takes_both_planes(capsys):
    flags = "--set nu_x=0.252 --set nu_y=0.41 --order 5 --at 0.05,0,0.04,0 --track 4096 --json"
    assert main(["tune", "henon-4d", *flags.split()]) == 0
    (point,) = json.loads(capsys.readouterr().out)["points"]
    assert (point["y"], point["trusted"]) == (0.04, True)
    assert point["tune"] == pytest.approx(point["tracked_tune"], abs=1e-7)
    assert main(["invariant", "example", "--plane", "xy", "--order", "1", "--json"]) == 0
    assert qi.from_json(capsys.readouterr().out) == qi.invariant(qi.example_ring("xy"), 1)
    assert main(["tune", "example", "--plane", "xy", "--at", "0.01,0"]) == 1
    assert "X,PX,Y,PY" in capsys.readouterr().err
