"""Holds the answers for seeded random maps against tracking. Arguments: how many, and the first."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor

from timing import duration

import numpy as np

import quasinv as qi
import survey


def one(seed):
    m, series, chosen = survey.draw(seed), survey.Findings(), survey.Findings()
    start = time.perf_counter()
    found = qi.analyse(m, cache=False)
    _ = found.trusted_amplitude, found.region
    middle = time.perf_counter()
    _ = found.islands
    times = middle - start, time.perf_counter() - start
    survey.examine_analysis(found, chosen, seed)
    survey.examine_series(m, series, seed)
    amplitude = found.trusted_amplitude
    obstacles = survey.first_obstacle(m, min(amplitude / 2, 1.0) or 1e-3)
    shares = amplitude / obstacles.min(), amplitude / np.median(obstacles)
    return series, chosen, (*times, *shares, found.region.confirmed, bool(found.islands))


def main(count=1000, first=0):
    with ProcessPoolExecutor() as pool:
        series, chosen, figures = zip(*pool.map(one, range(first, first + count)), strict=True)
    survey.show(f"{count} maps at orders {survey.ORDERS}", series)
    survey.show("analyse", chosen)
    short, whole, nearest, typical, confirmed, islands = np.transpose(figures)
    print(f"  median time {duration(np.median(short))}, with islands {duration(np.median(whole))}")
    print(f"  longest {duration(whole.max())} (map {first + whole.argmax()})")
    for name, share in (("nearest", nearest), ("median ray's", typical)):
        print(
            f"  trust over the {name} obstacle, 10, 50, 90 %:", np.percentile(share, [10, 50, 90])
        )
    print(f"  confirmed regions {confirmed.mean():.0%}; maps with islands {islands.mean():.0%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
