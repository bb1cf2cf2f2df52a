"""COSY's forms, written here from closed forms and from a map of Bmad's, since COSY is not free."""

import json
import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
import sympy
from numpy.polynomial import Polynomial

import quasinv as qi

FOLDER = Path(__file__).parent / "bmad"
BMAD = {float(k): x for k, x in json.loads((FOLDER / "tracked.json").read_text()).items()}
END = " " + "-" * 78 + "\n"


def fortran(x):
    """G14.7."""
    digits, power = f"{abs(x):.6e}".replace(".", "").split("e")
    power, sign = (int(power) + 1) * bool(x), "-" if x < 0 else ""
    if x and 0 <= power <= 7:
        return f"{sign}{digits[:power] or 0}.{digits[power:]}    ".rjust(14)
    return f"{sign}0.{digits}E{power:+03}".rjust(14)


def table(parts):
    terms = sorted({e for part in parts for e in part}, key=lambda e: (sum(e), e[::-1]))
    rows = [
        f" {''.join(fortran(part.get(e, 0.0)) for part in parts)} {''.join(map(str, e))}\n"
        for e in terms
    ]
    return "".join(rows) + END


def listing(parts):
    text = ""
    for part in parts:
        text += "     I  COEFFICIENT            ORDER EXPONENTS\n"
        for k, (e, c) in enumerate(part.items(), start=1):
            text += f"{k:6} {c:22.15E} {sum(e):3}   " + "{} {}  {} {}  {} {}\n".format(*e)
        text += "     " + "-" * 45 + "\n"
    return text


@pytest.fixture(scope="module")
def ring():
    """Bmad's map at v/c = 0.6, about its closed orbit, with the kinetic energy for dp/p."""
    k = sympy.Symbol("k")  # gamma = 5/4, and so p = 3/4 and K = 1/4 in units of the mass
    momentum = sympy.sqrt((1 + (1 + k) / 4) ** 2 - 1) * 4 / 3 - 1
    delta = Polynomial(
        [float(momentum.diff(k, n).subs(k, 0)) / math.factorial(n) for n in range(5)]
    )
    parts = defaultdict(lambda: defaultdict(float))
    for line in (FOLDER / "table.txt").read_text().splitlines():
        name, _, rest = line.partition(":")
        if rest:
            value, *powers = rest.split()[:7]
            *others, n = map(int, powers)
            for m, c in enumerate((delta**n).coef):
                if c and 0 < sum(others) + m <= 4:
                    parts[name][*others, m] += float(value) * c
    return list(parts.values())[:5]


@pytest.fixture
def read(tmp_path):
    def from_text(text, **options):
        (tmp_path / "map").write_text(text)
        return qi.read_map(tmp_path / "map", **options)

    return from_text


@pytest.mark.parametrize("form", [table, listing])
@pytest.mark.parametrize("delta", BMAD)
def test_delta_is_dp_over_p_given_the_speed(read, ring, form, delta):
    m = read(form(ring), plane="xy", delta=delta, beta0=0.6)
    orbit = np.transpose(m.fixed_point).ravel() + BMAD[0]["orbit"]
    assert orbit == pytest.approx(BMAD[delta]["orbit"], abs=2e-9)
    assert m.tunes == pytest.approx(BMAD[delta]["tunes"], abs=3e-7)


@pytest.mark.parametrize("form", [table, listing])
def test_the_energy_is_never_guessed(read, ring, form):
    with pytest.raises(qi.InputError, match="beta0"):
        read(form(ring), plane="xy", delta=1e-3)
    assert read(form(ring), plane="xy", delta=0).tunes == pytest.approx(BMAD[0]["tunes"], abs=3e-7)


def test_a_listing_of_four_components_has_the_same_variables(read, ring):
    m = read(listing(ring[:4]), plane="xy", delta=2e-3, beta0=0.6)
    assert m.tunes == pytest.approx(BMAD[2e-3]["tunes"], abs=1e-8)


