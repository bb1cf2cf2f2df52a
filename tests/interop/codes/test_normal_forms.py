"""Rings in both planes, against their hosts' tracking and normal forms."""

import numpy as np
import pytest

import quasinv as qi
import rings
from cases import DATA


def assert_tunes_agree(m, track):
    K = qi.analyse(m).invariant
    points = rings.fan(m, qi.trusted_amplitude(K), [0.5, 0.99], [3, 25, 45, 65, 87])
    assert qi.trusted(K, *rings.pairs(points)).all()
    theirs = rings.spectral_tunes(m, track(points))
    assert np.array(qi.tune(K, *rings.pairs(points))) == pytest.approx(theirs, abs=1e-6)
    return K


def assert_normal_forms_agree(m, madx):
    (detuning, terms), ours = rings.ptc_normal_form(madx), qi.driving_terms(m)
    assert qi.detuning(m) == pytest.approx(detuning, abs=1e-6 * np.abs(detuning).max())
    assert len(terms) >= 5
    largest = max(map(abs, terms.values()))
    assert {key: ours[key] for key in terms} == pytest.approx(terms, abs=1e-6 * largest)


@pytest.mark.parametrize("coupled", [False, True])
def test_pimms_in_madx(shared, coupled):
    with rings.madx_with(rings.pimms(shared, rings.COUPLING * coupled)) as madx:
        if coupled:
            m = qi.from_madx(madx, 7, plane="xy", **rings.LAYOUT)
        else:
            m = qi.read_map(shared / "rings/pimms/map.tfs", plane="xy")
        assert_normal_forms_agree(m, madx)
        K = assert_tunes_agree(m, lambda points: rings.ptc_orbits(madx, points, 1024))
    assert rings.diagonal_share(K, 1e-4)[0] > 0.5


def test_the_example_ring_in_madx():
    with rings.madx_with((DATA / "ring.madx").read_text()) as madx:
        assert_normal_forms_agree(m := qi.example_ring("xy"), madx)
        assert_tunes_agree(m, lambda points: rings.ptc_orbits(madx, points, 2048))


def test_the_hmba_cell_in_pyat_and_madx():
    cell = rings.hmba(1)
    assert_tunes_agree(qi.from_pyat(cell, plane="xy"), lambda z: rings.pyat_orbits(cell, z, 2048))
    with rings.madx_with(rings.hmba_for_madx()) as madx:
        assert_normal_forms_agree(qi.from_madx(madx, 3, plane="xy", **rings.LAYOUT), madx)


def thin_ring():
    """Drifts and thin multipoles, for which first-order perturbation theory is exact."""
    kicks = [[0, 0, 0.3], [0, -0.31], [0, 0.36], [0, -0.31], [0, 0.36], [0, -0.31], [0, 0.36]]
    return list(zip([1.5, 1.5, 3, 3, 3, 3, 3], kicks, strict=True))


def test_driving_terms_in_xsuite_and_pyat():
    import at
    import xtrack as xt

    pieces = [(qi.straight(size), qi.multipole(knl)) for size, knl in thin_ring()]
    m = qi.ring([x for piece in pieces for x in piece], plane="xy")
    ours, keys = qi.driving_terms(m), [(3, 0, 0, 0), (2, 1, 0, 0), (1, 0, 2, 0), (1, 0, 1, 1)]
    pieces = [(xt.Drift(length=size), xt.Multipole(knl=knl)) for size, knl in thin_ring()]
    line = xt.Line([x for piece in pieces for x in piece], particle_ref=xt.Particles(p0c=2e9))
    names = ["f" + "".join(map(str, key)) for key in keys]
    found = xt.rdt_first_order_perturbation(names, line.twiss4d(), line.get_table(attr=True))
    assert [found[name][0] for name in names] == pytest.approx([ours[k] for k in keys], rel=1e-7)
    elements, thin = [at.Marker("start")], 1e-8
    for size, knl in thin_ring():
        kind, strength = (at.Sextupole, knl[2] / 2) if len(knl) > 2 else (at.Quadrupole, knl[1])
        elements += [at.Drift("d", size), kind("k", thin, strength / thin)]
    found = at.get_rdts(at.Lattice(elements, energy=2e9, periodicity=1), 0, at.RDTType.GEOMETRIC1)
    for (j, k, n, o), name in zip(keys, names, strict=True):
        divisor = 1 - np.exp(2j * np.pi * np.dot([j - k, n - o], m.tunes))
        expected = np.conj(ours[j, k, n, o]) * divisor
        assert found[2][f"h{name[1:]}0"][0] == pytest.approx(expected, rel=1e-6)


def test_a_coupled_ring_in_madx():
    skew = """skew: multipole, ksl={0, 0.004}; sol: solenoid, l=0.2, ks=0.03;
        seqedit, sequence=ring; install, element=skew, at=3.4; install, element=sol, at=11.4;
        endedit; use, sequence=ring;"""
    with rings.madx_with((DATA / "ring.madx").read_text() + skew) as madx:
        m = qi.from_madx(madx, 7, plane="xy", **rings.LAYOUT)
        assert np.abs(m.matrix[:2, 2:]).max() > 0.01
        assert_normal_forms_agree(m, madx)
        assert_tunes_agree(m, lambda points: rings.ptc_orbits(madx, points, 2048))
