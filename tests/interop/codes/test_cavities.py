"""The RF bucket of each host's cavities, against tracking in six dimensions and the closed form."""

import json

import at
import numpy as np
import pytest
import xtrack as xt

import quasinv as qi
from quasinv.maps.chain.path_length import stretch
from rings import madx_with

pytestmark = [pytest.mark.filterwarnings("ignore::at.AtWarning"), pytest.mark.slow]


def lattice(seed=0, voltage=6e5, periodicity=2):
    """Bends have gradients and edges, and the sextupoles make the bucket lopsided."""
    rng, gap, cells = np.random.default_rng(seed), at.Drift("gap", 0.4), 16 // periodicity
    bend = at.Dipole("bend", 1.5, np.pi / 16, rng.uniform(-0.05, 0.05), EntranceAngle=0.05)
    cell = [at.Quadrupole("QF", 0.4, rng.uniform(1.1, 1.2)), at.Sextupole("SF", 0.1, 4.0), bend]
    cell += [gap, at.Quadrupole("QD", 0.4, -1.0), gap, bend, gap]
    harmonic = 100 // periodicity
    frequency = harmonic * 299792458 / (cells * 5.1)
    cavity = at.RFCavity("RF", 0, voltage / periodicity, frequency, harmonic, 1.5e9)
    return at.Lattice([cavity, *cell * cells], energy=1.5e9, periodicity=periodicity).deepcopy()


def bucket(m):
    return qi.momentum_acceptance(m, 1, [0], step=0.25).bucket


def beside(edges, margin):
    """Just inside each edge, and then just outside."""
    return np.outer([1 - margin, 1 + margin], edges).ravel()


@pytest.mark.parametrize("seed", range(2))
def test_the_bucket_is_that_of_pyats_tracking(seed):
    host = lattice(seed, periodicity=2 - seed)
    if seed:
        host.insert(1, at.RFCavity("third", 0, 1e5, 3 * host[0].Frequency, 300, 1.5e9))
        host[1].PhaseLag, host[1].TimeLag = 2.0, 0.02
    edges = bucket(qi.from_pyat(host, plane="xy", check=False, steps="host"))
    # A lumped loss, since damping would draw in particles from outside the bucket.
    loss = host.energy_loss / host.energy / host.periodicity
    ring = [*host.disable_6d(copy=True).enable_6d(at.RFCavity, copy=True)]
    ring.append(at.Marker("loss", PassMethod="IdentityPass", T1=[0, 0, 0, 0, -loss, 0]))
    ring = at.Lattice(ring, energy=host.energy, periodicity=host.periodicity)
    lags = np.linspace(-0.4, 0.4, 81)
    start = np.zeros((6, len(lags)), order="F")
    start[5] = lags
    gains = ring.track(start)[0][4, :, 0, 0]
    lag = lags[np.flatnonzero((gains[:-1] > 0) & (gains[1:] <= 0))[0]]
    host.disable_6d()
    start = np.array([[*host.find_orbit4(x)[0][:5], lag] for x in beside(edges, 0.02)])
    late = ring.track(np.asfortranarray(start.T), 400)[0][5, :, 0] - lag
    assert (np.abs(late) < 0.816).all(axis=1).tolist() == [True, True, False, False]


def madx_ring(beam, cavities):
    return f"""
        beam, {beam};
        qf: quadrupole, l=0.4, k1:=kf; qd: quadrupole, l=0.4, k1=-1; kf=1.15;
        mb: sbend, l=1.5, angle=pi/16, e1=0.05; gap: drift, l=0.4; {cavities}
        cell: line=(qf, gap, mb, gap, qd, gap, mb, gap); ring: line=(one, two, 16*cell);
        use, sequence=ring;"""


@pytest.mark.parametrize(("energy", "lag"), [(1.2, 0.0), (12.0, 0.5)])
def test_two_harmonics_on_either_side_of_transition(energy, lag):
    cavities = f"""one: rfcavity, volt={0.2 * energy}, harmon=20, lag={lag};
        two: rfcavity, volt={0.08 * energy}, harmon=40, lag=0.1;"""
    with madx_with(madx_ring(f"particle=proton, energy={energy}", cavities)) as madx:
        of_madx = bucket(qi.from_madx(madx, plane="xy", check=False, steps="host", nst=2))
        line = xt.Line.from_madx_sequence(madx.sequence.ring)
    line.particle_ref = xt.Particles(mass0=xt.PROTON_MASS_EV, energy0=energy * 1e9)
    edges = bucket(qi.from_xsuite(line, plane="xy", check=False, steps="host"))
    assert of_madx == pytest.approx(edges, rel=2e-3)
    optics, jumps = line.twiss(), beside(edges, 0.01)
    x, px = optics.dx[0] * jumps, optics.dpx[0] * jumps
    particles = line.build_particles(x=x, px=px, delta=jumps, zeta=optics.zeta[0])
    line.track(particles, num_turns=300)
    particles.sort(interleave_lost_particles=True)
    assert (np.abs(particles.zeta) < 86.4 / 20).tolist() == [True, True, False, False]


