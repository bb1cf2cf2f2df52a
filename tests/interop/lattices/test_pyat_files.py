import gzip
import subprocess
import sys

import numpy as np
import pytest

import lattice_files as own
import quasinv as qi

at = pytest.importorskip("at")
TUNES = pytest.approx(own.tunes(), abs=1e-6)


def saved(tmp_path, suffix, ring=None):
    (ring or own.pyat_ring()).save(str(path := tmp_path / f"ring{suffix}"))
    return path


@pytest.mark.parametrize("suffix", [".mat", ".m", ".json"])
def test_a_cell_is_read_as_the_whole_ring(suffix, tmp_path, tunes_of, write):
    path = saved(tmp_path, suffix)
    assert tunes_of(path) == TUNES
    assert tunes_of(write(f"RING{suffix.upper()}.gz", gzip.compress(path.read_bytes()))) == TUNES


@pytest.mark.parametrize("suffix", [".m", ".json"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_windows_saves_it(suffix, encoding, tmp_path, tunes_of, write):
    text = "\n" + saved(tmp_path, suffix).read_text().replace("\n", "  \r\n")
    assert tunes_of(write(f"other{suffix}", text.encode(encoding))) == TUNES


@pytest.mark.parametrize("suffix", [".mat", ".m", ".json"])
def test_cut_empty_and_foreign_files(suffix, tmp_path, refused, write):
    data = saved(tmp_path, suffix).read_bytes()
    for share in np.random.default_rng(1).uniform(0.05, 0.8, 5):
        refused(write(f"cut{suffix}", data[: int(share * len(data))]), "cut short")
    refused(write(f"empty{suffix}", ""), "is empty")
    refused(write(f"foreign{suffix}", "Dear Sir,\n" * 30), "foreign")
    refused(write(f"binary{suffix}", bytes(range(256))), "binary")
    refused(write(f"cut{suffix}.gz", gzip.compress(data)[:-20]), "cut short")
    refused(tmp_path / f"absent{suffix}", "Check the path")


def test_json_from_a_chat_or_with_a_null(tmp_path, tunes_of, refused, write):
    text = saved(tmp_path, ".json").read_text()
    assert tunes_of(write("fenced.json", f"```json\n{text}\n```\n")) == TUNES
    refused(write("null.json", text.replace('"Length": 0.4', '"Length": null')), "null as its Len")


def test_what_pyat_would_pass_over_in_a_matlab_file_is_refused(tmp_path, refused, write):
    text = saved(tmp_path, ".m").read_text()
    refused(write("a.m", text.replace("atquadrupole('qd'", "atmagnet('qd'")), "leave out.*qd")
    refused(write("b.m", text.replace("};", "};\nring{2}.K = 2;")), "pass over.*K = 2")


def test_the_energy_is_asked_for_only_where_it_counts(tmp_path, tunes_of, refused, write):
    lines = saved(tmp_path, ".m").read_text().splitlines()
    text = "\n".join(line for line in lines if "atringparam" not in line)
    assert tunes_of(write("bare.m", text)) == TUNES
    wiggler = "atwiggler('w',0.2,0.1,0.5);...\n};"
    path = write("wiggler.m", text.replace("};", wiggler))
    refused(path, "no energy.*Give energy=")
    refused(path, "total energy in eV", energy=3)
    for energy in 1e9, 3e9:
        ring = own.pyat_ring(at.Wiggler("w", 0.2, 0.1, 0.5, energy=energy))
        ring.energy = energy
        assert tunes_of(path, energy=energy) == pytest.approx(ring.get_tune(), abs=1e-8)


def test_a_mat_file_with_two_rings(tmp_path, tunes_of, refused):
    from scipy.io import loadmat, savemat

    ring = loadmat(saved(tmp_path, ".mat"))["RING"]
    savemat(path := tmp_path / "two.mat", {"booster": ring[:3], "storage": ring, "n": 3})
    refused(path, "booster, storage. Give sequence=")
    assert tunes_of(path, sequence="storage") == TUNES


def test_part_of_a_ring_is_warned_of(tmp_path):
    path = saved(tmp_path, ".mat", own.pyat_ring(periodicity=1))
    with pytest.warns(qi.QuasinvWarning, match="90 degrees"):
        qi.read_lattice(path, check=False, steps="host")


def test_wrong_arguments(tmp_path, refused):
    path = saved(tmp_path, ".json")
    refused(path, "Leave out sequence=", sequence="ring")
    refused(path, "one of electron", particle="ion; stop")
    refused([path, path], "Only MAD-X takes several")
    refused([], "list of paths")


@pytest.mark.slow
def test_a_saved_ring_opens_with_no_host(tmp_path, refused):
    m = qi.read_lattice(lattice := saved(tmp_path, ".mat"), knobs=["sf"])
    qi.save(m, path := tmp_path / "saved.json")
    script = """
import sys
sys.modules |= dict.fromkeys(["at", "xtrack", "xobjects", "cpymad"])
import quasinv as qi
m = qi.read_lattice(sys.argv[1], delta=0.01, knobs=["sf"])
print(*[mode.tune for mode in qi.twiss(m)])
try:
    qi.read_lattice(sys.argv[2])
except qi.MissingPackageError as error:
    print(error)
"""
    command = [sys.executable, "-c", script, path, lattice]
    tunes, error = subprocess.check_output(command, text=True).splitlines()
    expected = own.pyat_ring().get_tune(dp=0.01)
    assert list(map(float, tunes.split())) == pytest.approx(expected, abs=1e-6)
    assert "[pyat]" in error
    refused(path, "Leave out energy=", energy=1e9)
    refused(path, 'Give plane="xy"', plane="x")
    refused(path, "without the knob 'qf'", knobs=["qf"])
