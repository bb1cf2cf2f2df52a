import random

import numpy as np
import pytest

import quasinv as qi
from cases import DATA
from quasinv.interop.codes.optional import require

# A rotation after the kick p += q**2, with a closed orbit.
TERMS = [
    {(0, 0): 0.25, (1, 0): 0.6, (0, 1): 0.8, (2, 0): 0.8},
    {(0, 0): -0.5, (1, 0): -0.8, (0, 1): 0.6, (2, 0): 0.6},
]


def components(variables=4, **extra):
    """The map among other planes. `extra` adds terms, as c3_100000=0.1."""
    parts = [{(*k, 0, 0, 0, 0): c for k, c in part.items()} for part in TERMS]
    parts += [
        {tuple(np.eye(6, dtype=int)[k]): c} for k, c in ((3, 1.0), (2, -1.0), (4, 1.0), (5, 1.0))
    ]
    for name, c in extra.items():
        parts[int(name[1]) - 1][tuple(map(int, name[3:]))] = c
    return [{k[:variables]: c for k, c in part.items()} for part in parts[:variables]]


def tfs(parts):
    lines = [
        '@ NAME %09s "MAP_TABLE"',
        "* NAME COEF N_VECTOR NV ORDER NX NXP NY NYP NDELTAP NT",
        "$ %s %le",
    ]
    for n, part in enumerate(parts, start=1):
        for k, c in part.items():
            powers = " ".join(map(str, (*k, 0, 0)[:6]))
            lines.append(f' "C{n}" {c:.16e} {n} {len(k)} {sum(k)} {powers}')
    return "\n".join(lines) + "\n"


def listing(dialect, parts, degree=2):
    lines = {"ptc": [], "ng": [f"[{len(parts)}R] map ="], "dace": [f"[[[ {len(parts)} vector:"]}[
        dialect
    ]
    for part in parts:
        count = len(parts)
        titles = {
            "ptc": f" etall 1, NO = {degree}, NV = {count}, INA = 9",
            "ng": f" X : R, NV = {count}, MO = {degree}",
        }
        lines += [titles[dialect], " ****"] if dialect in titles else []
        lines.append("   I  COEFFICIENT   ORDER   EXPONENTS")
        for index, (k, c) in enumerate(part.items(), start=1):
            powers = " ".join("".join(f"{e:2d}" for e in k[i : i + 2]) for i in range(0, count, 2))
            lines += [f"{index:6d}  {c:.12E} {sum(k):4d}    {powers}"] + [f"  {c:.16E}"] * (
                dialect == "ptc"
            )
        lines.append("-" * 48 * (dialect == "dace"))
    return "\n".join(lines + ["]]]"] * (dialect == "dace")) + "\n"


CSV = "component,q,p,coefficient\n" + "".join(
    f"{name},{i},{j},{c:e}\n"
    for name, part in zip("qp", TERMS, strict=True)
    for (i, j), c in part.items()
)
SAMPLES = {
    "tfs": tfs(components()),
    **{dialect: listing(dialect, components()) for dialect in ("ptc", "ng", "dace")},
    "csv": CSV,
}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "map").write_bytes(text.encode(encoding, "replace"))
        return qi.read_map(tmp_path / "map", **options)

    return read


def check(m):
    assert m.fixed_point == (0.25, -0.5)
    assert m(0.75, -0.5) == pytest.approx((0.25 + 0.3 + 0.2, -0.5 - 0.4 + 0.15), rel=1e-15)


@pytest.mark.parametrize("form", SAMPLES)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "change",
    [
        str,
        str.lower,
        str.upper,
        lambda text: text.replace("\n", "\r\n\r\n"),
        lambda text: text.replace("e-", "D-").replace("E-", "D-"),
        lambda text: "Carte à un tour\n\n" + text,
    ],
)
def test_ordinary_files(read, form, encoding, change):
    m = read(change(SAMPLES[form]), encoding)
    check(m)
    assert "closed orbit" in m.notes[-1]


def test_a_spreadsheets_table(read):
    check(read("sep=;\n" + CSV.replace(",", ";").replace(".", ",") + ";;;\n"))
    check(read(CSV.replace(",", "\t").replace("6.000000e-01", "3/5")))
    with pytest.raises(qi.MapFileError, match="line 3.*thousands"):
        read(CSV.replace(",", ";").replace("2.5", "2,5"))


