"""The elements that PTC lacks, against MAD-X's twiss and its thin tracking."""

import numpy as np
import pytest

import quasinv as qi
from madx_rings import NAMES, THIN, ring, turn

KICKED = THIN.replace("pc=2", "pc=2, npart=1e10").replace(
    "cell: line=(", "k: kicker, hkick=1e-5, vkick=2e-5; cell: line=(k, "
)
WIRE = "current={30, -10}, l_int={2, 1}, l_phy={1, 1}, xma={0.03, 0}, yma={0, 0.04}"


@pytest.mark.parametrize(
    ("last", "bborbit"),
    [
        ("beambeam, sigx=1e-3, sigy=2e-3, xma=1e-3", True),
        ("beambeam, sigx=1e-3, sigy=1e-3, yma=2e-3, charge=-1", False),
        ("beambeam, sigx=3e-3, sigy=2e-3, bbdir=0, npart=3e10", False),
        (f"wire, l=0.5, {WIRE}", False),
        (f"collimator, l=0.5, {WIRE}", True),
        ("elseparator, l=0.5, ex=0.1, ey=0.05, tilt=0.2", True),
        ("matrix, l=0.3, rm12=0.3, rm34=0.3, kick2=1e-5", True),
        ("rfmultipole, knl={0, 0.01}, pnl={0, 0.1}, freq=0", True),
    ],
)
def test_orbit_and_tunes_are_those_of_twiss(madx, last, bborbit):
    madx.options.bborbit = bborbit
    ring(madx, last, KICKED, 4)
    m, theirs = qi.from_madx(madx, plane="xy"), madx.twiss(tolerance=1e-12)
    assert m.tunes == pytest.approx((theirs.summary.q1 % 1, theirs.summary.q2 % 1), abs=1e-7)
    assert m.internal.chain.orbit == pytest.approx([theirs[name][0] for name in NAMES], abs=1e-9)
    assert ("MAD-X's own track" in " ".join(m.notes)) != ("elseparator" in last)


@pytest.mark.parametrize(
    "last",
    [
        "beambeam, sigx=2e-3, sigy=1e-3, xma=1e-3",
        "nllens, knll=1e-6, cnll=0.01, tilt=0.3",
        f"wire, {WIRE}",
        "matrix, rm21=-0.02, rm26=0.01",
    ],
)
def test_a_turn_off_momentum_is_that_of_track(madx, last):
    madx.options.bborbit = True
    ring(madx, last, KICKED, 4)
    delta, beta = 0.01, madx.sequence().beam.beta
    m, point = qi.from_madx(madx, plane="xy", delta=delta), [3e-3, 1e-4, -2e-3, 2e-4]
    madx.input("track, onepass;")
    pt = np.sqrt(1 / beta**2 + delta * (2 + delta)) - 1 / beta
    madx.command.start(**dict(zip(NAMES, point, strict=True)), pt=pt)
    madx.input("run, turns=1; endtrack;")
    expected = [madx.table.tracksumm[name][-1] for name in NAMES]
    assert turn(m, np.transpose([point])).ravel() == pytest.approx(expected, abs=1e-11)


def test_a_particle_on_the_cut_of_a_nonlinear_lens_is_lost(madx):
    ring(madx, "nllens, knll=1e-6, cnll=0.01", THIN, 4)
    chain = qi.from_madx(madx, check=False).internal.chain
    starts = np.outer([1, 0, 0, 0], np.linspace(-0.05, 0.05, 20))
    before, after = chain.through(starts)[-3:-1, 0]
    assert (np.isnan(after) == (np.abs(before) > 0.01)).all()
    assert 0 < np.isnan(after).sum() < 20
