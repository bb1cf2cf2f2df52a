"""Without the option bborbit, a beam or a wire does not kick a particle on the closed orbit."""

from dataclasses import replace

from quasinv.interop.codes import probe
from quasinv.interop.codes.madx.lattice import Node
from quasinv.interop.codes.madx.layout import Layout
from quasinv.interop.codes.madx.private import PrivateMadx
from quasinv.interop.codes.madx.translation import Parts, translated
from quasinv.maps.chain.chain import Chain

_LENSES = "beambeam", "wire"


def with_orbit_kept(parts: Parts, layout: Layout, private: PrivateMadx) -> Parts:
    """With a kicker after each such lens, which takes back the lens's kick on the orbit."""
    lattice, flat = private.lattice, tuple(part for own in parts for part in own)
    if lattice.options["bborbit"] or not any(part.kind in _LENSES for part in flat):
        return parts
    others = [() if part.kind in _LENSES else (part,) for part in flat]
    elements = translated(replace(lattice, nodes=flat), others, layout, private.track)
    chain = Chain(probe.resolved(elements, private.delta, 1)[0], private.delta)
    orbits = iter(chain.through(chain.orbit[:, None]))

    def kept(part: Node) -> list[Node]:
        orbit = next(orbits)
        if part.kind not in _LENSES:
            return [part]
        change = (orbit - private.track([part], layout, orbit)) * lattice.beam["bv"]
        _, x, _, y = change.ravel().tolist()
        return [part, Node(part.name, "kicker", 0.0, {"hkick": x, "vkick": y})]

    return [tuple(node for part in own for node in kept(part)) for own in parts]
