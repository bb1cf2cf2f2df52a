"""Odd values for a numeric argument, and which of them each kind of argument rightly takes.

A rule gives, for each value that is legitimate, a check of the result. All others must be refused.
"""

import dataclasses
from fractions import Fraction
from numbers import Number

import numpy as np

import quasinv as qi

PROBES = {
    "NaN": np.nan,
    "infinity": np.inf,
    "zero": 0,
    "negative": -1,
    "empty": np.empty(0),
    "huge array": np.broadcast_to(np.float32(0.01), 10**11),
    "huge range": range(10**11),
    "huge": 1e200,
    "huge integer": 10**400,
    "tiny": 1e-200,
    "text": "1;",
    "None": None,
    "complex": 0.1 + 0.1j,
    "bool": True,
    "ragged": [0.1, [[0.1], [0.1, 0.2]], 0.1],
}


def inside(good, probe):
    """The good value, with the probe in place of its first number."""
    if isinstance(good, dict):
        return {name: inside(x, probe) for name, x in good.items()}
    if isinstance(good, list | tuple):
        return type(good)([inside(good[0], probe), *good[1:]])
    return probe


def numbers(result):
    """All that a result holds, as a flat list."""
    if isinstance(result, qi.Map):
        point = [(0.001, 0.002)] * 2 if result.variables > 2 else [0.001, 0.002]
        try:
            return numbers(result(*point))
        except qi.QuasinvError:  # it has free parameters, or numbers beyond the doubles
            return [result.description.replace("(", "").replace(")", "")]
    if isinstance(result, qi.Invariant):
        return [result.coefficient(p=i, q=j) for i in range(5) for j in range(5 - i)]
    if isinstance(result, qi.Element):
        return numbers(qi.ring([result], plane="xy"))
    if dataclasses.is_dataclass(result) and not isinstance(result, qi.InvariantPair):
        own = [x.name for x in dataclasses.fields(result) if x.name[0] != "_"]
        result = [getattr(result, name) for name in own if name not in ("map", "invariant")]
    if hasattr(result, "coefficients"):
        result = result.coefficients
    if hasattr(result, "items"):
        result = [x for _, x in result.items()]
    if isinstance(result, np.ndarray):
        return result.ravel().tolist()
    if isinstance(result, list | tuple | qi.InvariantPair):
        return [x for part in result for x in numbers(part)]
    return [] if result is None else [result]


def _are_close(a, b):
    if isinstance(a, Number) and isinstance(b, Number) and a != b:
        return np.isclose(complex(a), complex(b), rtol=1e-6, atol=1e-12, equal_nan=True)
    return a == b


def like(other):
    """The result is that for another value, or for what a function makes of the probe."""

    def check(found, probe, call):
        given = other(probe) if callable(other) else other
        ours, theirs = numbers(found), numbers(call(given))
        return len(ours) == len(theirs) and all(map(_are_close, ours, theirs))

    return check


def holds(condition):
    return lambda found, *_: condition(found)


def _tells_nothing(found):
    """A particle that is nowhere is lost, has NaN or an infinity, and is not trusted."""
    values = numbers(found)
    return any(x is False or x is np.False_ or x == "loss" or not _is_finite(x) for x in values)


def _is_finite(x):
    return not isinstance(x, Number) or isinstance(x, int | Fraction) or bool(np.isfinite(x))


def _is_far(found):
    return _tells_nothing(found) or max(abs(x) for x in numbers(found)) > 1e100


def _is_empty(found):
    arrays = [getattr(found, name) for name in ("q", "x") if hasattr(found, name)]
    return not numbers(arrays or found)


SIGNED = {"zero": like(0.0), "negative": like(-1.0), "tiny": like(0.0)}
NUMBER = SIGNED | {"bool": like(1.0)}  # within a list or an array, True is 1
HUGE = {"huge": like(np.float64)}
ZERO = {"zero": like(np.int8(0))}
NOWHERE = {"NaN": holds(_tells_nothing), "infinity": holds(_tells_nothing)}
EMPTY = {"empty": holds(_is_empty)}
# Particles, of which there may be any number. None in a list is NaN, as in NumPy.
POINTS = NUMBER | NOWHERE | EMPTY | {"huge": holds(_is_far)}
GRID = POINTS | {"tiny": like(1e-100), "None inside": like(np.nan)}
# A number in a formula is kept exactly, whatever its size.
VALUE = SIGNED | {"huge": like("float(1e200)"), "huge integer": like("1" + "0" * 400)}
MOMENTUM = {"zero": like(0.0), "tiny": like(0.0)}
TOLERANCE = {"huge": like(1e100), "tiny": like(1e-100)}
APERTURE = TOLERANCE | {"infinity": like(1e100), "bool": like(1.0)}
NO_PLACE = dict.fromkeys(["NaN", "infinity", "huge"], holds(lambda found: found == []))
# `separatrices` tells for each momentum why it has none.
MISSED = holds(lambda found: "septum" in found.errors[0] and np.isnan(found.p).all())
UNCHANGED = holds(lambda found: (found.q, found.p) in ((0.05, 0.05), ((0.01, 0.01), (0, 0))))
WITHIN_BOUNDS = holds(lambda found: abs(found.knobs["a"]) <= 2 and found.gain >= 1)
NOTHING = holds(lambda found: found == 0)

