"""Tracking beside Numba and JAX, for each particle and turn, with losses detected."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

from timing import best, duration, side_by_side, show

import numpy as np

import peers
import quasinv as qi
from cases import DATA
from quasinv import arrays
from quasinv._ext import kernels

CORES = sorted(os.sched_getaffinity(0))
X = np.linspace(0.01, 0.3, 4096)
ROOT = "(0.7*p + 0.2*p**2)/sqrt(1 + 0.5*p**2)"
HENON = qi.henon_quadratic(0.5)
TURNS = np.array([[0.28, 0.31], [0.07, 0.11], [0.13, 0.04], [0.08, 0.16]])
(COS, SIN), KICKS = (
    (tuple(map(tuple, f(2 * np.pi * TURNS))) for f in (np.cos, np.sin)),
    (1.0, -0.7, 0.4),
)


class Case(NamedTuple):
    map: Any
    step: Any
    size: float  # of the starts
    turns: int


def henon(q, p):
    return p, -q + (0.5 + p) * p


def root(q, p):
    return p, -q + (0.7 * p + 0.2 * p**2) / np.sqrt(1 + 0.5 * p**2)


def henon_4d(x, px, y, py):
    px, py = px + x * x - y * y, py - 2 * x * y
    (a, b), (c, d) = COS[0], SIN[0]
    return a * x + c * px, a * px - c * x, b * y + d * py, b * py - d * y


def thin_ring(q, p):
    q, p = COS[1][0] * q + SIN[1][0] * p, COS[1][0] * p - SIN[1][0] * q
    p -= KICKS[0] * q * q
    q, p = COS[2][0] * q + SIN[2][0] * p, COS[2][0] * p - SIN[2][0] * q
    p -= KICKS[1] * q * q
    q, p = COS[3][0] * q + SIN[3][0] * p, COS[3][0] * p - SIN[3][0] * q
    return q, p - KICKS[2] * q * q


def cases(folder):
    parts = [
        x
        for t, k in zip(TURNS[1:, 0], KICKS, strict=True)
        for x in (qi.arc(t), qi.multipole([0, 0, 2 * k]))
    ]
    ring, both = qi.example_ring(), qi.read_map(DATA / "ring.tfs", plane="xy", degree=5)
    return {
        "Henon": Case(HENON, henon, 1, 16_384),
        "McMillan": Case(
            qi.mcmillan(0.5, 1, 0), lambda q, p: (p, -q + 0.5 * p / (p * p + 1)), 1, 4096
        ),
        "root": Case(qi.mcmillan_form(ROOT), root, 1, 5000),
        "sine": Case(qi.mcmillan_form("sin(p)/2"), lambda q, p: (p, -q + np.sin(p) / 2), 5, 512),
        "thin ring": Case(qi.ring(parts), thin_ring, 0.3, 2048),
        "Henon 4D": Case(qi.henon_4d(TURNS[0]), henon_4d, 0.3, 2048),
        "Taylor, degree 9": Case(ring, peers.taylor_step(ring, folder), 0.002, 512),
        "Taylor 4D, degree 5": Case(both, peers.taylor_step(both, folder), 0.002, 256),
    }


def ours(case, z, turns):
    return qi.track(case.map, *arrays.q_and_p(z), turns, threads=1)


def many(name, case):
    """The tuned peer keeps eight turns in registers, or fewer if that is quicker."""
    z = case.size * np.tile(X, (case.map.variables, 1))
    forms = [peers.in_numba(case.step, len(z), burst) for burst in (1, 8, 2)]
    for peer in forms:
        found = ours(case, z, 8)
        assert np.allclose(peer(z, 8)[0], arrays.flattened((found.q, found.p), len(z)), 0, 1e-13)
    works = [lambda peer=peer: peer(z, case.turns) for peer in forms]
    own, plain, *tuned = side_by_side(lambda: ours(case, z, case.turns), *works) / (
        len(X) * case.turns
    )
    show(f"track: {name}", own, "tuned Numba", min(tuned))
    show("", own, "plain Numba", plain)
    return plain / own, min(tuned) / own


def few(name, case, count):
    peer, turns = peers.one_by_one(case.step), 250 * case.turns
    z = case.size * np.tile(X[-count:], (2, 1))
    own, theirs = side_by_side(lambda: ours(case, z, turns), lambda: peer(z, turns)) / turns
    show(f"track: {name}, {count} particle{'s' * (count > 1)}, each turn", own, "Numba", theirs)
    return theirs / own


FIRST = """
import sys, time
import numpy as np
import quasinv as qi
x, track, m = np.linspace(0.01, 0.3, 4096), qi.track, qi.mcmillan_form(sys.argv[1])
start = time.perf_counter()
track(m, x, x, int(sys.argv[2]), threads=1)
print(time.perf_counter() - start)
"""


def first_calls():
    """Each in a new process. Numba's own first call has to compile, and its later ones do not."""
    peer, z = peers.in_numba(root, 2), np.array([X, X])
    start = time.perf_counter()
    peer(z, 1)
    compiling = time.perf_counter() - start
    for turns in 5000, 50_000, 500_000:
        command = sys.executable, "-c", FIRST, ROOT, str(turns)
        own = min(float(subprocess.check_output(command)) for _ in range(5))
        theirs = best(lambda: peer(z, turns))
        show(f"first call: root, {turns} turns", own, "Numba, compiled", theirs)
        show("", own, "Numba's first", theirs + compiling)


def indicators(turns=8192):
    for name, peer in peers.in_jax(henon, turns).items():
        own, theirs = side_by_side(
            lambda: getattr(qi, name)(HENON, X, X, turns, threads=1), lambda: peer(X, X)
        ) / (len(X) * turns)
        show(f"{name}: Henon", own, "JAX", theirs)
        yield name, theirs / own


def main():
    """Returns the ratios: by peer or by the number of particles, and then by map."""
    os.sched_setaffinity(0, CORES[:1])  # before JAX starts its threads
    print("instruction set:", kernels.in_use())
    found = {"plain": {}, "tuned": {}}
    with tempfile.TemporaryDirectory() as folder:
        maps = cases(Path(folder))
        for name, case in maps.items():
            found["plain"][name], found["tuned"][name] = many(name, case)
    for count in (1, 5):
        found[count] = {name: few(name, maps[name], count) for name in list(maps)[:5]}
    first_calls()
    found.update(indicators())
    os.sched_setaffinity(0, CORES)
    two, one = (best(lambda: qi.track(HENON, X, 0, 400_000, threads=k)) for k in (2, 1))
    print(f"two threads: {duration(two)}, {one / two:.2f} times as fast as one")
    return found


if __name__ == "__main__":
    main()
