import json
import shlex

import pytest

import quasinv as qi
from cases import CASE_I, CASE_III, DATA, TUNES
from quasinv.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QUASINV_DEBUG", "1")

    def run(command, status=0):
        try:
            assert main(shlex.split(command)) == status
        except SystemExit as stop:
            assert stop.code == status
        out, errors = capsys.readouterr()
        return errors if status else json.loads(out) if "--json" in command else out

    return run


@pytest.mark.parametrize(
    "source",
    [
        "henon-quadratic --set a=1/2",
        "'a*p + p^2' --set a=0.5",
        "'p; -q + p/2 + p**2'",
        "'-p/-2+p^2'",
    ],
)
def test_invariant_from_names_and_formulas(run, source):
    K = qi.invariant(CASE_III, 3, cache=False)
    printed = run(f"invariant {source} --order 3 --json")
    assert qi.from_json(json.dumps(printed)).coefficients == K.coefficients
    assert printed["trusted_amplitude"] == qi.trusted_amplitude(K)
    assert str(K.constants[0]) in run(f"invariant {source} --order 3")


def test_invariant_options(run):
    assert run("invariant henon-cubic --set a=1/3 --float --json")["arithmetic"] == "float"
    assert run("invariant henon-cubic --set tune=1/4 --json")["resonance"] == "1/4"
    assert "a - 2" in run("invariant henon-cubic --order 2")
    assert run("invariant example --amplitude 0.02 --order 4 --json")["method"] == "fitted"
    run(f"invariant {DATA / 'ring.tfs'} --degree 5 -o K.json")
    assert qi.load("K.json").order == 3


@pytest.mark.parametrize("name", ["map.tfs", "map_default_format.tfs"])
def test_pimms(run, shared, name):
    assert "Trusted to amplitude" in run(f"invariant {shared}/rings/pimms/{name} --order 6")
    assert "-10.978 mm to +7.666 mm" in run(f"region {shared}/rings/pimms/{name} --order 6")


def test_tune(run):
    command = "tune henon-cubic --set a=-1/10 --order 14 --at -0.1,-0.1 --at 1e9,0 --track 4096"
    near, far = run(f"{command} --json")["points"]
    assert (near["tune"], near["tracked_tune"]) == pytest.approx(
        [TUNES[CASE_I][0.1]] * 2, abs=1e-11
    )
    assert (far["tracked_tune"], far["trusted"]) == (None, False)
    assert run(command).count("beyond the trusted") == 1
    assert len(run("tune mcmillan --set a=1/2 --set alpha=1 --set beta=0 --json")["points"]) == 10


def test_region(run):
    found = run("region henon-cubic --set a=-1/10 --order 8 --direction 1,1 --json")
    assert found["extent"] == pytest.approx([-0.1681148, 0.1681148], abs=1e-7)
    assert (found["beyond_trust"], found["islands"][0]["tune"]) == (False, "1/4")
    assert "beyond the trusted" in run("region henon-quadratic --set a=1/2 --order 7")
    assert "unbounded" in run("region 'p/2'")


def test_report(run, tmp_path):
    assert "4 at tune 3/4" in run("report example")
    assert (tmp_path / "quasinv-report.png").read_bytes()[1:4] == b"PNG"
    found = run("report example --order 6 --json")
    assert (found["method"], found["order"], found["figure"]) == ("averaged", 6, None)
    assert found["resonances"][0]["tune"] == "3/4"
    assert "resonan" in run("report henon-quadratic --set a=-1 --order 4 -o on.svg")


def test_scan(run):
    command = "scan henon-cubic --over a=-0.1:2.5:2 --order 8 --line 1"
    assert run(f"{command} --json")["values"]["upper"] == [pytest.approx(0.1681148, abs=1e-7), None]
    assert "unstable" in run(command).splitlines()[2]
    run(f"{command} -o scan.npz")
    assert qi.load_scan("scan.npz")["a"].tolist() == [-0.1, 2.5]


def test_cache(run):
    assert "0 invariants" in run("cache list")
    run("invariant henon-cubic --set a=-1/10 --order 2 --cache default-cache.sqlite")
    (entry,) = run("cache list --json")["entries"]
    assert "-200/57" in run(f"cache show {entry['id'][:4]}")
    assert "intact" in run("cache verify")
    assert run("cache export copy.sqlite") == "Exported 1.\n"
    assert "what to delete" in run("cache prune", 1)
    assert run("cache prune --everything") == "Deleted 1.\n"
    assert run("cache import copy.sqlite") == "Imported 1.\n"


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("", 2, "COMMAND"),
        ("invariant henon", 1, "no file"),
        ("invariant data/p.tfs", 1, "no file"),
        ("invariant henon-cubic --set a", 2, "NAME=VALUE"),
        ("invariant henon-cubic --set a=3", 1, "unstable"),
        ("invariant henon-cubic --set order=3", 1, "no parameter"),
        ("invariant 'p/2' --set fixed_point=3", 1, "fixed_point"),
        ("invariant example --order 9", 1, "highest order"),
        ("invariant example --set a=1", 1, "formulas only"),
        ("invariant example --method best", 1, "--amplitude"),
        ("region henon-cubic", 1, "--set a="),
        ("tune example --at 1", 2, "two numbers"),
        ("report example -o x.doc", 1, ".png"),
        ("scan henon-cubic --over a=0:1:2", 1, "order"),
        ("cache import absent", 1, "absent"),
    ],
)
def test_mistakes_get_a_message(run, command, status, message):
    assert message in run(command, status)


def test_a_map_file_is_answered_in_millimetres(run):
    assert "Trusted to amplitude" in run(f"invariant {DATA}/ring.tfs --order 6")
    low, high = qi.stable_region(qi.invariant(qi.example_ring(), 6)).extent((1, 0))
    extent = f"{1e3 * low:+.3f} mm to {1e3 * high:+.3f} mm"
    assert extent in run(f"region {DATA}/ring.tfs --order 6")
