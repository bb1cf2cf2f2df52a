"""Maps and numbers that several test files use."""

import json
import subprocess
import sys
from fractions import Fraction
from importlib import resources

import numpy as np
from hypothesis import strategies as st

import quasinv as qi
import twin

DATA = resources.files("quasinv.interop") / "data"

# The paper's three case studies. Tunes are from long tracking at q = p.
CASE_I, CASE_II, CASE_III = (
    qi.henon_cubic("-1/10"),
    qi.henon_cubic("-6/5"),
    qi.henon_quadratic("1/2"),
)
TUNES = {
    CASE_I: {0.05: 0.257643721048338, 0.1: 0.2566460955339516, 0.15: 0.2546016645138578},
    CASE_II: {0.1: 0.34880428645318057, 0.2: 0.3391774700480905, 0.3: 0.32402476943223074},
    CASE_III: {0.1: 0.20924451693147814, 0.2: 0.20774192755828028, 0.3: 0.20526271503890442},
}

small = st.fractions(-2, 2, max_denominator=7)


@st.composite
def exact_maps(draw):
    """(the map, q', p'): a kick, a second kick in the other direction, and a stable linear map."""
    trace = draw(st.fractions(-2, 2, max_denominator=9).filter(lambda a: a.denominator > 1))
    a, b = draw(small), draw(small.filter(bool))
    d = trace - a
    a, b, c, d = map(twin.rational, (a, b, (a * d - 1) / b, d))
    k2, k3, k4, s = (twin.rational(draw(small)) for _ in range(4))
    p = twin.p + k2 * twin.q**2 + k3 * twin.q**3 + k4 * twin.q**4
    q = twin.q + s * p**2
    new_q, new_p = a * q + b * p, c * q + d * p
    return qi.planar_map(str(new_q), str(new_p)), new_q, new_p


def random_map(rng):
    """A ring of two arcs and two multipoles, in floats."""
    beta, alpha = 10 ** rng.uniform(-1, 2), rng.uniform(-2, 2)
    parts = []
    for _ in range(2):
        kick = qi.multipole([0, 0, *rng.normal(size=2) * [2, 6] / beta])
        parts += [qi.arc(rng.uniform(0, 1), beta, alpha), kick]
    return qi.ring(parts)


def relative_error(K, exact):
    """The largest error of a coefficient, against the size of its degree."""
    worst = 0
    for degree in range(2, K.order + 3):
        pairs = [
            [Fraction(k.coefficient(p=i, q=degree - i)) for k in (K, exact)]
            for i in range(degree + 1)
        ]
        size = max(abs(b) for _, b in pairs)
        worst = max(worst, max(abs(a - b) for a, b in pairs) / (size or 1))
    return float(worst)


def tracked_points(folder):
    points = json.loads((folder / "track.json").read_text())["points"]
    return np.array([[x["x"], x["px"], x["tune"]] for x in points], float).T


def python(code, *arguments, **options):
    """Start a fresh interpreter."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )
