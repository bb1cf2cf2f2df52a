"""The real codes on the example ring, each against its own tracking."""

import sys
from importlib import resources

import at
import daceypy
import numpy as np
import pytest
import xtrack
from cpymad.madx import Madx

import quasinv as qi
from cases import DATA, tracked_points

TURNS = 1024
KICKS = pytest.mark.parametrize("kick", [0, 2e-4])


@pytest.fixture
def madx(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Madx(stdout=False) as instance:
        instance.call(str(DATA / "ring.madx"))
        yield instance


def starts(K):
    """Across the inner half of the stable region."""
    low, high = qi.stable_region(K).extent((1, 0))
    q = K.map.fixed_point[0] + np.array([low / 2, low / 5, high / 5, high / 2])
    return q, np.full(4, K.map.fixed_point[1])


def tunes_of(m, q, p):
    """A weighted mean of the phase advance in [turn, particle] arrays, apart from the package's."""
    optics = qi.twiss(m)
    z = (q - optics.q) - 1j * (optics.alpha * (q - optics.q) + optics.beta * (p - optics.p))
    t = (np.arange(len(z) - 1) + 0.5) / (len(z) - 1)
    advances = np.angle(z[1:] / z[:-1]) / (2 * np.pi) % 1
    return np.average(advances, axis=0, weights=np.exp(-1 / (t * (1 - t))))


@KICKS
def test_madx(madx, tmp_path, kick):
    madx.globals.kick = kick
    madx.globals.volt = 0.01
    before = list(madx.table), dict(madx.globals)
    m = qi.from_madx(madx, 9)
    assert (list(madx.table), dict(madx.globals)) == before
    assert not list(tmp_path.glob("fort*"))
    assert any(m.fixed_point) == bool(kick)
    K = qi.invariant(m, 7)
    q, p = starts(K)
    madx.input(
        "ptc_create_universe; ptc_create_layout, model=2, method=4, nst=5, exact, time=false;"
    )
    for x, px in zip(q, p, strict=True):
        madx.ptc_start(x=x, px=px)
    madx.ptc_track(icase=4, element_by_element=True, turns=TURNS, onetable=True, dump=True)
    table = madx.table.trackone
    rows = np.unique(np.column_stack([table.turn, table.number]), axis=0, return_index=True)[1]
    tracked = tunes_of(m, table.x[rows].reshape(-1, 4), table.px[rows].reshape(-1, 4))
    assert qi.tune(K, q, p) == pytest.approx(tracked, abs=1e-6)


def test_the_shipped_map_is_that_of_the_shipped_lattice(madx):
    assert qi.from_madx(madx, 9)._grids == pytest.approx(qi.example_ring()._grids, rel=1e-8)


def test_madx_off_momentum_and_refusals(madx):
    madx.input(
        "ptc_create_universe; ptc_create_layout, model=2, method=4, nst=5, exact, time=false;"
    )
    madx.ptc_twiss(icase=5, no=2, closed_orbit=True, deltap=1e-3)
    madx.ptc_end()
    theirs = madx.table.ptc_twiss.copy()
    optics = qi.twiss(qi.from_madx(madx, 2, delta=1e-3))
    assert (optics.q, optics.tune) == pytest.approx(
        (theirs["x"][0], theirs["mu1"][-1] % 1), rel=1e-8
    )
    assert qi.from_madx(madx, 1, plane="y").tune == pytest.approx(
        madx.twiss().summary.q2 % 1, abs=1e-4
    )
    with pytest.raises(qi.MapError, match="not invariant"):
        qi.from_madx(madx, 3, plane="y")
    with pytest.raises(qi.InputError, match="ptc_create_layout"):
        qi.from_madx(madx, 3, steps=4)
    with Madx(stdout=False) as empty, pytest.raises(qi.InputError, match="no sequence"):
        qi.from_madx(empty, 3)


@KICKS
def test_xsuite(madx, kick):
    madx.globals.kick = kick
    line = xtrack.Line.from_madx_sequence(madx.sequence.ring)
    line.particle_ref = xtrack.Particles(mass0=xtrack.PROTON_MASS_EV, kinetic_energy0=2e8)
    line["cavity"].voltage = 1e4
    m = qi.from_xsuite(line, 9)
    assert line["cavity"].voltage == 1e4
    assert line.tracker is None
    assert (abs(m.fixed_point[0]) > 1e-5) == bool(kick)
    K = qi.invariant(m, 7)
    q, p = starts(K)
    line["cavity"].voltage = 0
    line.track(line.build_particles(x=q, px=p), num_turns=TURNS, turn_by_turn_monitor=True)
    tracked = tunes_of(m, line.record_last_track.x.T, line.record_last_track.px.T)
    assert qi.tune(K, q, p) == pytest.approx(tracked, abs=1e-6)
    theirs = line.twiss(method="4d", delta0=1e-3)
    optics = qi.twiss(qi.from_xsuite(line, 1, delta=1e-3))
    assert (optics.q, optics.tune) == pytest.approx((theirs.x[0], theirs.qx % 1), abs=1e-7)


@KICKS
@pytest.mark.filterwarnings("ignore:.*beyond trust")
def test_pyat(kick):
    lattice = at.load_madx(str(DATA / "ring.madx"), use="ring")
    lattice["steer"][0].KickAngle = [kick, 0]
    lattice["cavity"][0].Voltage = 1e4
    lattice.enable_6d(at.RFCavity)
    m = qi.from_pyat(lattice)
    assert lattice.is_6d
    assert (abs(m.fixed_point[0]) > 1e-5) == bool(kick)
    K = qi.fit_invariant(m, 10, 0.035)
    q, p = starts(K)
    particles = np.asfortranarray([q, p, *np.zeros((4, 4))])
    out = lattice.disable_6d(copy=True).track(particles, nturns=TURNS)[0][:, :, 0]
    assert qi.tune(K, q, p) == pytest.approx(tunes_of(m, out[0].T, out[1].T), abs=1e-6)
    lattice["s1"][0].PolynomA[1] = 0.01
    with pytest.raises(qi.MapError, match="not invariant"):
        qi.from_pyat(lattice)


def test_pyat_hmba_is_the_whole_ring(shared):
    lattice = at.load_lattice(str(resources.files("machine_data") / "hmba.mat"))
    q, p, tunes = tracked_points(shared / "rings/hmba")
    near = np.abs(q) < 3e-3
    K = qi.fit_invariant(qi.from_pyat(lattice), 10, 3.3e-3)
    assert qi.tune(K, q[near], p[near]) == pytest.approx(tunes[near], abs=1e-6)


def test_dace():
    daceypy.DA.init(8, 2)
    q, p = daceypy.array.identity(2)
    K = qi.invariant(qi.from_dace(daceypy.array([p, -q + 0.5 * p + p * p])), 6)
    assert K.coefficients == pytest.approx(qi.invariant(qi.henon_quadratic(0.5), 6).coefficients)


@pytest.mark.parametrize(
    ("module", "call"),
    [
        ("cpymad.madx", lambda: qi.from_madx(None, 3)),
        ("xtrack", lambda: qi.from_xsuite(None, 3)),
        ("at", lambda: qi.from_pyat(None)),
        ("daceypy", lambda: qi.from_dace(None)),
    ],
)
def test_wrong_objects_and_missing_packages(monkeypatch, module, call):
    with pytest.raises(qi.InputError, match="takes"):
        call()
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(qi.MissingPackageError, match="pip install"):
        call()
