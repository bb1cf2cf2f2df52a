"""Real rings against PTC run by hand."""

import re

import numpy as np
import pytest

import quasinv as qi
import rings
from madx_rings import ptc_turn, turn


def leir(shared):
    names = "leir.seq", "leir_inj_nominal.str", "leir_inj_nominal.beam"
    texts = [(shared / "rings/madx" / name).read_text() for name in names]
    return "\n".join([*texts, "use, sequence=leir;"])


@pytest.fixture(scope="module")
def sls(shared):
    text = (shared / "rings/madx/sls.madx").read_text()
    with rings.madx_with(
        f"{text} beam, particle=electron, energy=2.7; use, sequence=ring;"
    ) as madx:
        yield madx


@pytest.mark.parametrize(("text", "size"), [(rings.pimms, 0.03), (leir, 0.05)])
def test_one_turn_is_that_of_ptc(shared, fresh, text, size):
    fresh.input(text(shared))
    layout = {"model": 2, "method": 4, "nst": 3, "exact": True}
    offsets = size * np.random.default_rng(0).uniform(-1, 1, (4, 8)) * ([[1], [0.1]] * 2)
    for delta in 0.0, 0.02, -0.02:
        m = qi.from_madx(fresh, plane="xy", delta=delta, steps="host", check=False, **layout)
        points = m.internal.chain.orbit[:, None] + offsets
        expected = ptc_turn(fresh, points, delta, **layout)
        assert turn(m, points) == pytest.approx(expected, abs=1e-10 * size)


def test_the_chromaticity_of_pimms(shared, fresh):
    fresh.input(rings.pimms(shared))
    summary = fresh.twiss().summary
    assert qi.from_madx(fresh, 3).tune == pytest.approx(summary.q1 % 1, abs=1e-7)
    above, below = (qi.from_madx(fresh, 5, delta=delta).tune for delta in (1e-3, -1e-3))
    assert (above - below) / 2e-3 == pytest.approx(-1.95, abs=0.005)
    assert (above - below) / 2e-3 == pytest.approx(summary.dq1 * fresh.beam.beta, rel=1e-3)


@pytest.mark.slow
def test_sls(sls):
    m = qi.from_madx(sls, 7, plane="xy")
    assert m.tunes == pytest.approx((0.3699982, 0.2199999), abs=1e-7)
    assert float(re.search(r"one turn to (\S+)", " ".join(m.notes))[1]) <= 1e-9
    assert 3.5e-3 <= qi.dynamic_aperture(m, (1, 0), 100, reach=8e-3, samples=32)[1] <= 4.4e-3


@pytest.mark.slow
def test_giving_nst_keeps_the_method(sls):
    assert qi.from_madx(sls, 5, nst=2, check=False).tune == pytest.approx(0.37004, abs=5e-6)
