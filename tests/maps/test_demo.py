import numpy as np
import pytest

import quasinv as qi
from cases import DATA


def test_the_demo_ring_has_the_optics_of_ptcs_table():
    ours, table = qi.demo_ring("xy"), qi.example_ring("xy")
    assert ours.tunes == pytest.approx(table.tunes, abs=1e-7)
    assert qi.detuning(ours) == pytest.approx(qi.detuning(table), rel=3e-4)
    assert qi.demo_ring().tune == pytest.approx(ours.tunes[0], abs=1e-15)
    with pytest.raises(qi.MapError, match='plane="xy"'):
        qi.demo_ring("y")


def test_the_demo_ring_tracks_as_madx_does(tmp_path):
    from cpymad.madx import Madx

    starts = np.random.default_rng(19).uniform(-1, 1, (12, 4)) * [0.05, 0.005, 0.03, 0.005]
    with Madx(stdout=False, cwd=tmp_path) as madx:
        madx.call(str(DATA / "ring.madx"))
        madx.input("ptc_create_universe;")
        madx.input("ptc_create_layout, model=1, method=6, nst=16, exact, time=false;")
        for x, px, y, py in starts.tolist():
            madx.ptc_start(x=x, px=px, y=y, py=py)
        madx.input("ptc_track, icase=4, turns=1, onetable, maxaper={1, 1, 1, 1, 1e9, 1}; ptc_end;")
        table = madx.table.trackone
        expected = np.array([table[name][-len(starts) :] for name in ("x", "y", "px", "py")])
    found = qi.demo_ring("xy")(starts.T[::2], starts.T[1::2])
    assert np.reshape(found, (4, -1)) == pytest.approx(expected, abs=1e-7)
