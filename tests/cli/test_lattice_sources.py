import json
import shlex
from pathlib import Path

import pytest

import lattice_files as own
from quasinv.cli.main import main

pytestmark = pytest.mark.slow
QUICK = "--order 2 --turns 8 --json"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    pytest.importorskip("at"), pytest.importorskip("cpymad")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUASINV_DEBUG", "1")
    for name, text in ("a.seq", own.SEQUENCE), ("a.str", own.STRENGTHS), ("a.lte", own.ELEGANT):
        Path(name).write_text(text)

    def run(command, status=0):
        assert main(shlex.split(command)) == status
        out, errors = capsys.readouterr()
        return errors if status else json.loads(out)

    return run


def test_several_files_give_both_planes_and_what_is_set_is_a_knob(run):
    (point,) = run("tune a.seq a.str --set kf=0.5 --order 2 --at 1e-7,0,1e-7,0 --json")["points"]
    assert point["tune"] == pytest.approx(own.tunes(0.5), abs=1e-5)


def test_refusals_name_flags(run):
    assert "Give --sequence with one" in run("tune a.lte --sequence booster", 1)
    assert "Give --energy as the total energy in eV" in run("chromatic a.lte --energy 3", 1)
    assert "Give --particle as" in run("chromatic a.lte --particle ion", 1)
    assert "'b.str' is no file" in run("tune a.seq b.str", 1)
    assert "--knobs SF,SD" in run("optimise a.lte", 1)
    assert "--energy applies to lattice files only" in run("tune demo --energy 1e9", 1)


@pytest.mark.filterwarnings("always::quasinv.errors.QuasinvWarning")
def test_emittances_are_normalised_only_with_a_mass(run):
    command = f"report a.lte --energy 1.0219979e6 --emittances 3e-9,3e-9 {QUICK}"
    found = run(f"{command} --mass electron")["footprint"]["emittances"]
    assert found == pytest.approx([3e-9 / 3**0.5] * 2)  # gamma is 2
    assert "taken as geometric" in run(f"{command} --sigmas -1", 1)


@pytest.mark.filterwarnings("ignore::quasinv.errors.QuasinvWarning")  # it may gain nothing
def test_optimise_writes_strengths_that_the_lattice_takes(run):
    more = "".join(f"s{k}: multipole, knl:={{0, 0, k{k}s}}; k{k}s = 0.5;" for k in range(3))
    Path("a.seq").write_text(more + own.SEQUENCE.replace("d, b, d, qd, d", "d,s0,b,s1,d,qd,s2,d"))
    tuned = "--knobs ksf,k0s,k1s,k2s --evaluations 8 --turns 16 -o new.str --json"
    best = run(f"optimise a.seq a.str {tuned}")["knobs"]
    assert run(f"optimise a.seq a.str new.str {tuned}")["start"] == best
