"""What every adapter shares: from a host code's series or tracking to a map that it has checked."""

from dataclasses import dataclass, replace

import numpy as np

from quasinv import arrays
from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.interop.vector_map import Component, VectorMap, coupling_refusal, restricted
from quasinv.maps.kinds.function import FunctionModel, composed
from quasinv.maps.kinds.taylor import TaylorModel, tabulated
from quasinv.maps.local.frame import directions
from quasinv.maps.local.sampling import Tracker
from quasinv.maps.map import Map
from quasinv.maps.planes import variables_of

_UNITS = "m", "rad"
_TRIAL_TURNS = 128  # a turn of a real lattice takes up to a millisecond
_LEAST_TRIAL = 1024  # turns of a stand-in, for tunes that can be judged
# Particles start at these shares of the map's length, or of the usual size of a beam pipe.
_AMPLITUDES, _PIPE, _EACH = (1e-3, 1e-2, 4e-2), 0.1, 5
_ROUNDING = 1e-14  # in metres, after a turn of thousands of elements
_MARGIN = 10  # on the size of the first missing degree, which is only a guess


@dataclass(frozen=True)
class Host:
    """The host's own view of the user's lattice, at the wanted momentum and with RF off.

    It must come by another road than the map does, or the check proves nothing.
    """

    name: str  # such as "Xsuite line"
    orbit: Floats  # x, px, y, py at the start, from its twiss
    tunes: tuple[float, float]  # from its twiss; NaN for a plane that it cannot tell
    track: Tracker  # one turn of points [x px y py, particle]; NaN if lost
    suspects: str  # a sentence on what usually causes a mismatch, and the cure
    notes: tuple[str, ...] = ()
    orbit_tolerance: float = 1e-8  # in metres of amplitude
    tune_tolerance: float = 1e-7
    turn_tolerance: float = 1e-7  # as a share of the amplitude


@dataclass(frozen=True)
class Request:
    """The user's options, as every adapter takes them."""

    plane: str
    degree: int
    coupling: float
    check: bool = True


def from_series(host: Host, components: tuple[Component, ...], request: Request) -> Map:
    """From the series of x, px, y, py (and any more) about the orbit, which is their constant."""
    variables = len(next(iter(components[0])))
    source = VectorMap(
        components, variables, host.name, request.degree, units=_UNITS, notes=host.notes
    )
    return _checked(restricted(source, request.plane, coupling=request.coupling), host, request)