def test_a_drift_shortens_as_cosy_prints_it(read):
    """For 1.2 m and 250 MeV protons COSY gives (x|a dK) = -0.6705370; it is 1.2 / (1 + dp/p)."""
    x = {(1, 0, 0, 0, 0, 0): 1, (0, 1, 0, 0, 0, 0): 1.2, (0, 1, 0, 0, 0, 1): -0.6705370}
    a = {(1, 0, 0, 0, 0, 0): -1, (0, 1, 0, 0, 0, 0): -0.2, (0, 1, 0, 0, 0, 1): 0.6705370}  # a lens
    rest = [{tuple(unit): 1} for unit in np.eye(6, dtype=int)[2:5].tolist()]
    beta0 = math.sqrt(1 - (938.272 / 1188.272) ** 2)
    m = read(table([x, a, *rest]), delta=1e-6, beta0=beta0)
    assert (m(0, 1)[0] - 1.2) / 1e-6 == pytest.approx(-1.2, rel=1e-5)


def kicked(seed, width=2):
    """A rotation after the kick p += c + q**2, with so many exponents."""
    tune, c = np.random.default_rng(seed).uniform([0.1, -1e-3], [0.4, 1e-3])
    cos, sin = math.cos(2 * math.pi * tune), math.sin(2 * math.pi * tune)
    terms = [(0, 0), (1, 0), (0, 1), (2, 0)]
    rows = [[c * sin, cos, sin, sin], [c * cos, -sin, cos, cos]]
    return [{(*e, *[0] * (width - 2)): x for e, x in zip(terms, row, strict=True)} for row in rows]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("columns", "width"), [(2, 2), (2, 3), (5, 6)])
def test_constants_are_the_image_of_the_origin_and_columns_may_touch(read, seed, columns, width):
    parts = kicked(seed, width)
    m = read("A title\n" + table(parts + [{}] * (columns - 2)) + "The tune is 0.3\n")
    exact = [sum(c * 0.1 ** e[0] * 0.2 ** e[1] for e, c in part.items()) for part in parts]
    assert m(0.1, 0.2) == pytest.approx(exact, abs=1e-7)
    assert "7 digits" in m.notes[0]


def test_the_rounding_neither_damps_nor_drives(read, ring):
    """Unmended, the determinant is off by 1e-7, and an amplitude by a tenth in a million turns."""
    text = table(ring)
    assert "E-01-0." in text
    m = read(text, plane="xy", degree=1)
    matrix = np.array([np.ravel(m(unit[:2], unit[2:])) for unit in np.eye(4)])
    assert np.abs(np.linalg.eigvals(matrix)) == pytest.approx(1, abs=1e-12)


def test_a_wrong_digit_is_not_taken_for_rounding(read):
    parts = kicked(0)
    parts[0][0, 1] += 1e-4
    with pytest.raises(qi.MapError, match="area"):
        read(table(parts))


def test_a_parameter_is_not_taken_for_the_momentum(read):
    parts = kicked(0, 3)
    plain = read(table(parts))
    parts[1][0, 0, 1] = 0.5
    assert read(table(parts)).internal.key == plain.internal.key
    with pytest.raises(qi.MapError, match="OV with 3"):
        read(table(parts), delta=1e-3, beta0=0.5)


def test_rf_is_refused(read, ring):
    x = ring[0] | {(0, 0, 0, 0, 1, 0): 1e-3}
    with pytest.raises(qi.MapError, match="RF"):
        read(table([x, *ring[1:]]), plane="xy")


@pytest.mark.slow
def test_every_cut_is_refused(read):
    text = table(kicked(0))
    for end in range(len(text) - len(END) + 5):
        with pytest.raises(qi.MapFileError):
            read(text[:end])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 200000", " *00000", "order 9 at most"),
        (" 200000", " 20000", "6 exponents"),
        (" 200000", " 010000", "given before"),
        ("E+00 000000", "E+0O 000000", "line 1"),
        (END, END + table(kicked(1)), "second map"),
    ],
    ids=range(5),
)
def test_damage_is_named(read, old, new, cause):
    with pytest.raises(qi.MapFileError, match=cause):
        read(table([*kicked(0, 6), {}, {}, {}]).replace(old, new))
