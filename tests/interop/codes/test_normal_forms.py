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


def test_a_coupled_ring_in_madx():
    skew = """skew: multipole, ksl={0, 0.004}; sol: solenoid, l=0.2, ks=0.03;
        seqedit, sequence=ring; install, element=skew, at=3.4; install, element=sol, at=11.4;
        endedit; use, sequence=ring;"""
    with rings.madx_with((DATA / "ring.madx").read_text() + skew) as madx:
        m = qi.from_madx(madx, 7, plane="xy", **rings.LAYOUT)
        assert np.abs(m.matrix[:2, 2:]).max() > 0.01
        assert_normal_forms_agree(m, madx)
        assert_tunes_agree(m, lambda points: rings.ptc_orbits(madx, points, 2048))