def from_tracking(
    host: Host,
    track: Tracker,
    request: Request,
    *,
    keep: bool,
    cells: tuple[Tracker, int] | None = None,
) -> Map:
    """From the adapter's own tracking of all four coordinates, which is sampled for the series.

    With `keep` the map goes on calling `track`, which must pickle; without, it is the series.
    `cells` are the tracking of one cell, and how many of them make a turn.
    """
    turn = _InPlane(track, host.orbit, variables_of(request.plane))
    if (size := turn.coupling()) > arrays.positive(request.coupling, "coupling"):
        raise coupling_refusal(host.name, size)
    made = FunctionModel(
        turn,
        tuple(host.orbit[list(turn.own)].tolist()),
        name=host.name,
        given_notes=host.notes,
        units=_UNITS,
        trial_turns=_TRIAL_TURNS,
        wanted_degree=request.degree,
        given_periods=(None,) * len(turn.own),
    )
    if cells and made.variables > 2:  # tori take thousands of turns, too many for the host
        cell = replace(made, function=replace(turn, track=cells[0]))
        table = _as_table(cell)
        quick = replace(
            composed([table] * cells[1], host.name, made.guess),
            trial_turns=max(table.trial_turns // cells[1], _LEAST_TRIAL),
            wanted_degree=table.degree,
        )
        made = replace(made, stand_in=quick, stand_in_errors=cell.sampled.errors)
    return _checked(Map(made if keep else _as_table(made)), host, request)


def _as_table(model: FunctionModel) -> TaylorModel:
    sampled = model.sampled
    tolerance = min(max(1e-8, 100 * max(sampled.errors)), 1e-2)
    made = tabulated(sampled.components, sampled.degree, model.name, tolerance=tolerance)
    return replace(made, origin=model.centre, notes=model.notes, units=model.units)


def _noted(m: Map, note: str) -> Map:
    model = m.internal
    if isinstance(model, TaylorModel):
        return Map(replace(model, notes=(*model.notes, note)))
    assert isinstance(model, FunctionModel)
    return Map(replace(model, given_notes=(*model.given_notes, note)))


@dataclass(frozen=True)
class _InPlane:
    """One turn in the variables asked for, with any others on the closed orbit."""

    track: Tracker
    orbit: Floats
    own: tuple[int, ...]

    def all_four(self, *given: Floats) -> Floats:
        points = np.tile(self.orbit[:, None], len(given[0]))
        points[list(self.own)] = given
        return self.track(points) if points.size else points

    def __call__(self, *given: Floats) -> Floats:
        return self.all_four(*given)[list(self.own)]

    def coupling(self) -> float:
        """Measured at 1 micron and at 1 mm, so that skew sextupoles show too."""
        if len(self.own) > 2:
            return 0.0
        steps, (q, p) = np.array([1e-6, -1e-6, 1e-3, -1e-3, 0]), self.orbit[list(self.own)]
        leak = np.delete(self.all_four(q + steps, p + 0.1 * np.abs(steps)), self.own, axis=0)
        return float(np.nan_to_num(np.abs((leak[:, :-1] - leak[:, -1:]) / steps[:-1])).max())


def _checked(m: Map, host: Host, request: Request) -> Map:
    if not request.check:
        return _noted(m, "It was not checked against its host.")
    theirs = _InPlane(host.track, host.orbit, variables_of(request.plane))
    orbit = float(np.linalg.norm(m.internal.frame.inward(*host.orbit[list(theirs.own)])))
    _require(host, orbit, host.orbit_tolerance, f"its closed orbit is {orbit:.1e} m off")
    # With strong coupling, which mode is called the first is a matter of convention.
    tunes = np.array([host.tunes[k // 2] for k in theirs.own[::2]]) % 1
    tune = min(np.abs((m.tunes - x + 0.5) % 1 - 0.5).max() for x in (tunes, tunes[::-1]))
    if not np.isnan(tune):
        ours, hosts = (" and ".join(f"{x:.9f}" for x in values) for values in (m.tunes, tunes))
        _require(host, tune, host.tune_tolerance, f"its tune is {ours}, not {hosts}")
    turn, reach = _turn_error(m, host, theirs)
    agreement = f"orbit to {orbit:.0e} m, " + f"tune to {tune:.0e}, " * (not np.isnan(tune))
    note = f"Agrees with its host: {agreement}one turn to {turn:.0e} out to {reach * 1e3:.2g} mm."
    return _noted(m, note)


def _turn_error(m: Map, host: Host, theirs: _InPlane) -> tuple[float, float]:
    """The largest miss as a share of the amplitude, and the largest amplitude that survived."""
    model, frame = m.internal, m.internal.frame
    radii = np.repeat(_AMPLITUDES, _EACH) * min(model.scale.length, _PIPE)
    points = np.array(
        frame.outward(*np.tile(directions(m.variables, _EACH), len(_AMPLITUDES)) * radii)
    )
    images = theirs(*points)
    inside = np.isfinite(images).all(axis=0)
    if not inside.any():
        raise MapError(
            f"The {host.name} loses particles next to its closed orbit. Check its apertures."
        )
    misses = np.sqrt(frame.length_squared(*(model.step(*points) - images))) / radii
    allowed = host.turn_tolerance + _ROUNDING / radii
    if isinstance(model, TaylorModel):
        # A series is only right up to its first missing degree, which the host's nonlinearity
        # tells. The root allows for a map whose first nonlinear terms are cubic.
        centre = np.array(model.centre)[:, None]
        beyond = np.sqrt(frame.length_squared(*(images - centre - m.matrix @ (points - centre))))
        growth = max(
            np.sqrt(np.nan_to_num(beyond / radii).max()) / radii[-1], 1 / model.scale.length
        )
        allowed += _MARGIN * (growth * radii) ** model.degree
    worst = int(np.argmax(np.where(inside, np.nan_to_num(misses / allowed, nan=np.inf), -1)))
    what = f"one turn at {radii[worst] * 1e3:.2g} mm is off by {misses[worst]:.1e} of that"
    _require(host, misses[worst], allowed[worst], what)
    return float(misses[inside].max()), float(radii[inside].max())


def _require(host: Host, miss: float, allowed: float, what: str) -> None:
    if not miss <= allowed:
        raise MapError(
            f"The map does not agree with the {host.name} that it was made from: {what}. "
            f"{host.suspects} To take the map all the same, give check=False."
        )
