"""What all adapters share, and DACE."""

import sys

import daceypy
import numpy as np
import pytest

import quasinv as qi


def test_dace():
    daceypy.DA.init(8, 2)
    q, p = daceypy.array.identity(2)
    K = qi.invariant(qi.from_dace(daceypy.array([p, -q + 0.5 * p + p * p])), 6)
    assert K.coefficients == pytest.approx(qi.invariant(qi.henon_quadratic(0.5), 6).coefficients)


def test_dace_computed_at_a_lower_order():
    daceypy.DA.init(6, 2)
    q, p = daceypy.array.identity(2)
    daceypy.DA.setTO(2)
    turn = [p, -q + 0.5 * p + p * p.exp() / 2]
    assert not qi.from_dace(turn).notes
    daceypy.DA.setTO(6)
    assert "end at degree 2" in qi.from_dace(turn).notes[0]
    m = qi.from_dace(turn, degree=2)
    assert (m.degree, m.notes) == (2, ())
    with pytest.raises(qi.MapError, match="cut off at degree 6"):
        qi.from_dace(turn, degree=7)


def test_dace_objects_from_before_the_last_init():
    daceypy.DA.init(4, 4)
    old = [x * x * x * x for x in daceypy.array.identity(4)]
    daceypy.DA.init(3, 2)
    with pytest.raises(qi.InputError, match="DA.init"):
        qi.from_dace(old)


def test_dace_in_both_planes():
    daceypy.DA.init(4, 4)
    x, px, y, py = daceypy.array.identity(4)
    kicks = 0.5 * px + 0.05 * py + px * px - py * py, 0.9 * py + 0.05 * px - 2 * px * py
    turn = daceypy.array([px, kicks[0] - x, py, kicks[1] - y])
    m, point = qi.from_dace(turn, plane="xy"), [0.1, -0.2, 0.05, 0.15]
    assert np.ravel(m(point[::2], point[1::2]), "F") == pytest.approx(turn.eval(point), abs=1e-15)
    phases = np.sort(np.angle(np.linalg.eigvals(turn.linear())))[2:]
    assert sorted(m.tunes) == pytest.approx(phases / (2 * np.pi), abs=1e-13)
    with pytest.raises(qi.MapError, match='plane="xy"'):
        qi.from_dace(turn)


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
