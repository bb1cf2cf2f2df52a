"""Machine code gives the interpreter's numbers, bit for bit, and the exact turn of each loss."""

import numpy as np
import pytest

import quasinv as qi
import survey
import survey_coupled
from cases import python
from quasinv.tracking.machine import compiler, emit

# The table is tracked as the polynomial that it is.
pytestmark = pytest.mark.filterwarnings("ignore:This tracking reaches beyond")

MAPS = {
    "quadratic": qi.henon_quadratic(0.5),
    "cubic": qi.henon_cubic(-0.1),
    "quotient": qi.mcmillan(0.5, -1, 0.3),
    "functions": qi.suris_exponential(0.5, 0.3),
    "cylinder": qi.planar_map("mod(q + p - 0.9*sin(q) + pi, 2*pi) - pi", "p - 0.9*sin(q)"),
    "roots": qi.mcmillan_form("erf(p)/2 + sqrt(1 + p^2) - 1 + tanh(p)^3"),
    "inverse root": qi.mcmillan_form("(0.7*p + 0.2*p**2)/sqrt(1 + 0.5*p**2)"),
    "moved": qi.planar_map(
        "p", "-q + (p - 1000)/2 + (p - 1000)^2 + 2000", fixed_point=(1000, 1000)
    ),
    "ring": survey.draw(4),
    "taylor": qi.example_ring(),
    "coupled": survey_coupled.draw(9),
}


def both_ways(monkeypatch, work):
    found = []
    for choice in ("never", "always"):
        monkeypatch.setenv("QUASINV_COMPILE", choice)
        found.append(work())
    for ours, theirs in zip(*found, strict=True):
        np.testing.assert_array_equal(ours, theirs)
    return found[1]


def starts(m, count):
    sizes = np.random.default_rng(count).normal(size=(m.variables, count)) * 0.6
    z = m.internal.frame.outward(*sizes * m.internal.scale.length)
    return (z[0], z[1]) if m.variables == 2 else (z[::2], z[1::2])


@pytest.mark.parametrize("name", MAPS)
@pytest.mark.parametrize(("count", "narrow"), [(3, False), (301, False), (301, True)])
def test_tracking(name, count, narrow, monkeypatch, instruction_set):
    m = MAPS[name]
    aperture = np.abs(m.fixed_point).max() + m.internal.scale.length if narrow else None

    def work():
        plain, kept = (
            qi.track(m, *starts(m, count), 777, aperture=aperture, record=k) for k in (0, 50)
        )
        return plain.lost_at, plain.q, plain.p, kept.orbit_p

    lost_at = both_ways(monkeypatch, work)[0]
    assert not narrow or 0 < np.count_nonzero(lost_at > 0) < count


@pytest.mark.parametrize("indicator", [qi.fma, qi.rem, qi.sali, qi.lyapunov])
@pytest.mark.parametrize("name", ["quadratic", "cylinder", "coupled"])
def test_indicators(name, indicator, monkeypatch):
    m = MAPS[name]
    (found,) = both_ways(monkeypatch, lambda: [indicator(m, *starts(m, 40), 101)])
    assert np.isfinite(found).any()


def test_a_parameter_for_each_particle_and_code_that_is_shared(monkeypatch):
    a = np.linspace(-1.9, 1.9, 100)
    both_ways(
        monkeypatch, lambda: [qi.track(qi.henon_cubic(), 0.4, 0.3, 99, parameters={"a": a}).q]
    )
    qi.track(qi.henon_cubic(0.3), a / 9, 0, 99)
    monkeypatch.setattr(compiler, "_compiled", None)
    assert qi.track(qi.henon_cubic(0.4), a / 9, 0, 2).q == pytest.approx(-a / 9)


def test_a_particle_that_only_grazes_the_aperture_is_lost_on_that_turn(monkeypatch):
    m, turn = qi.mcmillan_form("a*p", a=2 * np.cos(0.01)), np.arange(1, 400)
    orbit = qi.track(m, 0.0, 1.0, 399, record=True).orbit_p[1:]
    aperture = np.nextafter(orbit.max(), 0)
    found = both_ways(monkeypatch, lambda: [qi.track(m, 0.0, 1.0, 5000, aperture=aperture).lost_at])
    assert found[0] == turn[orbit.argmax()]


