import signal
import time

import numpy as np
import pytest

import quasinv as qi
from cases import CASE_III, python

RUNAWAYS = """
qi.mcmillan_form("p/2 + 9**9**9*p^2")
qi.mcmillan_form("p/2 + 1e999999999*p^2")
qi.mcmillan_form("p/2 + p^(10^999)")
qi.mcmillan_form("p/2 + ((9^999)^999)^999*p^2")
qi.mcmillan_form("p/2 + exp(exp(exp(99)))*p^2")
qi.mcmillan_form("p/2 + (a + b + c + d + 1)^999*p^2")
qi.mcmillan_form("(" * 5000 + "p" + ")" * 5000)
qi.mcmillan_form("p" + " + p" * 10**6)
qi.invariant(qi.henon_cubic(0.3), 10**6)
qi.invariant(qi.henon_cubic(), 31)
qi.fit_invariant(qi.henon_cubic(0.3), 500, 0.1)
qi.read_map("/dev/zero")
qi.from_json("[" * 10**6)
qi.track(qi.henon_cubic(0.3), 0, 0, 10**11, record=True)
qi.scan(qi.mcmillan(), "constants", dict.fromkeys(["a", "alpha", "beta"], range(1000)), order=2)
"""


def test_runaway_requests_are_refused_under_a_cap_on_memory_and_time():
    lines = RUNAWAYS.strip().splitlines()
    code = (
        "import resource, quasinv as qi\nresource.setrlimit(resource.RLIMIT_DATA, (2 << 30,) * 2)\n"
    )
    code += "resource.setrlimit(resource.RLIMIT_CPU, (60, 60))\n"
    for line in lines:
        code += f"try: qi.invariant({line}, 4); print('accepted')\n"
        code += "except qi.QuasinvError: print('refused')\n"
    out, errors = python(code).communicate()
    assert (dict(zip(lines, out.split(), strict=False)), errors) == (
        dict.fromkeys(lines, "refused"),
        "",
    )


@pytest.mark.parametrize(
    "work",
    [
        "qi.invariant(qi.henon_quadratic('1/2'), 100, cache=False)",
        "qi.invariant(qi.henon_quadratic(0.5), 100, cache=False)",
        "qi.invariant(qi.henon_quadratic(), 30, cache=False)",
        "qi.track(qi.henon_quadratic(0.5), [0.1] * 9999, 0, 10**11, threads=2)",
        "qi.rem(qi.example_ring(), 0.001, 0, 10**11)",
    ],
)
def test_ctrl_c_stops_long_work(work):
    start = "import signal, quasinv as qi; signal.signal(2, signal.default_int_handler)"
    with python(f"{start}; print(flush=True); {work}") as process:
        process.stdout.readline()
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        try:
            assert "KeyboardInterrupt" in process.communicate(timeout=20)[1]
        finally:
            process.kill()


def read_only(x):
    x.flags.writeable = False
    return x


X = np.arange(1, 71) / 1024
ARRAYS = {
    "empty": X[:0],
    "strided": np.repeat(X, 3)[::-3],
    "read-only": read_only(X.copy()),
    "float32": X.astype(np.float32),
    "big-endian": X.astype(">f8"),
    "unaligned": np.frombuffer(b"\0" + X.tobytes(), offset=1),
    "transposed": X.reshape(7, 10).T,
    "NaN": np.where(np.arange(70) % 3, X, np.nan),
    "huge": X * 1e305,
}
K = qi.invariant(CASE_III, 5, cache=False)
RING = qi.example_ring()
KERNELS = {
    "evaluate": K,
    "tune": lambda q, p: qi.tune(K, q, p),
    "action": lambda q, p: qi.action(K, q, p),
    "drift": lambda q, p: qi.drift(K, q, p),
    "track": lambda q, p: qi.track(CASE_III, q, p, 300).q,
    "orbits": lambda q, p: qi.track(RING, q, 0 * np.isnan(p), -5, record=2).orbit_p[-1],
    "fma": lambda q, p: qi.fma(qi.suris_exponential(), q, p, 20, parameters={"a": q, "beta": 0.3}),
    "sali": lambda q, p: qi.sali(RING, q, p, 3),
}


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.filterwarnings("ignore:.*beyond trust", "ignore:This tracking reaches beyond")
@pytest.mark.slow
def test_kernels_take_any_array(kernel, array):
    x, function = ARRAYS[array], KERNELS[kernel]
    before, found = x.copy(), function(x, x)
    assert found.shape == x.shape
    assert np.array_equal(x, before, equal_nan=True)
    clean = np.array(x.ravel().tolist())
    assert np.array_equal(found.ravel(), function(clean, clean), equal_nan=True)
    singly = [function(value, value) for value in clean.tolist()]
    # Many tunes and actions come from a table, which rounds differently.
    rounding = 1e-14 if kernel in ("tune", "action") else 0
    assert np.allclose(found.ravel(), singly, rtol=rounding, atol=0, equal_nan=True)
