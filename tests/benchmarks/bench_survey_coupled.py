"""The survey of false answers in four variables. Arguments: how many maps, and the first."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import timing  # noqa: F401

import numpy as np

import rings
import survey
import survey_coupled


def one(seed):
    series, chosen = survey.Findings(), survey.Findings()
    found = survey_coupled.examine_map(survey_coupled.draw(seed), series, chosen, seed)
    share = rings.diagonal_share(found.invariant, survey.TOLERANCE)[0]
    return series, chosen, share, " ".join(found.limited_by.split()[:2])


def main(count=400, first=0):
    with ProcessPoolExecutor() as pool:
        results = pool.map(one, range(first, first + count))
        series, chosen, shares, limits = zip(*results, strict=True)
    survey.show(f"{count} maps of two planes at orders {survey_coupled.ORDERS}", series)
    survey.show("analyse", chosen)
    bounded = [share for share in shares if share]
    print("  trust over the diagonal aperture, 10, 50, 90 %:", np.percentile(bounded, [10, 50, 90]))
    print("  limited by", Counter(limits))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
