"""What every adapter shares: from a host code's series or tracking to a map that it has checked."""

from dataclasses import dataclass, replace

import numpy as np

from quasinv import arrays
from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.interop.vector_map import Component, VectorMap, coupling_refusal, planar, plane_index
from quasinv.maps.kinds.function import FunctionModel
from quasinv.maps.kinds.taylor import TaylorModel, tabulated
from quasinv.maps.local.sampling import Tracker
from quasinv.maps.map import Map

_UNITS = "m", "rad"
_TRIAL_TURNS = 128  # a turn of a real lattice takes up to a millisecond
# Particles start at these shares of the map's length, or of the usual size of a beam pipe.
_AMPLITUDES, _PIPE = (1e-3, 1e-2, 4e-2), 0.1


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
    return _checked(planar(source, request.plane, coupling=request.coupling), host, request)


def from_tracking(host: Host, track: Tracker, request: Request, *, keep: bool) -> Map:
    """From the adapter's own tracking of all four coordinates, which is sampled for the series.

    With `keep` the map goes on calling `track`, which must pickle; without, it is the series.
    """
    turn = _InPlane(track, host.orbit, plane_index(request.plane))
    if (size := turn.coupling()) > arrays.positive(request.coupling, "coupling"):
        raise coupling_refusal(host.name, size)
    q, p = host.orbit[turn.first : turn.first + 2].tolist()
    made = FunctionModel(
        turn,
        (q, p),
        name=host.name,
        given_notes=host.notes,
        units=_UNITS,
        trial_turns=_TRIAL_TURNS,
        wanted_degree=request.degree,
        given_periods=(None, None),
    )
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
    """One turn in one plane, with the other on the closed orbit."""

    track: Tracker
    orbit: Floats
    first: int

    def all_four(self, q: Floats, p: Floats) -> Floats:
        points = np.tile(self.orbit[:, None], len(q))
        points[self.first : self.first + 2] = q, p
        return self.track(points) if len(q) else points

    def __call__(self, q: Floats, p: Floats) -> Floats:
        return self.all_four(q, p)[self.first : self.first + 2]

    def coupling(self) -> float:
        """Measured at 1 micron and at 1 mm, so that skew sextupoles show too."""
        steps, other = np.array([1e-6, -1e-6, 1e-3, -1e-3, 0]), 2 - self.first
        q, p = self.orbit[self.first : self.first + 2]
        leak = self.all_four(q + steps, p + 0.1 * np.abs(steps))[other : other + 2]
        return float(np.nan_to_num(np.abs((leak[:, :-1] - leak[:, -1:]) / steps[:-1])).max())


def _checked(m: Map, host: Host, request: Request) -> Map:
    if not request.check:
        return _noted(m, "It was not checked against its host.")
    first, frame = plane_index(request.plane), m.internal.frame
    q, p = host.orbit[first : first + 2]
    orbit = float(np.sqrt(frame.length_squared(q - frame.q, p - frame.p)))
    _require(host, orbit, host.orbit_tolerance, f"its closed orbit is {orbit:.1e} m off")
    tune = abs((m.tune - host.tunes[first // 2] + 0.5) % 1 - 0.5)
    if not np.isnan(tune):
        theirs = f"{host.tunes[first // 2] % 1:.9f}"
        _require(host, tune, host.tune_tolerance, f"its tune is {m.tune:.9f}, not {theirs}")
    turn, reach = _turn_error(m, host, first)
    agreement = f"orbit to {orbit:.0e} m, " + f"tune to {tune:.0e}, " * (not np.isnan(tune))
    note = f"Agrees with its host: {agreement}one turn to {turn:.0e} out to {reach * 1e3:.2g} mm."
    return _noted(m, note)


def _turn_error(m: Map, host: Host, first: int) -> tuple[float, float]:
    """The largest miss as a share of the amplitude, and the largest amplitude that survived."""
    frame = m.internal.frame
    radii = np.repeat(_AMPLITUDES, 4) * min(m.internal.scale.length, _PIPE)
    z = radii * np.exp(2.4j * np.arange(len(radii)))
    dq, dp = frame.displacement(z.real, z.imag)
    q, p = frame.q + dq, frame.p + dp
    theirs = _InPlane(host.track, host.orbit, first)(q, p)
    misses = np.sqrt(frame.length_squared(*(np.array(m(q, p)) - theirs))) / radii
    # A series is only right up to its first missing degree.
    missing = 0.0 if isinstance(m.internal, FunctionModel) else _missing(m, host, first, radii)
    inside = np.isfinite(theirs).all(axis=0)
    if not inside.any():
        raise MapError(
            f"The {host.name} loses particles next to its closed orbit. Check its apertures."
        )
    allowed = host.turn_tolerance + missing + 1e-14 / radii
    worst = int(np.argmax(np.where(inside, np.nan_to_num(misses / allowed, nan=np.inf), -1)))
    what = f"one turn at {radii[worst] * 1e3:.2g} mm is off by {misses[worst]:.1e} of that"
    _require(host, misses[worst], allowed[worst], what)
    return float(misses[inside].max()), float(radii[inside].max())


def _missing(m: Map, host: Host, first: int, radii: Floats) -> Floats:
    """What the degrees above the map's own may amount to, going by the host's nonlinearity."""
    frame = m.internal.frame
    dq, dp = frame.displacement(*(radii[-1] * np.array([[1, 0, 0.7, -0.7], [0, 1, 0.7, 0.7]])))
    images = _InPlane(host.track, host.orbit, first)(frame.q + dq, frame.p + dp)
    beyond = images - [[frame.q], [frame.p]] - m.matrix @ [dq, dp]
    share = np.nan_to_num(np.sqrt(frame.length_squared(*beyond))).max() / radii[-1]
    # The root allows for a map whose first nonlinear terms are cubic.
    growth = max(np.sqrt(share) / radii[-1], 1 / m.internal.scale.length)
    missing: Floats = 10 * (growth * radii) ** (m.degree or 1)
    return missing


def _require(host: Host, miss: float, allowed: float, what: str) -> None:
    if not miss <= allowed:
        raise MapError(
            f"The map does not agree with the {host.name} that it was made from: {what}. "
            f"{host.suspects} To take the map all the same, give check=False."
        )
