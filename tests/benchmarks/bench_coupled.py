"""Both averaged invariants of a dense map in four variables, beside danf's normal form."""

from timing import best, show

import numpy as np

import quasinv as qi


def dense_turn(degree):
    """A coupled ring with normal and skew multipoles, in DACE: no coefficient is zero."""
    from daceypy import DA

    DA.init(degree, 4)
    DA.setEps(1e-300)
    z, rng = [DA(k) for k in (1, 2, 3, 4)], np.random.default_rng(1)
    for advances in ((0.113, 0.071), (0.052, 0.143), (0.1173, 0.1217)):
        (x, px, y, py), (skew, a, b, c) = z, rng.normal(size=4) * [0.03, 1, 1, 1]
        px += skew * y + a * (x * x - y * y) + 2 * b * x * y + c * (x**3 - 3 * x * y * y)
        py += skew * x - 2 * a * x * y + b * (x * x - y * y) + c * (y**3 - 3 * x * x * y)
        z = []
        for q, p, angle in zip((x, y), (px, py), 2 * np.pi * np.array(advances), strict=True):
            cos, sin = float(np.cos(angle)), float(np.sin(angle))
            z += [cos * q + sin * p, cos * p - sin * q]
    return z


def main():
    from danf import NormalForm

    for order in (7, 11):
        turn = dense_turn(order + 2)
        m = qi.from_dace(turn, plane="xy")
        ours = best(lambda: qi.invariant(m, order, cache=False))
        same_order = dense_turn(order + 1)  # a normal form through the degree of K
        theirs = best(lambda: NormalForm(same_order).compute(), least=1)
        show(f"two averaged invariants, dense map, order {order}", ours, "danf", theirs)
    m = qi.example_ring("xy")
    show("analyse, example ring in both planes", best(lambda: qi.analyse(m, cache=False), least=2))
    K, x = qi.invariant(m, 7, cache=False), np.linspace(1e-4, 8e-3, 200)
    show("both tunes, order 7, for each point", best(lambda: qi.tune(K, (x, x[::-1]), 0)) / len(x))


if __name__ == "__main__":
    main()
