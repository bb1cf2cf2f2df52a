"""An invariant with its trusted core as plain values and arrays, and back again to the bit."""

from fractions import Fraction

from quasinv.analysis.core import core_of
from quasinv.analysis.curves.level_curves import LevelCurves
from quasinv.analysis.curves.shells import CurveShell
from quasinv.analysis.geometry import level_sets_of
from quasinv.analysis.level_sets import Core
from quasinv.analysis.thresholds import TOLERANCE
from quasinv.analysis.tori.mesh import FINE_MESH
from quasinv.analysis.tori.shells import TorusShell
from quasinv.analysis.tori.tori import Tori
from quasinv.maps.kinds.model import Document
from quasinv.maps.map import Map
from quasinv.numbers.text import number_text, parse_numbers
from quasinv.theory.coefficients import Coefficients, ansatz
from quasinv.theory.invariant import AnyInvariant, presented


def describe(invariant: AnyInvariant) -> Document:
    K, core = invariant.internal, core_of(level_sets_of(invariant))
    return {
        "order": K.order,
        "method": K.method,
        "arithmetic": K.arithmetic,
        "amplitude": K.amplitude,
        "aspect": str(K.aspect),
        "resonance": None if K.resonance is None else str(K.resonance),
        "values": [list(map(number_text, x.values)) for x in K.polynomials],
        "constants": [list(map(number_text, x)) for x in K.known_constants],
        "shells": list(map(_describe_shell, core.shells)),
        "refused": core.refused and _describe_shell(core.refused),
        "endless": bool(core.endless),
        "overruled": bool(core.overruled),
    }


def restore(m: Map, saved: Document) -> AnyInvariant:
    values, constants = (
        [tuple(parse_numbers(texts, saved["arithmetic"], None)) for texts in saved[name]]
        for name in ("values", "constants")
    )
    K = Coefficients(
        m,
        saved["order"],
        saved["method"],
        tuple(ansatz(m.variables, saved["order"], own) for own in values),
        saved["amplitude"],
        Fraction(saved["aspect"]),
        known_constants=tuple(constants),
        resonance=saved["resonance"] and Fraction(saved["resonance"]),
    )
    levels = level_sets_of(invariant := presented(K))

    def shell(own: Document) -> CurveShell | TorusShell:
        return _curve_shell(levels, own) if isinstance(levels, LevelCurves) else _torus_shell(own)

    shells, refused = list(map(shell, saved["shells"])), saved["refused"]
    levels.cores[TOLERANCE, True] = Core(
        TOLERANCE, shells, saved["endless"], refused and shell(refused), saved["overruled"]
    )
    return invariant


def _describe_shell(shell: CurveShell | TorusShell) -> Document:
    if isinstance(shell, CurveShell):
        numbers = shell.tune, shell.harmonics, shell.drift, shell.least_error
        return {"start": shell.start, "measures": (shell.x, shell.y, *numbers)}
    return {
        "radius": shell.radius,
        "points": (shell.points.real, shell.points.imag),
        "tori": shell.tori.parts,
        "slope": shell.slope,
    }


def _curve_shell(levels: LevelCurves, saved: Document) -> CurveShell:
    x, y = saved["start"]
    return CurveShell((x, y), levels.plane.curve(x, y), *saved["measures"])


def _torus_shell(saved: Document) -> TorusShell:
    points = saved["points"][0] + 1j * saved["points"][1]
    return TorusShell(saved["radius"], points, Tori(*saved["tori"]), FINE_MESH, saved["slope"])
