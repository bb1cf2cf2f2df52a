"""A good, cheap call of every public function and method that takes numbers."""

import inspect
import re
import tempfile
from functools import cache, partial
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from matplotlib.figure import Figure

import quasinv as qi

_NUMERIC = re.compile(
    r"\b(int|float|float64|SupportsFloat|ArrayLike|_SupportsArray|Floats|Ints|PointsLike|Point"
    r"|Values?|Window|Periods|Parameters|Bound|Sequence\[object\]"
    r"|str, (collections.abc.)?Iterable\[object\])(?!\w)"
)
_NO_NUMBERS = "cache", "method", "colorbar", "trust"


def numeric_arguments(function):
    """By their annotations. One without any counts as numeric, so that it is not overlooked."""
    return [
        x.name
        for x in inspect.signature(function).parameters.values()
        if x.name != "self"
        and "Callable" not in str(x.annotation)
        and (x.annotation is x.empty or _NUMERIC.search(str(x.annotation)))
    ]


def interface():
    """{name: function}, for all that is public. Methods are named by their class."""
    found = {name: getattr(qi, name) for name in qi.__all__}
    found |= {f"plot.{name}": getattr(qi.plot, name) for name in qi.plot.__all__}
    kinds = [x for x in found.values() if inspect.isclass(x) and not issubclass(x, BaseException)]
    for kind in [*kinds, *[type(x) for x in things().values() if hasattr(x, "internal")]]:
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            if name[0] != "_" or name in ("__call__", "__pow__"):
                found[method.__qualname__] = method
    own = {name: x for name, x in found.items() if inspect.isfunction(x)}
    return {name: x for name, x in own.items() if x.__module__.startswith("quasinv")}


def _octupole(a):
    return qi.ring([qi.arc(0.281), qi.multipole([0, 0, 1, a])])


def _step(q, p):
    return p, -q + 0.5 * p + p * p


def _drawing(function):
    """On axes that are emptied each time, which is quicker than new ones. It gives what it drew."""
    ax = Figure().add_subplot()

    def draw(**arguments):
        for artist in *ax.lines, *ax.images, *ax.collections, *ax.patches:
            artist.remove()
        ax.plot([0.1, 0.5], [0.1, 0.5])  # overlays take their window from this
        ax.set(xlim=(0.1, 0.5), ylim=(0.1, 0.5))
        function(**arguments, ax=ax)
        images = [np.ma.filled(x.get_array(), np.nan) for x in ax.images]
        curves = [path.vertices for x in ax.collections for path in x.get_paths()]
        return [x.get_xydata() for x in ax.lines[1:]], images, curves

    draw.__signature__ = inspect.signature(function)
    return draw


def _unfinished_report(m):
    def report(**arguments):
        with mock.patch("quasinv.reporting.report.of_two_planes", lambda *parts: parts[1].septum):
            return qi.report(m, **arguments)

    report.__signature__ = inspect.signature(partial(qi.report, m))
    return report


@cache
def things():
    at = pytest.importorskip("at")

    m, m4 = qi.henon_quadratic(0.5), qi.henon_4d((0.281, 0.313))
    cell = [
        at.Quadrupole("qf", 0.3, 2.2), at.Drift("d", 0.5), at.Dipole("b", 1, 0.3),
        at.ThinMultipole("sf", [0, 0, 0], [0, 0, 4.0]), at.Drift("d", 0.5),
        at.Quadrupole("qd", 0.3, -2.0), at.ThinMultipole("sd", [0, 0, 0], [0, 0, -2.0]),
        at.Drift("d", 2),
    ]  # fmt: skip
    lattice = at.Lattice(cell, energy=1e9, periodicity=1)
    pair = qi.invariant(m4, 3, cache=False)
    return {
        "folder": tempfile.TemporaryDirectory(),
        "m": m,
        "m4": m4,
        "lattice": lattice,
        "ring": qi.from_pyat(lattice, knobs=["sf"]),
        "K": qi.invariant(m, 4, cache=False),
        "pair": pair,
        "mode": pair[0],
        "formula": qi.mcmillan_form("a*p + p^2"),
        "free": qi.henon_quadratic(),
        "integrable": qi.mcmillan(0.5, 1, 0),
        "square": qi.invariant(m, 2, "square-matrix", cache=False),
    }


