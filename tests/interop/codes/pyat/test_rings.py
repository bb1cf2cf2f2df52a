"""pyAT lattices, each against pyAT's own optics and tracking."""

import inspect
import pickle

import at
import numpy as np
import pytest
from at.collective import Wake, WakeComponent

import quasinv as qi
from cases import DATA, tracked_points
from pyat_lattices import hmba, ring, transverse
from quasinv.interop.codes.pyat import adapter

pytestmark = pytest.mark.filterwarnings("ignore::at.AtWarning")


def tracked_detuning(lattice, orbit, amplitude, turns):
    """dQ/dJ from weighted means of the phase advance, extrapolated to no amplitude."""
    optics, cells = lattice.get_optics(dp=orbit[4], method=at.linopt2)[0], lattice.periodicity
    start = np.tile(orbit[:, None], 4)
    start[0] += amplitude * np.sqrt([1, 2, 3, 4])
    out = lattice.track(np.asfortranarray(start), nturns=turns * cells)[0][:, :, 0, ::cells]
    x, px = out[0].T - orbit[0], out[1].T - orbit[1]
    z = x - 1j * (optics.alpha[0] * x + optics.beta[0] * px)
    t = (np.arange(len(z) - 1) + 0.5) / (len(z) - 1)
    weights = np.exp(-1 / (t * (1 - t)))
    tunes = np.average(np.angle(z[1:] / z[:-1]) / (2 * np.pi) % 1, axis=0, weights=weights)
    actions = np.average(np.abs(z[1:]) ** 2, axis=0, weights=weights) / (2 * optics.beta[0])
    return np.polyfit(actions, tunes, 3)[-2]


def agrees(lattice, delta=0.0, amplitude=2e-4, turns=1024, degree=9):
    m, host = qi.from_pyat(lattice, degree, delta=delta), transverse(lattice)
    orbit = host.find_orbit4(dp=delta)[0]
    assert m.tune == pytest.approx(host.get_tune(dp=delta)[0], abs=1e-7)
    assert m.fixed_point == pytest.approx(orbit[:2], abs=1e-10)
    assert any("Agrees with its host" in note for note in m.notes)
    theirs = tracked_detuning(host, orbit, amplitude, turns)
    assert qi.detuning(m) == pytest.approx(theirs, rel=1e-4)
    return m


def test_the_series_gives_the_hosts_detuning():
    m = agrees(ring())
    assert m.tune == pytest.approx(0.8462505, abs=1e-7)
    assert (m.degree, qi.from_pyat(ring(), 5).degree) == (9, 5)
    assert qi.from_pyat(ring(at.Marker("M"))).tune == pytest.approx(m.tune, abs=1e-14)


def test_invariant_and_analyse_work():
    lattice = ring()
    m = qi.from_pyat(lattice)
    K = qi.invariant(m, 7)
    x, px = lattice.track(np.array([1e-3, 0, 0, 0, 0, 0]), nturns=50)[0][:2, 0, 0]
    assert K(x, px) == pytest.approx(K(1e-3, 0.0), rel=1e-8)
    assert "tune 0.846251" in str(qi.analyse(m))


def test_a_turn_is_all_the_cells():
    m = agrees(ring(cells=1, periodicity=4))
    assert m.tune == pytest.approx(ring().get_tune()[0], abs=1e-7)


@pytest.mark.parametrize(("kick", "delta"), [(0, 0), (2e-4, 0), (2e-4, 1e-3)])
def test_the_example_ring_with_rf_on(kick, delta):
    lattice = at.load_madx(str(DATA / "ring.madx"), use="ring")
    lattice["steer"][0].KickAngle = [kick, 0]
    lattice["cavity"][0].Voltage = 1e4
    lattice.enable_6d(at.RFCavity)
    before = [repr(element) for element in lattice]
    m = agrees(lattice, delta)
    assert [repr(element) for element in lattice] == before
    assert "RF and radiation were turned off." in m.notes
    lattice["s1"][0].PolynomA[1] = 0.01
    with pytest.raises(qi.MapError, match="not invariant"):
        qi.from_pyat(lattice)


def test_hmba_off_momentum_with_radiation_on():
    agrees(hmba().enable_6d(copy=True), 5e-3, 1e-4, 200, degree=3)


