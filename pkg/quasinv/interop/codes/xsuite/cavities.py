"""A line's cavities, and the energy that its bends would radiate."""

import math
from collections import Counter

from quasinv.interop.codes.xsuite.elements import Entry, LineElements
from quasinv.interop.codes.xsuite.fields import Fields, NoStagesError, Setting, data_of
from quasinv.interop.codes.xsuite.translation import length_of
from quasinv.maps.chain.rf import RF, radiated, rf_of, turn_time

_MATRICES = "LineSegmentMap", "FirstOrderTaylorMap", "SecondOrderTaylorMap"


def _share(entry: Entry) -> float:
    """Of its parent's field, for a slice."""
    if not entry.parent:
        return 1.0
    is_empty = entry.kind.startswith("Drift") or entry.kind.endswith(("Entry", "Exit"))
    return 0.0 if is_empty else float(entry.element.weight)


def rf(elements: LineElements, beam: Setting) -> RF | None:
    counts, cavities, bends = Counter(elements.entries), [], []
    if not any(x.kind == "Cavity" for x in elements.distinct):
        return None
    time = turn_time(sum(n * length_of(x) for x, n in counts.items()), beam.momentum, beam.mass)
    hidden = [x for x in counts if x.kind in _MATRICES]
    for entry, count in counts.items():
        whole, share = entry.parent or entry, count * _share(entry)
        if whole.kind not in ("Cavity", "Bend", "RBend", "Multipole") or not whole.is_xsuites:
            continue
        try:
            own = Fields(data_of(whole.element))
        except NoStagesError:
            hidden.append(entry)
            continue
        if whole.kind == "Cavity":
            harmonic = own.get("harmonic") + own["frequency"] * time
            phase = math.radians(own["lag"]) + own.get("phase")
            cavities.append((share * abs(beam.charge) * own["voltage"], harmonic, phase))
        else:
            normal, skew = ((*own.array(name), 0.0)[0] for name in ("knl", "ksl"))
            angle = math.hypot(normal + own.get("k0") * own["length"], skew)
            bends.append((share * angle, share * own["length"]))
    loss = radiated(bends, beam.momentum, beam.mass, beam.charge)
    name = f"{hidden[0].kind} {hidden[0].name!r}" if hidden else ""
    return rf_of(cavities, beam.momentum, beam.mass, loss, name)
