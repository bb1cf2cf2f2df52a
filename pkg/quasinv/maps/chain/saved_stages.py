"""Stages as the plain values of the JSON form: each distinct one once, by its class and fields."""

import dataclasses
import importlib
import inspect
import math
import pkgutil
from collections.abc import Sequence
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from quasinv import limits
from quasinv.errors import InputError, LimitError, shown
from quasinv.maps import stages
from quasinv.maps.stages.apertures import Limit
from quasinv.maps.stages.stage import Stage


@cache
def classes() -> dict[str, type[Stage]]:
    """The stages that a file may name: those that the package `stages` defines."""
    found = {}
    for info in pkgutil.iter_modules(stages.__path__):
        module = importlib.import_module(f"{stages.__name__}.{info.name}")
        for name, kind in inspect.getmembers(module, inspect.isclass):
            if issubclass(kind, Stage) and not inspect.isabstract(kind):
                found[name] = kind
    return found


@cache
def _fields(kind: type[Stage]) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


class StageWriter:
    """Collects `entries`. A stage inside another is written first, and given by its place."""

    def __init__(self) -> None:
        self.entries: list[dict[str, Any]] = []
        self._by_text: dict[str, int] = {}
        self._by_id: dict[int, int] = {}

    def place(self, stage: Stage) -> int:
        """The stage must outlive the writer."""
        if id(stage) not in self._by_id:
            entry = self._entry(stage)
            self._by_id[id(stage)] = self._by_text.setdefault(repr(entry), len(self.entries))
            if len(self._by_text) > len(self.entries):
                self.entries.append(entry)
        return self._by_id[id(stage)]

    def _entry(self, stage: Stage) -> dict[str, object]:
        kind = type(stage)
        if classes().get(kind.__name__) is not kind:
            raise InputError(f"No file can hold the stage {kind.__name__}. Pickle the map instead.")
        fields = {name: self._plain(getattr(stage, name)) for name in _fields(kind)}
        return {"stage": kind.__name__, **fields}

    def _plain(self, value: object) -> object:
        if isinstance(value, tuple):
            return [self._plain(x) for x in value]
        if isinstance(value, np.generic):
            value = value.item()
        if value in (math.inf, -math.inf):  # an open side of an aperture
            return repr(value)
        return self.place(value) if isinstance(value, Stage) else value


def restore(entries: Sequence[dict[str, Any]], delta: float) -> tuple[list[Stage], dict[int, int]]:
    """The stages, and by their ids how many steps each has.

    Raises KeyError, TypeError or ValueError where the values have the wrong form.
    """
    found: list[Stage] = []
    counts: dict[int, int] = {}
    total = 0
    for entry in entries:
        if (kind := classes().get(entry["stage"])) is None:
            raise ValueError(f"the stage {entry['stage']!r:.40} is unknown to this release")
        given = {name: x for name, x in entry.items() if name != "stage"}
        try:
            if unknown := given.keys() - _fields(kind).keys():
                raise ValueError(f"{min(unknown)!r:.40} is no field of it")
            stage = kind(**{name: _field(kind, name, x, found) for name, x in given.items()})
            if not stage.is_sound():
                raise ValueError("its numbers do not fit together")
            require_few(sum(counts[id(part)] for part in getattr(stage, "parts", ())))
            # Whatever a stage would refuse later is refused now.
            with np.errstate(divide="raise", over="raise", invalid="raise"):
                counts[id(stage)] = len(stage.steps(delta))
        except LimitError:
            raise
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise ValueError(f"stage {len(found)}, a {kind.__name__}: {error}") from None
        require_few(total := total + counts[id(stage)])
        found.append(stage)
    return found, counts


def require_few(steps: int) -> None:
    if steps > limits.CHAIN_STEPS:
        raise LimitError(
            f"The saved ring has over {limits.CHAIN_STEPS} integration steps, the limit. Give its "
            "magnets fewer."
        )


def _field(kind: type[Stage], name: str, value: object, known: Sequence[Stage]) -> object:
    hint = _fields(kind)[name]
    is_open = issubclass(kind, Limit) and hint is float and value in ("inf", "-inf")
    return float(str(value)) if is_open else typed(value, hint, known)


def typed(value: object, hint: Any, known: Sequence[Stage] = ()) -> Any:
    """A value from a file as the type `hint`. A stage is given by its place in `known`."""
    if get_origin(hint) is tuple:
        inner = get_args(hint)
        if isinstance(value, list) and (inner[-1] is ... or len(value) == len(inner)):
            hints = inner[:1] * len(value) if inner[-1] is ... else inner
            return tuple(typed(x, own, known) for x, own in zip(value, hints, strict=True))
        raise ValueError(f"{shown(value)} is not a list of the right length")
    if hint is float and (type(value) is int or type(value) is float) and math.isfinite(value):
        return value
    if hint in (bool, str) and type(value) is hint:
        return value
    if type(value) is int and value >= 0:
        if hint is int:
            return value
        if value < len(known) and isinstance(known[value], hint):
            return known[value]
    raise ValueError(f"{shown(value)} is not a valid {hint.__name__}")
