"""from_madx against MAD-X itself: its twiss, its thin tracking, and PTC run by hand."""

import numpy as np
import pytest
from cpymad.madx import Madx

import quasinv as qi
from cases import DATA
from madx_rings import MAGNETS, THIN, error, ring
from quasinv.interop.codes.madx import magnets as madx_magnets

FINE = "ptc_create_universe; ptc_create_layout, model=1, method=6, nst=16, exact, time=false;"


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    with Madx(stdout=False, cwd=tmp_path_factory.mktemp("example")) as instance:
        instance.call(str(DATA / "ring.madx"))
        yield instance


@pytest.fixture
def example(loaded):
    kick = loaded.globals.kick
    yield loaded
    loaded.globals.kick = kick


def assert_agrees(madx, m, tune=1e-7, orbit=1e-8):
    theirs = madx.twiss(tolerance=1e-11)
    assert m.tune == pytest.approx(theirs.summary.q1 % 1, abs=tune)
    assert m.fixed_point == pytest.approx((theirs.x[0], theirs.px[0]), abs=orbit)
    assert "Agrees with its host" in " ".join(m.notes)


def assert_agrees_with_ptc(madx, m, switches=""):
    madx.input(f"{FINE} ptc_setswitch, time=false, exact_mis{switches}; ptc_align;")
    madx.input("select_ptc_normal, q1=0; select_ptc_normal, anhx=1,0,0;")
    madx.input("ptc_normal, closed_orbit, normal, icase=4, no=3; ptc_end;")
    tune, per_emittance = madx.table.normal_results.value
    assert m.tune == pytest.approx(tune % 1, abs=3e-8)
    assert qi.detuning(m) == pytest.approx(2 * per_emittance, rel=1e-5)


def state(madx):
    sequence = madx.sequence()
    return (
        {name: repr(madx.table[name].copy()) for name in madx.table},
        dict(madx.globals),
        dict(madx.options),
        dict(sequence.beam),
        (sequence.name, list(madx.sequence), len(madx.elements)),
        [(repr(e), e.align_errors, e.field_errors) for e in sequence.expanded_elements],
    )


@pytest.mark.parametrize(
    ("cells", "where", "command", "stated", "gap"),
    [
        (1, "range=qf[1]", "ealign, dx=0", 0.1129460, 1e-7),
        # Twiss is of second order, and misses these gaps; PTC run by hand has none.
        (8, "range=qf[1]", "ealign, dx=1e-3", 0.1132328, 7e-7),
        (1, "class=sextupole", "ealign, dx=2e-3", 0.1091846, 3e-7),
        (1, "range=b[2]", "efcomp, dkn={1e-5, 1e-3, 0.1}", None, 1e-7),
    ],
)
def test_errors_count(madx, cells, where, command, stated, gap):
    ring(madx, cells=cells)
    error(madx, where, command)
    m = qi.from_madx(madx, 3)
    assert stated is None or m.tune * 8 / cells % 1 == pytest.approx(stated, abs=gap)
    assert_agrees(madx, m, tune=gap * cells / 8)
    if gap > 1e-7:
        assert_agrees_with_ptc(madx, qi.from_madx(madx, 3, steps="host", check=False))


def test_a_roll_couples(madx):
    ring(madx, cells=1)
    error(madx, "range=qf[1]", "ealign, dpsi=0.02")
    with pytest.raises(qi.MapError, match=r'not invariant.*plane="xy"'):
        qi.from_madx(madx, 1)


def test_a_coupled_ring(madx):
    madx.input("""skew: quadrupole, l=0.2, k1s=0.05; sol: solenoid, l=1, ks=0.1;
        roll: srotation, angle=0.02; tilted: sbend, l=0.5, angle=0.05, tilt=0.4, e1=0.1;""")
    ring(madx, "line=(skew, sol, roll, tilted)", THIN, 4)
    error(madx, "range=qf[1]", "ealign, dpsi=0.02")
    m, theirs = qi.from_madx(madx, 2, plane="xy"), madx.twiss().summary
    assert m.tunes == pytest.approx((theirs.q1 % 1, theirs.q2 % 1), abs=1e-7)


