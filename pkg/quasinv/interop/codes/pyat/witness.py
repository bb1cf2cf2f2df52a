"""pyAT's own optics and tracking of a lattice, at fixed momentum."""

import re
import warnings
from functools import partial
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.interop.codes.host import Host
from quasinv.interop.codes.optional import require

_STEPS = 4e-7, 1e-7  # of pyAT's differences, in m and rad; the two tunes' distance is their error
_SAME_MOMENTUM = 1e-12  # a transverse pass method does not touch delta at all
_CLOSED = 1e-9  # in m and rad; pyAT's search aims at 1e-12, and only warns if it fails
_LATE = 1e-3  # in m of ct: far less than the wavelength of any RF
_APERTURES = "RApertures", "EApertures"  # which any element may have
_RECORDERS = "BeamMomentsPass", "SliceMomentsPass"  # which write into their element
# Pass methods that may be left after disable_6d, which goes by an element's class.
_FAULTS = {
    r"Quant|Random": "is random",
    r"RadPass$": "radiates",
    r"Wake|Impedance|BeamLoading": "is collective",
    r"^Variable": "changes from turn to turn",
    r"Cavity|Change.?Ref": "changes the momentum",
}
# Pass methods that are symplectic and smooth whatever their parameters.
_PLAIN = r"Identity|Drift|Aperture|Symplectic4Pass|ThinMPole|Corrector"


def particles(points: Floats, delta: float) -> Floats:
    made = np.zeros((6, points.shape[1]), order="F")
    made[:4], made[4] = points, delta
    return made


def survivors(tracked: Floats) -> Floats:
    """pyAT marks a lost particle in one coordinate only."""
    return np.where(np.isfinite(tracked).all(axis=0), tracked[:4], np.nan)


def make_transverse(ring: Any) -> None:
    """In place: no RF, radiation or wakes."""
    ring.disable_6d()
    ring.disable_6d(require("at", "pyat").CrabCavity)  # which the plain call leaves on
    for element in ring:
        if element.PassMethod in _RECORDERS:
            element.PassMethod = "IdentityPass"


def view(lattice: Any, delta: float) -> Host:
    """From a copy of its own, which is tracked one cell at a time."""
    at, ring = require("at", "pyat"), lattice.deepcopy()
    make_transverse(ring)
    for k, element in enumerate(ring):
        _refuse_unfit(ring, element, delta)
        # pyAT's optics skip a collective element, even the length that its tracking counts.
        if isinstance(element, at.Collective) and element.PassMethod == "DriftPass":
            ring[k] = at.Drift(element.FamName, element.Length)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", at.AtWarning)  # each becomes an error or a NaN here
        orbit = _closed_orbit(ring, delta)
        coarse, fine = (_tunes(ring, orbit, step) for step in _STEPS)
    spread = float(np.nan_to_num(np.abs((coarse - fine + 0.5) % 1 - 0.5)).max())
    return Host(
        f"pyAT {lattice.name or 'lattice'}",
        orbit[:4],
        (float(fine[0]), float(fine[1])),
        partial(_by_cells, ring, delta),
        _suspects(ring),
        _notes(lattice, ring, delta),
        tune_tolerance=Host.tune_tolerance + 2 * spread,
    )


def _label(element: Any) -> str:
    return f"{type(element).__name__} {element.FamName!r} ({element.PassMethod})"


def _refuse_unfit(ring: Any, element: Any, delta: float) -> None:
    def refusal(fault: str) -> MapError:
        return MapError(
            f"The lattice's {_label(element)} {fault}, which a one-turn map cannot hold. In a copy "
            'of the lattice, give it another PassMethod, such as "IdentityPass" or "DriftPass".'
        )

    for pattern, fault in _FAULTS.items():
        if re.search(pattern, element.PassMethod):
            raise refusal(fault)
    start = particles(np.full((4, 2), 1e-6), delta)
    start[5, 1] = _LATE
    try:
        end = element.track(start, energy=ring.energy, particle=ring.particle)
    except Exception as error:  # a pass method may be the user's own, and raise anything
        raise MapError(
            f"pyAT cannot track the lattice's {_label(element)}: {error}. "
            "Check its PassMethod and the attributes which that needs."
        ) from error
    if np.isfinite(end[:, 0]).all() and abs(end[4, 0] - delta) > _SAME_MOMENTUM:
        raise refusal("changes the momentum")
    # Such as a matrix with the RF in it, which disable_6d leaves on.
    if np.isfinite(end).all() and np.ptp(end[:5], axis=1).max() > _SAME_MOMENTUM:
        raise refusal("gives a kick that depends on the time of arrival")