def test_exponents_that_touch(read):
    parts = components(c3_000000=0.0)
    parts[2][0, 0, 1, 10] = 5.0
    assert " 110" in listing("ptc", parts, 11)
    check(read(listing("ptc", parts, 11)))


@pytest.mark.parametrize("form", ["tfs", "ptc", "ng", "dace"])
def test_a_file_cut_anywhere_is_refused_or_right(read, form):
    text, refused = SAMPLES[form], 0
    for end in range(0, len(text), 3):
        try:
            check(read(text[:end]))
        except qi.QuasinvError:
            refused += 1
    assert refused > 0.85 * len(text) / 3


@pytest.mark.parametrize("form", SAMPLES)
def test_a_bad_line_is_named(read, form):
    lines = SAMPLES[form].splitlines()
    at = next(k for k, line in enumerate(lines) if "6.0000" in line or "5.9999" in line)
    lines[at] = lines[at].replace("6.0", "6.O").replace("5.9", "5.O")
    with pytest.raises(qi.MapFileError, match=f"line {at + 1}:"):
        read("\n".join(lines))


@pytest.mark.slow
@pytest.mark.parametrize("form", [*SAMPLES, "json"])
def test_damaged_files_are_read_or_refused(read, form):
    rng = random.Random(form)
    text = SAMPLES.get(form) or qi.to_json(qi.invariant(read(CSV, degree=3), 1))
    pieces = [
        "",
        " ",
        "\n",
        "0",
        "9",
        "99",
        "-",
        "e308",
        "e-320",
        "nan",
        '"',
        "\0",
        "[",
        ",",
        "null",
    ]
    outcomes = set()
    for _ in range(300):
        damaged = text
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(damaged))
            damaged = damaged[:at] + rng.choice(pieces) + damaged[at + rng.randint(0, 2) :]
        try:
            outcomes.add(0 < read(damaged).tune < 1)
        except qi.QuasinvError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_damaged_header_does_not_shift_the_components(read):
    text = SAMPLES["dace"].split("\n", 1)[1].replace("ORDER", "0RDER", 1)
    with pytest.raises(qi.MapFileError, match="line 2:"):
        read(text)


def test_the_vertical_plane_and_coupling(read):
    assert read(tfs(components()), plane="y").tune == pytest.approx(0.25)
    with pytest.raises(qi.MapError, match="not invariant.*1.0e-03"):
        read(tfs(components(c3_100000=1e-3)))
    check(read(tfs(components(c3_100000=1e-3)), coupling=0.01))


def test_rf_is_named_and_path_length_is_harmless(read):
    check(read(tfs(components(6, c6_100000=0.4))))
    with pytest.raises(qi.MapError, match="Turn the RF off"):
        read(tfs(components(6, c6_100000=0.4, c5_000001=1e-7)))


def test_delta_and_the_image_of_the_origin(read):
    text = tfs(components(5, c1_000010=2.0))
    shifted = read(text, delta=0.01, degree=5)
    q, p = shifted.fixed_point
    assert np.add(read(text)(q, p), (0.02, 0)) == pytest.approx((q, p), abs=1e-15)
    small = CSV.replace("2.500000e-01", "0.01").replace("-5.000000e-01", "0.02")
    image = read(small, constants="image", degree=5)
    assert image(0, 0) == pytest.approx((0.01, 0.02), abs=1e-15)
    assert "image of the origin" in image.notes[-1]
    with pytest.raises(qi.MapError, match="no momentum"):
        read(CSV, delta=0.01)


def test_files_that_are_no_maps(read, tmp_path):
    for text, message in (("", "empty"), ("hello", "known format"), ("* NAME BETX\n", "map_table")):
        with pytest.raises(qi.MapFileError, match=message):
            read(text)
    for path in (tmp_path, tmp_path / "absent"):
        with pytest.raises(qi.MapFileError, match="Cannot read"):
            qi.read_map(path)


def test_the_example_is_its_file():
    assert qi.read_map(DATA / "ring.tfs") == qi.example_ring()


