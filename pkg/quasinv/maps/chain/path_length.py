"""The length of the closed orbit against the momentum, from the transverse map alone.

Path length is conjugate to the momentum. So if a piece of the ring takes z to f(z), the path
through it grows by the symplectic product of df and df/d(delta) as z moves. That leaves open the
path of a particle that enters on the axis, which is the piece's length once a bend is cut finely.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.polynomial import Polynomial

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.table import Numbers, Table
from quasinv.maps.stages.curved_drift import CurvedBend
from quasinv.maps.stages.stage import Flow, Stage
from quasinv.maps.stages.thick import Thick

_CUTS = 24  # of a bend; they miss 1 / 24**2 of its own share of the compaction
_STEP = 1e-5  # in delta, for the derivative
_SPANS = 1e-2, 1e-3, 1e-4  # in delta: the first over which the length is a cubic is taken
_NODES = np.array([-1, -0.5, 0, 0.5, 1])
_CUBIC = 1e-3  # of the length's change, for what the cubic leaves over
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


@lru_cache(maxsize=1)  # it takes seconds for a large ring, and a report asks twice
def stretch(chain: Chain) -> Polynomial:
    """The relative growth of the closed orbit's length, to third order in a step of delta.

    At delta = 0 that length is taken to be the design's.
    """
    cut = _finely_cut(chain)
    period = sum(element.length for element in chain.elements[: chain.period])
    for span in _SPANS if period > 0 else ():
        try:
            lengths = np.array([_excess(cut, chain.delta + span * x) for x in _NODES])
        except MapError:
            continue
        own = period + chain.delta * (lengths[3] - lengths[1]) / span
        growth = (lengths - lengths[2]) / own
        fit = Polynomial.fit(span * _NODES, growth, [1, 2, 3], [-span, span])
        if np.abs(fit(span * _NODES) - growth).max() <= _CUBIC * np.abs(growth).max() + 1e-15:
            return fit
    raise MapError("The length of the closed orbit is not smooth in the momentum. Move the tunes.")


def _moves_axis(stage: Stage, delta: float) -> bool:
    steps = (numbers := Numbers()).encoded(stage.steps(delta + _SPANS[0]))
    return bool(Table.of([steps], numbers.values).track(np.zeros((4, 1)))[::2].any())


def _finely_cut(chain: Chain) -> Chain:
    """One period, with the host's steps."""
    known: dict[tuple[Stage, int], tuple[Stage, ...]] = {}

    def pieces(stage: Stage, cuts: int) -> tuple[Stage, ...]:
        if (stage, cuts) not in known:
            known[stage, cuts] = divided(stage, cuts)
        return known[stage, cuts]

    def divided(stage: Stage, cuts: int) -> tuple[Stage, ...]:
        if isinstance(stage, CurvedBend):
            return pieces(stage.body, cuts)
        if cuts == 1 or not isinstance(stage, Thick | Flow) or not _moves_axis(stage, chain.delta):
            return (stage,)
        if isinstance(stage, Flow):
            return (stage.share(1 / cuts),) * cuts
        count = stage.steps_count
        parts = tuple(part.share(1 / count) for part in stage.parts)
        if count >= cuts:
            return (Thick(parts, stage.schedule, 1),) * count
        flows = ((parts[k].share(x), math.ceil(cuts * abs(x) / count)) for k, x in stage.schedule)
        return tuple(x for flow, own in flows for x in pieces(flow, max(own, 1))) * count

    stages = tuple(x for stage in chain.stages for x in pieces(stage, _CUTS))
    whole = LatticeElement("", "period", 0.0, stages)
    return Chain((whole,), chain.delta, guess=tuple(chain.orbit.tolist()))


def _excess(cut: Chain, delta: float) -> float:
    """The closed orbit's length in one period, less a constant."""
    chains = [replace(cut, delta=delta + shift) for shift in (0, -_STEP, _STEP)]
    own, below, above = (Table.of(x.host_steps, x.numbers.values, apart=True) for x in chains)
    entrances = own.through(chains[0].orbit[:, None])[:-1, :, 0]
    total = 0.0
    for share in _GAUSS.tolist():
        moved: Floats = np.einsum("sij,sj->si", own.linearise(share * entrances)[0], entrances)
        low, high = (x.track_each(share * entrances[:, :, None])[:, :, 0] for x in (below, above))
        slope = (high - low) / (2 * _STEP)
        total += float((moved[:, ::2] * slope[:, 1::2] - moved[:, 1::2] * slope[:, ::2]).sum()) / 2
    if not np.isfinite(total):
        raise MapError("The closed orbit is lost.")
    return total
