"""Map files that PTC and DACE write here and now, against those codes' own numbers."""

import daceypy
import numpy as np
import pytest

import quasinv as qi
import rings
from cases import DATA

pytestmark = pytest.mark.slow

RUNS = {
    "icase4": "closed_orbit, icase=4",
    "icase5": "closed_orbit, icase=5",
    "icase56": "closed_orbit, icase=56",
    "off_momentum": "closed_orbit, icase=5, deltap=1e-3",
    "about_the_axis": "icase=4",
    "rf": "icase=6",
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The example ring with a closed orbit. PTC writes fort.18 into its working folder."""
    from cpymad.madx import Madx

    folder = tmp_path_factory.mktemp("ptc")
    for name, options in RUNS.items():
        with Madx(stdout=False, cwd=folder) as madx:
            madx.input((DATA / "ring.madx").read_text())
            madx.input(
                f"kick = 2e-5; volt = {0.01 * (name == 'rf')}; ptc_create_universe;"
                "ptc_create_layout, model=2, method=4, nst=5, exact, time=false;"
                f"ptc_setswitch, debuglevel=1; ptc_normal, maptable, no=4, {options};"
                f'write, table=map_table, file="{name}_short.tfs"; set, format="24.16e";'
                f'write, table=map_table, file="{name}.tfs"; ptc_end;'
            )
        (folder / "fort.18").rename(folder / f"{name}.fort18")
    return folder


@pytest.mark.parametrize("run", ["icase4", "icase5", "icase56", "off_momentum"])
def test_the_table_and_the_listing_of_one_run_agree(files, run):
    table, listed = (qi.read_map(files / f"{run}.{x}") for x in ("tfs", "fort18"))
    assert table.internal.grids == pytest.approx(listed.internal.grids, rel=1e-9)
    assert table.fixed_point == pytest.approx(listed.fixed_point, rel=1e-9)


@pytest.mark.parametrize("name", ["icase4.tfs", "icase4_short.tfs", "icase5.fort18"])
def test_the_orbit_and_the_tune_are_those_of_twiss(files, name):
    m = qi.read_map(files / name)
    with rings.madx_with((DATA / "ring.madx").read_text() + "kick = 2e-5;") as madx:
        theirs = madx.twiss(tolerance=1e-11)
        assert m.fixed_point == pytest.approx((theirs.x[0], theirs.px[0]), abs=1e-8)
        assert m.tune == pytest.approx(theirs.summary.q1 % 1, abs=1e-6)


@pytest.mark.parametrize("suffix", ["tfs", "fort18"])
def test_a_map_with_rf_is_refused(files, suffix):
    with pytest.raises(qi.MapError, match="RF"):
        qi.read_map(files / f"rf.{suffix}")


def test_a_map_about_the_axis_finds_the_closed_orbit(files):
    image = qi.read_map(files / "about_the_axis.tfs", constants="image")
    orbit = qi.read_map(files / "icase4.tfs").fixed_point
    assert image.fixed_point == pytest.approx(orbit, abs=1e-9)


def test_delta_gives_the_map_that_ptc_makes_at_that_momentum(files):
    moved = qi.read_map(files / "icase5.tfs", delta=1e-3)
    assert moved.tune == pytest.approx(qi.read_map(files / "off_momentum.tfs").tune, abs=2e-7)


def test_a_scan_over_delta_warns_once_and_again_from_the_cache(files):
    def make(delta):
        return qi.read_map(files / "icase5.tfs", delta=delta)

    for _ in range(2):
        with pytest.warns(qi.QuasinvWarning) as caught:
            found = qi.scan(make, "constants", {"delta": [4e-3, 8e-3]}, order=2)
        assert len(caught) == 1
        assert all(found.warnings)


@pytest.mark.parametrize("printed", [str, lambda parts: "".join(map(str, parts))])
def test_what_dace_prints(tmp_path, printed):
    daceypy.DA.init(3, 2)
    q, p = daceypy.DA(1), daceypy.DA(2) + daceypy.DA(1) ** 2
    cos, sin = np.cos(1), np.sin(1)
    (tmp_path / "map").write_text(printed(daceypy.array([cos * q + sin * p, cos * p - sin * q])))
    expected = cos * 0.5 + sin * 0.35, cos * 0.35 - sin * 0.5
    assert qi.read_map(tmp_path / "map")(0.5, 0.1) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize("file", ["map.tfs", "fort.18"])
@pytest.mark.filterwarnings("ignore::quasinv.errors.QuasinvWarning")
def test_a_file_in_pt_is_read_at_a_dp_over_p(tmp_path, file):
    from cpymad.madx import Madx

    ptc = "ptc_create_universe; ptc_create_layout, model=2, method=4, nst=5, exact, time={};"
    with Madx(stdout=False, cwd=tmp_path) as madx:
        madx.input((DATA / "ring.madx").read_text())
        (name,) = madx.sequence
        madx.input(f"beam, particle=proton, energy=1.1; use, sequence={name};")
        madx.input(
            f"{ptc.format('true')} ptc_setswitch, debuglevel=1;"
            'ptc_normal, maptable, no=6, closed_orbit, icase=5; set, format="24.16e";'
            'write, table=map_table, file="map.tfs"; ptc_end;'
        )
        (tmp_path / file).rename(path := tmp_path / "kept")
        madx.input(f"{ptc.format('false')} ptc_twiss, closed_orbit, icase=5, deltap=3e-3; ptc_end;")
        right, beta0 = madx.table.ptc_twiss.summary.q1 % 1, madx.beam.beta
    plain, m = qi.read_map(path, delta=3e-3), qi.read_map(path, delta=3e-3, beta0=beta0)
    assert m.tune == pytest.approx(right, abs=1e-7)
    assert abs(plain.tune - right) > 1e-3
    assert "pt if PTC ran with time=true" in plain.notes[-1]
    assert "beta0=" in plain.notes[-1]
    assert "taken as pt" in m.notes[-1]
    assert not any("pt" in note.split() for note in qi.read_map(path).notes)
