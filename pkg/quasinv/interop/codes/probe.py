"""Elements that an adapter has no stages for, which are probed through their host."""

import hashlib
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quasinv import progress
from quasinv.arrays import Floats
from quasinv.errors import MapError, QuasinvWarning
from quasinv.interop.codes.fitting import region
from quasinv.interop.codes.fitting.element import USABLE, Found, as_matrix, fitted, response
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.table import Numbers, Table
from quasinv.maps.local.sampling import Tracker
from quasinv.maps.stages.apertures import Limit
from quasinv.maps.stages.fitted import Fitted
from quasinv.maps.stages.stage import Stage, Step

Place = tuple[int, int]  # of an element in the lattice, and of a stage in that

_EXACT = 1e-10  # a matrix that was changed by less is the host's
_SAME_ORBIT = 1e-11  # equal elements share a fit if the orbit differs by less
_NAMED = 4  # elements in one note


@dataclass(frozen=True)
class Unknown(Stage):
    """Holds an element's place until `resolved` has probed it."""

    track: Tracker  # that element alone, for points [x px y py, particle]; NaN if lost

    def steps(self, delta: float) -> Sequence[Step]:
        raise MapError("An unknown element must be probed before it is tracked.")

    def images(self, points: Floats) -> Floats:
        """The host may overwrite what it is given."""
        with np.errstate(all="ignore"):
            return np.array(self.track(points.copy()), float)


def resolved(
    elements: Sequence[LatticeElement], delta: float, cells: int
) -> tuple[tuple[LatticeElement, ...], tuple[str, ...]]:
    """The elements with stages in place of every `Unknown`, and notes that name those."""
    unknown = {
        (k, n): stage
        for k, element in enumerate(elements)
        for n, stage in enumerate(element.stages)
        if isinstance(stage, Unknown)
    }
    if not unknown:
        return tuple(elements), ()
    with progress.task("Probing unknown elements"), np.errstate(all="ignore"):
        found, left = _linear(elements, unknown)
        if left:
            found |= _fitted(_with(elements, found, delta), left, delta, cells)
    return _with(elements, found, delta), _notes(elements, found)


def _linear(
    elements: Sequence[LatticeElement], unknown: dict[Place, Unknown]
) -> tuple[dict[Place, Found], dict[Place, Unknown]]:
    """The matrices of the linear elements, and the others, with equal ones sharing one object."""
    kinds: dict[bytes, tuple[Unknown, Found | None]] = {}
    digests: dict[int, bytes] = {}
    found, left = {}, {}
    for place, stage in unknown.items():
        if id(stage.track) not in digests:
            progress.doing(name := str(elements[place[0]]))
            images = response(stage.images, name)
            digests[id(stage.track)] = digest = hashlib.sha256(images.tobytes()).digest()
            if digest not in kinds:
                kinds[digest] = stage, as_matrix(images, name)
        same, linear = kinds[digests[id(stage.track)]]
        if linear:
            found[place] = linear
        else:
            left[place] = same
    return found, left


def _fitted(
    elements: Sequence[LatticeElement], unknown: dict[Place, Unknown], delta: float, cells: int
) -> dict[Place, Found]:
    progress.doing("the region that particles visit")
    visits = dict(zip(unknown, region.visits(_pieces(elements, delta), cells), strict=True))
    groups: dict[tuple[float, ...], list[Place]] = {}
    for place, stage in unknown.items():
        groups.setdefault((id(stage), *np.round(visits[place][0] / _SAME_ORBIT)), []).append(place)
    found: dict[Place, Found] = {}
    for places in groups.values():
        element, track = elements[places[0][0]], unknown[places[0]].images
        progress.doing(name := str(element))
        visited = np.hstack([visits[place][1] for place in places])
        made = fitted(track, visits[places[0]][0], visited, element.length / (1 + delta), name)
        found |= dict.fromkeys(places, made)
    return found


def _pieces(elements: Sequence[LatticeElement], delta: float) -> list[Tracker]:
    """Our own tracking from each unknown element to the next, and the host's through those."""
    numbers, steps = Numbers(), dict[int, Floats]()
    stretches: list[list[Floats]] = [[]]
    hosts = []
    for stage in (stage for element in elements for stage in element.stages):
        if isinstance(stage, Unknown):
            hosts.append(stage.images)
            stretches.append([])
        elif not isinstance(stage, Limit):
            if id(stage) not in steps:
                steps[id(stage)] = numbers.encoded(stage.steps(delta))
            stretches[-1].append(steps[id(stage)])
    values = numbers.values
    *ours, last = (Table.of(stretch, values).track for stretch in stretches)
    return [*(piece for pair in zip(ours, hosts, strict=True) for piece in pair), last]


def _with(
    elements: Sequence[LatticeElement], found: dict[Place, Found], delta: float
) -> tuple[LatticeElement, ...]:
    stages = {id(made): Fitted(delta, made.stages) for made in found.values()}
    changed = list(elements)
    for (k, n), made in found.items():
        old = changed[k]
        why = "it was fitted to the host's tracking" * bool(made.reach or made.error > _EXACT)
        own = (*old.stages[:n], stages[id(made)], *old.stages[n + 1 :])
        changed[k] = replace(old, stages=own, approximate=old.approximate or why)
    return tuple(changed)


def _notes(elements: Sequence[LatticeElement], found: dict[Place, Found]) -> tuple[str, ...]:
    """One for the linear elements, one for the good fits and one for the poor. The worst lead."""
    ranked = [(elements[k], found[k, n]) for k, n in sorted(found, key=lambda x: -found[x].error)]
    notes = []
    if linear := [(element, made) for element, made in ranked if not made.reach]:
        names, error = _listed([str(element) for element, _ in linear]), linear[0][1].error
        changed = f" Making them symplectic changed them by up to {error:.0e}." * (error > _EXACT)
        notes.append(f"Probed through the host, and found linear: {names}.{changed}")
    fits = [(element, made) for element, made in ranked if made.reach]
    if good := [f"{x} ({_error(made)})" for x, made in fits if made.is_good]:
        notes.append(
            f"Fitted to the host's tracking, with these errors as shares of the amplitude: "
            f"{_listed(good)}. Further out, a particle counts as lost."
        )
    if poor := [f"{x} ({_error(made)})" for x, made in fits if not made.is_good]:
        notes.append(
            "No symplectic fit is good enough for the whole beam. The errors, as shares of the "
            f"amplitude, are: {_listed(poor)}. Do not trust results further out, nor the aperture. "
            "Replace such an element by magnets that are known, or by thinner slices of itself."
        )
        warnings.warn(notes[-1], QuasinvWarning, stacklevel=3)
    return tuple(notes)


def _error(made: Found) -> str:
    x, y = made.reach or (np.inf, np.inf)
    text = f"{max(made.error, 1e-16):.0e} out to {x * 1e3:.3g} mm in x and {y * 1e3:.3g} mm in y"
    if made.error > USABLE:
        text += f", but under {USABLE:.0e} only to {made.usable:.1%} of that"
    return text + "; beyond, it loses particles that the host keeps" * (not made.is_whole)


def _listed(texts: list[str]) -> str:
    distinct = list(dict.fromkeys(texts))
    more = len(distinct) - _NAMED
    return ", ".join(distinct[:_NAMED]) + f" and {more} more" * (more > 0)
