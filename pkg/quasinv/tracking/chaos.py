"""Indicators that tell regular orbits from chaotic ones. A lost particle gives NaN."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from quasinv import arrays, limits
from quasinv.arrays import Floats, Operand, PointsLike, Real
from quasinv.maps.map import Map
from quasinv.maps.motion.matrices import applied
from quasinv.tracking.engine import Beam, Parameters, count_turns, inject

_KICK = 1e-15
# Orthonormal and oblique, so that no symmetry of the map holds a vector on a special line.
_OBLIQUE: dict[int, NDArray[np.floating]] = {2: np.array([[0.8, 0.6], [-0.6, 0.8]])}
_OBLIQUE[4] = np.kron([[12 / 13, 5 / 13], [-5 / 13, 12 / 13]], _OBLIQUE[2])


def rem(
    m: Map,
    q: PointsLike,
    p: PointsLike,
    turns: int = 2048,
    *,
    aperture: PointsLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Real:
    """Reversibility error: log10 of the distance from the start, after `turns` out and back.

    The particle is moved by 1e-15 of its size at the far end, or a reversible map would retrace
    its own rounding. Regular orbits give about -13, chaotic ones up to their own size, and
    those lost on either leg NaN. The least is 1e-16 of the map's size. See `track` for the options.
    """
    turns = count_turns(turns, 1)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    start = [x.copy() for x in beam.points]
    beam.forward(turns)
    kick = _KICK * np.abs(beam.points).max(axis=0)
    for k, x in enumerate(beam.points):
        x += kick / (k + 1)
    beam.backward(turns)
    floor = 1e-16 * 10.0 ** np.ceil(np.log10(beam.motion.length))
    distance = np.hypot.reduce(beam.motion.apart(beam.points, start))
    return arrays.shaped(np.asarray(np.log10(floor + distance), np.float64), shape)


def _carry(beam: Beam, turns: int, vectors: int) -> Floats:
    """Unit tangent vectors [vector, normalised coordinate]; for a single one, its log growth."""
    frame, count = beam.motion.frame, beam.motion.variables

    def turn(states: Sequence[Operand], _: Operand) -> list[Operand]:
        images, matrix = beam.motion.linearise(*states[:count])
        new = list(images)
        for k in range(1, vectors + 1):
            moved = applied(matrix, states[k * count :][:count])
            size = frame.length_squared(*moved)
            scale = 1.0 / np.sqrt(size)
            new += [x * scale for x in moved]
        return new if vectors > 1 else [*new, states[-1] + 0.5 * np.log(size)]

    starts = [x for row in _OBLIQUE[count][:vectors] for x in frame.displacement(*row)]
    ends = beam.run(f"{vectors} tangents", turn, starts + [0.0] * (vectors == 1), turns)
    if vectors == 1:
        return ends[-1]
    return np.array([frame.normalised(*ends[k * count :][:count]) for k in range(vectors)])


def lyapunov(
    m: Map,
    q: PointsLike,
    p: PointsLike,
    turns: int = 2048,
    *,
    aperture: PointsLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Real:
    """The largest Lyapunov exponent, for each turn: about log(turns) / turns if regular."""
    turns = count_turns(turns, 1)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    growth = _carry(beam, turns, 1)
    return arrays.shaped(growth / turns, shape)


def gali(
    m: Map,
    q: PointsLike,
    p: PointsLike,
    turns: int = 2048,
    *,
    aperture: PointsLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
    vectors: int = 2,
) -> Real:
    """GALI (Skokos, Bountis and Antonopoulos, 2007): the volume that unit tangents span.

    It falls exponentially on a chaotic orbit. On a regular one it falls as 1 / turns**2 in the
    plane; in four variables it stays for two `vectors`, and falls as 1 / turns**4 for four. It is
    the index itself, not its logarithm, and is measured in normalised coordinates.
    """
    turns = count_turns(turns, 1)
    beam, shape = inject(m, q, p, aperture, parameters, threads)
    tangents = _carry(beam, turns, limits.whole_number(vectors, "vectors", 2, m.variables)).T
    # The minors keep the digits that the determinant of the Gram matrix would lose.
    rows = list(itertools.combinations(range(m.variables), vectors))
    with np.errstate(all="ignore"):
        volume = np.linalg.norm(np.linalg.det(tangents[:, rows]), axis=1)
    return arrays.shaped(np.asarray(np.minimum(volume, 1.0), np.float64), shape)


def sali(
    m: Map,
    q: PointsLike,
    p: PointsLike,
    turns: int = 2048,
    *,
    aperture: PointsLike | None = None,
    parameters: Parameters = None,
    threads: int | None = None,
) -> Real:
    """SALI (Skokos, 2001): min |v1 +- v2| of two unit tangents. It behaves like `gali`."""
    sine = gali(m, q, p, turns, aperture=aperture, parameters=parameters, threads=threads)
    index: Real = 2 * np.sin(np.arcsin(sine) / 2)
    return index
