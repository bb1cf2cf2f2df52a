"""Rings built from stages by hand, for tests that need no host."""

import numpy as np

from quasinv.interop.codes.host import Host, Request
from quasinv.interop.codes.ring import ring_of
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.stages.exact import ExactDrift
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.thick import YOSHIDA4, Thick


def element(name, *stages):
    return LatticeElement(name, "test", 0.0, stages)


def magnet(name, length, *normal, skew=(), drift=ExactDrift):
    return element(name, Thick((drift(length), Multipole(length, normal, skew)), YOSHIDA4, 10))


def fodo(seed=0, cells=4, drift=ExactDrift, errors=1e-4, sextupoles=4.0):
    """Cells of thick magnets, each with its own errors."""
    rng, gap, found = np.random.default_rng(seed), element("gap", drift(1.5)), []
    for k in range(cells):
        for sign, name in ((1, "f"), (-1, "d")):
            kick, skew, octupole = errors * rng.normal(size=3) * [1, 10, 1e4]
            gradient, sextupole = (
                sign * 0.88 + 0.02,
                sign * sextupoles * (1 + 1e3 * errors * rng.normal()),
            )
            found += [
                magnet(
                    f"q{name}{k}", 0.4, kick, gradient, 0, octupole, skew=(0, skew), drift=drift
                ),
                magnet(f"s{name}{k}", 0.2, 0, 0, sextupole, drift=drift),
                *(gap, gap),
            ]
    return found


def ring(elements, host_elements=None, cells=1, cache=False, **options):
    """As an adapter would give it, with a chain of `host_elements` in the host's place."""
    given = {"plane": "xy", "degree": None, "delta": 0.0, "coupling": 1e-8, "check": True}
    request = Request.checked(**given | {"steps": "fewest", "apertures": True} | options)
    theirs = Chain(tuple(host_elements or elements), request.delta)

    def track(points, stop):
        return theirs.through(points)[-1 if stop is None else stop]

    return ring_of(Host("test ring", track, cells), elements, request, cache=cache)


def passed(stages, points, delta=0.0):
    """Points [x px y py, particle] after these stages."""
    return Chain((element("only", *stages),), delta, apertures=True).turn(points)