def test_hmba_against_stored_tracking(shared):
    q, p, tunes = tracked_points(shared / "rings/hmba")
    m, k = qi.from_pyat(hmba(), 1), np.abs(np.abs(q) - 2e-3).argmin()
    optics, points = qi.twiss(m), [(q[k], p[k])]
    for _ in range(256):
        points.append(m(*points[-1]))
    x, px = (np.array(points) - m.fixed_point).T
    z, t = x - 1j * (optics.alpha * x + optics.beta * px), (np.arange(256) + 0.5) / 256
    advances = np.angle(z[1:] / z[:-1]) / (2 * np.pi) % 1
    tune = np.average(advances, weights=np.exp(-1 / (t * (1 - t))))
    assert tune == pytest.approx(tunes[k], abs=1e-6)


def test_the_map_tracks_its_own_copy_with_apertures():
    lattice = ring(at.Aperture("A", [-5e-3, 5e-3, -5e-3, 5e-3]))
    m = agrees(lattice)
    theirs = lattice.track(np.array([2e-3, 0, 0, 0, 0, 0]))[0][:2].ravel()
    lattice[0].K = 0.5
    assert np.ravel(pickle.loads(pickle.dumps(m))(2e-3, 0.0)) == pytest.approx(theirs, rel=1e-13)
    assert np.isnan(m(0.02, 0.0)).all()


@pytest.mark.parametrize("method", ["ExactSectorBendPass", "ExactRectangularBendPass"])
@pytest.mark.parametrize("k", [0, 0.02])
def test_exact_bends(method, k):
    agrees(ring(at.Dipole("B", 0.5, 0.05, k, PassMethod=method)))


@pytest.mark.parametrize("own_element", [True, False])
def test_an_aperture_about_the_orbit_that_leaves_out_the_axis(own_element):
    lattice = ring(at.Corrector("C", 0, [1e-3, 0]))
    x = lattice.find_orbit4()[0][0]
    box = [x - abs(x) / 2, x + abs(x) / 2, -0.01, 0.01]
    lattice.insert(0, at.Aperture("A", box) if own_element else at.Drift("A", 0, RApertures=box))
    before = repr(lattice[0])
    m = qi.from_pyat(lattice, 3)
    assert m.fixed_point[0] == pytest.approx(x, abs=1e-10)
    assert np.isnan(m(0.0, 0.0)).all()
    assert repr(lattice[0]) == before


def test_both_planes_of_a_coupled_ring():
    solenoid = at.Element("SOL", Length=0.5, K=0.1, PassMethod="SolenoidLinearPass")
    lattice = ring(solenoid, at.ThinMultipole("SKEW", [1e-4, 0.02], [0, 0]), at.Dipole("B", 1, 0.1))
    at.tilt_elem(lattice[0], 0.02)
    m = qi.from_pyat(lattice, 3, plane="xy", delta=1e-3)
    matrix, orbit = lattice.find_m44(dp=1e-3)[0], lattice.find_orbit4(dp=1e-3)[0]
    assert m.tunes == pytest.approx(lattice.get_tune(dp=1e-3), abs=1e-7)
    assert np.ravel(m.fixed_point, "F") == pytest.approx(orbit[:4], abs=1e-10)
    assert m.matrix == pytest.approx(matrix, abs=1e-7)
    start = orbit + np.array([3e-4, 2e-5, -2e-4, 1e-5, 0, 0])
    ours = np.ravel(m(start[0:4:2], start[1:4:2]), "F")
    assert ours == pytest.approx(lattice.track(start)[0][:4].ravel(), abs=1e-15)