def test_skew_fields_in_a_bend_count(madx):
    """Twiss ignores them, so it is given the same field in a quadrupole."""
    ring(madx, "quadrupole, l=0.5, k1s=0.05", THIN, 4)
    theirs = madx.twiss().summary
    expected = theirs.q1 % 1, theirs.q2 % 1
    ring(madx, "sbend, l=0.5, angle=1e-6, k1s=0.03", THIN, 4)
    error(madx, "class=sbend", "efcomp, dks={1e-7, 0.01}")
    m = qi.from_madx(madx, 1, plane="xy")
    assert m.tunes == pytest.approx(expected, abs=1e-7)
    assert "twiss, which is not its tracking" in " ".join(m.notes)
    assert "a dipole error that odd" in " ".join(m.notes)


def test_a_range_beside_the_users_survey(fresh):
    madx = fresh
    ring(madx, magnets=THIN, cells=4)
    madx.input("survey; use, sequence=r0, range=#s/qd[2];")
    with pytest.raises(qi.InputError, match="Only a range"):
        qi.from_madx(madx, 1)
    madx.history = None
    before = state(madx)
    assert "the whole of r0" in " ".join(qi.from_madx(madx, 1, nst=1, check=False).notes)
    assert state(madx) == before
    madx.input("survey;")
    with pytest.raises(qi.InputError, match="survey table is shorter"):
        qi.from_madx(madx, 1)


def test_a_tilted_bend_whose_orbit_ptc_cannot_find(madx):
    ring(madx, "sbend, l=0.5, angle=0.05, tilt=0.4, e1=0.1", cells=2)
    m, theirs = qi.from_madx(madx, 1, plane="xy"), madx.twiss().summary
    assert m.tunes == pytest.approx((theirs.q1 % 1, theirs.q2 % 1), abs=1e-7)


def test_fields_that_twiss_ignores_count_and_are_noted(madx):
    ring(madx, cells=1)
    error(madx, "range=sx[1]", "efcomp, dkn={1e-5, 1e-3, 0, 5}")
    m = qi.from_madx(madx, 3)
    assert "twiss, which is not its tracking" in " ".join(m.notes)
    assert_agrees_with_ptc(madx, m)


def test_nested_sequences_stay_nested(fresh):
    madx = fresh
    with pytest.raises(qi.InputError, match="no sequence"):
        qi.from_madx(madx, 3)
    madx.input(f"""{MAGNETS} part: sequence, l=6; qf, at=1; b, at=2.5; qd, at=4; endsequence;
        ring: sequence, l=12; part, at=3; part, at=9; endsequence; use, sequence=ring;""")
    error(madx, "range=qf[2]", "ealign, dx=1e-5")
    before = madx.sequence.ring.element_names()
    assert_agrees(madx, qi.from_madx(madx, 1))
    assert madx.sequence.ring.element_names() == before
    madx.input("survey;")
    with pytest.raises(qi.MapError, match="delete, table=survey"):
        qi.from_madx(madx, 1)


def test_shifts_written_into_a_sequence_and_corrections(fresh):
    madx = fresh
    madx.input(f"""{MAGNETS} shift = 2e-5; h: hkicker; bpm: monitor;
        part: sequence, l=6; qf, at=1, dx:=shift; h, at=2; bpm, at=3; qd, at=4; endsequence;
        ring: sequence, l=18; part, at=3; part, at=9;
        qf, at=13; late: qd, at=16, dx=1e-5, ds=1e-3; endsequence; use, sequence=ring;""")
    with pytest.raises(qi.MapError, match="Flatten"):
        qi.from_madx(madx, 1)
    assert madx.twiss().x[0]  # still in use
    madx.input("seqedit, sequence=ring; flatten; endedit; use, sequence=ring;")
    error(madx, "range=late", "ealign, dx=3e-5")
    m = qi.from_madx(madx, 1)
    assert_agrees(madx, m)
    madx.input("correct, flag=ring, plane=x, mode=micado, ncorr=1, error=1e-12;")
    corrected = qi.from_madx(madx, 1)
    assert_agrees(madx, corrected)
    assert corrected.fixed_point != pytest.approx(m.fixed_point, abs=1e-7)
    madx.input("use, sequence=ring, range=#s/late;")
    with pytest.raises(qi.InputError, match="range"):
        qi.from_madx(madx, 1)


