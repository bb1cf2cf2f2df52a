"""An Xsuite line as a chain, whose stages follow xtrack's own element models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from quasinv.errors import InputError
from quasinv.interop.codes import variables
from quasinv.interop.codes.host import Host, Request
from quasinv.interop.codes.knobs import checked_names, knobs_of
from quasinv.interop.codes.optional import require
from quasinv.interop.codes.probe import Unknown
from quasinv.interop.codes.ring import ring_of
from quasinv.interop.codes.xsuite import cavities, refusals
from quasinv.interop.codes.xsuite.elements import Entry, LineElements
from quasinv.interop.codes.xsuite.fields import Setting
from quasinv.interop.codes.xsuite.protocols import Line
from quasinv.interop.codes.xsuite.tracking import Tracker, species
from quasinv.interop.codes.xsuite.translation import TIMED, Translation, length_of, translate
from quasinv.interop.vector_map import COUPLING
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.map import Ring
from quasinv.store.cache import CacheChoice

_BUNCHES = "BeamBeamBiGaussian3D", "SpaceChargeBiGaussian", "ElectronCloud"
_ARRIVAL = "its kick is taken at the closed orbit's time of arrival, from zeta = 0 at the start"
_SUSPECTS = "The usual cause is a release of xtrack that has changed the element's model."


def from_xsuite(
    line: Any,
    degree: int | None = None,
    *,
    plane: str = "x",
    delta: float = 0.0,
    coupling: float = COUPLING,
    check: bool = True,
    steps: str = "fewest",
    apertures: bool = False,
    knobs: Sequence[str] = (),
    cache: CacheChoice = True,
) -> Ring:
    """The one-turn map of an `xtrack.Line` about its closed orbit, at momentum offset `delta`.

    The line's own element models apply, with the RF off, and the line is left as it was. With
    `check`, the map must agree with Xsuite's own tracking. Each magnet takes the fewest steps that
    keep that agreement, or with `steps="host"` those that xtrack takes. With `apertures`, the
    line's limits stop particles. `degree` is that of the map's Taylor series. `knobs` are the
    line's variables that `subs` can then change.

    The `cache` keeps the closed orbit and the steps, for the next time.
    """
    if not isinstance(line, require("xtrack", "xsuite").Line):
        raise InputError(f"from_xsuite takes an xtrack.Line, not {type(line).__name__}.")
    request = Request.checked(
        plane=plane,
        degree=degree,
        delta=delta,
        coupling=coupling,
        check=check,
        steps=steps,
        apertures=apertures,
    )
    host, elements = translated(line, request.delta, request.plane)

    def with_values(values: Mapping[str, float]) -> list[LatticeElement]:
        with variables.turned(line, values):
            return translated(line, request.delta, request.plane)[1]

    names = checked_names(knobs)
    found = knobs_of(variables.values_of(line, names), elements, with_values) if names else ()
    return ring_of(host, elements, request, found, cache)


def translated(line: Line, delta: float, plane: str) -> tuple[Host, list[LatticeElement]]:
    refusals.refuse_line(line)
    elements = LineElements(line)
    for entry in elements.distinct:
        refusals.refuse_element(entry.name, entry.element, plane)
    tracker = Tracker(line, elements, delta)
    tracker.refuse_loss_and_acceleration(_BUNCHES)
    notes = ("The RF was turned off.",) * any(map(_has_rf, elements.distinct))
    held = (f"{x.kind} {x.name!r}" for x in elements.distinct if x.kind in (*TIMED, "Elens"))
    host = Host("Xsuite line", tracker.track, 1, _SUSPECTS, notes, held_by=next(held, ""))
    setting = _setting(line, delta)
    return replace(host, rf=cavities.rf(elements, setting)), _elements(elements, setting, tracker)


def _setting(line: Line, delta: float) -> Setting:
    beam, config = species(line.particle_ref), line.config
    exact = bool(config.get("XTRACK_USE_EXACT_DRIFTS"))
    tapers = not config.get("XTRACK_MULTIPOLE_NO_SYNRAD")
    return Setting(beam["mass0"], beam["q0"], beam["p0c"], beam["chi"], delta, exact, tapers)


def _elements(elements: LineElements, setting: Setting, tracker: Tracker) -> list[LatticeElement]:
    made: list[LatticeElement] = []
    known: dict[Entry, tuple[float, Translation]] = {}
    for index, (name, entry) in enumerate(zip(elements.names, elements.entries, strict=True)):
        if entry in known:
            length, found = known[entry]
        else:
            length, found = length_of(entry), _translation(index, entry, setting, tracker)
            if found.approximate != _ARRIVAL:  # which differs from place to place
                known[entry] = length, found
        made.append(LatticeElement(name, entry.kind, length, found.stages, found.approximate))
    return made


def _translation(index: int, entry: Entry, setting: Setting, tracker: Tracker) -> Translation:
    if entry.kind in TIMED:
        setting = replace(setting, zeta=tracker.zeta(index))
    found = translate(entry, setting)
    if found and entry.kind not in TIMED:
        return found
    stages = found.stages if found else (Unknown(partial(tracker.through, index)),)
    return Translation(stages, _ARRIVAL * tracker.is_timed(index))


def _has_rf(entry: Entry) -> bool:
    if entry.kind == "LineSegmentMap":
        return bool(entry.element.longitudinal_mode_flag)
    return entry.kind in ("Cavity", "RFMultipole") and bool(entry.element.voltage)