def test_wrong_machine_code_is_noticed(monkeypatch):
    monkeypatch.setenv("QUASINV_COMPILE", "always")
    monkeypatch.setitem(emit._PLAIN, "div", "fmul")
    monkeypatch.setitem(emit._PLAIN, "mul", "fadd")
    monkeypatch.setattr(compiler, "_codes", type(compiler._codes)())
    with pytest.warns(qi.QuasinvWarning, match="interpreter is used"):
        found = qi.track(MAPS["quotient"], 0.1, 0.2, 1)
    assert found.p == pytest.approx(MAPS["quotient"](0.1, 0.2)[1])


def test_without_llvmlite():
    code = (
        "import os, sys; sys.modules['llvmlite'] = None; os.environ['QUASINV_COMPILE'] = 'always'\n"
        "import quasinv as qi; print(qi.track(qi.henon_cubic(0.3), 0.1, 0.2, 1000).q)"
    )
    assert float(python(code).communicate()[0]) == qi.track(qi.henon_cubic(0.3), 0.1, 0.2, 1000).q


def test_an_old_llvmlite_is_not_used(monkeypatch):
    monkeypatch.setattr("llvmlite.binding.llvm_version_info", (15, 0, 7))
    assert compiler._llvm.__wrapped__() is None


FORK = """
import os, signal, threading, time
os.environ['QUASINV_COMPILE'] = 'always'
import quasinv as qi
from quasinv.tracking.machine import compiler
from llvmlite.binding import ffi

m, busy, real = qi.henon_cubic(0.3), threading.Event(), compiler._compiled
def linger(shape=None):
    with ffi.lib._lock:
        busy.set()
        time.sleep(0.2)
    return shape and real(shape)
compiler._compiled = linger
threading.Thread(target={work}).start()
busy.wait()
if not os.fork():
    signal.alarm(60)
    print(qi.track(m, 0.1, 0.2, 1000).q, flush=True)
    os._exit(0)
os.wait()
"""


@pytest.mark.slow
@pytest.mark.parametrize("work", ["lambda: qi.track(qi.henon_quadratic(0.5), 0.1, 0, 9)", "linger"])
def test_a_fork_while_another_thread_compiles_for_us_or_for_numba(work):
    found = python(FORK.format(work=work)).communicate()[0]
    assert float(found) == qi.track(qi.henon_cubic(0.3), 0.1, 0.2, 1000).q


def test_a_quotient_by_a_root(monkeypatch, instruction_set):
    m = qi.planar_map("q", "p + 1/sqrt(q)")
    q = np.append(10 ** np.random.default_rng(1).uniform(-300, 300, 999), [0, -1])
    (found,) = both_ways(monkeypatch, lambda: [qi.track(m, q, 0, 1, aperture=np.inf).p])
    assert found[:-2] == pytest.approx(np.longdouble(q[:-2]) ** -0.5, rel=3e-16, abs=0)
    assert np.isnan(found[-2:]).all()


@pytest.mark.parametrize("function", ["exp(q)", "log(1 + q)", "atan(q)", "sin(q)", "tanh(q)"])
def test_a_particle_has_the_same_orbit_in_any_company(function, monkeypatch, instruction_set):
    """Small arguments take a short cut, but only if all in their vector do."""
    m, q = qi.planar_map("q", f"p + {function}"), np.random.default_rng(2).uniform(-0.4, 0.5, 24)
    mixed = np.column_stack([q, q + 3]).ravel()

    def work():
        alone = [qi.track(m, x, 0, 1, aperture=np.inf).p for x in q]
        return alone, qi.track(m, mixed, 0, 1, aperture=np.inf).p[::2]

    alone, together = both_ways(monkeypatch, work)
    assert alone == together.tolist() == pytest.approx(m(q, 0)[1], rel=1e-15)
