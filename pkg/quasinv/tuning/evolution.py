"""CMA-ES (Hansen, arXiv:1604.00772), on a score that may change between generations."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from quasinv.arrays import Floats

SPREAD = 0.08  # of the first generation, in free coordinates
_LARGEST = 8  # times the usual population


def population(dimensions: int, evaluations: float) -> int:
    """As large as leaves enough generations: that averages the noise, and passes small peaks."""
    usual = 4 + int(3 * np.log(dimensions))
    return int(np.clip(evaluations / (20 + 5 * dimensions), usual, _LARGEST * usual))


def generations(
    scores: Callable[[list[Floats]], Sequence[float]],
    start: Floats,
    size: int | None = None,
    shape: Floats | None = None,
) -> Iterator[Floats]:
    """The centre after each, until a score is infinitely low. Only ranks within one count."""
    from cmaes import CMA

    strategy, seed = CMA(start.copy(), SPREAD, seed=0, population_size=size, cov=shape), 0
    while True:
        found = scores(points := [strategy.ask() for _ in range(strategy.population_size)])
        if min(found) == -np.inf:
            return
        strategy.tell(list(zip(points, found, strict=True)))
        yield np.array(strategy.mean)
        if strategy.should_stop():
            strategy = CMA(strategy.mean, SPREAD, seed=(seed := seed + 1), population_size=size)
