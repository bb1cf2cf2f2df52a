"""Holds the answers for seeded random maps of the plane against the judge.

Arguments: how many maps, the first seed, and how many processes.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import timing  # noqa: F401

import survey
import survey_claims
import survey_maps


def _some(draw, claims_on, seeds):
    return survey_claims.survey(map(draw, seeds), claims_on)


def run(draw, claims_on, kinds, count=300, first=0, workers=None):
    """A process takes all maps of a kind, since the judge tracks them together."""
    total, seeds = survey_claims.Findings(), range(first, first + count)
    batches = [seeds[k :: len(kinds)] for k in range(min(count, len(kinds)))]
    with ProcessPoolExecutor(workers) as pool:
        parts = pool.map(partial(_some, draw, claims_on), batches)
        for batch, part in zip(batches, parts, strict=True):
            shares = sorted(part.figures["analyse", "share of the regular that is trusted"])
            median = shares[len(shares) // 2] if shares else 0
            kind = kinds[batch[0] % len(kinds)]
            print(f"{kind}: {len(part.faults)} faults, median share {median:.2f}", flush=True)
            print(*[f"    {fault}\n" for fault in part.faults], sep="", end="", flush=True)
            total += part
    print(f"\nSeeds {seeds[0]} to {seeds[-1]}")
    total.show()


if __name__ == "__main__":
    run(survey_maps.planar, survey.claims_on, survey_maps.PLANAR, *map(int, sys.argv[1:]))
