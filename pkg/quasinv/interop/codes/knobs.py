"""Finds what each knob does, by translating the lattice again with that knob turned."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from quasinv import limits
from quasinv.errors import InputError, MapError, shown
from quasinv.interop.codes.probe import Unknown
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.chain.knobs import Knob, Stages, UnlikeError, are_close
from quasinv.maps.stages.stage import Stage

Translate = Callable[[Mapping[str, float]], Sequence[LatticeElement]]

_STEP, _LEAST_STEP = 2.0**-6, 2.0**-10  # a share of the knob's value, and for one at zero
_LINEAR = 1e-9
_POINTS = 1e-4 * np.array([[1.0, -7], [0.3, 2], [-0.8, 5], [0.2, -1]])


def checked_names(knobs: object) -> tuple[str, ...]:
    names = tuple(knobs) if isinstance(knobs, list | tuple) else (None,)
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(f'knobs are distinct names, as in ["SF", "SD"], not {shown(knobs)}.')
    if "delta" in names:
        raise InputError("delta is the ring's momentum, and cannot be a knob too. Rename that one.")
    limits.whole_number(len(names), "The number of knobs", 0, limits.KNOBS)
    return tuple(map(str, names))


def knobs_of(
    values: Mapping[str, float], elements: Sequence[LatticeElement], translate: Translate
) -> tuple[Knob, ...]:
    """`translate` gives the elements with other values. Knobs must act linearly, together too."""
    knobs = []
    for name, value in values.items():
        step = (value + max(abs(value) * _STEP, _LEAST_STEP)) - value
        pairs = enumerate(zip(elements, translate({name: value + step}), strict=True))
        changes = tuple((k, a.stages, b.stages) for k, (a, b) in pairs if _differ(a, b, name))
        if not changes:
            raise InputError(f"The knob {name} changes no element of the ring. Leave it out.")
        knobs.append(Knob(name, value, step, changes))
    if knobs and _first_miss(knobs, elements, translate):
        misses = ((x.name, _first_miss([x], elements, translate)) for x in knobs)
        name, where = next(
            (x for x in misses if x[1]), ("the knobs together", "some of the elements")
        )
        raise MapError(
            f"The strengths of {where} are not linear in {name}. Take knobs that they are linear "
            "in, or make the ring from the host for each value."
        )
    return tuple(knobs)


def _differ(before: LatticeElement, after: LatticeElement, name: str) -> bool:
    for old, new in zip(before.stages, after.stages, strict=False):
        if not (isinstance(old, Unknown) and isinstance(new, Unknown)):
            continue
        if not np.array_equal(old.track(_POINTS), new.track(_POINTS), equal_nan=True):
            raise MapError(f"The knob {name} acts on {before}, which is probed. Leave it out.")
    return _known(before.stages) != _known(after.stages)


def _known(stages: Sequence[Stage]) -> Stages:
    return tuple(stage for stage in stages if not isinstance(stage, Unknown))


def _first_miss(
    knobs: Sequence[Knob], elements: Sequence[LatticeElement], translate: Translate
) -> str:
    """An element that the host does not set as foretold, at unrelated values of all knobs."""
    values = {x.name: x.value + x.step * (-2.3 - 0.37 * k) for k, x in enumerate(knobs)}
    ours = list(elements)
    for knob in knobs:
        for change in knob.changes:
            try:
                one = replace(knob, changes=((0, *change[1:]),))
                (ours[change[0]],) = one.turned([ours[change[0]]], values[knob.name])
            except UnlikeError:
                return str(elements[change[0]])
    for mine, theirs in zip(ours, translate(values), strict=True):
        first, second = _known(mine.stages), _known(theirs.stages)
        if first != second and not are_close(first, second, _LINEAR):
            return str(mine)
    return ""
