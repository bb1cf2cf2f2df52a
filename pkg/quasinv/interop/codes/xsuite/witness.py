"""Xsuite's own twiss and tracking of a line, at fixed momentum."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError, QuasinvError
from quasinv.interop.codes.host import Host
from quasinv.interop.codes.optional import require
from quasinv.interop.codes.xsuite import elements

TRANSVERSE = "x", "px", "y", "py"
XY_LIMIT = "XTRACK_GLOBAL_XY_LIMIT"

_STEPS = 1e-6, 2.5e-7  # of twiss's differences, in m; the two tunes' distance is their error
_STEP = 1e-7  # in m and rad: far above the rounding, and far below the size of a beam
_WHOLE_TUNE = 1e-7  # a plane this near to the identity has no orbit of its own to move to
_SAME_MOMENTUM = 1e-10  # well above the rounding of a long line, and below any real loss


@contextmanager
def own_errors(doing: str, cure: str) -> Iterator[None]:
    """Xsuite raises anything from AssertionError to classes of its own."""
    try:
        yield
    except QuasinvError:
        raise
    except Exception as error:
        said = " ".join(str(error).split()).rstrip(".")
        what = type(error).__name__ + f": {said:.700}" * bool(said)
        raise MapError(f"Xsuite {doing} ({what}). {cure}") from error


def new_buffer() -> Any:
    """For all of a copy's elements, since one with a field map cannot be moved later."""
    return require("xobjects", "xsuite").context_default.new_buffer()


def bare_copy(line: Any, names: list[str]) -> Any:
    """These elements in turn, without knobs or twiss defaults."""
    buffer = new_buffer()
    copies = {name: e.copy(_buffer=buffer) for name, e in elements.in_use(line).items()}
    copy = require("xtrack", "xsuite").Line(elements=copies, element_names=names)
    copy.particle_ref = line.particle_ref.copy(_context=buffer.context)
    copy.config.clear()
    copy.config.update(line.config)
    return copy


def _whole_copy(line: Any) -> Any:
    # After optimize_for_tracking, which takes the knobs away, Xsuite cannot copy a line.
    if getattr(line.env, "_var_management", True) is None:
        return bare_copy(line, list(line.element_names))
    copy = line.copy(_buffer=new_buffer())
    copy._extra_config["twiss_default"] = {}  # noqa: SLF001 (the copy shares the user's)
    return copy


def prepare(line: Any, kernels: Any = None) -> None:
    """Give a copy a tracker as twiss4d has it: no RF acceleration and no apertures."""
    if XY_LIMIT in line.config:
        line.config[XY_LIMIT] = 1.0  # the only value that Xsuite has ready-made kernels for
    for element in elements.in_use(line).values():
        # The tracker's flag reaches the other modes' RF, one of which divides by its voltage.
        if elements.kind(element) == "LineSegmentMap" and element.longitudinal_mode == "nonlinear":
            element.voltage_rf[:] = 0.0
    buffer = elements.in_order(line)[0][1]._buffer  # noqa: SLF001 (how Xsuite names it)
    # Given this, xtrack does not set up a formula parser, which takes longer than the rest.
    log = require("xtrack", "xsuite").new_io_buffer(_context=buffer.context)
    line.build_tracker(_buffer=buffer, io_buffer=log, track_kernel=kernels)
    line.tracker.track_flags.XS_FLAG_KILL_CAVITY_KICK = True
    line.tracker.track_flags.XS_FLAG_IGNORE_LOCAL_APERTURE = True


def species(particle: Any) -> dict[str, float]:
    names = "mass0", "q0", "p0c", "chi", "charge_ratio"
    return {name: float(np.ravel(getattr(particle, name))[0]) for name in names}