@cache
def calls():
    """{name: (function, good arguments)}. Further calls of one function have a word in brackets."""
    Madx, DA = pytest.importorskip("cpymad.madx").Madx, pytest.importorskip("daceypy").DA
    xt = pytest.importorskip("xtrack")

    own = things()
    m, m4, ring, K, pair, free = (own[x] for x in ("m", "m4", "ring", "K", "pair", "free"))
    ring4 = qi.from_pyat(own["lattice"], plane="xy")
    third = qi.invariant(qi.henon_quadratic(tune=0.325), 3, cache=False)
    region, analysis = qi.stable_region(third), qi.analyse(m, cache=False)
    saddle = next(x for x in qi.cycles(m, 1, 3.0) if abs(x.trace) > 2)
    beam = qi.footprint(pair, 1e-5, radii=2, angles=2)
    against = qi.chromatic_tunes(ring4, [0, 1e-3])
    scanned = qi.scan(free, "constants", {"a": [0.3, 0.5]}, order=2, cache=False, workers=1)
    store = qi.Cache(Path(own["folder"].name, "cache.sqlite"))
    madx = Madx(stdout=False)
    madx.input(
        "beam; f: multipole, knl={0, 0.6, 1}; d: multipole, knl={0, -0.6};"
        "s: sequence, l=4; f, at=0; d, at=2; endsequence; use, sequence=s;"
    )
    lenses = xt.Multipole(knl=[0, 0.6, 1]), xt.Multipole(knl=[0, -0.6])
    line = xt.Line([x for lens in lenses for x in (lens, xt.Drift(length=2))])
    line.particle_ref = xt.Particles(p0c=1e9)
    DA.init(3, 3)
    components = [DA(2), -DA(1) + (0.5 + DA(3)) * DA(2) + DA(2) ** 2]

    def resonant(delta):
        return qi.henon_quadratic(tune=0.325 + delta)

    at, at4 = {"q": 0.05, "p": 0.05}, {"q": (0.01, 0.01), "p": (0.0, 0.0)}
    limited = {"aperture": 10.0, "threads": 1}
    tracked = {**at, "turns": 16, "parameters": {"a": 0.5}, **limited}
    host = {"degree": 3, "delta": 1e-3, "coupling": 1e-8}
    solved, trace = {"aspect": 1, "cache": False}, {"a": 0.5, "tune": None}
    origin, origin4 = {"fixed_point": (0.0, 0.0)}, {"fixed_point": ((0.0, 0.0), (0.0, 0.0))}
    found = {}

    def add(name, *first, of=None, **good):
        """`first` are not numbers. `of` is the object whose method this is."""
        path = name.split("[")[0].split(".")
        owner = of if of is not None else qi.plot if len(path) > 1 else qi
        fixed = {x: good.pop(x) for x in _NO_NUMBERS if x in good}
        function = partial(getattr(owner, path[-1]), *first, **fixed)
        found[name] = _drawing(function) if path[0] == "plot" else function, good

    add("planar_map", "p", "-q + a*p + p^2", variables=None, a=0.5, **origin, periods=(7.0, 7.0))
    add("planar_map[formulas]", q="p", p="-q + p^2")
    add("mcmillan_form", "a*p + p^2", a=0.5, **origin)
    add("mcmillan_form[formula]", force="p^2")
    add("coupled_map", "px", "-x + a*px", "py", "-y", a=0.5, **origin4, periods=((7.0, 7.0), None))
    add("coupled_map[formulas]", x="px", px="-x + px/2", y="py", py="-y + py/3")
    add("from_function", _step, degree=3, **origin, periods=(None, None))
    add("henon_4d", tunes=(0.281, 0.313))
    for name in "henon_quadratic", "henon_cubic":
        add(name, **trace)
    add("mcmillan", alpha=1.0, beta=0.1, **trace)
    for name in "suris_exponential", "suris_trigonometric":
        add(name, beta=0.1, **trace)
    add("arc", advance=(0.31, 0.2), beta=2.0, alpha=0.1, beta_y=(3.0, 3.0), alpha_y=0.2)
    add("straight", length=1.0)
    add("multipole", knl=[0.1, 0, 1], ksl=[0.1])
    add("ring", [qi.arc(0.31), qi.multipole([0, 0, "a"])], plane=None, a=1.0, **origin)
    (listing := Path(own["folder"].name, "map.txt")).write_text("".join(map(str, components)))
    add("read_map", listing, beta0=0.9, **host)
    add("from_dace", components, **host)
    add("from_pyat", own["lattice"], **host)
    own["lattice"].save(str(lattice_file := Path(own["folder"].name, "ring.mat")))
    add("read_lattice", lattice_file, energy=1e9, **host)
    add("from_xsuite", line, **host)
    add("from_madx", madx, nst=2, **host)
    add("Map.__call__", of=m, **at)
    add("Map.__call__[pair]", of=m4, **at4)
    add("Map.__pow__", of=m, turns=2)
    add("Map.around", of=m, **at)
    add("FormulaMap.subs", of=own["formula"], a=0.5)
    add("NamedMap.subs", of=free, a=0.5)
    add("Ring.subs", of=ring, delta=1e-3, sf=3.0)
    add("Ring.starting_at", of=ring, place=1)

    add("twist", m, terms=1)
    add("driving_terms", m, degree=3)
    add("driving_terms_along", ring, degree=3, places=[1, 2])
    add("chromaticity", ring, terms=1)
    add("chromatic_tunes", ring, deltas=[1e-3, 2e-3])
    add("ChromaticTunes.resonances", of=against, order=2)
    add("chromatic_aperture", ring, turns=8, deltas=[1e-3, 2e-3], samples=4)
    add("momentum_acceptance", ring, turns=4, places=[1, 2], step=0.02)
    add("steinbach", resonant, deltas=[1e-3])
    add("separatrices", resonant, deltas=[1e-3], septum=0.3, place=None)
    add("extraction", region, septum=0.3)
    add("resonances", order=2)
    add("resonance_polynomial", period=3)

    add("invariant", m, order=2, **solved)
    add("invariant[plain]", m, 2, "plain", constants=[0.5], cache=False)
    add("invariant[pair]", m4, order=1, **solved)
    add("fit_invariant", m, order=2, amplitude=0.1, **solved)
    add("fit_invariant[pair]", m4, order=1, amplitude=0.1, **solved)
    add("best_invariant", m, amplitude=0.1, max_order=2, **solved)
    add("analyse", m, **solved)
    add("Invariant.__call__", of=K, **at)
    add("Invariant.gradient", of=K, **at)
    add("Invariant.coefficient", of=K, p=1, q=1)
    add("Invariant.subs", of=qi.invariant(qi.mcmillan_form("p/2 + a*p^2"), 1, cache=False), a=0.5)
    add("InvariantPair.__call__", of=pair, **at4)
    add(
        "InvariantPair.subs",
        of=qi.invariant(qi.coupled_map("px", "-x+px/2+a*px^2", "py", "-y+py/3"), 1, cache=False),
        a=0.5,
    )
    mode, square = type(own["mode"]).__name__, type(own["square"]).__name__
    add(f"{mode}.__call__", of=pair[0], **at4)
    add(f"{mode}.gradient", of=pair[0], **at4)
    add(f"{mode}.coefficient", of=pair[0], x=1, px=1, y=0, py=0)
    for name in "w0", "tune_shift":
        add(f"{square}.{name}", of=own["square"], **at)
    add("IntegrableMap.exact_invariant", of=own["integrable"], **at)

    for name in "tune", "action", "tune_error", "level_curve":
        add(name, K, **at)
    add("tune[pair]", pair, **at4)
    add("trusted", K, tolerance=1e-4, **at)
    add("drift", K, turns=4, **at)
    add("trusted_amplitude", K, tolerance=1e-4)
    add("critical_points", K, amplitude=1.0)
    add("island_chains", K, amplitude=0.2)
    add("StableRegion.extent", of=region, direction=(1.0, 1.0))
    for name in "tune", "trusted", "tune_error", "obstacles":
        add(f"Analysis.{name}", of=analysis, **at)
    grid = {"radii": 2, "angles": 2, "tolerance": 1e-6}
    add("footprint", pair, emittances=(1e-5, 1e-5), sigmas=2.0, energy=2e9, mass=9e8, **grid)
    of_ring = qi.invariant(ring4, 2, cache=False)
    found["footprint[ring]"] = partial(qi.footprint, of_ring, 1e-9, **grid), {"deltas": [1e-3]}
    add("Footprint.resonances", of=beam, order=3)
    add("stability_map", pair, x=0.01, y=[0.01], turns=2, threshold=0.1)
    add("frequency_map", m4, x=0.01, y=[0.01], turns=16, **limited)
    add("aperture_outline", m, turns=8, angles=4, samples=4, **limited)
    add("stable_area", m4, y=0.01, turns=4, threads=1)
    add("dynamic_aperture", m, direction=(1.0, 1.0), turns=8, reach=2.0, samples=4, **limited)
    add(
        "optimise", _octupole, knobs={"a": 0.5}, amplitude=0.1, bounds={"a": (-2.0, 2.0)},
        evaluations=2, seconds=0.3, turns=4,
    )  # fmt: skip
    tuned = partial(qi.optimise, qi.from_pyat(own["lattice"], knobs=["sf", "sd"]), ["sf", "sd"])
    found["optimise[ring]"] = partial(tuned, 1e-3, evaluations=2, turns=4), {"deltas": [1e-3]}

    # A report checks its options first, and then takes seconds, which the probes must not wait for.
    page = {"emittances": (1e-9, 1e-9), "sigmas": 2.0, "energy": 2e9, "mass": 9e8, "turns": 4}
    found["report"] = _unfinished_report(ring4), page | {"spread": 1e-3, "septum": 0.03}

    add("track", free, record=2, **tracked)
    add("track[pair]", m4, turns=4, **at4)
    for name in "tracked_tune", "fma", "rem", "sali", "lyapunov":
        add(name, free, **tracked)
    add("gali", free, vectors=2, **tracked)
    add("cycles", m, period=1, amplitude=3.0)
    add("cycles[near]", m, 1, near=(1.5, 1.5))
    add("manifolds", saddle, length=0.1)
    add("symmetry_line", free, line=2, t=0.1, parameters={"a": 0.5})
    scanning = partial(qi.scan, free, "constants", order=2, cache=False)
    found["scan"] = scanning, {"grid": {"a": [0.3]}, "workers": 1}
    add("Cache.lookup", m, of=store, order=2, aspect=1)
    add("Cache.prune", of=store, older_than_days=1.0)

    add("plot.portrait", m, window=0.1, turns=4, points=2, colorbar=False)
    small = {"turns": 4, "points": 2, "colorbar": False}
    found["plot.portrait[ranges]"] = (
        _drawing(partial(qi.plot.portrait, m, **small)),
        {"window": ((-0.1, 0.2), (-0.1, 0.1))},
    )
    add("plot.orbits", m, turns=4, **at)
    add("plot.level_sets", K, window=0.1, count=2, trust=False)
    add("plot.symmetry_lines", m, window=0.1)
    add("plot.tunes", K, span=(0.01, 0.1), direction=(1.0, 1.0), turns=16, points=4)
    add("plot.footprint", K, window=0.1, points=(2, 2))
    add("plot.footprint[beam]", beam, order=2)
    add("plot.chromatic_footprint", qi.footprint(of_ring, 1e-9, deltas=[1e-3], **grid), order=2)
    add("plot.chromatic_tunes", against, order=2)
    add("plot.driving_terms", m4, amplitude=0.1, degree=3)
    add("plot.driving_terms_along", qi.driving_terms_along(ring), degree=3)
    spans = {"span": (0.1, 0.5), "q_span": (0.1, 0.5)}
    add("plot.diagram", free, line=1, turns=4, points=(2, 2), colorbar=False, **spans)
    add("plot.diagram_cycles", free, periods=[3], line=1)
    add("plot.scanned", scanned, next(iter(scanned.values)), factor=1.0)
    return found


def called(function, arguments):
    parameters = inspect.signature(function).parameters.values()
    first = [x.name for x in parameters if x.kind is x.POSITIONAL_ONLY]
    rest = {name: x for name, x in arguments.items() if name not in first}
    return function(*[arguments[name] for name in first], **rest)
