"""What tuning has gained."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from quasinv.errors import InputError
from quasinv.plot import two_planes
from quasinv.tuning.result import Tuning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BEFORE = {"ls": "--", "lw": 1, "marker": ""}
_AFTER = {"ls": "-", "lw": 1.8, "marker": ""}


def tuning(found: Tuning, *, ax: Axes | None = None) -> Axes:
    """The tracked apertures before (dashed) and after, at each momentum, for the first ring."""
    if not isinstance(found, Tuning):
        raise InputError(f"Expected the result of optimise, not {type(found).__name__}.")
    drawn = [
        (k, delta, aperture, when, style)
        for k, (delta, pair) in enumerate(found.by_momentum.items())
        for aperture, when, style in zip(pair, ("before", "after"), (_BEFORE, _AFTER), strict=True)
        if aperture and np.isfinite(aperture.area)
    ]
    for k, delta, aperture, when, style in drawn:
        where = f"$\\delta$ = {100 * delta:+g} %, " if delta else "$\\delta$ = 0, "
        label = where * (list(found.by_momentum) != [0.0]) + when
        ax = two_planes.aperture(aperture, ax=ax, color=f"C{k}", label=label, **style)
    if ax is None or not drawn:
        raise InputError("This result has no finite tracked aperture. Let optimise run to its end.")
    ax.relim()
    ax.autoscale()
    if found.map.variables > 2:
        ax.set_ylim(bottom=min(aperture.boundary[:, 1].min() for _, _, aperture, _, _ in drawn))
    ax.set_title(f"{drawn[0][2].turns} turns: {found.gain:.3g} times the area")
    ax.legend(loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0, frameon=False)
    return ax
