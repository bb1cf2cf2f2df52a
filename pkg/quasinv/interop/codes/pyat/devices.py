"""The passes of insertion devices."""

import math

import numpy as np

from quasinv.interop.codes.pyat.attributes import Attributes, NotFollowedError
from quasinv.interop.codes.pyat.magnets import FOURTH_ORDER
from quasinv.maps.stages.apertures import Rectangle
from quasinv.maps.stages.kick_map import KickMap
from quasinv.maps.stages.linear import LinearMagnet
from quasinv.maps.stages.stage import Stage
from quasinv.maps.stages.wiggler import Harmonics, Wiggler

_LIGHT = 299792458.0
_ELECTRON = 510998.95069  # in eV, as pyAT has it
_SHARES = {2: (1.0,), 4: FOURTH_ORDER}


def wiggler(e: Attributes) -> list[Stage]:
    period, steps, order = e.positive("Lw"), e.whole("Nstep"), e.whole("Nmeth")
    periods = math.floor(e.number("Length") / period + 0.5)  # pyAT drops the rest of the length
    # pyAT takes the charge and mass of an electron, with the gamma of the lattice's particle.
    gamma = e.beam.energy / (e.beam.particle.rest_energy or _ELECTRON)
    if order not in _SHARES or min(periods, steps) < 1 or not gamma > 1:
        raise NotFollowedError
    wave = math.tau / period
    peak = e.number("Bmax") * _LIGHT / (_ELECTRON * math.sqrt(gamma * gamma - 1))

    def harmonics(name: str, count: int, *, is_y: bool) -> Harmonics:
        numbers, found = e.numbers(name, 6 * count, order="F"), []
        for first in range(0, 6 * count, 6):
            size, kx, ky, kz, phase = numbers[first + 1 : first + 6]
            if not (kz and (kx if is_y else ky)):
                raise e.unfit(name, 0.0)
            found.append((size * peak / (kz * wave), kx * wave, ky * wave, kz * wave, phase))
        return tuple(found)

    in_x = harmonics("By", e.whole("NHharm"), is_y=False)
    in_y = harmonics("Bx", e.whole("NVharm"), is_y=True)
    return e.framed([Wiggler(periods * period, periods * steps, _SHARES[order], in_x, in_y)])


def linear_wiggler(e: Attributes) -> list[Stage]:
    if (ratio := e.number("KxKz", 0)) == -1:
        raise e.unfit("KxKz", ratio)
    ky = e.number("InvRho") ** 2 / 2 / (1 + ratio)
    return e.framed([LinearMagnet(e.number("Length"), ratio * ky, ky)])


def kick_map(e: Attributes) -> list[Stage]:
    xs, ys, slices = e.numbers("xtable", 2), e.numbers("ytable", 2), e.whole("Nslice")
    if slices < 1 or min(np.diff(xs).min(), np.diff(ys).min()) <= 0:
        raise NotFollowedError

    def table(name: str, *, is_optional: bool) -> list[float]:
        if is_optional and not e.has(name):
            return [0.0] * (len(xs) * len(ys))
        if np.shape(getattr(e.element, name, 0.0)) != (len(ys), len(xs)):
            raise NotFollowedError
        return e.numbers(name)

    first = *table("xkick1", is_optional=True), *table("ykick1", is_optional=True)
    second = *table("xkick", is_optional=False), *table("ykick", is_optional=False)
    body = KickMap(e.number("Length"), slices, tuple(xs), tuple(ys), first, second)
    return e.framed([Rectangle(xs[0], xs[-1], ys[0], ys[-1]), body])