@pytest.mark.parametrize("run", ["icase4", "icase5", "icase56", "icase5_deltap", "order11"])
def test_tfs_and_fort18_of_one_run_agree(shared, run):
    table, listed = (qi.read_map(shared / f"map-files/ptc_{run}.{x}") for x in ("tfs", "fort18"))
    assert table.internal.grids == pytest.approx(listed.internal.grids, rel=1e-9)
    assert table.fixed_point == pytest.approx(listed.fixed_point, rel=1e-9)


def test_other_codes_files(shared):
    files, pimms = shared / "map-files", qi.read_map(shared / "rings/pimms/map.tfs", degree=2)
    for path in (files / "madng_damap_order3.dat", shared / "rings/pimms/fort.18"):
        assert qi.read_map(path, degree=2).internal.grids == pytest.approx(
            pimms.internal.grids, rel=1e-9
        )
    for name in ("dace_array.txt", "dace_single.txt"):
        expected = np.cos(1) * 0.5 + np.sin(1) * 0.35, np.cos(1) * 0.35 - np.sin(1) * 0.5
        assert qi.read_map(files / name)(0.5, 0.1) == pytest.approx(expected, rel=1e-15)
    for name in ("ptc_icase6_rf.tfs", "ptc_icase6_rf.fort18"):
        with pytest.raises(qi.MapError, match="RF"):
            qi.read_map(files / name)
    orbit = qi.read_map(files / "ptc_icase4.tfs").fixed_point
    image = qi.read_map(files / "ptc_no_closed_orbit.tfs", constants="image")
    assert image.fixed_point == pytest.approx(orbit, abs=1e-9)
    moved = qi.read_map(files / "ptc_icase5.tfs", delta=0.001)
    assert moved.tune == pytest.approx(qi.read_map(files / "ptc_icase5_deltap.tfs").tune, abs=2e-7)


def with_orders(parts, orders, degree=4):
    """As MAD-NG writes a map whose variables have their own orders."""
    kept = [{k: c for k, c in part.items() if all(np.less_equal(k, orders))} for part in parts]
    tail = ", NP =   0, PO =  0, NO =   " + " ".join(map(str, orders))
    return listing("ng", kept, degree).replace(f"MO = {degree}", f"MO = {degree}{tail}")


def test_terms_beyond_a_variables_own_order_are_unknown(read):
    parts = [{(0, 1): 1.0}, {(1, 0): -1.0, (0, 1): 0.5, (0, 2): 1.0, (0, 3): 5.0, (0, 4): 7.0}]
    whole, text = read(with_orders(parts, (4, 4))), with_orders(parts, (4, 2))
    assert (whole.degree, whole.notes) == (4, ())
    assert whole == read(listing("ng", parts, 4))
    assert read(text).degree == 2
    assert "NO = 4 2" in read(text).notes[0]
    with pytest.raises(qi.MapError, match="cut off at degree 2"):
        qi.invariant(read(text), 2)
    with pytest.raises(qi.MapError, match="degree 2: its variables have their own orders"):
        read(text, degree=4)
    assert read(text.replace("4 2", "4 4", 1)).degree == 2
    for damaged in ("4", "4 2 2", "4 x", "4 1", ""):
        with pytest.raises(qi.MapFileError, match="NO"):
            read(text.replace("=   4 2", f"= {damaged}"))


def test_the_degree_follows_from_the_variables_in_use(read):
    parts = components(6, c1_000001=2.0)
    text = with_orders(parts, (4, 4, 3, 3, 1, 2))
    options = [{}, {"plane": "y"}, {"delta": 0}, {"delta": 1e-3}]
    assert [read(text, **given).degree for given in options] == [4, 3, 4, 2]
    with pytest.raises(qi.MapError, match="degree 0.*higher orders"):
        read(with_orders(parts, (4, 4, 4, 4, 1, 0)), delta=1e-3)


def test_the_advice_for_another_momentum_holds_for_ptc(read):
    with pytest.raises(qi.MapError, match="icase=5.*ignores deltap with icase=4"):
        read(SAMPLES["tfs"], delta=1e-3)


def test_a_missing_extra_is_installed_from_the_checkout():
    with pytest.raises(qi.MissingPackageError, match=r'pip install "\.\[madx\]" in your checkout'):
        require("no_such_package", "madx")