@pytest.mark.parametrize(
    ("last", "stated"),
    [("matrix, rm21=-0.05", 0.1361259), ("nllens, knll=1e-6, cnll=0.01", 0.1226328)],
)
def test_elements_that_would_kill_ptc(madx, last, stated):
    ring(madx, last)
    m = qi.from_madx(madx, 2)
    assert m.tune == pytest.approx(stated, abs=1e-7)
    assert_agrees(madx, m)


def test_the_nonlinear_lens_against_thin_tracking(madx):
    ring(madx, "nllens, knll=1e-6, cnll=0.01", THIN, 4)
    m = qi.from_madx(madx, 9)
    madx.input("track, onepass; start, x=1e-3, px=1e-5; run, turns=1; endtrack;")
    table = madx.table.tracksumm
    assert m(1e-3, 1e-5) == pytest.approx((table.x[-1], table.px[-1]), abs=1e-11)


def test_fringe_fields(fresh):
    madx = fresh
    ring(madx, cells=1)
    m = qi.from_madx(madx, 3, fringe=True)
    madx.input("ptc_create_universe; ptc_setswitch, fringe=true; ptc_end;")
    assert "fringe fields on" in qi.from_madx(madx, 1, nst=1, check=False).notes[0]
    without = qi.detuning(qi.from_madx(madx, 3, fringe=False, check=False))
    assert without != pytest.approx(qi.detuning(m), rel=1e-3)
    assert_agrees_with_ptc(madx, m, ", fringe")


def test_steps_rise_unless_they_are_fixed(madx):
    magnets = """beam, particle=proton, pc=2; d: drift, l=0.5; cell: line=(f, d, g, d);
        f: sbend, l=4, angle=pi/8, k1=0.07; g: sbend, l=4, angle=pi/8, k1=-0.08;"""
    ring(madx, magnets=magnets, cells=2)
    m = qi.from_madx(madx, 3)
    assert 4 * m.tune == pytest.approx(1.3686443, abs=1e-7)
    assert_agrees(madx, m)
    assert_agrees_with_ptc(madx, m)
    assert "model=2, method=6" in qi.from_madx(madx, nst=5, check=False).notes[0]
    fixed = qi.from_madx(madx, 1, nst=5, method=4)
    assert 4 * fixed.tune == pytest.approx(1.3684343, abs=1e-7)
    assert "differ by 5e-05" in " ".join(fixed.notes)


TAKEN = {
    "sbend": "l=0.2, angle=0.01, k0=0.0501, k1=0.1, e1=0.1, fint=0.5, hgap=0.02",
    "rbend": "l=0.2, angle=0.05, k1=0.1",
    "quadrupole": "l=0.1, k1=0.1",
    "sextupole": "l=0.1, k2=1",
    "octupole": "l=0.1, k3=10",
    "multipole": "knl={0.01, 0.01, 1}, angle=0.01001, lrad=0.1",
    "dipedge": "h=0.1, e1=0.1, fint=0.5, hgap=0.02",
    "matrix": "rm21=-0.02, rm43=0.01, kick2=1e-5",
    "nllens": "knll=1e-7, cnll=0.2",
    "hkicker": "l=0.1, kick=1e-5",
    "vkicker": "l=0.1, kick=1e-9",
    "kicker": "l=0.1, hkick=1e-5",
    "tkicker": "hkick=1e-5",
    "solenoid": "l=0.1, ks=1e-9",
    "srotation": "angle=1e-10",
    "xrotation": "angle=1e-10",
    "yrotation": "angle=1e-5",
    "translation": "dx=1e-5",
    "changeref": "patch_trans={0, 0, 0}",
    "marker": "l=0",
    "sixmarker": "l=0",
    **dict.fromkeys(["rfcavity", "twcavity", "crabcavity"], "l=0.1"),
    **dict.fromkeys(["hacdipole", "vacdipole"], "l=0"),
    **dict.fromkeys(["drift", "placeholder", "instrument", "monitor", "hmonitor"], "l=0.1"),
    **dict.fromkeys(["vmonitor", "slmonitor", "blmonitor", "imonitor"], "l=0.1"),
    **dict.fromkeys(["collimator", "ecollimator", "rcollimator"], "l=0.1"),
}
# Each of these has a test of its own.
LENSES = {"beambeam", "elseparator", "rfmultipole", "wire"}
REFUSED = {
    "hacdipole": "l=0.1",
    "thinwire": "l=0",
    "changerefp0": "l=0",
    "matrix": "rm66=1.01",
    "solenoid": "l=0.1, ks=0.1, xtilt=0.01",
    "quadrupole": "knl={0, 0.01}",
}


