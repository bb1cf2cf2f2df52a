"""Files and numbers that Bmad gave for a small ring; benchmarks/bench_bmad.py writes them."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import quasinv as qi

FOLDER = Path(__file__).parent / "bmad"
BMAD = {float(k): x for k, x in json.loads((FOLDER / "tracked.json").read_text()).items()}
FORMS = ["table.txt", "map.jl", "element.bmad"]
ELEMENT = "t: taylor, {}\nring: line = (t)\nuse, ring\n"


def orbit(m):
    return np.transpose(m.fixed_point).ravel()


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "map").write_text(text)
        return qi.read_map(tmp_path / "map", **options)

    return from_text


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_bmads_orbit_and_tunes(name):
    m = qi.read_map(FOLDER / name, plane="xy")
    assert orbit(m) == pytest.approx(BMAD[0]["orbit"], abs=1e-11)
    assert m.tunes == pytest.approx(BMAD[0]["tunes"], abs=1e-10)


@pytest.mark.parametrize("name", FORMS[1:])
def test_the_forms_hold_the_same_terms(name):
    table = qi.read_map(FOLDER / "table.txt", plane="xy", degree=2).internal.grids
    assert qi.read_map(FOLDER / name, plane="xy").internal.grids == pytest.approx(table, abs=1e-12)


@pytest.mark.parametrize("beta0", [None, 0.6])
@pytest.mark.parametrize("delta", BMAD)
def test_delta_is_dp_over_p_and_the_map_tracks_as_bmad_does(delta, beta0):
    m, theirs = qi.read_map(FOLDER / "table.txt", plane="xy", delta=delta, beta0=beta0), BMAD[delta]
    assert orbit(m) == pytest.approx(theirs["orbit"], abs=1e-10)
    assert m.tunes == pytest.approx(theirs["tunes"], abs=1e-8)
    q, p = np.reshape(theirs["start"], (2, 2)).T
    for _ in range(20):
        q, p = m(q, p)
    assert np.transpose([q, p]).ravel() == pytest.approx(theirs["after_20_turns"], abs=1e-9)


@pytest.mark.parametrize("delta", BMAD)
def test_one_plane_of_a_flat_ring(delta):
    m = qi.read_map(FOLDER / "flat.txt", delta=delta)
    assert (*m.fixed_point, m.tune) == pytest.approx(BMAD[delta]["flat"], abs=1e-6)


def test_a_map_made_off_momentum_stays_there_unless_delta_is_given():
    made = qi.read_map(FOLDER / "off_momentum.txt", plane="xy")
    assert made.tunes == pytest.approx(BMAD[2e-3]["tunes"], abs=1e-10)
    assert "dp/p = 0.002" in made.notes[0]
    back = qi.read_map(FOLDER / "off_momentum.txt", plane="xy", delta=0)
    assert orbit(back) == pytest.approx(BMAD[0]["orbit"], abs=2e-7)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("rf.txt", {}, "rf_on = F"),
        ("table.txt", {}, "xy"),
        ("flat.txt", {"constants": "image"}, "its own reference orbit"),
    ],
)
def test_refusals(name, options, cause):
    with pytest.raises(qi.QuasinvError, match=cause):
        qi.read_map(FOLDER / name, **options)


@pytest.mark.parametrize("seed", range(5))
def test_a_reference_orbit_that_is_not_closed(read, seed):
    """q' = p and p' = -q + a p + p**2, expanded by hand about (u, v)."""
    a, u, v = np.random.default_rng(seed).uniform([-1, -0.05, -0.05], [1, 0.05, 0.05])
    terms = f"""{{1: {v} |}}, {{1: 0 | 1}}, tt12 = 1, {{2: {a * v + v * v - u}, 0 0 0 0 0 0}},
        {{2: -1 | 1}}, {{2: {a + 2 * v}, 0, 1, 0, 0, 0, 0}}, &  ! a comment, with {{1: 2 | 3}}
        {{2: 1 | 22}}, type = "a, b!", l = 2, ref_orbit = ({u}, {v}, 0, 0, 0, 0)"""
    m = read(ELEMENT.format(terms))
    assert m.fixed_point == pytest.approx((0, 0), abs=1e-15)
    assert m(0.1, 0.2) == pytest.approx((0.2, -0.1 + 0.2 * a + 0.04))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("( T)", "(T, T)", "single taylor element"),
        ("use, RING", "use, RING\nT[tt12] = 3", "single taylor element"),
        ("use, RING", "q: quadrupole, superimpose\nuse, RING", "single taylor element"),
        ("T: Taylor,", "T: Taylor, tilt = 0.1,", "tilt may change the map"),
        ("T: Taylor,", "T: Taylor, {1: 2*pi | 111},", "not a finite number"),
    ],
)
def test_a_lattice_that_is_more_than_its_terms_is_refused(read, old, new, cause):
    with pytest.raises(qi.MapFileError, match=cause):
        read((FOLDER / "element.bmad").read_text().replace(old, new), plane="xy")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["off_momentum.txt", *FORMS[1:]])
def test_a_cut_file_is_refused_or_is_the_same_map(read, name):
    text = (FOLDER / name).read_text()
    whole, refused = read(text, plane="xy"), 0
    ends = [*range(0, len(text), 211), *range(len(text) - 90, len(text), 7)]
    for end in ends:
        try:
            assert read(text[:end], plane="xy").internal.key == whole.internal.key
        except qi.QuasinvError:
            refused += 1
    assert refused > len(ends) - 8


def test_text_around_a_table_and_numbers_for_names_change_nothing(read):
    text = (FOLDER / "flat.txt").read_text()
    spin = " Out Coef Exponents Order\n S1: 1.0 0 0 0 0 0 0 0\n"
    older = text
    for k, name in enumerate(["X ", "Px", "Y ", "Py", "Z ", "Pz"], start=1):
        older = older.replace(f" {name}:", f"  {k}:")
    assert read(f"Tao> show taylor_map\n{older}{spin}Tao>").internal.key == read(text).internal.key
    with pytest.raises(qi.MapFileError, match="second map"):
        read(text + text)
    with pytest.raises(qi.MapFileError, match="a line is missing"):
        read(re.sub(r" Px:.*\n", "", text, count=1))