# What each argument takes, by its name or by "function.name". The rest take none of the probes.
_RULES = {
    "q p t parameters": POINTS,
    "x y": GRID,
    "stable_area.y": NUMBER | EMPTY,
    "a alpha beta advance straight.length alpha_y tunes force": VALUE,
    "planar_map.q planar_map.p coupled_map.x coupled_map.px coupled_map.y coupled_map.py": VALUE,
    "knl ksl": VALUE | {"empty list": like([])},
    "constants": SIGNED | HUGE,
    "arc.beta": {},
    "fixed_point Map.around.q Map.around.p level_curve.q level_curve.p": NUMBER | HUGE,
    "span q_span": NUMBER | HUGE,
    "plot.portrait[ranges].window": NUMBER | HUGE | {"None list": like(((0.1, 0.5), (0.1, 0.5)))},
    "plot.orbits.q plot.orbits.p": NUMBER | dict.fromkeys([*NOWHERE, *EMPTY, *HUGE], like([])),
    "plot.tunes.direction": NUMBER | {"tiny": like(1e-100)},
    "plot.tunes.turns": ZERO | {"None": like(0)},
    "near": NUMBER | NO_PLACE | {"None inside": like(np.nan)},
    "direction": NUMBER,
    "dynamic_aperture.direction": NUMBER | {"empty inside": holds(_is_empty)},
    "delta deltas": MOMENTUM,
    "optimise.deltas": MOMENTUM | {"tiny": like(np.float64)},
    "footprint.deltas": MOMENTUM | {"empty list": holds(lambda found: not found.off_momentum)},
    "from_dace.delta sf": SIGNED,
    "beta0": {"tiny": like(1e-100)},
    "emittances": {"bool": like(1.0)},
    "tolerance coupling": TOLERANCE,
    "threshold": {
        "huge": holds(lambda found: found.regular.all()),
        "tiny": holds(lambda found: not found.regular.any()),
    },
    "aperture": APERTURE,
    "order max_order places place count": ZERO,
    "Invariant.coefficient.p Invariant.coefficient.q": ZERO | {"huge integer": NOTHING},
    " ".join(f"ModeInvariant.coefficient.{x}" for x in ("x", "px", "y", "py")): (
        ZERO | {"huge integer": NOTHING}
    ),
    "ChromaticTunes.resonances.order Footprint.resonances.order separatrices.place": {},
    "from_pyat.degree": {"None": like(3)},
    "critical_points.amplitude island_chains.amplitude": TOLERANCE,
    "extraction.septum": {"negative": like(-1.0)},
    "report.septum": SIGNED | HUGE,
    "separatrices.septum": dict.fromkeys(["zero", "negative", "tiny", "huge"], MISSED),
    "track.turns": {"zero": UNCHANGED, "negative": like(np.int8(-1))},
    "plot.orbits.turns": ZERO | {"negative": like(np.int8(-1))},
    "record": ZERO | {"bool": like(1), "huge integer": like(17)},
    "line": {"bool": like(1)},
    "factor": SIGNED | HUGE,
    "plot.diagram_cycles.periods": {"empty list": holds(_is_empty)},
    "knobs": dict.fromkeys(NUMBER, WITHIN_BOUNDS),
    "bounds": dict.fromkeys([*SIGNED, "None inside"], WITHIN_BOUNDS),
    "evaluations": {"huge integer": WITHIN_BOUNDS},
    "seconds": dict.fromkeys(TOLERANCE, WITHIN_BOUNDS),
    "older_than_days": dict.fromkeys(["zero", "tiny", "huge", "bool"], NOTHING),
    "from_function.periods planar_map.periods coupled_map.periods": {"None inside": like(1e9)},
    "plot.portrait.window": {"None": like(((0.1, 0.5), (0.1, 0.5)))},
    "grid": {
        **dict.fromkeys(["zero", "negative", "huge"], holds(lambda found: found.errors.all())),
        "tiny": like(np.float64),
    },
}
RULES = {name: rule for names, rule in _RULES.items() for name in names.split()}
