"""Tracking beside Numba and JAX, for each particle and turn, with losses detected."""

import os

from timing import best, show

CORES = sorted(os.sched_getaffinity(0))
os.sched_setaffinity(0, CORES[:1])  # before JAX starts its threads

import jax
import numba
import numpy as np
from jax import lax
from jax import numpy as jnp

import quasinv as qi
from quasinv._ext import kernels

jax.config.update("jax_enable_x64", True)
TURNS, X = 8192, np.linspace(0.01, 0.3, 4096)
HENON = qi.henon_quadratic(0.5)


def in_numba(step):
    """Particles in the inner loop, in blocks that stay in the cache, with fused arithmetic."""
    step = numba.njit(step, inline="always", fastmath={"contract"}, error_model="numpy")

    @numba.njit(fastmath={"contract"}, error_model="numpy")
    def track(start_q, start_p, turns):
        out, lived = start_q.copy(), np.zeros(len(start_q), np.int64)
        for at in range(0, len(out), 512):
            q, p = start_q[at : at + 512].copy(), start_p[at : at + 512].copy()
            count = np.zeros(512, np.int64)
            for _ in range(turns):
                for i in range(512):
                    q[i], p[i] = step(q[i], p[i])
                    count[i] += (abs(q[i]) <= 1e12) & (abs(p[i]) <= 1e12)
            out[at : at + 512], lived[at : at + 512] = q, count
        return out, lived

    return track


def taylor_step(m):
    """Horner's rule with its loops unrolled and its coefficients constant, as if by hand."""

    def chain(terms, variable):
        terms = [numba.njit(term, inline="always") for term in terms]
        total = terms[-1]
        for term in terms[-2::-1]:
            total = numba.njit(link(total, term, variable), fastmath={"contract"})
        return total.py_func

    def link(total, term, variable):
        return lambda q, p: total(q, p) * (p if variable else q) + term(q, p)

    def row(values):
        values = tuple(values[::-1].tolist())

        def horner(q, p):
            total = values[0]
            for k in range(1, len(values)):
                total = total * p + values[k]
            return total

        return horner

    first, second = (
        numba.njit(
            chain([row(r[: len(r) - i]) for i, r in enumerate(grid)], 0), fastmath={"contract"}
        )
        for grid in m.internal.grids
    )
    return lambda q, p: (first(q, p), second(q, p))


def henon(q, p):
    return p, -q + (0.5 + p) * p


def jax_track(q, p):
    def turn(z, _):
        q, p = henon(*z[:2])
        return (q, p, z[2] + ((abs(q) <= 1e12) & (abs(p) <= 1e12))), None

    return lax.scan(turn, (q, p, 0), length=TURNS, unroll=4)[0]


def jax_rem(q, p):
    far = lax.scan(lambda z, _: (henon(*z), None), (q, p), length=TURNS, unroll=4)[0]
    back = lax.scan(
        lambda z, _: (henon(*z), None), (far[1] + 1e-16, far[0]), length=TURNS, unroll=4
    )[0]
    return jnp.log10(1e-16 + jnp.hypot(back[1] - q, back[0] - p))


def jax_fma(q, p):
    t = (np.arange(TURNS // 2) + 0.5) / (TURNS // 2)
    weights = np.exp(-1 / (t * (1 - t)))

    def turn(z, weight):
        q, p = henon(*z[:2])
        angle = jnp.arctan2(q, p)
        return (q, p, angle, z[3] + weight * ((angle - z[2]) % (2 * np.pi))), None

    first = lax.scan(turn, (q, p, jnp.arctan2(q, p), 0.0), weights)[0]
    second = lax.scan(turn, (*first[:3], 0.0), weights)[0]
    return jnp.log10(1e-16 + abs(second[3] - first[3]) / weights.sum() / (2 * np.pi))


def each(work, turns=TURNS):
    return best(work) / (len(X) * turns)


def main():
    print("instruction set:", kernels.in_use())
    ring, turns = qi.example_ring(), TURNS // 8
    for name, m, step, q, p, n in (
        ("Henon", HENON, henon, X, X, TURNS),
        (
            "McMillan, a quotient",
            qi.mcmillan(0.5, 1, 0),
            lambda q, p: (p, -q + 0.5 * p / (p * p + 1)),
            X,
            X,
            turns,
        ),
        ("a sine", qi.mcmillan_form("sin(p)/2"), lambda q, p: (p, -q + np.sin(p) / 2), X, X, turns),
        ("degree-9 Taylor map", ring, taylor_step(ring), X / 20, 0 * X, turns),
    ):
        peer = in_numba(step)
        assert np.allclose(peer(q, p, 10)[0], qi.track(m, q, p, 10).q, rtol=0, atol=1e-13)
        ours = each(lambda: qi.track(m, q, p, n, threads=1), n)
        show(f"track: {name}", ours, "Numba", each(lambda: peer(q, p, n), n))
    for function, peer in ((qi.track, jax_track), (qi.rem, jax_rem), (qi.fma, jax_fma)):
        compiled = jax.jit(jax.vmap(peer))
        ours = each(lambda: function(HENON, X, X, TURNS, threads=1))
        theirs = each(lambda: jax.block_until_ready(compiled(X, X)))
        show(f"{function.__name__}: Henon", ours, "JAX", theirs)
    os.sched_setaffinity(0, CORES)
    for name, m, q, n in (("Henon", HENON, X, 200_000), ("Taylor map", ring, X / 20, TURNS)):
        two, one = (each(lambda k=k: qi.track(m, q, 0, n, threads=k), n) for k in (2, 1))
        show(f"track: {name}, two threads", two, "one", one)


if __name__ == "__main__":
    main()
