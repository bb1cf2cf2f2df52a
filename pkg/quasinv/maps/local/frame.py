"""Normalised coordinates about the fixed point, which may differ from particle to particle.

In each mode they are (q, alpha q + beta p): the linear motion is a circle, in units of q.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from quasinv.arrays import Floats, Operand, Real
from quasinv.maps.local.linear import Block, Coupling, blocks_of, decoupled

# Results have the type of the arguments. With a frame for each particle, give arrays.
Z = TypeVar("Z", float, Floats, Real, Operand)


@dataclass(frozen=True)
class Mode:
    """Where the linear motion is unstable, `tune` is NaN and the axes stay as they are."""

    alpha: Any = 0.0
    beta: Any = 1.0
    tune: Any = np.nan
    advance: Any = 0.0  # the tune; at a saddle 0, or 1/2 if it reflects

    @staticmethod
    def of(block: Block) -> "Mode":
        sine = np.copysign(np.sqrt(block.sigma), block.a01)
        stable = np.abs(sine) > 0
        tune = np.arctan2(np.where(stable, sine, 0.0), block.trace / 2) / (2 * np.pi) % 1
        return Mode(
            _shared(np.where(stable, block.half / sine, 0.0)),
            _shared(np.where(stable, block.a01 / sine, 1.0)),
            _shared(np.where(stable, tune, np.nan)),
            _shared(np.nan_to_num(tune)),
        )


@dataclass(frozen=True)
class Frame:
    centre: tuple[Any, ...]
    modes: tuple[Mode, ...]
    coupling: Coupling | None = None

    @staticmethod
    def plain(variables: int) -> "Frame":
        """The map's own axes, for a map without a fixed point."""
        return Frame((0.0,) * variables, (Mode(),) * (variables // 2))

    @staticmethod
    def of(centre: Sequence[Real], entries: Sequence[Real]) -> "Frame":
        """From the fixed point and the flat linear map."""
        with np.errstate(all="ignore"):
            found = np.isfinite(sum(centre))
            centre = tuple(_shared(np.where(found, x, 0.0)) for x in centre)
            entries = [np.asarray(x, float) for x in entries]
            if len(centre) == 2:
                return Frame(centre, (Mode.of(Block(*entries)),))
            horizontal, *across, vertical = blocks_of(entries)
            if not any(np.any(x) for block in across for x in block):
                return Frame(centre, (Mode.of(horizontal), Mode.of(vertical)))
            blocks, (gamma, mixing) = decoupled(entries, np.sqrt, lambda x: np.copysign(1.0, x))
            mixing = Block(*[_shared(np.nan_to_num(x)) for x in mixing])
            coupling = Coupling(_shared(np.nan_to_num(gamma, nan=1.0)), mixing)
            return Frame(centre, tuple(map(Mode.of, blocks)), coupling)

    # These four are for the plane.

    @property
    def q(self) -> Any:
        return self.centre[0]

    @property
    def p(self) -> Any:
        return self.centre[1]

    @property
    def alpha(self) -> Any:
        return self.modes[0].alpha

    @property
    def beta(self) -> Any:
        return self.modes[0].beta

    def normalised(self, *offsets: Z) -> tuple[Z, ...]:
        """A displacement in normalised coordinates."""
        own = self._mixed(offsets, -1.0)
        pairs = zip(self.modes, own[::2], own[1::2], strict=True)
        return tuple(x for mode, q, p in pairs for x in (q, mode.alpha * q + mode.beta * p))

    def displacement(self, *normalised: Z) -> tuple[Z, ...]:
        """The inverse of `normalised`."""
        pairs = zip(self.modes, normalised[::2], normalised[1::2], strict=True)
        own = [x for mode, q, y in pairs for x in (q, (y - mode.alpha * q) / mode.beta)]
        return self._mixed(own, 1.0)

    def length_squared(self, *offsets: Z) -> Z:
        total, *rest = (x * x for x in self.normalised(*offsets))
        for square in rest:
            total = total + square
        return total

    def inward(self, *points: Z) -> tuple[Z, ...]:
        """Points of the map in normalised coordinates."""
        return self.normalised(*[x - own for x, own in zip(points, self.centre, strict=True)])

    def outward(self, *normalised: Z) -> tuple[Z, ...]:
        offsets = self.displacement(*normalised)
        return tuple(own + x for own, x in zip(self.centre, offsets, strict=True))

    @property
    def extents(self) -> Floats:
        """How far each coordinate reaches at unit amplitude, for one frame of all particles."""
        return np.asarray(np.linalg.norm(self.displacement(*np.eye(len(self.centre))), axis=1))

    @property
    def rounding(self) -> Real:
        """The amplitude of one rounding error at the fixed point."""
        units = self.normalised(*np.eye(len(self.centre))[:, :, None])
        sizes = [
            np.abs(own) * np.sqrt(sum(x[k] ** 2 for x in units))
            for k, own in enumerate(self.centre)
        ]
        return _shared(np.spacing(1.0) * np.sqrt(sum(x * x for x in sizes)))

    def _mixed(self, z: Sequence[Z], sign: float) -> tuple[Z, ...]:
        """V, or its inverse for a negative sign."""
        if self.coupling is None:
            return tuple(z)
        gamma, (a, b, c, d) = self.coupling.gamma, (sign * x for x in self.coupling.matrix)
        return (
            gamma * z[0] + a * z[2] + b * z[3],
            gamma * z[1] + c * z[2] + d * z[3],
            gamma * z[2] - d * z[0] + b * z[1],
            gamma * z[3] + c * z[0] - a * z[1],
        )


def _shared(values: Floats) -> Real:
    """One number for all costs the kernels less than a row."""
    return float(values.flat[0]) if values.size and np.all(values == values.flat[:1]) else values


def directions(variables: int, count: int) -> Floats:
    """Unit vectors [variable, count], spread evenly and along no axis or diagonal."""
    k = np.arange(count) + 0.3
    if variables == 2:
        return np.array([np.cos(2 * np.pi * k / count), np.sin(2 * np.pi * k / count)])
    # The plastic number's powers spread two angles as the golden ratio does one.
    first, second = 2 * np.pi * k / 1.324717957244746, 2 * np.pi * k / 1.324717957244746**2
    horizontal, vertical = np.sqrt(1 - k / count), np.sqrt(k / count)
    return np.array(
        [
            horizontal * np.cos(first),
            horizontal * np.sin(first),
            vertical * np.cos(second),
            vertical * np.sin(second),
        ]
    )
