"""The resonances that a footprint crosses: where, how strong, and what tracking finds there."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quasinv import progress
from quasinv.analysis import thresholds
from quasinv.analysis.cell import ring_line
from quasinv.analysis.harmonics import tune_step
from quasinv.analysis.thresholds import LINE_JUMP, LINE_LOCKED, ROUGH_DRIFT
from quasinv.analysis.tori.mesh import COARSE_MESH, HARMONICS, SPARSE_MESH
from quasinv.analysis.tori.normalised import ModePair
from quasinv.analysis.tori.pendulum import half_width_beside, half_width_within
from quasinv.analysis.tori.tori import Tori, tori_through
from quasinv.analysis.trial import Trial
from quasinv.arrays import Complexes, Floats, Ints
from quasinv.display import Listing, Tabular
from quasinv.maps.motion.matrices import solve
from quasinv.theory.resonances import Line, is_driven, nearest_lines

_PLACES = 3  # along a line, at which its strength is taken
_STEP = 0.02  # of the summed actions, for the detuning there

# Particles are tracked across a line at two opposite phases, of which one meets its islands.
_ACROSS, _TURNS, _PAST = 32, 4096, 0.5
# The drive is averaged over at most these turns, and over less than an island's own period.
_SPAN, _OF_LIBRATION = 1024, 0.3
_WATCHED = 4  # particles, whose whole orbits tell the islands' width
_LONG = 40_000  # turns, where K has no torus and tracking has to find the islands


@dataclass(frozen=True, eq=False, repr=False)
class Resonance(Tabular):
    """The line j nu1 + k nu2 = n, named by the multiple of it that the map drives most.

    `sigmas` has rows (x, y) along it, innermost first. `strength` is the half-width of its widest
    islands, as a distance in the tune plane, or NaN if all particles there are lost. It is
    `confirmed` if tracked tunes cross the line there, and it `locks` if some of them stay on it.
    """

    j: int
    k: int
    n: int
    sigmas: Floats
    strength: float
    confirmed: bool
    locks: bool

    _FACTS = "name", "order", "amplitude", "strength", "confirmed", "locks"

    @property
    def order(self) -> int:
        return abs(self.j) + abs(self.k)

    @property
    def amplitude(self) -> float:
        """In sigmas, where the beam first meets it."""
        return float(np.hypot(*self.sigmas[0]))

    def __str__(self) -> str:
        return str(Line(self.j, self.k, self.n))

    def __repr__(self) -> str:
        found = "locks" if self.locks else "confirmed" if self.confirmed else "not confirmed"
        where = f"from {self.amplitude:.2g} sigma"
        size = (
            "particles are lost" if math.isnan(self.strength) else f"strength {self.strength:.1e}"
        )
        return f"<Resonance {self} {where}: {size}, {found}>"


class _Beam:
    """Starts at amplitudes in sigmas. Squares of those are what tunes are linear in."""

    def __init__(self, pair: ModePair, sizes: Floats) -> None:
        self.pair, self.sizes = pair, sizes[:, None]

    def modes(self, squares: Floats) -> Complexes:
        return np.asarray(1j * self.sizes * np.sqrt(np.maximum(squares.reshape(2, -1), 0)))

    def tracked(self, z: Complexes, turns: int) -> Floats:
        starts = self.pair.outward(z)
        return self.unwrapped(Trial(self.pair.map, starts, turns).tunes).reshape(z.shape)

    def orbit_phases(self, line: Line, z: Complexes, turns: int) -> Complexes:
        """exp(i (j angle1 + k angle2)) as [particle, turn of the ring]."""
        orbits = self.pair.orbits(self.pair.outward(z), turns, self.pair.cells)
        angles = np.angle(self.pair.inward(orbits.reshape(4, -1))).reshape(2, turns, -1)
        return np.asarray(np.exp(1j * (line.j * angles[0] + line.k * angles[1])).T)

    def may_drive(self, line: Line, times: int) -> bool:
        return is_driven(self.pair.model, Line(*[times * x for x in line]))

    def unwrapped(self, tunes: Floats) -> Floats:
        linear = self.pair.tunes.reshape(2, *[1] * (tunes.ndim - 1))
        return np.asarray(linear + tune_step(linear, tunes))


def _edges(values: Floats) -> Floats:
    """[end, mode, edge] between the neighbours of a grid [mode, angle, radius]."""
    ends = (values[:, :, :-1], values[:, :-1, 1:]), (values[:, :, 1:], values[:, 1:, 1:])
    return np.array([np.hstack([part.reshape(2, -1) for part in end]) for end in ends])


def _crossed(tunes: Floats, order: int, cells: int) -> Iterator[tuple[Line, Ints, Floats]]:
    """Each line in lowest terms, the edges that it crosses, and the share of the way along them."""
    for j, k, _ in nearest_lines((0, 0), order):
        phases = j * tunes[:, 0] + k * tunes[:, 1]
        for n in range(math.ceil(np.nanmin(phases)), math.floor(np.nanmax(phases)) + 1):
            first, second = np.where(cells * np.abs(phases - n) < LINE_LOCKED, 0, phases - n)
            edges = np.flatnonzero((first * second <= 0) & (first != second))
            if len(edges) and math.gcd(j, k, n) == 1:
                yield Line(j, k, n), edges, first[edges] / (first - second)[edges]


def _widths(beam: _Beam, line: Line, squares: Floats, order: int) -> Floats:
    """[multiple of the line, place]: a pendulum's half-width, from the drive on the tori there."""
    pair, count = beam.pair, squares.shape[1]
    steps = _STEP * squares.sum(axis=0) * np.array([[0, 1, 0], [0, 0, 1]])[:, :, None]
    tori = tori_through(pair, beam.modes(squares[:, None] + steps), COARSE_MESH)
    own, *moved = (tori[k * count :][:count] for k in range(3))
    betas, harmonic = pair.betas, np.array(line[:2])
    actions = np.array([(x.actions - own.actions) / betas[:, None] for x in moved])
    stiffness = harmonic @ solve(actions, [harmonic @ (x.tunes - own.tunes) for x in moved])
    kicks = 2 * own.actions.sum(axis=0) / np.abs(harmonic * betas).max()
    multiples = range(1, order // line.order + 1)
    rows = [
        np.minimum(*(np.abs(HARMONICS - s * k * harmonic).sum(axis=1) for s in (1, -1))).argmin()
        for k in multiples
    ]
    factors = (
        np.array([[beam.may_drive(line, k) / k] for k in multiples]) * kicks * np.abs(stiffness)
    )

    def widths(found: Tori) -> Floats:
        sizes = np.sqrt(2 / np.pi * found.harmonics[rows] * factors)
        return np.where(own.drift < ROUGH_DRIFT, sizes, np.nan)

    # One turn gives an upper bound, since the torus's angles mix other harmonics into this one.
    if (most := np.nan_to_num(widths(own)).max()) > 0:
        span = int(np.clip(_OF_LIBRATION / most, 2, _SPAN))
        return widths(tori_through(pair, beam.modes(squares), SPARSE_MESH, span)) / math.hypot(
            line.j, line.k
        )
    return widths(own)


def resonances_on(
    pair: ModePair, sigmas: Floats, sizes: Floats, tunes: Floats, order: int
) -> list[Resonance]:
    """On a grid [mode, angle, radius], with the cell's `tunes`, NaN where particles are lost."""
    beam = _Beam(pair, sizes)
    tunes = beam.unwrapped(tunes)
    # What survives beyond a loss, in an island far out, is no part of the beam.
    tunes[:, np.logical_or.accumulate(np.isnan(tunes).any(axis=0), axis=1)] = np.nan
    centre = np.ones((2, sigmas.shape[1], 1))
    squares = _edges(np.dstack([0 * centre, sigmas**2]))
    edge_tunes = _edges(np.dstack([pair.tunes[:, None, None] * centre, tunes]))
    if np.isnan(edge_tunes).all():
        return []
    with np.errstate(all="ignore"):
        crossed, found = list(_crossed(edge_tunes, order, pair.cells)), list[Resonance]()
        for each in crossed:
            progress.doing(f"line {len(found) + 1} of {len(crossed)}")
            found.append(_examined(beam, squares, order, *each))
    return Listing(sorted(found, key=lambda x: -np.nan_to_num(x.strength, nan=LINE_LOCKED)))


def _examined(
    beam: _Beam, squares: Floats, order: int, line: Line, edges: Ints, shares: Floats
) -> Resonance:
    inner, outer = squares[:, :, edges]
    places = inner + shares * (outer - inner)
    rising = np.argsort(places.sum(axis=0))
    few = rising[np.unique(np.linspace(0, len(edges) - 1, _PLACES).astype(int))]
    cells = beam.pair.cells
    widths = cells * _widths(beam, line, places[:, few], order)
    widths[:, ~places[:, few].any(axis=0)] = 0  # a line through the bare tunes has no islands there
    # Where K has no torus, and furthest out, the line is at its strongest: that is where to track.
    worst = few[::-1][np.argmax(np.nan_to_num(widths.max(axis=0), nan=np.inf)[::-1])]
    each = np.nan_to_num(widths).max(axis=1)
    driven = [beam.may_drive(line, k + 1) for k in range(len(each))]
    times = 1 + int(np.argmax(each if each.any() else driven))
    j, k, n = (times * x for x in line)
    across = inner[:, worst, None] + np.outer(
        (outer - inner)[:, worst], np.linspace(-_PAST, 1 + _PAST, _ACROSS)
    )
    z = (
        beam.modes(across)[:, None]
        * np.exp(1j * np.outer([j, k], [0, np.pi / (j * j + k * k)]))[:, :, None]
    )
    is_unknown = np.isnan(widths).any() and any(driven)
    turns = max(_LONG // cells, _TURNS) if is_unknown and beam.pair.motion.compiled else _TURNS
    tunes = beam.tracked(z, turns)
    gaps = cells * (j * tunes[0] + k * tunes[1] - n) / math.hypot(j, k)
    locked, spread = np.abs(gaps) < LINE_LOCKED, np.ptp(np.nan_to_num(gaps))
    is_wide = spread > thresholds.LOCKED_SPACING * _ACROSS * LINE_LOCKED
    locks = bool(locked.sum() >= thresholds.LOCKED_PARTICLES and is_wide)
    strength, met = float(each.max()), Line(j, k, n)
    if locks:
        inside = z[:, locked][:, :: locked.sum() // _WATCHED + 1]
        width = half_width_within(beam.orbit_phases(met, inside, turns))
        strength = max(strength, width / math.hypot(j, k))
    elif is_unknown:
        away = np.where(z.all(axis=0), np.abs(gaps), np.nan)  # on an axis one angle is undefined
        nearest = z.reshape(2, -1)[:, np.argsort(away, axis=None)[:_WATCHED]]
        width = half_width_beside(beam.orbit_phases(met, nearest, turns)) / math.hypot(j, k)
        strength = float(np.fmax(strength or math.nan, width))
    close = np.abs(gaps) <= LINE_LOCKED + spread * LINE_JUMP
    crossed = bool((close & (gaps < LINE_LOCKED)).any() and (close & (gaps > -LINE_LOCKED)).any())
    name = ring_line(beam.pair.map, met)
    return Resonance(*name, np.sqrt(places[:, rising].T), strength, crossed, locks)
