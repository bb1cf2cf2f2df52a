"""The dynamic aperture against the momentum."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quasinv import limits, progress
from quasinv.analysis.off_momentum import Branch, momenta
from quasinv.arrays import Floats
from quasinv.display import Tabular
from quasinv.maps.chain.closed_orbit import Sample
from quasinv.maps.map import Map, require_ring
from quasinv.tracking.aperture import dynamic_aperture
from quasinv.tracking.engine import count_turns
from quasinv.tracking.jobs import on_cores

_USUAL = np.arange(-6, 7) / 200
_TILT = 1e-3  # y over x, so that both planes take part


@dataclass(frozen=True, eq=False, repr=False)
class ChromaticAperture(Tabular):
    """At each of `deltas`, starts from `orbit + lower` to `orbit + upper` in x survive `turns`.

    Without stable motion `lower` and `upper` are 0, and without a closed orbit `orbit` is NaN too.
    """

    map: Map
    turns: int
    deltas: Floats
    orbit: Floats
    lower: Floats
    upper: Floats

    _FACTS = ("turns",)
    _COLUMNS = "deltas", "orbit", "lower", "upper"

    def __repr__(self) -> str:
        least = f"at least {self.lower.max() * 1e3:+.3g} to {self.upper.min() * 1e3:+.3g} mm"
        return f"<ChromaticAperture at {len(self.deltas)} momenta over {self.turns} turns: {least}>"


def chromatic_aperture(
    m: Map, turns: int = 1024, deltas: ArrayLike | None = None, *, samples: int = 64
) -> ChromaticAperture:
    """The dynamic aperture in x, from the closed orbit of each dp/p in `deltas`.

    They are by default the ring's own +-3 %, and the orbit is followed as in `chromatic_tunes`.
    With two planes, y starts at a thousandth of x. `samples` is as in `dynamic_aperture`.

    >>> import quasinv as qi
    >>> found = chromatic_aperture(qi.demo_ring(), 64, [0, 0.01])
    >>> bool((found.lower < 0).all() and (found.upper > 0).all())
    True
    """
    ring, turns = require_ring(m, "The aperture against momentum"), count_turns(turns, 1)
    wanted, model = momenta(ring.internal, deltas, _USUAL), ring.internal
    samples = limits.whole_number(samples, "samples", 2, 10**7)
    model.require_stable()
    found = np.outer([np.nan, 0, 0], np.ones(len(wanted)))
    with progress.task("aperture against momentum"):
        branch, direction = Branch(model, wanted), (1.0, _TILT * (m.variables > 2))

        def measure(place: tuple[int, Sample]) -> None:
            k, sample = place
            found[0, k] = sample.orbit[model.own[0]]
            if not sample.fault:
                there = m if sample.delta == ring.delta else Map(branch.model(sample).subs({}))
                found[1:, k] = dynamic_aperture(there, direction, turns, samples=samples)

        on_cores(measure, branch.at_each(wanted))
    found.flags.writeable = False
    return ChromaticAperture(m, turns, wanted, found[0], found[1], found[2])