def test_every_element_type_that_is_taken(madx):
    """All in one ring, where a wrong one would still move the tune or the orbit."""
    assert set(madx.base_types) == set(TAKEN) | set(REFUSED) | LENSES
    madx.input("".join(f"my_{kind}: {kind}, {values};" for kind, values in TAKEN.items()))
    ring(madx, f"line=({', '.join(f'my_{kind}' for kind in TAKEN)})", THIN, 4)
    error(madx, "range=my_hkicker", "efcomp, dkn={1e-5}")
    assert_agrees(madx, qi.from_madx(madx, 2, coupling=1e-5))


def test_every_element_type_that_is_refused(madx):
    madx.input(THIN)
    for kind, values in REFUSED.items():
        madx.input(f"my_{kind}: {kind}, {values}; r_{kind}: line=(4*cell, my_{kind});")
        madx.use(f"r_{kind}")
        with pytest.raises(qi.MapError, match=rf"element my_{kind} \({kind}\)"):
            qi.from_madx(madx, 2)
    assert madx


def test_a_mistranslated_element_is_named(madx, monkeypatch):
    ring(madx, "sbend, l=0.5, angle=0.05, e1=0.1", THIN, 4)
    monkeypatch.setattr(madx_magnets, "_face", lambda *_, **__: [])
    with pytest.raises(qi.MapError, match=r"does not agree .* at sbend 'odd"):
        qi.from_madx(madx, 2)
    assert "not checked" in " ".join(qi.from_madx(madx, 1, nst=1, check=False).notes)


