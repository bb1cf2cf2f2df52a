"""The driving terms along a ring."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from quasinv import limits
from quasinv.analysis.along_ring import DrivingTerms, label_of, largest, usual_places
from quasinv.errors import InputError
from quasinv.maps.map import require_ring
from quasinv.plot import view
from quasinv.plot.canvas import styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINES, _CROWDED = 5, 400


def driving_terms_along(found: DrivingTerms, degree: int = 3, *, ax: Axes | None = None) -> Axes:
    """The sizes of the five largest terms of this degree. A choice of places is drawn as dots."""
    if not isinstance(found, DrivingTerms):
        raise InputError(f"Expected what driving_terms_along gives, not {type(found).__name__}.")
    if (
        degree := limits.whole_number(degree, "degree", 3, limits.NORMAL_FORM_DEGREE)
    ) > found.degree:
        raise InputError(f"The terms end at degree {found.degree}. Compute them to {degree}.")
    ring, order = require_ring(found.map, "The picture").internal, np.argsort(found.places)
    s, terms, ax = found.s[order], found.terms, view.axes(ax)
    style = styled({"marker": ".", "linestyle": ""})
    if np.isin(usual_places(ring), found.places).all():
        style = styled({"drawstyle": "steps-post", "linewidth": 1.1 if len(s) < _CROWDED else 0.6})
        if found.places.max() < (period := ring.chain.period):  # it ends as it starts
            end = sum(element.length for element in ring.chain.elements[:period])
            s, order = np.append(s, end), np.append(order, order[0])
        ax.margins(x=0)
    for powers in (shown := largest(found, degree)[:_LINES]):
        letter, indices = (label := label_of(found, powers))[0], label[1:]
        ax.plot(s, np.abs(terms[powers][order]), label=f"${letter}_{{{indices}}}$", **style)
    power = f"{degree - 2}/2" if degree % 2 else degree // 2 - 1
    ax.set(xlabel="$s$ [m]", ylabel=rf"|driving term| [m$^{{-{power}}}$]", ylim=(0, None))
    if shown:
        view.legend_above(ax)
    else:
        ax.text(0.5, 0.5, f"no terms of degree {degree}", ha="center", transform=ax.transAxes)
    return ax
