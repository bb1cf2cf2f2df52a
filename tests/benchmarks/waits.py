"""Tasks that users wait for. Each returns its seconds."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings

from timing import best

import numpy as np

import quasinv as qi


def once(work):
    return best(work, 0, 1)


def solved(a, order, cache=False):
    return qi.invariant(qi.henon_quadratic(a), order, cache=cache)


def solve(a, order):
    solved(a, 2)
    return best(lambda: solved(a, order), 2, 1)


def region(a, order):
    qi.stable_region(solved(a, 4))
    return best(lambda: qi.stable_region(solved(a, order)), 3, 1)


def tunes(count):
    """With the search for the trusted region, and the table."""
    q, p = np.random.default_rng(0).uniform(-0.15, 0.15, (2, count))
    qi.tune(solved(0.5, 4), 0.1, 0.1)
    return best(lambda: qi.tune(solved(0.5, 10), q, p), 1, 1)


def scan(count):
    grid = {"a": np.linspace(-1.99, 1.99, count)}
    with tempfile.TemporaryDirectory() as folder:
        return once(
            lambda: qi.scan(
                qi.henon_quadratic(), "region", grid, order=10, cache=folder, progress=False
            )
        )


def entries(count):
    """Storing so many, and finding each again."""
    with tempfile.TemporaryDirectory() as folder:
        solved(0.5, 2, qi.Cache(folder))
        start = time.perf_counter()
        for cache in (qi.Cache(folder), qi.Cache(folder)):
            for a in np.linspace(0.1, 0.5, count):
                solved(a, 6, cache)
        return time.perf_counter() - start


def track(particles, turns):
    m, x = qi.henon_quadratic(0.5), np.linspace(0, 0.3, particles)
    return best(lambda: qi.track(m, x, x, turns, threads=1), 1, 2)


def measure(task, *arguments):
    """Seconds, and the peak memory in MB, of a new process."""
    command = [sys.executable, __file__, task, json.dumps(arguments)]
    return json.loads(subprocess.check_output(command).splitlines()[-1])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] != "scan":
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    seconds = globals()[sys.argv[1]](*json.loads(sys.argv[2]))
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]))
