"""The panels of a report on two planes, and the figures that head it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from quasinv.arrays import Point
from quasinv.errors import MapError
from quasinv.maps.map import Map
from quasinv.plot import along_ring, amplitudes, momentum, spill, tuned, two_planes, view
from quasinv.plot.tune_diagram import require_tune_spread, tracked_tunes, tune_diagram
from quasinv.reporting.momenta import Momenta
from quasinv.reporting.survey import Survey
from quasinv.tuning.result import Tuning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VISIBLE = 0.003  # of a panel's width
_FAR = 10  # times the RF bucket: an acceptance beyond it would flatten the picture
_ORDER = 4  # of the resonances against momentum
_BELOW, _ABOVE = "C0", "C3"  # momenta


@dataclass(frozen=True)
class Panel:
    """`draw` returns how the picture was made, in a few words. It may raise a refusal."""

    title: str
    draw: Callable[[Axes], str]


def panels_of(survey: Survey, ring: Momenta | None, tuning: Tuning | None) -> list[Panel]:
    shared = [
        Panel("Frequency map", partial(_frequency_map, survey)),
        Panel("Frequency map, in tunes", partial(_tracked_tunes, survey)),
        Panel("Tunes against amplitude", partial(_amplitude_tunes, survey)),
    ]
    footprint = Panel("Footprint", partial(_footprint, survey, ring))
    if ring is None:
        first = Panel("Stability map", partial(_stability, survey))
        rest = [footprint, Panel("Driving terms", partial(_terms, survey))]
    else:
        first = Panel("Dynamic aperture", partial(_aperture, survey, ring))
        rest = [
            Panel("Tunes against momentum", partial(_chromatic_tunes, ring)),
            footprint,
            Panel("Aperture against momentum", partial(_chromatic_aperture, ring)),
            Panel("Momentum acceptance", partial(_acceptance, ring)),
            Panel("Driving terms", partial(_terms_along, ring)),
        ]
        rest += [Panel("Steinbach diagram", partial(_steinbach, ring))] * ring.extracts
        rest += [Panel("Extraction", partial(_extraction, ring))] * (ring.septum is not None)
    rest += [Panel("Tuning", partial(_tuning, tuning))] if tuning else []
    return [first, *shared, *rest]


def _absent(found: Mapping[float, object], what: str = "answer") -> str:
    deltas = [view.percent(delta) for delta, x in found.items() if x is None]
    return f"; no {what} at {' and '.join(deltas)}" * bool(deltas)


def _trusted(survey: Survey, centre: Point, ax: Axes) -> str:
    if not (trust := survey.trust.found):
        return "; no trusted region"
    if math.isfinite(trust):
        if trust < _VISIBLE * np.ptp(ax.get_xlim()):
            return "; the trusted region is too small to see"
        amplitudes.trusted_region(survey.invariant(), trust, centre, ax)
    return ""


def _aperture(survey: Survey, ring: Momenta, ax: Axes) -> str:
    own, others = survey.aperture(), ring.apertures.found or {}
    if np.isinf(own.radii).all():
        raise MapError(f"No particle is lost in {own.turns} turns, at any amplitude.")
    each = {ring.map.delta: (own, "black")}
    each |= {k: (x, _BELOW if k < ring.map.delta else _ABOVE) for k, x in others.items() if x}
    amplitudes.apertures(dict(sorted(each.items())), ax)
    remarks = (
        _trusted(survey, (0, 0), ax)
        + _absent(others, "stable orbit")
        + "; on momentum only" * (not others)
    )
    view.legend_above(ax)
    return f"{own.turns} turns{remarks}"


def _stability(survey: Survey, ax: Axes) -> str:
    aperture = survey.aperture()
    two_planes.stability_map(survey.stability(), ax=ax)
    two_planes.aperture(aperture, ax=ax, color="black", marker="", label="aperture")
    x, _, y, _ = survey.map.internal.centre
    remark = _trusted(survey, (x, y), ax)
    view.legend_above(ax)
    return f"aperture over {aperture.turns} turns; loss and chaos over more{remark}"


def _frequency_map(survey: Survey, ax: Axes) -> str:
    require_tune_spread(found := survey.frequencies())
    two_planes.frequency_map(found, ax=ax)
    return f"{found.turns} turns; grey is lost"


def _tracked_tunes(survey: Survey, ax: Axes) -> str:
    outside = round(100 * tracked_tunes(found := survey.frequencies(), ax))
    return f"{found.turns} turns" + f"; {outside} % of the particles lie outside" * bool(outside)


def _amplitude_tunes(survey: Survey, ax: Axes) -> str:
    amplitudes.tune_shifts(found := survey.amplitude_tunes(), ax)
    return f"{found.turns} turns"


def _footprint(survey: Survey, ring: Momenta | None, ax: Axes) -> str:
    beam, others = survey.footprint(), (ring and ring.footprints.found) or {}
    if ring and any(others.values()):
        each = {ring.map.delta: beam} | {delta: x for delta, x in others.items() if x}
        momentum.footprints(each, ring.map.delta, 10, ax)
    else:
        tune_diagram(beam, 10, ax)
    is_linear = np.ptp(beam.tunes, axis=(1, 2)).max() < 1e-9 and survey.trust.found == math.inf
    if is_linear:
        return f"the same for any emittances{_absent(others)}"
    sizes = " and ".join(f"{x:.2g}" for x in beam.emittances) + " m" * (survey.map.units[0] == "m")
    which = "" if survey.beam.emittances else "assumed "
    return f"{survey.beam.sigmas:g}σ of {which}emittances {sizes}{_absent(others)}"


def _terms(survey: Survey, ax: Axes) -> str:
    m = survey.map
    two_planes.driving_terms(m, survey.usual_amplitude, min(4, (m.degree or 4) + 1), ax=ax)
    if not ax.patches:
        raise MapError("There are none through degree 4.")
    return "the largest through degree 4"


def _chromatic_tunes(ring: Momenta, ax: Axes) -> str:
    momentum.chromatic_tunes(found := ring.tunes(), _ORDER, ax=ax)
    count = sum(x.driven for x in found.resonances(_ORDER))
    return (
        f"{count or 'no'} crossing{'s' * (count != 1)} of driven resonances through order {_ORDER}"
    )


def _chromatic_aperture(ring: Momenta, ax: Axes) -> str:
    if np.isinf((found := ring.aperture()).upper[found.upper != 0]).all():
        raise MapError(f"No particle is lost in {found.turns} turns, at any amplitude in x.")
    momentum.chromatic_aperture(found, ax=ax)
    return f"{found.turns} turns, just off the midplane"


def _acceptance(ring: Momenta, ax: Axes) -> str:
    if np.isinf([(found := ring.acceptance()).lower, found.upper]).all():
        raise MapError(f"No particle is lost in {found.turns} turns, out to 25 %.")
    chain, again = ring.map.internal.chain, [*range(len(found.s)), 0]  # a period ends as it starts
    s = np.append(found.s, sum(element.length for element in chain.elements[: chain.period]))
    closed = {x: getattr(found, x)[..., again] for x in ("places", "lower", "upper", "uncapped")}
    momentum.momentum_acceptance(replace(found, s=s, **closed), ax=ax)
    if np.abs(found.uncapped).min() > _FAR * found.bucket[1] > 0:
        ax.set_ylim(2 * found.bucket[0], 2 * found.bucket[1])
    return (
        f"{found.turns} turns, {len(found.s)} places, steps of {100 * ring.step:g} %{_period(ring)}"
    )


def _period(ring: Momenta) -> str:
    count = ring.map.internal.chain.repeats
    return f"; one period of {count}" * (count > 1)


def _terms_along(ring: Momenta, ax: Axes) -> str:
    along_ring.driving_terms_along(ring.terms(), ax=ax)
    if not ax.lines:
        raise MapError("There are none of degree 3.")
    return f"the largest of degree 3{_period(ring)}"


def _steinbach(ring: Momenta, ax: Axes) -> str:
    spill.steinbach(ring.steinbach(), ax=ax)
    return "in the horizontal plane"


def _extraction(ring: Momenta, ax: Axes) -> str:
    spill.extraction(found := ring.separatrices(), ax=ax)
    spread = f"; angle spread {found.angle_spread * 1e3:.2g} mrad" * (not any(found.errors))
    absent = _absent(dict(zip(found.deltas.tolist(), found.extractions, strict=True)))
    return f"before {ring.map.elements[0]:.30}{spread}{absent}"


def _tuning(found: Tuning, ax: Axes) -> str:
    if not any(x and np.isfinite(x.area) for pair in found.by_momentum.values() for x in pair):
        raise MapError("It has no finite tracked aperture.")
    tuned.tuning(found, ax=ax)
    if len(found.by_momentum) == 3:  # in the colours of the first panel
        colours = {"C0": _BELOW, "C1": "black", "C2": _ABOVE}
        for line in ax.lines:
            line.set_color(colours[str(line.get_color())])
    text = ax.get_title()
    ax.set_title("")
    view.legend_above(ax)
    return text


def headlines(survey: Survey, ring: Momenta | None) -> list[tuple[str, str]]:
    """The few figures that head the page."""
    m = survey.map
    lines = [("Tunes", ", ".join(f"{x:.4f}" for x in m.internal.whole_tunes or m.tunes))]
    if ring and (terms := ring.chromaticity.found) is not None:
        lines.append(
            ("Chromaticity", ", ".join(f"{x:z.2f}" for x in terms[:, 0]).replace("-", "−"))
        )
    if aperture := survey.aperture.found:
        left, top, right = aperture.radii[[-1, len(aperture.radii) // 2, 0]]
        lines += [
            ("Midplane aperture", lengths(m, -left, right)),
            ("Vertical aperture", lengths(m, top)),
        ]
    if (trust := survey.trust.found) is not None:
        lines.append(("Trusted amplitude", lengths(m, trust) if trust else "none"))
    if ring and (found := ring.acceptance.found):
        edges = found.lower.max(), found.upper.min()
        words = {0.0: f"under {100 * ring.step:g} %", math.inf: "beyond 25 %"}
        texts = (words.get(abs(x), view.percent(x)) for x in edges)
        lines.append(
            ("Least momentum acceptance", " to ".join(dict.fromkeys(texts)).replace(" % to", " to"))
        )
    return lines


def lengths(m: Map, *values: float) -> str:
    if not any(map(math.isfinite, values)):
        return "unbounded"
    factor, unit = (1e3, " mm") if m.units[0] == "m" else (1, "")
    texts = (f"{float(f'{x * factor:.3g}'):{'+' * (len(values) > 1)}zg}" for x in values)
    return re.sub(r"-(?<!e-)", "−", " to ".join(texts)).replace("inf", "∞") + unit
