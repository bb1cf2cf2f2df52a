"""A ring's momentum, knobs and start on the command line, and the extraction command."""

import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import quasinv as qi
from quasinv.cli import options
from quasinv.cli.main import main, parser
from quasinv.maps.chain.knobs import Knob
from quasinv.maps.stages.kicks import Multipole
from thin_extraction import ThinRing

THIN = ThinRing(2 / 3, 4e-4, -2.0, 20.0, np.pi / 2, 10.0, 0.3, (2.0, 0.1))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUASINV_DEBUG", "1")
    m = THIN.ring()
    change = 0, m.internal.chain.elements[0].stages, (Multipole(1.0, (0.0, 0.0, 21.0)),)
    knobs = (Knob("k.s", 20.0, 1.0, (change,)),)
    qi.save(replace(m, internal=replace(m.internal, knobs=knobs)), "ring.json")

    def run(command, status=0):
        try:
            assert main(shlex.split(command)) == status
        except SystemExit as stop:
            assert stop.code == status
        out, errors = capsys.readouterr()
        return errors if status else json.loads(out) if "--json" in command else out

    return run


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize("place", ["septum", "2"])
def test_momentum_knob_and_start_of_a_saved_ring(place):
    flags = f"tune ring.json --delta -1e-3 --set k.s=50/2 --start {place}"
    m = options.map_of(parser().parse_args(flags.split()))
    assert (m.knobs, m.elements[0]) == ({"k.s": 25}, "septum")
    assert (m.tune, *m.fixed_point) == pytest.approx((2 / 3 + 24e-4, -2e-3, -1e-4))


def test_a_scan_over_momentum_and_a_knob(run):
    axes = "--over delta=-1e-2,-2e-2 --over k.s=10,20"
    found = run(f"scan ring.json {axes} --analysis detuning --workers 1 --json")["values"]
    assert np.ravel(found["tunes"]) == pytest.approx(2 / 3 + 4e-4 + np.repeat([0.02, 0.04], 2))
    weak, strong = np.reshape(found["detuning"], (2, 2)).T
    assert strong == pytest.approx(4 * weak)


@pytest.mark.slow
def test_extraction(run):
    deltas, flags = np.array([-2e-4, 0]), "--start septum --septum 0.005"
    found = run(f"extraction ring.json --deltas -2e-4:0:2 {flags} --json -o spill.png")
    assert (found["resonance"], found["resonant_delta"]) == ("2/3", pytest.approx(2e-4))
    assert found["areas"] == pytest.approx(THIN.areas(deltas), rel=0.02)
    assert found["spiral_steps"] == pytest.approx(THIN.at_septum(deltas, 0.005)[1], rel=0.02)
    assert Path("spill.png").read_bytes().startswith(b"\x89PNG")
    text = run(f"extraction ring.json --deltas 0,-5e-3 {flags}")
    assert "unknown" in text
    assert "cuts the stable region" in text.splitlines()[-1]


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("extraction example", 1, "needs a ring"),
        ("extraction demo --deltas 0 --delta 0", 1, "twice"),
        ("extraction demo --deltas 0:1:1001", 2, "up to 1000"),
        ("extraction demo --start es", 1, "no element"),
        ("extraction ring.json --septum 1e-5", 1, "No momentum has an answer"),
        ("tune ring.json --set k.s=a", 1, "must be a number"),
        ("tune ring.json --set k=1", 1, "only delta, k.s"),
        ("tune demo --set delta=0 --delta 0", 1, "twice"),
        ("tune example --delta 0", 1, "no momentum"),
        ("tune example --start 0", 1, "rings only"),
    ],
)
def test_refusals(run, command, status, words):
    assert words in run(command, status)