def test_the_bucket_of_electrons_has_the_closed_form_and_follows_a_knob():
    cavities = "one: rfcavity, volt=0.1, freq=346.98201, lag=0.5; two: marker;"
    with madx_with(madx_ring("particle=electron, energy=1.5", cavities)) as madx:
        m = qi.from_madx(madx, plane="xy", check=False, steps="host", nst=4, knobs=["kf"])
        line = xt.Line.from_madx_sequence(madx.sequence.ring)
        madx.input("kf=1.4;")
        compaction = madx.twiss().summary.alfa
    loss = 88.4627e3 * 1.5**4 / (1.5 / (np.pi / 16))
    over = 1e5 / loss
    shape = 2 * (np.sqrt(over**2 - 1) - np.arccos(1 / over))
    lower, upper = bucket(m.subs(kf=1.4))
    right = np.sqrt(loss * shape / (np.pi * compaction * 100 * 1.5e9))
    assert (upper - lower) / 2 == pytest.approx(right, rel=3e-4)
    line.particle_ref = xt.Particles(mass0=xt.ELECTRON_MASS_EV, energy0=1.5e9)
    whole = bucket(qi.from_xsuite(line, plane="xy", check=False))
    line.slice_thick_elements([xt.Strategy(xt.Teapot(8))])
    sliced = bucket(qi.from_xsuite(line, plane="xy", check=False))
    assert whole == pytest.approx(bucket(m), rel=1e-3)
    assert sliced == pytest.approx(whole, rel=3e-3)


@pytest.mark.parametrize(
    ("seed", "method"),
    list(
        enumerate(
            [
                "BndMPoleSymplectic4Pass",
                "ExactSectorBendPass",
                "BndMPoleSymplectic4E2Pass",
                "ExactRectBendPass",
            ]
        )
    ),
)
def test_the_orbits_length_is_pyats(seed, method):
    host = lattice(seed).disable_6d(copy=True)
    for bend in host["bend"]:
        bend.PassMethod = method
    host[1].T1, host[1].T2 = np.outer([1, -1], [1e-3, 0, 5e-4, 0, 0, 0])
    chain = qi.from_pyat(host, plane="xy", delta=0.003, check=False).internal.chain
    starts = np.transpose([host.find_orbit4(0.003 + x)[0] for x in (-0.01, 0, 0.01, -0.003)])
    low, own, high, design = host.track(np.asfortranarray(starts))[0][5, :, 0, 0]
    right = np.array([low - own, high - own]) / (host.cell_length + own - design)
    assert stretch(chain)([-0.01, 0.01]) == pytest.approx(right, rel=2e-4)


def test_the_cap_is_kept_and_can_be_turned_off():
    m = qi.from_pyat(lattice(), plane="xy", check=False)
    capped, free = (qi.momentum_acceptance(m, 16, [1, 5], step=0.01, rf=x) for x in (True, False))
    assert (free.upper > capped.bucket[1]).all()
    assert capped.momap.tolist() == [list(capped.bucket[::-1])] * 2
    assert np.array_equal(capped.uncapped, [free.lower, free.upper])
    moved = qi.from_json(qi.to_json(m)).subs(delta=0.01).starting_at("QD").subs(delta=0)
    assert bucket(moved) == pytest.approx(capped.bucket, rel=1e-6)
    text = qi.to_json(m)
    damaged = json.loads(text)
    damaged.get("map", damaged)["rf"][1] = 0
    with pytest.raises(qi.MapFileError, match="momentum"):
        qi.from_json(json.dumps(damaged))


def test_pyat_takes_the_acceptance_for_its_lifetime():
    host = lattice().enable_6d(copy=True)
    found = qi.momentum_acceptance(qi.from_pyat(host, plane="xy", check=False), 8, step=0.01)
    beam = {"emitx": 1e-7, "sigs": 0.01, "sigp": 1e-3, "refpts": found.places}
    flat = np.tile(found.bucket, (len(found.places), 1))
    ours, right = (host.get_lifetime(1e-9, 1e-3, momap=x, **beam)[0] for x in (found.momap, flat))
    assert ours == pytest.approx(right)
    assert 0 < ours < np.inf


def test_a_bucket_that_is_not_known_is_warned_of():
    weak, hidden = lattice(voltage=1e4), lattice()
    hidden.append(at.M66("rest"))
    for host, cause in (weak, "do not make up"), (hidden, "M66 'rest'"):
        with pytest.warns(qi.QuasinvWarning, match=cause):
            assert bucket(qi.from_pyat(host, check=False)) == (-np.inf, np.inf)
