"""The survey in two planes. Arguments: how many maps, the first seed, and how many processes."""

import sys

from bench_survey import run

import survey_coupled
import survey_maps

if __name__ == "__main__":
    run(survey_maps.coupled, survey_coupled.claims_on, survey_maps.COUPLED, *map(int, sys.argv[1:]))
