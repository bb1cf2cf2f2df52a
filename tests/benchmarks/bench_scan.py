"""Invariant and stable region at order 10 over many values of a: all cores, an empty cache."""

import resource
import subprocess
import sys
import tempfile
import time

from timing import show

import numpy as np

import quasinv as qi


def main(count):
    with tempfile.TemporaryDirectory() as folder:
        start, grid = time.perf_counter(), {"a": np.linspace(-1.99, 1.99, count)}
        found = qi.scan(
            qi.henon_quadratic(), "region", grid, order=10, cache=folder, progress=False
        )
        seconds = time.perf_counter() - start
    peak, failed = (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        np.sum(found.errors != ""),
    )
    show(f"scan of {count} values (peak {peak:.0f} MB, {failed} failed)", seconds)


if __name__ == "__main__":
    if sys.argv[1:]:
        main(int(sys.argv[1]))
    else:
        for count in ("1000", "10000"):
            subprocess.run([sys.executable, __file__, count], check=True)