def test_the_vertical_plane():
    lattice = ring()
    for sextupole in lattice["S"]:
        sextupole.H = 0
    assert qi.from_pyat(lattice, plane="y").tune == pytest.approx(lattice.get_tune()[1], abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_random_lattices(seed):
    rng = np.random.default_rng(seed)
    lattice = ring(
        at.Dipole("B", 0.5, rng.uniform(0, 0.1), EntranceAngle=rng.uniform(0, 0.05)),
        at.Corrector("C", 0.1, [rng.normal(0, 1e-4), 0]),
        at.Multipole("O", 0.1, [0, 0, 0, 0], [0, 0, 0, rng.normal(0, 30)]),
    )
    for magnet in lattice["Q*"]:
        magnet.K *= rng.normal(1, 0.01)
        at.shift_elem(magnet, rng.normal(0, 1e-4), 0)
    agrees(lattice, rng.normal(0, 1e-3))


def kick_map(kind):
    grid = np.linspace(-0.05, 0.05, 11)
    x, y = np.meshgrid(grid, grid)
    kicks = 1e-3 * x, 1e-3 * y, 0 * x, 0 * x
    return kind("probe", "IdTablePass", "", 2.0, 5, 0.1, *kicks, grid, grid)


def probe(kind):
    """An element of this class that does something, if the class can."""
    cavity = at.RFCavity("RF", 0, 1e5, 32 * 299792458 / 28, 32, 2e9)
    home, s = ring(at.Dipole("B", 1, 0.1), cavity), np.linspace(0, 0.1, 10)
    home.set_fillpattern(1)
    fields, box = ([0, 0, 0, 0], [1e-4, 0.02, 0.5, 20]), [-0.05, 0.05, -0.05, 0.05]
    thin_lens = np.eye(6)
    thin_lens[1, 0] = -0.02
    arguments = {
        "Aperture": (box,),
        "Bend": (0.3, 0.05, 0.02),
        "Collimator": (0.1, box),
        "Corrector": (0.1, [1e-4, 0]),
        "CrabCavity": (0.1, [1e4, 0], cavity.Frequency, 32),
        "Dipole": (0.3, 0.05, 0.02),
        "Drift": (0.1,),
        "EnergyLoss": (1e3,),
        "LongElement": (0.1,),
        "LongResonatorElement": (home, s, 1e9, 1, 1e3),
        "LongtAperture": (box,),
        "M66": (thin_lens,),
        "Multipole": (0.1, *fields),
        "Octupole": (0.1, *fields),
        "Quadrupole": (0.1, 0.1),
        "QuantumDiffusion": (1e-12 * np.eye(6),),
        "RFCavity": (0.1, 1e5, cavity.Frequency, 32, 2e9),
        "ResWallElement": (home, s + 1e-3, WakeComponent.DX, 1.0, 0.02, 1e7),
        "ResonatorElement": (home, s, WakeComponent.DX, 1e9, 1, 1e3),
        "Sextupole": (0.1, 2.0),
        "SliceMoments": (3,),
        "ThinMultipole": fields,
        "WakeElement": (home, Wake.long_resonator(s, 1e9, 1, 1e3, 1.0)),
        "Wiggler": (0.2, 0.05, 0.5, 2e9),
    }
    options = {
        "DeltaQ": {"qpx": [1.0], "qpy": [1.0], "detuning_coefficients": [9, 0, 0]},
        "SimpleQuantDiff": {"emitx": 1e-9, "taux": 100.0},
        "SimpleRadiation": {"taux": 100.0, "U0": 1e3},
        "VariableThinMultipole": {"AmplitudeB": [1e-4], "FrequencyB": 1e3},
    }
    if kind is at.BeamLoadingElement:  # whose constructor needs a 6D orbit
        home = hmba().enable_6d(copy=True)
        return kind("probe", 0.1, 1e5, home.rf_frequency, home, 1e3, 1e4, 1.0)
    if kind is at.InsertionDeviceKickMap:
        return kick_map(kind)
    return kind("probe", *arguments.get(kind.__name__, ()), **options.get(kind.__name__, {}))


KNOWN = {
    "Aperture", "BeamLoadingElement", "BeamMoments", "Collimator", "Corrector", "CrabCavity",
    "DeltaQ", "Dipole", "Drift", "Element", "EnergyLoss", "InsertionDeviceKickMap", "LongElement",
    "LongResonatorElement", "LongtAperture", "M66", "Marker", "Monitor", "Multipole", "Octupole",
    "Quadrupole", "QuantumDiffusion", "RFCavity", "ResWallElement", "ResonatorElement",
    "Sextupole", "SimpleQuantDiff", "SimpleRadiation", "SliceMoments", "ThinMultipole",
    "VariableThinMultipole", "WakeElement", "Wiggler",
}  # fmt: skip
CLASSES = {c for c in vars(at).values() if inspect.isclass(c) and issubclass(c, at.Element)}


@pytest.mark.parametrize("kind", sorted(CLASSES, key=str), ids=lambda kind: kind.__name__)
def test_every_element_class(kind):
    if kind.__name__ not in KNOWN:
        pytest.skip("a class of a newer pyAT, whose arguments are not known here")
    lattice = ring(probe(kind))
    if kind.__name__ == "VariableThinMultipole":
        with pytest.raises(qi.MapError, match="VariableThinMultipole 'probe'.*turn to turn"):
            qi.from_pyat(lattice)
    elif kind is at.BeamLoadingElement:  # whose length pyAT's own optics leave out
        assert qi.from_pyat(lattice).tune == agrees(ring(at.Drift("D", 0.1))).tune
    elif kind in (at.BeamMoments, at.SliceMoments):
        assert qi.from_pyat(lattice).tune == pytest.approx(ring().get_tune()[0], abs=1e-7)
    else:
        m = agrees(lattice)
        assert not lattice[-1].is_collective or any("'probe'" in note for note in m.notes)


def test_a_soft_edge_is_the_installed_pyats_or_is_refused():
    soft = at.Quadrupole("Q", 0.2, 0.3, FringeQuadEntrance=2, FringeQuadExit=2)
    soft.fringeIntM0, soft.fringeIntP0 = np.array([[20, 1, 0, 0, 0], [20, 2, 0.1, 0, 0]]) * 1e-3
    lattice = ring(soft)
    if at.__version_tuple__ < (0, 9):
        with pytest.raises(qi.MapError, match="'Q'.*your release of pyAT"):
            qi.from_pyat(lattice)
    else:
        assert agrees(lattice).tune == pytest.approx(lattice.get_tune()[0], abs=1e-7)


@pytest.mark.parametrize(
    ("element", "cause"),
    [
        (at.Element("odd", PassMethod="TestRandomPass"), "is random"),
        (at.Element("odd", PassMethod="WakeFieldPass"), "is collective"),
        (at.Element("odd", PassMethod="StrMPoleSymplectic4RadPass"), "radiates"),
        (at.Element("odd", PassMethod="NoSuchPass"), "cannot track"),
        (at.Element("odd", PassMethod="ThinMPolePass"), "cannot track"),
        (at.Marker("odd", PassMethod="IdentityPass", T1=[0, 0, 0, 0, 1e-3, 0]), "momentum"),
        (at.Aperture("odd", [0.01, 0.02, -0.01, 0.01]), "closed orbit is lost"),
        (at.Drift("odd", 0.1, RApertures=[0.01, 0.02, -0.01, 0.01]), "closed orbit is lost"),
        (at.ThinMultipole("odd", [0, 0], [0, np.nan]), "no closed orbit"),
        (at.M66("odd", np.eye(6) + np.diag([0, 0, 0, 0, 0.05], 1)), "time of arrival"),
        (at.M66("odd", np.eye(6) + np.diag([0, 0.01], 4)), "time of arrival"),
        (at.M66("odd", np.diag([0.999, 1, 1, 1, 1, 1])), "not area-preserving"),
    ],
)
def test_refusals_name_the_element(element, cause):
    with pytest.raises(qi.MapError, match=cause) as caught:
        qi.from_pyat(ring(element))
    assert "'odd'" in str(caught.value)


@pytest.mark.parametrize("name", ["C", "D", "S"])
def test_the_check_names_a_dropped_element(monkeypatch, name):
    lattice, right = ring(at.Corrector("C", 0, [1e-4, 0])), adapter.translated

    def wrong(elements, beam):
        copy = [element.copy() for element in elements]
        first = next(element for element in copy if element.FamName == name)
        first.PassMethod = "DriftPass" if name == "S" else "IdentityPass"
        return right(copy, beam)

    monkeypatch.setattr(adapter, "translated", wrong)
    with pytest.raises(qi.MapError, match=f"does not agree.*arises at \\w+ '{name}'"):
        qi.from_pyat(lattice)
    assert "It was not checked against its host." in qi.from_pyat(lattice, check=False).notes


def test_bad_input():
    for options in ({"degree": 0}, {"plane": "z"}, {"delta": -1}, {"coupling": -1}, {"steps": 3}):
        with pytest.raises(qi.InputError):
            qi.from_pyat(ring(), **options)
    with pytest.raises(qi.InputError, match="takes"):
        qi.from_pyat(None)
    for element in (at.Drift("D", 1), at.Quadrupole("Q", 1, -1)):
        with pytest.raises(qi.QuasinvError):
            qi.from_pyat(at.Lattice([element], energy=2e9, periodicity=1))
