"""The number of PTC's steps at which tune and detuning have converged, found with our own chain."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from quasinv import progress
from quasinv.arrays import Floats
from quasinv.errors import LimitError, MapError
from quasinv.interop.codes.madx.layout import Layout
from quasinv.interop.codes.probe import Unknown
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.series import expanded
from quasinv.maps.stages.linear import Drift

_STEPS = 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 512, 1024
_DEGREE = 3  # which sets the detuning
# What may be left of the steps' error in each degree: well inside 1e-7 of tune, 1e-4 of detuning.
_LEFT = 2e-8, 1e-6, 1e-6
_ORBIT = 1e-12  # in metres and radians
_FLAT = 1e-6  # nonlinear terms that are smaller than this at 1 m are rounding
_COARSE = 4  # with no more steps than this, a sound ring may have no closed orbit

Terms = tuple[Floats, Floats]  # exponents [term, variable] and values [component, term]


def converged(
    translate: Callable[[Layout], Sequence[LatticeElement]], layout: Layout, delta: float
) -> Layout:
    before: tuple[int, Chain] | None = None
    for steps in _STEPS:
        progress.doing(f"trying nst={steps}")
        try:
            chain = _chain(translate(replace(layout, nst=steps)), delta)
            _terms(chain, 1)
        except MapError:
            if steps > _COARSE:
                raise
            continue
        if before is not None:
            # The error falls as nst^method. To be safe, only half of that gain is assumed.
            gain = max(((steps / before[0]) ** layout.method - 1) / 2, 1)
            if _has_settled(before[1], chain, gain):
                return replace(layout, nst=steps)
        before = steps, chain
    raise LimitError(
        f"Tune and detuning have not converged at nst={_STEPS[-1]}. Give model=1 and method=6, "
        "or fix the steps with nst=."
    )


def _has_settled(before: Chain, now: Chain, gain: float) -> bool:
    allowed = _ORBIT + _LEFT[0] * np.abs(now.orbit).max()
    return bool(np.abs(now.orbit - before.orbit).max() < gain * allowed) and all(
        _change(_terms(before, degree), _terms(now, degree)) < gain for degree in (1, _DEGREE)
    )


def _chain(elements: Sequence[LatticeElement], delta: float) -> Chain:
    known = (
        replace(x, stages=(Drift(x.length),)) if any(type(s) is Unknown for s in x.stages) else x
        for x in elements
    )
    return Chain(tuple(known), delta)


def _terms(chain: Chain, degree: int) -> Terms:
    if degree == 1:  # far sooner than a series
        matrix = chain.host_table.linearise(chain.orbit[None])[0][0]
        return np.eye(4), np.linalg.matrix_power(matrix, chain.repeats)
    parts = expanded(chain.host_table, chain.repeats, chain.orbit, range(4), degree)
    return np.array(list(parts[0]), float), np.array([list(part.values()) for part in parts])


def _change(before: Terms, now: Terms) -> float:
    """The largest change in a degree's terms, over what is allowed."""
    powers, values = now
    degrees = powers.sum(axis=1)
    matrix = np.abs(values[:, degrees == 1] @ powers[degrees == 1])
    units = np.ones(4)
    for k in 0, 2:  # a momentum counts as much as it moves the particle
        if matrix[k, k + 1] and matrix[k + 1, k]:
            units[k + 1] = math.sqrt(matrix[k + 1, k] / matrix[k, k + 1])
    weights = np.prod(units**powers, axis=1) / units[:, None]
    sizes, changes = (
        np.array([np.abs(terms * weights)[:, degrees == d].max(initial=0) for d in (1, 2, 3)])
        for terms in (values, values - before[1])
    )
    sizes[1] = max(sizes[1], math.sqrt(sizes[2]))
    return float((changes / np.maximum(sizes, _FLAT) / _LEFT).max())