@dataclass(frozen=True)
class Turn:
    """One turn from zeta = 0 and the given momentum."""

    line: Any
    delta: float
    # A lens's index, and the radii between which its field is the same function as on the orbit.
    lenses: tuple[tuple[int, float, float], ...] = ()

    @classmethod
    def about(cls, orbit: Floats, line: Any, delta: float) -> "Turn":
        lenses = []
        for index, (_, lens) in enumerate(elements.in_order(line)):
            if elements.kind(lens) == "Elens" and lens.current:
                edges = [-np.inf, lens.inner_radius or -np.inf, lens.outer_radius, np.inf]
                ring = int(np.searchsorted(edges, cls(line, delta).radii(orbit[:, None], index)[0]))
                lenses.append((index, edges[ring - 1], edges[ring]))
        return cls(line, delta, tuple(lenses))

    def particles(self, points: Floats, **options: Any) -> Any:
        start = dict(zip(TRANSVERSE, np.array(points), strict=True))
        made = require("xtrack", "xsuite").Particles(
            **species(self.line.particle_ref), **start, delta=self.delta
        )
        if options.get("num_elements") != 0:
            self.line.track(made, **options)
        made.sort(interleave_lost_particles=True)
        return made

    def radii(self, points: Floats, index: int) -> Any:
        lens, there = (
            elements.in_order(self.line)[index][1],
            self.particles(points, num_elements=index),
        )
        return np.hypot(there.x - lens.shift_x, there.y - lens.shift_y)

    def __call__(self, points: Floats) -> Floats:
        after = self.particles(points)
        kept = after.state > 0
        # A series ends at the edge of an electron beam, as it does at an aperture.
        for index, low, high in self.lenses:
            radii = self.radii(points, index)
            kept &= (low <= radii) & (radii <= high)
        return np.where(kept, [getattr(after, name) for name in TRANSVERSE], np.nan)


def view(user: Any, delta: float) -> tuple[Host, Any]:
    """From Xsuite's own copy of the line with every element in it, and that copy's kernels."""
    named = elements.in_order(user)
    odd = elements.listed(elements.without_series(named))
    look = f"Look first at {odd}. " * bool(odd)
    with own_errors("cannot track this line", f"{look}Check that line.copy().twiss4d() works."):
        prepare(line := _whole_copy(user))
        look = _where_the_axis_ends(line, delta) or look
    with own_errors("found no closed orbit", f"{look}Check line.twiss4d()."):
        closed = _closed_orbit(line, delta, user.twiss_default)
    orbit = _polished(Turn(line, delta), np.array([getattr(closed, c)[0] for c in TRANSVERSE]))
    _refuse_loss(line, orbit, delta)
    _refuse_acceleration(line, orbit, delta)
    coarse, fine = (_tunes(line, closed, delta, step) for step in _STEPS)
    spread = float(np.nan_to_num(np.abs((coarse - fine + 0.5) % 1 - 0.5)).max())
    turn = Turn.about(orbit, line, delta)
    host = Host(
        "Xsuite line",
        orbit,
        (float(fine[0]), float(fine[1])),
        turn,
        _suspects(named),
        _notes(user, turn),
        tune_tolerance=Host.tune_tolerance + 2 * spread,
    )
    return host, line.tracker.track_kernel


def _where_the_axis_ends(line: Any, delta: float) -> str:
    after = Turn(line, delta).particles(np.zeros((4, 1)), turn_by_turn_monitor="ONE_TURN_EBE")
    record = line.record_last_track
    finite = np.isfinite([getattr(record, name)[0] for name in TRANSVERSE]).all(axis=0)
    named = elements.in_order(line)
    if not finite.all():
        return f"Its {elements.label(*named[int(finite.argmin()) - 1])} gives NaN. "
    if after.state[0] <= 0:  # such as at a limit on the momentum, which no flag opens
        return f"The axis is lost at {elements.label(*named[after.at_element[0]])}. "
    return ""


def _closed_orbit(line: Any, delta: float, defaults: dict[str, Any]) -> Any:
    try:
        return line.find_closed_orbit(delta0=delta, zeta0=0.0)
    except require("xtrack", "xsuite").twiss.ClosedOrbitSearchError:
        # The user's hints may find an orbit, but never choose another.
        hints = {key: defaults[key] for key in ("co_guess", "co_search_at") if key in defaults}
        if not hints:
            raise
        return line.find_closed_orbit(delta0=delta, zeta0=0.0, **hints)