def test_the_instance_is_alive_and_unchanged(fresh, tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("QUASINV_CACHE", str(tmp_path_factory.mktemp("cache")))
    madx = fresh
    madx.call(str(DATA / "ring.madx"))
    error(madx, "range=qd[1]", "ealign, dx=1e-4; efcomp, dkn={0, 1e-4}")
    tune = madx.twiss().summary.q1 % 1
    madx.globals.volt = 0.01
    madx.input(f"{FINE} ptc_normal, closed_orbit, maptable, icase=4, no=1;")
    before, files = state(madx), set(tmp_path.iterdir())
    assert qi.from_madx(madx, 2).tune == pytest.approx(tune, abs=1e-7)
    assert (state(madx), set(tmp_path.iterdir())) == (before, files)
    madx.globals.kf = 5
    before = state(madx)
    with pytest.raises(qi.MapError, match="stable"):
        qi.from_madx(madx, 2)
    assert state(madx) == before
    assert madx.sequence.ring.twiss_table.summary.q1 % 1 == tune
    # The universe is still open.
    madx.input("delete, table=map_table; ptc_normal, closed_orbit, maptable, icase=4, no=1;")
    assert len(madx.table.map_table.coef)


def test_tunes_against_many_turns_of_tracking(example):
    madx = example
    madx.globals.kick = 2e-4
    m = qi.from_madx(madx, 9, model=2, method=4, nst=5, check=False)
    K = qi.invariant(m, 7)
    q, p = m.fixed_point[0] + qi.stable_region(K).extent((1, 0))[1] / 2, m.fixed_point[1]
    madx.input(FINE.replace("1, method=6, nst=16", "2, method=4, nst=5"))
    madx.ptc_start(x=q, px=p)
    madx.ptc_track(icase=4, element_by_element=True, turns=256, onetable=True, dump=True)
    table, optics = madx.table.trackone, qi.twiss(m)
    rows = np.unique(table.turn, return_index=True)[1]
    x, px = table.x[rows] - optics.q, table.px[rows] - optics.p
    z = x - 1j * (optics.alpha * x + optics.beta * px)
    t = (np.arange(256) + 0.5) / 256
    tracked = np.average(np.angle(z[1:] / z[:-1]) / (2 * np.pi) % 1, weights=np.exp(1 / (t**2 - t)))
    assert qi.tune(K, q, p) == pytest.approx(tracked, abs=1e-6)


def test_the_shipped_map_is_that_of_the_shipped_lattice(example):
    madx = example
    m = qi.from_madx(madx, 9, model=2, method=4, nst=5, check=False, steps="host")
    assert m.internal.series(9).grids == pytest.approx(qi.example_ring().internal.grids, rel=1e-8)


def test_a_reversed_beam(madx):
    parts = """one: sbend, l=0.2, angle=0.1, e1=0.1, fint=0.5, hgap=0.02;
        two: rbend, l=0.2, angle=0.05, e2=0.02; three: sbend, l=0.2, angle=0.02, k0=0.1, e1=0.1;
        edge: dipedge, h=0.1, e1=0.1, fint=0.5, hgap=0.02; lens: nllens, knll=1e-4, cnll=0.2;
        thin: matrix, rm21=-0.02, rm43=0.01, rm23=0.01, rm41=0.01, kick2=1e-9;
        yaw: yrotation, angle=1e-8; pitch: xrotation, angle=1e-8;"""
    backward = THIN.replace("pc=2", "pc=2, bv=-1")
    ring(madx, "line=(one, two, three, edge, lens, thin, yaw, pitch)", backward + parts, 4)
    m, theirs = qi.from_madx(madx, 1, plane="xy"), madx.twiss(tolerance=1e-13)
    assert m.tunes == pytest.approx((theirs.summary.q1 % 1, theirs.summary.q2 % 1), abs=1e-7)
    assert np.ravel(m.fixed_point)[0] == pytest.approx(theirs.x[0], rel=1e-3)


def test_a_reversed_beam_about_an_orbit(madx):
    """Twiss misses these tunes with bv=-1, but not those of the same ring with reversed fields."""
    text = """beam, particle=proton, pc=2, bv={0}; d: drift, l=3; cell: line=(qf, d, qd, d, b);
        qf: multipole, knl={{0, {0}*0.36}}; qd: multipole, knl={{0, {0}*(-0.34)}};
        b: sbend, l=1, angle={0}*0.1;"""
    ring(madx, "kicker, hkick=5e-5, vkick=2e-5", text.format(1), 4)
    theirs = madx.twiss(tolerance=1e-11).summary
    expected = theirs.q1 % 1, theirs.q2 % 1
    ring(madx, "kicker, hkick=-5e-5, vkick=-2e-5", text.format(-1), 4)
    m = qi.from_madx(madx, 1, plane="xy")
    assert m.tunes == pytest.approx(expected, abs=1e-7)
    assert madx.twiss().summary.q2 % 1 != pytest.approx(expected[1], abs=3e-7)


def test_off_momentum(example):
    madx = example
    optics = qi.twiss(qi.from_madx(madx, 2, delta=5e-3))
    madx.input(f"{FINE} ptc_twiss, icase=5, no=1, closed_orbit, deltap=5e-3; ptc_end;")
    theirs = madx.table.ptc_twiss
    assert (optics.q, optics.tune) == pytest.approx((theirs.x[0], theirs.mu1[-1] % 1), abs=3e-8)


def test_the_vertical_plane_and_bad_input(madx):
    ring(madx, magnets=THIN, cells=4)
    m = qi.from_madx(madx, 1, plane="y")
    assert m.tune == pytest.approx(madx.twiss().summary.q2 % 1, abs=1e-7)
    for bad in {"steps": 4}, {"nst": 0}, {"method": 3}, {"fringe": "no"}, {"delta": -1}:
        with pytest.raises(qi.InputError, match=next(iter(bad))):
            qi.from_madx(madx, 3, **bad)
    with pytest.raises(qi.InputError, match="plane"):
        qi.from_madx(madx, 3, plane="z")
