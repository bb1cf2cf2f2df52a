"""What all adapters share, and DACE."""

import sys

import daceypy
import pytest

import quasinv as qi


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