def _polished(turn: Turn, orbit: Floats) -> Floats:
    """One step of Newton's method, since Xsuite's search may stop 1e-11 m short."""
    images = turn(orbit[:, None] + _STEP * np.c_[np.eye(4), -np.eye(4), np.zeros(4)])
    matrix = (images[:, :4] - images[:, 4:8]) / (2 * _STEP)
    if not np.isfinite(matrix).all():
        return orbit
    step: Any = np.linalg.lstsq(matrix - np.eye(4), images[:, 8] - orbit, _WHOLE_TUNE)[0]
    return np.array(orbit - step, dtype=float)


def _tunes(line: Any, closed: Any, delta: float, step: float) -> Floats:
    steps = {"dx": step, "dpx": step / 10, "dy": step, "dpy": step / 10}
    try:
        optics = line.twiss4d(
            particle_on_co=closed.copy(), delta0=delta, chrom=False, steps_R_matrix=steps
        )
    except (ValueError, AssertionError):  # one plane is unstable, which need not be the user's
        return np.full(2, np.nan)
    return np.array([optics.qx, optics.qy])


def _refuse_loss(line: Any, orbit: Floats, delta: float) -> None:
    flags = line.tracker.track_flags
    flags.XS_FLAG_IGNORE_LOCAL_APERTURE = False
    after = Turn(line, delta).particles(orbit[:, None])
    flags.XS_FLAG_IGNORE_LOCAL_APERTURE = True
    if after.state[0] <= 0:
        where = elements.label(*elements.in_order(line)[after.at_element[0]])
        raise MapError(f"The closed orbit is lost at {where}. Open it, or correct the orbit.")


def _refuse_acceleration(line: Any, orbit: Floats, delta: float) -> None:
    Turn(line, delta).particles(orbit[:, None], turn_by_turn_monitor="ONE_TURN_EBE")
    record, named = line.record_last_track, elements.in_order(line)
    changes = np.array([np.diff(record.delta[0]), np.diff(np.log(record.p0c[0]))])
    # What a bunch's field takes from a particle is given back over a synchrotron period.
    bunches = {name for name, _ in elements.feeling_zeta(named)}
    changes[:, [name in bunches for name, _ in named]] = 0.0
    if np.abs(changes.sum(axis=1)).max() > _SAME_MOMENTUM:
        where = elements.label(*named[int(np.abs(changes).max(axis=0).argmax())])
        raise MapError(
            f"The line's {where} changes the momentum on each turn, so the turns differ. "
            "Set that change to 0."
        )


def _suspects(named: elements.Named) -> str:
    if timed := elements.listed(elements.feeling_zeta(named)):
        return (
            f"The kick of {timed} depends on the time of arrival, which a transverse map does not "
            "hold. Try the line without it."
        )
    if odd := elements.listed(elements.without_series(named)):
        return (
            f"The usual cause is a field that is not smooth or not symplectic: look at {odd}, and "
            "try the line without it."
        )
    return (
        "The usual cause is an element that xtrack tracks differently as a power series: wrap "
        "line.track in from_function to do without that."
    )


def _notes(user: Any, turn: Turn) -> tuple[str, ...]:
    named, notes = elements.in_order(user), []
    if any(map(elements.has_rf, elements.in_use(user).values())):
        notes.append("The RF was turned off.")
    if turn.delta:
        notes.append(f"At delta = {turn.delta:g}.")
    if any(elements.is_aperture(element) for _, element in named):
        notes.append("Apertures are left out.")
    if timed := elements.listed(elements.feeling_zeta(named)):
        notes.append(f"Each turn starts at zeta = 0, which sets the kick of {timed}.")
    for index, low, high in turn.lenses:
        sides = ("beyond", low), ("within", high)
        span = " and ".join(f"{side} {r * 1e3:.3g} mm" for side, r in sides if np.isfinite(r))
        notes.append(f"It holds only {span} of the axis of {elements.label(*named[index])}.")
    return tuple(notes)
