"""Indicators that tell regular orbits from chaotic ones. A lost particle gives NaN."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv.arrays import Floats
from quasinv.maps.base import Map
from quasinv.tracking.engine import Beam, count_turns, inject
from quasinv.tracking.motion import Parameters

_KICK = 1e-15


def rem(
    m: Map,
    q: ArrayLike,
    p: ArrayLike,
    turns: int = 2048,
    *,
    aperture: ArrayLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Any:
    """Reversibility error: log10 of the distance from the start, after `turns` out and back.

    The particle is moved by 1e-15 of its size at the far end, or a reversible map would retrace
    its own rounding. Regular orbits give about -13, chaotic ones up to their own size, and
    those lost on either leg NaN. The least is 1e-16 of the map's size. See `track` for the options.
    """
    turns = count_turns(turns, 1)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    start_q, start_p = beam.q.copy(), beam.p.copy()
    beam.forward(turns)
    kick = _KICK * np.maximum(np.abs(beam.q), np.abs(beam.p))
    beam.q += kick
    beam.p += kick / 2
    beam.backward(turns)
    floor = 1e-16 * 10.0 ** np.ceil(np.log10(beam.motion.length))
    return arrays.shaped(
        np.log10(floor + np.hypot(*beam.motion.apart(beam.q - start_q, beam.p - start_p))), shape
    )


def _carry(beam: Beam, turns: int, vectors: int) -> list[Floats]:
    """Unit tangent vectors in normalised coordinates; after a single one, its log growth."""
    frame = beam.motion.frame

    def turn(states: list[Any], _: Any) -> list[Any]:
        q, p, a, b, c, d = beam.motion.linearise(*states[:2])
        new = [q, p]
        for k in range(2, 2 * vectors + 2, 2):
            x, y = a * states[k] + b * states[k + 1], c * states[k] + d * states[k + 1]
            size = frame.length_squared(x, y)
            scale = 1.0 / np.sqrt(size)
            new += [x * scale, y * scale]
        return new if vectors > 1 else [*new, states[4] + 0.5 * np.log(size)]

    # Oblique, so that no symmetry of the map holds a vector on a special line.
    first, second = frame.displacement(0.8, 0.6), frame.displacement(-0.6, 0.8)
    if vectors == 1:
        return beam.run("growth", turn, [*first, 0.0], turns)
    ends = beam.run("tangents", turn, [*first, *second], turns)
    return [*frame.normalised(*ends[:2]), *frame.normalised(*ends[2:])]


def lyapunov(
    m: Map,
    q: ArrayLike,
    p: ArrayLike,
    turns: int = 2048,
    *,
    aperture: ArrayLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Any:
    """The largest Lyapunov exponent, for each turn: about log(turns) / turns if regular."""
    turns = count_turns(turns, 1)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    growth = _carry(beam, turns, 1)[2]
    return arrays.shaped(growth / turns, shape)


def gali(
    m: Map,
    q: ArrayLike,
    p: ArrayLike,
    turns: int = 2048,
    *,
    aperture: ArrayLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Any:
    """GALI_2 (Skokos, Bountis and Antonopoulos, 2007): the area that two unit tangents span.

    It falls as 1 / turns**2 on a regular orbit, and exponentially on a chaotic one. It is the
    index itself, not its logarithm, and is measured in normalised coordinates.
    """
    turns = count_turns(turns, 1)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    a, b, c, d = _carry(beam, turns, 2)
    return arrays.shaped(np.minimum(np.abs(a * d - b * c), 1.0), shape)


def sali(
    m: Map,
    q: ArrayLike,
    p: ArrayLike,
    turns: int = 2048,
    *,
    aperture: ArrayLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Any:
    """SALI (Skokos, 2001): min |v1 +- v2| of two unit tangents. It behaves like `gali`."""
    sine = gali(m, q, p, turns, aperture=aperture, parameters=parameters, threads=threads)
    return 2 * np.sin(np.arcsin(sine) / 2)
