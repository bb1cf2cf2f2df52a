import json
import os
import shlex

import at
import pytest

import quasinv as qi
from quasinv.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUASINV_DEBUG", "1")

    def run(command, status=0):
        assert main(["report", *shlex.split(command)]) == status
        out, errors = capsys.readouterr()
        return errors if status else json.loads(out) if "--json" in command else out

    return run


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::quasinv.errors.QuasinvWarning")  # a second may gain nothing
def test_a_ring_has_its_answers_off_momentum_and_its_tuning(run, tmp_path):
    sextupoles = [at.ThinMultipole(f"s{k}", [0, 0, 0], [0, 0, 4.0 - 3 * k]) for k in range(3)]
    cell = [at.Quadrupole("qf", 0.3, 2.2), sextupoles[0], at.Drift("d", 0.5)]
    cell += [at.Dipole("b", 1, 0.3), sextupoles[1], at.Drift("d", 0.5)]
    cell += [at.Quadrupole("qd", 0.3, -2.0), sextupoles[2], at.Drift("d", 2)]
    lattice = at.Lattice(cell, energy=1e9, periodicity=1)
    qi.save(m := qi.from_pyat(lattice, plane="xy", knobs=["s0", "s1", "s2"]), "ring.json")
    found = run("ring.json --order 3 --turns 32 --knobs s0,s1,s2 --seconds 1 --json -o page.html")
    assert (found["missing"], found["steinbach"]) == ({}, None)
    tunes, accepted = found["chromatic"], found["momentum_acceptance"]
    k = len(tunes["deltas"]) // 2 + 3
    expected = lattice.get_tune(dp=tunes["deltas"][k])
    assert [x[k] for x in tunes["tunes"]] == pytest.approx(expected, abs=1e-6)
    assert accepted["turns"] == found["aperture"]["turns"] == found["chromatic_aperture"]["turns"]
    assert accepted["turns"] == 32
    above = found["apertures_off_momentum"][1]
    assert above["area"] == qi.aperture_outline(m.subs(delta=above["delta"]), 32).area
    assert found["tuning"]["start"] == m.knobs
    assert (tmp_path / "page.html").read_text("utf-8").count("<img") == 10


@pytest.mark.slow
def test_a_file_name_that_is_not_utf_8_gives_a_report(run, tmp_path):
    name = os.fsdecode(b"$ring^\xe9$")
    try:
        qi.save(qi.example_ring(), f"{name}.csv")
    except qi.InputError:
        pytest.skip("this file system takes only UTF-8")
    assert "$ring^\ufffd$.png" in run(f"'{name}.csv' --order 3 -o '{name}.png'")
    assert (tmp_path / f"{name}.png").read_bytes()[1:4] == b"PNG"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("demo --septum 0.02", "--plane xy"),
        ("example --plane xy --spread 1e-3", "for rings"),
        ("demo --plane xy --knobs sf", "no knob 'sf'"),
        ("demo --plane xy --seconds 5", "--knobs"),
        ("demo --plane xy --turns 0", "turns"),
        ("demo --plane xy --sigmas 0", "sigmas"),
        ("demo --plane xy -o no/page.png", "no such folder"),
    ],
)
def test_wrong_flags_are_refused(run, command, message):
    assert message in run(command, 1)
