"""Xsuite's own tracking of a line, at fixed momentum."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError, QuasinvError
from quasinv.interop.codes.optional import require
from quasinv.interop.codes.xsuite.elements import Entry, LineElements
from quasinv.interop.codes.xsuite.fields import data_of
from quasinv.interop.codes.xsuite.protocols import Buffer, Element, Line, Particles
from quasinv.interop.codes.xsuite.translation import is_followed, is_passive

_TRANSVERSE = "x", "px", "y", "py"
_XY_LIMIT = "XTRACK_GLOBAL_XY_LIMIT"
_FLAGS = "KILL_CAVITY_KICK", "IGNORE_LOCAL_APERTURE", "IGNORE_GLOBAL_APERTURE"
_STEP = 1e-9  # in m and rad: far above the rounding, and far below the size of a beam
_WHOLE_TUNE = 1e-6  # a plane this near to the identity has no orbit of its own to move to
_CLOSED, _TRIES = 1e-13, 20
_SAME_MOMENTUM = 1e-10  # well above the rounding of a long line, and below any real loss
_OFF_AXIS, _LATE = (1e-5, 1e-6, 2e-5, -1e-6), 1e-2  # to see whether zeta matters; in m and rad
_ROUNDING = 1e-15
_NEAR = 0.1  # to the axis, in m and rad
_NONLINEAR_RF, _LINEAR_RF = 2, 3  # modes of a LineSegmentMap that the tracker's flag misses


@contextmanager
def _as_map_errors(elements: LineElements) -> Iterator[None]:
    """Xsuite raises anything from AssertionError to classes of its own."""
    try:
        yield
    except QuasinvError:
        raise
    except Exception as error:
        said = " ".join(str(error).split()).rstrip(".")
        what = type(error).__name__ + f": {said:.700}" * bool(said)
        odd = [
            k
            for k, entry in enumerate(elements.entries)
            if not (is_followed(entry) or is_passive(entry))
        ]
        cure = f"Look first at {elements.label(odd[0])}. " if odd else ""
        cure += "Check that line.copy().twiss4d() works."
        raise MapError(f"Xsuite cannot track this line ({what}). {cure}") from error


def species(particle: Particles) -> dict[str, float]:
    names = "mass0", "q0", "p0c", "chi", "charge_ratio"
    return {name: float(np.ravel(getattr(particle, name))[0]) for name in names}


def _copy(entry: Entry, buffer: Buffer) -> Element:
    copy = entry.element.copy(_buffer=buffer)
    if entry.parent:
        copy.parent_name = entry.parent.name
    mode = getattr(copy, "longitudinal_mode_flag", None)
    if mode == _NONLINEAR_RF:
        copy.voltage_rf[:] = 0.0
    if mode == _LINEAR_RF:  # which divides by its voltage
        data_of(copy).longitudinal_mode_flag = 0
    return copy


class Tracker:
    """Tracks a private copy of the line, without apertures, monitors, knobs, RF or twiss defaults.

    Its indices are those of the user's line. A turn starts at zeta = 0.
    """

    def __init__(self, line: Line, elements: LineElements, delta: float) -> None:
        self._elements, self._delta, self._species = elements, delta, species(line.particle_ref)
        moving = {entry for entry in elements.distinct if not is_passive(entry)}
        self._kept = np.flatnonzero([entry in moving for entry in elements.entries])
        xtrack = require("xtrack", "xsuite")
        # One buffer for all, since an element with a field map cannot be moved later.
        buffer = require("xobjects", "xsuite").context_default.new_buffer()
        with _as_map_errors(elements):
            copies = {e.name: _copy(e, buffer) for e in elements.distinct if e in moving}
            names = [elements.entries[k].name for k in self._kept]
            if not names:
                copies, names = {"start": xtrack.Marker(_buffer=buffer)}, ["start"]
            self._line = xtrack.Line(elements=copies, element_names=names)
            self._line.particle_ref = line.particle_ref.copy(_context=buffer.context)
            self._line.config.clear()
            self._line.config.update(line.config)
            self._line.config[_XY_LIMIT] = 1.0  # the only value with ready-made kernels
            # Given this, xtrack does not set up a formula parser, which takes longer than the rest.
            log = xtrack.new_io_buffer(_context=buffer.context)
            self._line.build_tracker(_buffer=buffer, io_buffer=log)
        for flag in _FLAGS:
            setattr(self._line.tracker.track_flags, "XS_FLAG_" + flag, True)

    def track(self, points: Floats, stop: int | None = None) -> Floats:
        """One turn, or as far as the entrance of element `stop`."""
        count = len(self._kept) if stop is None else self._place(stop)
        return self._passed(points, 0.0, 0, count)[:4]

    def through(self, index: int, points: Floats) -> Floats:
        """That element alone, at the closed orbit's time of arrival."""
        return self._passed(points, self.zeta(index), self._place(index), 1)[:4]

    def zeta(self, index: int) -> float:
        return float(np.nan_to_num(self._orbit[4, self._place(index)]))

    def is_timed(self, index: int) -> bool:
        """Whether that element ties the transverse motion to zeta or to the momentum."""
        place = self._place(index)
        start = np.nan_to_num(self._orbit[:5, [place] * 3])
        start[:4, 1:] += np.array(_OFF_AXIS)[:, None]
        start[4, 2] += _LATE
        on, off, late = self._passed(start[:4], start[4], place, 1).T
        return bool(max(*abs(late - off)[:4], abs(off - on)[4]) > _ROUNDING)

    def refuse_loss_and_acceleration(self, exempt: tuple[str, ...]) -> None:
        """Refuses a line that loses the particle on the axis, or changes its momentum in a turn.

        Classes in `exempt` may change it, since that averages out over a synchrotron period.
        """
        record, state = self._record(np.zeros(4))
        label, near = self._elements.label, (np.abs(record[:4]) < _NEAR).all(axis=0)
        # A particle that has strayed may be lost, and the ring still have a closed orbit.
        last = int(near.argmin()) if not near.all() else 0
        if last and np.isnan(record[:4, last]).any():
            where = label(self._kept[last - 1])
            if state > 0:
                raise MapError(f"The line's {where} gives NaN on the axis. Check its settings.")
            raise MapError(f"The axis is lost at {where}. Check its settings.")
        changes = np.array([np.diff(record[5]), np.diff(np.log(record[6]))])[:, : len(self._kept)]
        changes[:, last - 1 if last else len(self._kept) :] = 0.0
        changes[:, [self._elements.entries[k].kind in exempt for k in self._kept]] = 0.0
        if np.abs(changes.sum(axis=1)).max() > _SAME_MOMENTUM:
            where = label(self._kept[int(np.abs(changes).max(axis=0).argmax())])
            raise MapError(
                f"The line's {where} changes the momentum on each turn, so the turns differ. "
                "Set that change to 0."
            )

    def _place(self, index: int) -> int:
        return int(np.searchsorted(self._kept, index))

    def _particles(self, points: Floats, zeta: Floats | float) -> Particles:
        start = dict(zip(_TRANSVERSE, np.array(points, dtype=float), strict=True))
        make: Callable[..., Particles] = require("xtrack", "xsuite").Particles
        return make(**self._species, **start, zeta=zeta, delta=self._delta)

    def _passed(self, points: Floats, zeta: Floats | float, start: int, count: int) -> Floats:
        """With delta as a fifth row, and NaN where lost."""
        with _as_map_errors(self._elements):
            made = self._particles(points, zeta)
            if count:
                self._line.track(made, ele_start=start, num_elements=count)
        after = np.array([getattr(made, name) for name in (*_TRANSVERSE, "delta")])
        after[:, made.state <= 0] = np.nan
        return np.array(after[:, np.argsort(made.particle_id)])

    def _record(self, start: Floats) -> tuple[Floats, int]:
        """x, px, y, py, zeta, delta and p0c at each entrance and at the end, and the last state."""
        with _as_map_errors(self._elements):
            made = self._particles(start[:, None], 0.0)
            self._line.track(made, turn_by_turn_monitor="ONE_TURN_EBE")
        seen = self._line.record_last_track
        record = np.array([getattr(seen, n)[0] for n in (*_TRANSVERSE, "zeta", "delta", "p0c")])
        record[:, seen.state[0] <= 0] = np.nan
        return record, int(made.state[0])

    @cached_property
    def _orbit(self) -> Floats:
        """The closed orbit at each element, by Newton's method. The chain reports a failure."""
        orbit, steps = np.zeros(4), _STEP * np.c_[np.eye(4), np.zeros(4)]
        for _ in range(_TRIES):
            images = self.track(orbit[:, None] + steps)
            if not np.isfinite(images).all():
                return self._record(np.zeros(4))[0]
            if np.abs(images[:, 4] - orbit).max() < _CLOSED:
                break
            matrix = (images[:, :4] - images[:, 4:]) / _STEP - np.eye(4)
            orbit = orbit - np.linalg.lstsq(matrix, images[:, 4] - orbit, _WHOLE_TUNE)[0]
        return self._record(orbit)[0]
