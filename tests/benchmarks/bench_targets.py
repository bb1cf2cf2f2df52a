"""The speed targets, each beside its peer in this run."""

import math
import tempfile

from timing import arithmetic_limit, duration, side_by_side

import bench_cache
import bench_tracking
import quasinv as qi
import twin


def tracking():
    found = bench_tracking.main()
    others = [name for name in found["tuned"] if name not in ("Henon", "McMillan")]
    mean = math.prod(found["plain"][name] for name in others) ** (1 / len(others))
    yield "Tracking the Henon map", "", found["tuned"]["Henon"], "tuned Numba", 1.2
    yield "Tracking a quotient (McMillan)", "", found["tuned"]["McMillan"], "tuned Numba", 1
    yield (
        "Other recorded maps, the worst",
        "",
        min(map(found["tuned"].get, others)),
        "tuned Numba",
        1,
    )
    yield "  their geometric mean", "", mean, "plain Numba", 3
    yield "One particle, the worst map", "", min(found[1].values()), "Numba", 1
    yield "Five particles, the worst map", "", min(found[5].values()), "Numba", 1
    yield "FMA", "", found["fma"], "JAX", 7


def exact():
    ours, theirs = side_by_side(
        lambda: qi.invariant(qi.henon_quadratic("1/2"), 30, cache=False),
        lambda: twin.invariant(twin.p, -twin.q + twin.p / 2 + twin.p**2, 30),
        seconds=6,
    )
    yield "Exact invariant, order 30", duration(ours), theirs / ours, "the FLINT twin", 50


def cache():
    with tempfile.TemporaryDirectory() as folder:
        for (a, order), (solve, default, *_) in bench_cache.invariants(folder).items():
            yield (
                f"Default cache, a = {a}, order {order}",
                duration(default),
                solve / default,
                "solving",
                0.95,
            )
    if bench_cache.SHARED.is_dir():
        first, second = bench_cache.ring("hmba", "xy", 3)
        yield "Second analysis of HMBA, converted", duration(second), first / second, "the first", 5


def main():
    arithmetic_limit()
    rows = [*tracking(), *exact(), *cache()]
    print(f"\n{'Work':<38}{'Time':>9}{'Ratio':>8}  {'Against':<16}Target")
    for work, seconds, ratio, peer, goal in rows:
        verdict = f"{goal}, {'met' if ratio >= goal else 'missed'}"
        print(f"{work:<38}{seconds:>9}{ratio:>8.3g}  {peer:<16}{verdict}")


if __name__ == "__main__":
    main()
