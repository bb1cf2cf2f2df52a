"""An element's attributes as plain numbers, and the frame and apertures that most passes share."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from quasinv.arrays import Floats
from quasinv.interop.codes.pyat.protocols import Element
from quasinv.interop.codes.pyat.refusals import refusal
from quasinv.interop.codes.pyat.tracking import Beam
from quasinv.maps.stages.apertures import Ellipse, Rectangle
from quasinv.maps.stages.dispersion import Dispersion
from quasinv.maps.stages.linear import Affine, Shift
from quasinv.maps.stages.stage import Stage

FRAMES = "T1", "R1", "R2", "T2"
_LONGITUDINAL = 1e-9  # the noise in the entries of a matrix that was found by differences
_MOMENTUM_ROW = np.eye(6)[4]


class NotFollowedError(Exception):
    """The element's attributes are not ones that our stages follow, so it has to be probed."""


class Attributes:
    """Reads as a pass method does: an attribute that has no default must be there."""

    def __init__(self, element: Element, beam: Beam) -> None:
        self.element, self.beam = element, beam

    def has(self, name: str) -> bool:
        return getattr(self.element, name, None) is not None

    def number(self, name: str, default: float | None = None) -> float:
        try:
            value = float(getattr(self.element, name, default))  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise NotFollowedError from None
        if not math.isfinite(value):
            raise self.unfit(name, value)
        return value

    def whole(self, name: str, default: int | None = None) -> int:
        return int(self.number(name, default))

    def numbers(
        self, name: str, least: int = 0, *, finite: bool = True, order: Literal["C", "F"] = "C"
    ) -> list[float]:
        """By rows, or in order "F" by columns. An attribute that is not there has no numbers."""
        given = getattr(self.element, name, None)
        try:
            values: list[float] = (
                [] if given is None else np.asarray(given, float).ravel(order).tolist()
            )
        except (TypeError, ValueError):
            raise NotFollowedError from None
        if len(values) < least:
            raise NotFollowedError
        if not math.isfinite(sum(values)):
            for value in values:
                if math.isnan(value) or (finite and math.isinf(value)):
                    raise self.unfit(name, value)
        return values

    def positive(self, name: str, default: float | None = None) -> float:
        if not (value := self.number(name, default)) > 0:
            raise self.unfit(name, value)
        return value

    def divisor(self, name: str) -> float:
        if not (value := self.number(name)):
            raise self.unfit(name, value)
        return value

    def unfit(self, name: str, value: float) -> Exception:
        fault = f"has {value:g} in its {name}, so there is no closed orbit"
        return refusal(self.element, fault, "Correct that attribute.")

    @property
    def scale(self) -> float:
        """pyAT changes the reference momentum by it, which is to multiply every field by it."""
        return self.positive("FieldScaling", 1.0)

    def limits(self, box: str = "RApertures", oval: str = "EApertures") -> list[Stage]:
        found: list[Stage] = []
        if self.has(box):
            found.append(Rectangle(*self.numbers(box, 4, finite=False)[:4]))
        if self.has(oval):
            found.append(Ellipse(*self.numbers(oval, 2, finite=False)[:2]))
        return found

    def framed(self, body: Sequence[Stage], scale: float = 1.0) -> list[Stage]:
        return [
            *self._shift("T1", scale),
            *(self.matrix("R1", scale) if self.has("R1") else ()),
            *body,
            *(self.matrix("R2", scale) if self.has("R2") else ()),
            *self._shift("T2", scale),
        ]

    def _shift(self, name: str, scale: float) -> list[Stage]:
        if not self.has(name):
            return []
        x, px, y, py, delta = self.numbers(name, 6)[:5]
        if delta:
            raise NotFollowedError
        return [Shift(x, y, scale * px, scale * py)]

    def matrix(self, name: str, scale: float = 1.0) -> list[Stage]:
        """Of 6 by 6, which must keep the momentum and ignore the time of arrival."""
        full = np.reshape(self.numbers(name, 36)[:36], (6, 6))
        if max(np.abs(full[4] - _MOMENTUM_ROW).max(), np.abs(full[:4, 5]).max()) > _LONGITUDINAL:
            raise NotFollowedError
        return transfer(full[:4, :4], full[:4, 4], scale)


def transfer(matrix: Floats, dispersion: Floats, scale: float) -> list[Stage]:
    """From a matrix and its column for delta, both for a reference momentum of `scale`."""
    if scale == 1 and not dispersion.any():
        return [Affine(tuple(matrix.ravel().tolist()))]
    units = np.array([1, scale, 1, scale])
    column = units * dispersion / scale
    entries, offset = (units[:, None] * matrix / units).ravel(), column * (1 - scale)
    return [Affine(tuple(entries.tolist()), tuple(offset.tolist())), Dispersion(*column.tolist())]
