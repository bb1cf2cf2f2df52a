import math

import pytest

import lattice_files as own
import quasinv as qi
from quasinv import limits

cpymad = pytest.importorskip("cpymad.madx")
pytestmark = pytest.mark.slow
TUNES = pytest.approx(own.tunes(), abs=1e-6)
WHOLE = own.SEQUENCE + own.STRENGTHS


def with_element(definition):
    return WHOLE.replace("ring: line=(", f"x: {definition};\nring: line=(x, ")


def test_a_job_calls_files_beside_it_and_leaves_nothing_behind(write, tunes_of, tmp_path):
    folder = """my "ring"; it's"""
    write("optics.str", own.STRENGTHS.replace("\n", " \r\n").encode("utf-16"))
    write(f"{folder}/Ring.seq", own.SEQUENCE.encode("utf-8-sig"))
    old = write(f"{folder}/twiss.tfs", "kept")
    job = """call, file="Ring.seq"; if (1 > 0) {CALL FILE=../optics.str;}
    beam; use, sequence=ring; twiss, file=twiss.tfs; save, sequence=ring, file=new.seq; stop;
    Notes, which are no MAD-X"""
    path, before = write(f"{folder}/job.madx", job), sorted(tmp_path.rglob("*"))
    assert tunes_of(path, cache=False) == TUNES
    assert (sorted(tmp_path.rglob("*")), old.read_text()) == (before, "kept")


def test_errors_that_the_files_assign_are_kept(write, tunes_of):
    errors = "beam; use, sequence=ring; select, flag=error, class=qf; efcomp, dkn={0, -0.02};"
    paths = [write("ring.seq", WHOLE), write("errors.txt", errors)]
    found = tunes_of(paths, energy=2e9, particle="proton", sequence="RING")
    assert found == pytest.approx(own.tunes(own.KF / 2 - 0.05), abs=1e-6)


def test_an_edit_after_use_counts_and_what_madx_passes_over_is_warned_of(write, tunes_of):
    edit = """beam; use, sequence=ring; qff, k1=1; kd = 0; thinner: quadrupole, l=0.4, k1=0.5;
    seqedit, sequence=ring; select, flag=seqedit, class=qf; replace, element=selected, by=thinner;
    endedit; if (kf > 0) {kd = -0.5;}"""
    with pytest.warns(qi.QuasinvWarning, match="passes over input: skipped.*qff"):
        assert tunes_of(write("a.madx", WHOLE + edit)) == pytest.approx(own.tunes(0.5), abs=1e-6)


def test_forgotten_strengths_are_named(write, refused, tunes_of):
    sequence = write("ring.seq", own.SEQUENCE)
    refused(sequence, "unstable.*takes kf, kd, ksf as zero.*strength file")
    with pytest.warns(qi.QuasinvWarning, match="takes ksf as zero"):
        assert tunes_of([sequence, write("cut.str", own.STRENGTHS.split("ksf")[0])]) == TUNES
    late = write("late.madx", WHOLE.replace("k1:=kd", "k1=kd"))
    refused(late, "takes kd as zero.*too late")


def test_the_beam_is_asked_for_where_it_counts(write, refused, tunes_of):
    text = with_element("beambeam, sigx=1e-3, sigy=1e-3, charge=1, npart=1e11")
    refused(path := write("lens.madx", text), "beambeam x.*Give energy=.*and particle=")
    stated = write("proton.madx", "beam, particle=proton;" + text)
    refused(stated, r"no energy, .*Give energy= \(total, in eV\)\.")
    with cpymad.Madx(stdout=False) as madx:
        madx.input(f"beam, particle=proton, energy=2; {text} use, sequence=ring;")
        optics = madx.twiss().summary
        expected = pytest.approx([optics.q1 % 1, optics.q2 % 1], abs=1e-6)
    assert tunes_of(path, energy=2e9, particle="proton") == expected != own.tunes()
    rigid = write("rigid.madx", WHOLE + "kf = 1 / beam->pc;")
    refused(rigid, "beam->.*Give energy=")
    expected = own.tunes(1 / math.sqrt(2.1**2 - 0.938272**2))
    assert tunes_of(rigid, energy=2.1e9, particle="proton") == pytest.approx(expected, abs=1e-6)


def test_the_rf_bucket_is_not_that_of_a_default_beam(write):
    path = write("rf.madx", with_element("rfcavity, volt=0.01, harmon=10, lag=0.5"))
    with pytest.warns(qi.QuasinvWarning, match="no energy and no particle"):
        found = qi.momentum_acceptance(qi.read_lattice(path, check=False), 2, places=[0], step=0.1)
    assert math.isinf(found.bucket[1])


def test_which_sequence(write, refused):
    path = write("two.madx", WHOLE + "other: line=(qf, d);")
    refused(path, "ring, other. Give sequence=")
    refused(path, "no sequence 'ring; stop'", sequence="ring; stop")
    refused(write("cell.madx", own.STRENGTHS + own.SEQUENCE.split("ring:")[0]), "90 degrees")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("Dear Sir,\nno lattice here", "within the statement"),
        (WHOLE[:-3], "within the statement 'ksf = 0.'"),
        (WHOLE + "/* more", "within a comment"),
        (WHOLE + "m: macro = { kf = 1;", "within braces"),
        ("m: marker; s: sequence, l=2; m, at=1;", "within a sequence"),
        (own.STRENGTHS, "defines no sequence"),
        ("q: quadruple;", "unknown class type: quadruple"),
        ("call, file=absent.str;", "cannot open input file: absent.str"),
        ("call, file=bad.madx;", "calls itself"),
        ("if (1 > 0) {stop;}", "MAD-X stops"),
    ],
    ids=lambda x: x[-20:],
)
def test_cut_and_foreign_files(text, words, write, refused):
    refused(write("bad.madx", text), words)


def test_a_file_that_runs_for_ever_is_ended(write, refused, monkeypatch):
    monkeypatch.setattr(limits, "MADX_SECONDS", 0.3)
    refused(write("loop.madx", "while (1 > 0) {a = 1;}"), "has not finished")
