"""A chain's cost: each stage beside the machine's limit, threads, growth, and a user's waits."""

import time
import tracemalloc
import warnings

import timing

import numpy as np

import chains
import hosts_pyat
import quasinv as qi
import rings
from quasinv.maps.chain.chain import Chain
from quasinv.maps.stages.apertures import Ellipse
from quasinv.maps.stages.exact import ExactDrift, SectorBend
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.lenses import GaussianLens
from quasinv.maps.stages.linear import Drift, LinearMagnet

# With the multiply-adds and the divisions or roots of its row, the matrix's eight included.
STAGES = {
    "sextupole": (Multipole(0.1, (0, 0, 1.0)), 13, 0),
    "multipoles to the 8th power": (Multipole(0.1, (0, *[1.0] * 8), (0, 0, 1.0)), 42, 0),
    "elliptic aperture": (Ellipse(1.0, 1.0), 12, 0),
    "exact drift": (ExactDrift(0.1), 13, 2),
    "exact bend": (SectorBend(0.1, 0.1, 0.1), 45, 4),
    "Gaussian lens": (GaussianLens(1e-9, 1e-3, 5e-4), 220, 2),
}


def stages():
    product, quotient = timing.arithmetic_limit()
    points = np.random.default_rng(0).normal(0, 1e-3, (4, 960))
    for name, (stage, products, quotients) in STAGES.items():
        many = Chain((chains.element("", *[LinearMagnet(1.0, 1.0, 1.1), stage] * 100),), 0, 1, True)
        each = 1e9 * timing.best(lambda: many.table.track(points, 10), 0.3) / 960_000
        limit = max(products * product, quotients * quotient)
        print(f"{name:<30} {each:5.2f} ns a particle; limit {limit:.2f} ns", flush=True)


def threads():
    m, x = qi.demo_ring("xy"), np.linspace(0, 1e-3, 4096)
    one, two = timing.side_by_side(
        *[lambda n=n: qi.track(m, (x, x), 0, 1024, threads=n) for n in (1, 2)]
    )
    print(f"Two threads are {one / two:.2f} times as fast as one")


def growth():
    for cells in (250, 2500, 25_000):
        elements = chains.fodo(0, cells, Drift, 1e-7, 0.01)
        tracemalloc.start()
        start = time.perf_counter()
        m = chains.ring(elements, steps="host", check=False)
        m((1e-4, 1e-4), 0)
        spent, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{len(elements)} distinct elements: {spent:.2f} s, {peak / 1e6:.0f} MB", flush=True)


def waits():
    for name in ("hmba", "soleil"):
        lattice = hosts_pyat.RINGS[name](rings.reference_folder())

        def footprint():
            found = qi.analyse(qi.from_pyat(lattice, plane="xy", cache=False), cache=False)
            return qi.footprint(found.invariant, (1e-9, 1e-9))

        def outline():
            return qi.aperture_outline(
                qi.from_pyat(lattice, plane="xy", cache=False), 1024, angles=19
            )

        timing.show(f"{name}: from_pyat, analyse and footprint", timing.best(footprint, 0, 2))
        timing.show(f"{name}: from_pyat and an outline of 1024 turns", timing.best(outline, 0, 2))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stages()
    threads()
    growth()
    if (rings.reference_folder() / "rings").exists():
        waits()
