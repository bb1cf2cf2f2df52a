"""The trusted core: shells outwards while one turn vouches for them, confirmed by tracking."""

import math
import warnings

import numpy as np

from quasinv.analysis import thresholds
from quasinv.analysis.level_sets import Core, LevelSets, S
from quasinv.analysis.thresholds import TOLERANCE
from quasinv.analysis.trial import Trial, trial_turns
from quasinv.errors import QuasinvWarning

_WIDEST_STEP = math.log(2)
_NEAR_STEP = _WIDEST_STEP / 4  # the first one, from where the core is expected to end soon
_STARTS, _INWARDS = 16, 8  # tries for the first shell, each this many times further in


def core_of(levels: LevelSets[S], tolerance: float = TOLERANCE, fine: bool = True) -> Core[S]:
    """One that is not `fine` is rough and unconfirmed, and serves to compare candidates."""
    if (tolerance, fine) not in levels.cores:
        core = Core[S](tolerance)
        if levels.map.internal.is_at_hand and (first := _first_shell(levels, tolerance, fine)):
            core = _search_outwards(levels, first, tolerance, fine)
            levels.trim(core, tolerance, fine)
            if fine:
                _confirm(levels, core, tolerance)
        levels.cores[tolerance, fine] = core
    return levels.cores[tolerance, fine]


def core_amplitude(levels: LevelSets[S], tolerance: float = TOLERANCE, fine: bool = True) -> float:
    return float(core_of(levels, tolerance, fine).radius * levels.length)


def rough_amplitude_from(levels: LevelSets[S], amplitude: float) -> float:
    """How far K goes on from here, with no look further in. Zero if it fails here already."""
    first, load = levels.first_shell(amplitude / levels.length, TOLERANCE, False)
    if first is None or not load <= 1:
        return 0.0
    return float(
        _search_outwards(levels, first, TOLERANCE, False, _NEAR_STEP).radius * levels.length
    )


def _first_shell(levels: LevelSets[S], tolerance: float, fine: bool) -> S | None:
    cell, (radius, least) = levels.map.internal.cell, levels.start_radii(fine)
    rounding = levels.rules.clear_of_rounding * float(cell.frame.rounding) / tolerance
    least = max(least, max(cell.scale.floor, rounding) / levels.length)
    for _ in range(_STARTS):
        shell, load = levels.first_shell(max(radius, least), tolerance, fine)
        if load < (thresholds.FIRST_LOAD if radius > least else 1):
            return shell
        if radius <= least:
            break
        radius /= _INWARDS
    return None


def _search_outwards(
    levels: LevelSets[S], first: S, tolerance: float, fine: bool, step: float = _WIDEST_STEP
) -> Core[S]:
    core, rules = Core(tolerance, [first]), levels.rules
    finest = rules.fine_step if fine else rules.coarse_step
    to_failure = math.inf
    while step >= finest:
        shell = levels.next_shell(core.shells[-1], step)
        if shell is None or (load := levels.load(core.shells[-1], shell, tolerance)) > 1:
            to_failure, step, core.refused = step, step / 2, shell
            continue
        core.shells.append(shell)
        distance = shell.reach / levels.feature_size
        core.endless = shell.drift < thresholds.EXACT_DRIFT and distance > rules.everywhere
        if core.endless or distance > rules.furthest:
            break
        # Halve the way to a step that failed. Once past it, take longer steps again.
        to_failure -= step
        if to_failure < finest and load < thresholds.EASY_LOAD:
            to_failure = math.inf
        is_free = math.isinf(to_failure)
        step = min(2 * step, _WIDEST_STEP) if is_free else max(to_failure / 2, finest)
    return core


def _confirm(levels: LevelSets[S], core: Core[S], tolerance: float) -> None:
    turns = (times * trial_turns(levels.map) for times in levels.rules.trial_lengths)
    count = next(filter(None, (_borne_out(levels, core.shells, tolerance, n) for n in turns)), 0)
    core.overruled = count < len(core.shells)
    core.keep(count)


def _borne_out(levels: LevelSets[S], shells: list[S], tolerance: float, turns: int) -> int:
    """How many shells lie inside the first one on which tracking disagrees."""
    count = len(shells)
    while count:
        # The outermost, where the errors are largest, and others spread over the rest.
        spread = np.geomspace(1, count, levels.rules.tracked_shells)
        chosen = np.unique(np.rint(count - spread).astype(int))
        z, tunes = map(np.hstack, zip(*[shells[k].probes() for k in chosen], strict=True))
        good = Trial(levels.map, levels.outward(z), turns).bears_out(tunes, tolerance)
        if good.all():
            break
        count = int(chosen[good.reshape(len(chosen), -1).all(axis=1).argmin()])
    return count


def warn_beyond_trust(levels: LevelSets[S], what: str, more: str, stacklevel: int) -> None:
    """The text holds no count, so that Python shows it once for each invariant and line."""
    message = (
        f"{what} beyond trust: K ({levels.title}) holds to amplitude "
        f"{core_amplitude(levels):.4g}, and {more}. qi.analyse(m) may reach further."
    )
    if not levels.map.internal.is_at_hand:
        message = "Without the map, nothing confirms this answer. Give it to load as map=."
    warnings.warn(message, QuasinvWarning, stacklevel=stacklevel)