def _without_apertures(ring: Any) -> Any:
    """pyAT's search starts on the axis, which an aperture about the orbit need not let pass."""
    opened = ring.copy()
    for k, element in enumerate(ring):
        if "Aperture" in element.PassMethod:
            opened[k] = require("at", "pyat").Marker(element.FamName)
        elif limits := [name for name in _APERTURES if hasattr(element, name)]:
            opened[k] = element.copy()
            for name in limits:
                delattr(opened[k], name)
    return opened


def _closed_orbit(ring: Any, delta: float) -> Floats:
    opened = _without_apertures(ring)
    try:
        orbit: Floats = opened.find_orbit4(dp=delta)[0]
    except np.linalg.LinAlgError:
        raise MapError(
            "pyAT found no closed orbit, since a tune is a whole number. Check lattice.get_tune()."
        ) from None
    except require("at", "pyat").AtError as error:
        raise MapError(f"pyAT found no closed orbit ({error}). {_suspects(ring)}") from error
    start = orbit[:4, None]
    if not np.abs(_by_cells(opened, delta, start) - start).max() < _CLOSED:
        where = _where_lost(opened, np.zeros((4, 1)), delta)
        raise MapError(
            "pyAT found no closed orbit"
            + f", and loses the axis at {where}" * bool(where)
            + f". Check lattice.disable_6d(copy=True).find_orbit4(dp={delta:g})."
        )
    if where := _where_lost(ring, start, delta):
        raise MapError(f"The closed orbit is lost at {where}. Open it, or correct the orbit.")
    return orbit


def _where_lost(ring: Any, point: Floats, delta: float) -> str:
    lost = ring.track(particles(point, delta), losses=True)[2]["loss_map"]
    return _label(ring[int(lost["elem"][0])]) if lost["islost"][0] else ""


def _tunes(ring: Any, orbit: Floats, step: float) -> Floats:
    try:
        return np.array(ring.get_tune(dp=orbit[4], orbit=orbit, XYStep=step))
    except (require("at", "pyat").AtError, ValueError):  # the unstable plane need not be the user's
        return np.full(2, np.nan)


def _by_cells(ring: Any, delta: float, points: Floats) -> Floats:
    now = particles(points, delta)
    for _ in range(ring.periodicity):
        now = np.asfortranarray(ring.track(now, refpts=len(ring))[0][:, :, 0, 0])
    return survivors(now)


def _suspects(ring: Any) -> str:
    odd = {e.PassMethod: _label(e) for e in ring if not re.search(_PLAIN, e.PassMethod)}
    look = f": look at {', '.join(odd.values())}" * bool(odd)
    return (
        f"The usual cause is a pass method that is random, not smooth or not symplectic{look}. "
        "Try the lattice without it."
    )


def _notes(lattice: Any, ring: Any, delta: float) -> tuple[str, ...]:
    at, notes = require("at", "pyat"), []
    pairs = zip(lattice, ring, strict=True)
    off = [e for e, now in pairs if e.PassMethod not in (now.PassMethod, *_RECORDERS)]
    if off:
        notes.append("RF and radiation were turned off.")
    usual = at.RFCavity, at.Multipole, at.Wiggler
    more = {type(e): _label(e) for e in off if e.is_collective or not isinstance(e, usual)}
    if more:
        notes.append(f"Also turned off: {', '.join(more.values())}.")
    if ring.periodicity > 1:
        notes.append(f"One turn is {ring.periodicity} cells.")
    if delta:
        notes.append(f"At delta = {delta:g}.")
    return tuple(notes)
