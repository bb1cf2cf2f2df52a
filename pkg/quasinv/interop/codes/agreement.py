"""Compares a chain with its host's tracking, from next to the orbit out to the aperture."""

from collections.abc import Sequence

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.interop.codes.host import Host
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.probes import Probes

# One turn's error as a share of the amplitude. This much moves a tune by under 1e-5.
_ALLOWED = 3e-5
_APPROXIMATE = 1e-2  # what elements that are known to differ may add
_NOTED = 1e-9
_NUDGE, _MOST_GROWTH = 1e-13, 1e5
_BEAM = 1e-3  # in metres
_ROUNDING = 1e-12  # in metres, after a turn of thousands of elements
_INWARDS = 0.3 ** np.arange(9)  # of the aperture, so that a narrow kick is seen too
_LARGEST = 0.5  # in m and rad anywhere in the ring; hosts give up a particle at about 1


def confirmed(chain: Chain, host: Host, probes: Probes, own: Sequence[int]) -> list[str]:
    """Notes on the agreement. A mismatch is refused, with the element at which it arises."""
    orbit = chain.orbit[:, None]
    edge = probes.outermost - orbit
    if not edge.size:
        edge = 1e-6 * np.array(chain.frame.displacement(*np.eye(4)[:, list(own)]))
    inner = edge[:, np.arange(3 * len(_INWARDS[1:])) % edge.shape[1]] * np.repeat(_INWARDS[1:], 3)
    points = orbit + np.hstack([0 * orbit, edge, inner])
    ours = chain.through(points)
    moderate = (np.abs(ours - ours[:, :, :1]) < _LARGEST).all(axis=(0, 1))
    # At the edge a long ring can be chaotic within one turn, and then even rounding grows large.
    twins = chain.host_table.track(points + _NUDGE, len(chain.elements) // chain.period)
    moderate &= _sizes(chain, twins - ours[-1]) < _NUDGE * _MOST_GROWTH
    moderate[0] = True
    points, ours = points[:, moderate], ours[:, :, moderate]
    amplitudes, apart = _sizes(chain, points - orbit), host.track(points, None) - ours[-1]
    # The orbit's own miss is measured against a beam's size, and the others' without it.
    amplitudes[0], apart[:, 1:] = _BEAM, apart[:, 1:] - apart[:, :1]
    misses = _sizes(chain, apart) * chain.cells
    errors = np.maximum(misses - _ROUNDING, 0) / amplitudes
    if np.isnan(errors[1:]).all():
        raise MapError(f"The {host.name} loses particles next to its closed orbit. Check it.")
    worst, rough = int(np.nanargmax(errors)), [e for e in chain.elements if e.approximate]
    if errors[worst] > (_APPROXIMATE if rough else _ALLOWED):
        where = chain.elements[_first_to_differ(host, ours[:, :, worst : worst + 1])]
        what = f"one turn at {amplitudes[worst] * 1e3:.2g} mm is off by {errors[worst]:.1e} of that"
        if not worst:
            what = f"one turn on its closed orbit is off by {misses[0]:.1e} m"
        raise MapError(
            f"The map does not agree with the {host.name} that it was made from: {what}, which "
            f"arises at {where}. {host.suspects} To take the map all the same, give check=False."
        )
    far = amplitudes > _INWARDS[2] * amplitudes.max()
    error = max(errors[worst], np.nanmax(misses[far] / amplitudes[far], initial=1e-16))
    reach = amplitudes[1:][~np.isnan(errors[1:])].max()
    notes = [
        f"Agrees with its host: with the host's steps, one turn to {error:.0e} of the amplitude "
        f"out to {reach * 1e3:.3g} mm."
    ]
    if (lost := amplitudes[np.isnan(errors)]).size:
        notes.append(
            f"The host loses particles from {lost.min() * 1e3:.3g} mm on that this map keeps, at a "
            "limit of its own such as the edge of a field map."
        )
    if error > _NOTED and rough:
        causes = list({e.approximate: f"{e} ({e.approximate})" for e in rough[::-1]}.values())
        notes.append(f"That error comes from such elements as {'; '.join(causes[::-1][:3])}.")
    return notes


def _sizes(chain: Chain, offsets: Floats) -> Floats:
    sizes: Floats = np.sqrt(chain.frame.length_squared(*offsets))
    return sizes


def _first_to_differ(host: Host, ours: Floats) -> int:
    """By bisection, the element at which one particle's miss has first grown to a notable part."""

    def miss(stop: int | None) -> float:
        there = ours[-1 if stop is None else stop]
        return float(np.nan_to_num(np.abs(host.track(ours[0], stop) - there).max(), nan=np.inf))

    low, high, notable = 0, len(ours) - 1, min(miss(None), 1e-3) / 300
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if miss(middle) < notable else (low, middle)
    return low
