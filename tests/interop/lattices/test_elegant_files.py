"""bench_elegant.py holds the same reader to Elegant itself."""

import math

import numpy as np
import pytest

import lattice_files as own
import quasinv as qi

pytest.importorskip("at")
TUNES = pytest.approx(own.tunes(), abs=1e-6)
TEXT, H = own.ELEGANT, own.ANGLE / 3


def with_element(definition):
    return TEXT.replace("RING: LINE=(", f"X: {definition}\nRING: LINE=(X, ")


def test_includes_and_text_as_windows_saves_it(write, tunes_of):
    elements, lines = TEXT.split("HALF: ")
    write("parts/elements.lte", elements.replace("\n", " \r\n").encode("utf-16"))
    text = f'#include: "parts/elements.lte"\nHALF: {lines}OTHER: LINE=(D)\nUSE,RING\nRETURN\nnotes'
    assert tunes_of(write("ring.lte", text)) == TUNES


def test_lines_are_repeated_and_reflected(write):
    text = TEXT + "SKEW: LINE=(-2*CELL, -(-CELL, 1*(QF, SF, HALF, QD, -HALF)))"
    m = qi.read_lattice(write("a.lte", text), sequence="skew", check=False, steps="host")
    cell = ["QF", "SF", "D", "B", "D", "QD", "D", "B", "D"]
    assert list(m.internal.element_names) == 3 * cell[::-1] + cell


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rectangular_bend_with_elegants_default_fringe(sign, write, tunes_of):
    half, gap = own.ANGLE / 2, 0.02
    bend = f"RBEN, L={3 * math.sin(half) / half}, ANGLE={sign * own.ANGLE}, HGAP={gap}"
    bend += f", E1={-sign * 0.3}, E2={-sign * 0.3}"
    face = half - 0.3
    psi = 2 * 0.5 * gap * H * (1 + math.sin(face) ** 2) / math.cos(face)
    expected = own.tunes(edge=(-H * math.tan(face), H * math.tan(face - psi)))
    path = write("a.lte", TEXT.replace('CSBEND, L=3, ANGLE="turn"', bend))
    assert tunes_of(path) == pytest.approx(expected, abs=1e-6)


def test_a_tilt_turns_a_bend_with_its_reference_orbit(write):
    text = TEXT.replace('"turn"', '"turn", TILT="pi 2 /"').replace("K1=", "K1=-")
    m = qi.read_lattice(write("a.lte", text.replace("k1=-", "k1=")), check=False, steps="host")
    assert [x.tune for x in qi.twiss(m)][::-1] == TUNES
    assert np.abs(m.internal.chain.orbit).max() < 1e-12


@pytest.mark.parametrize(
    ("definition", "words"),
    [
        ("KQUAD, L=0.1, HKICK=1e-3", "would drop HKICK=0.001 of X"),
        ('KSEXT, L=0.1, SYSTEMATIC_MULTIPOLES="a.sdds"', "would drop SYSTEMATIC"),
        ("CSBEND, L=0.1, EDGE1_EFFECTS=0", "would drop EDGE1_EFFECTS"),
        ("SOLENOID, L=0.1, KS=0.2", "would drop KS"),
        ("MALIGN, DX=1e-3", "would drop DX"),
        ("CWIGGLER, L=1", "type CWIGGLER"),
        ('KQUAD, L=0.1, K1="unknown 2 *"', "K1 is no number"),
        ("KQUAD, L=0.1, K1=1,5", "not NAME=VALUE"),
        ("LINE=(RING)", "contains itself"),
        ("LINE=(Y)", "Y in the line X is not defined"),
        ("LINE=(999999*(999999*D))", "limit"),
    ],
)
def test_what_would_give_another_ring_is_refused(definition, words, write, refused):
    refused(write("a.lte", with_element(definition)), words, sequence="RING")


def test_apertures_are_warned_of_and_unused_elements_are_not(write, tunes_of):
    text = "W: CWIGGLER, L=1\n" + with_element("MAXAMP, X_MAX=0.01")
    with pytest.warns(qi.QuasinvWarning, match="apertures are left out: X"):
        assert tunes_of(write("a.lte", text)) == TUNES


def test_a_file_that_is_cut_anywhere_is_refused(write, refused):
    for size in range(0, len(TEXT) - 1, 7):
        refused(write("cut.lte", TEXT[:size]), "cut|empty|no statement")
    refused(write("cut.lte", TEXT.split("RING:")[0]), "90 degrees.*cut short")
