"""The arguments that commands share: which map, and which invariant of it."""

import argparse
import math
import os
import re
from typing import Any

import numpy as np

from quasinv import api, arrays, limits
from quasinv.analysis.result import Analysis
from quasinv.arrays import Coordinates, Reals
from quasinv.cli import lattice_files
from quasinv.cli.defaults import defaults_of
from quasinv.errors import InputError, MapFileError
from quasinv.interop.read import example_ring, read_map
from quasinv.interop.text import read_text
from quasinv.maps.demo import demo_ring
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.language.parser import parse
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.map import FormulaMap, Map, Ring
from quasinv.maps.named import FORCES, henon_4d, named_map
from quasinv.maps.written import coupled_map, mcmillan_form, planar_map
from quasinv.store.cache import CacheChoice
from quasinv.theory.invariant import AnyInvariant
from quasinv.theory.problem import METHODS, highest_order

_FILE_OPTIONS = ("plane", "delta", "constants", "degree", "coupling", "beta0")
_RINGS = {"demo": demo_ring, "example": example_ring}
_NAMES = (*FORCES, "henon-4d", *_RINGS)


def point(text: str) -> tuple[Reals, Reals]:
    """Q,P or X,PX,Y,PY as (q, p)."""
    try:
        values = list(map(float, text.split(",")))
        if len(values) in VARIABLES and math.isfinite(sum(values)):
            return arrays.q_and_p(values)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(
        f"{text!r} is not two numbers with a comma, such as 0.1,0, or four for x,px,y,py"
    )


def point_of(m: Map, given: tuple[Reals, Reals], flag: str) -> Coordinates:
    """Flat, and refused unless it has the map's variables."""
    if np.array(given).size != m.variables:
        form = ",".join(VARIABLES[m.variables]).upper()
        raise InputError(f"This map has {m.variables} variables. Give {flag} {form}.")
    return arrays.one_point(m.variables, given, flag)


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip().replace(".", "_").isidentifier():  # MAD-X has kqf.a12
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as a=1/2")
    return name.strip(), value


def grid(text: str, most: int) -> list[float]:
    """FROM:TO:COUNT or X,Y,... as numbers."""
    try:
        if ":" not in text:
            return [float(value) for value in text.split(",")]
        start, stop, count = text.split(":")
        number = limits.whole_number(int(count), "COUNT", 1, most)
        return [float(x) for x in np.linspace(float(start), float(stop), number)]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not FROM:TO:COUNT (up to {most}) or X,Y,..."
        ) from None


def place(text: str) -> str | int:
    """An element's name, or its index."""
    return int(text) if re.fullmatch(r"-?[0-9]{1,18}", text) else text


def add_map(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help=f"a lattice or map file; one of {', '.join(_NAMES)}; a force f(p), such as "
        "'a*p + p^2'; or q' and p', or x', px', y' and py', with semicolons between them",
    )
    lattice_files.add_arguments(parser)
    add = parser.add_argument_group("formulas and rings").add_argument
    add(
        "--set",
        type=assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter's exact value, or a ring's knob; named maps take tune= too",
    )
    add("--start", type=place, metavar="PLACE", help="a ring's first element, by name or index")
    add("--float", action="store_true", help="work in floats")
    add("--fixed-point", type=point, metavar="Q,P", help="a first guess")
    add = parser.add_argument_group("files").add_argument
    add("--plane", choices=("x", "y", "xy"), help="the plane to take (x; xy for a lattice)")
    add("--delta", type=float, help="a ring's dp/p, or the value of a map's momentum variable")
    add("--constants", choices=("orbit", "image"), help="what the constant terms are (orbit)")
    add("--degree", type=int, help="cut the map here, or declare zeros up to here")
    add("--beta0", type=float, help="the beam's v/c: --delta is then dp/p, for pt or COSY")
    add("--coupling", type=float, help="the relative coupling to accept (1e-8)")


def add_cache(parser: argparse.ArgumentParser) -> None:
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--cache", metavar="PATH", help="the cache file")
    group.add_argument("--no-cache", action="store_true", help="neither read nor write the cache")


def add_invariant(parser: argparse.ArgumentParser) -> None:
    add_map(parser)
    add = parser.add_argument_group("the invariant").add_argument
    add("--order", type=int, help="K has degrees 2 to ORDER + 2")
    add("--method", choices=(*METHODS, "fitted", "best"), help="how K is made")
    add("--amplitude", type=float, help="how far out in q to fit, or to choose the best")
    add("--aspect", default=1, help="for two planes, the beam's height over its width (1)")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_cache(parser)


def cache_of(arguments: argparse.Namespace) -> CacheChoice:
    return False if arguments.no_cache else arguments.cache or True


def _values(arguments: argparse.Namespace) -> dict[str, str | float]:
    texts: dict[str, str] = dict(arguments.set)
    values: dict[str, str | float] = dict(texts)
    if len(values) < len(arguments.set):
        raise InputError("A parameter is set twice. Give each once.")
    if "fixed_point" in values:
        raise InputError("fixed_point is no parameter. Use --fixed-point Q,P.")
    for name, text in texts.items() if arguments.float else ():
        if not parse(text).names:
            values[name] = _number(name, text)
    return values


def _number(name: str, text: str | float) -> float:
    if (formula := parse(str(text))).names:
        raise InputError(f"A ring's {name} must be a number, not {text!r:.60}.")
    return float(formula.evaluate(ArrayAlgebra(), {}))


def map_of(arguments: argparse.Namespace, /, **more: float) -> Map:
    """The map that the source and its flags name, with `more` values for its parameters."""
    if lattice_files.are_given(arguments):
        changed = [name for name, _ in (*arguments.set, *getattr(arguments, "over", ()))]
        cache = cache_of(arguments) if "cache" in arguments else True
        m: Map = lattice_files.ring_of(arguments, changed, cache)
    else:
        lattice_files.refuse_flags(arguments)
        m = _source(arguments, more)
    if isinstance(m, Ring):
        return _adjusted(m, arguments, more)
    if arguments.start is not None:
        raise InputError(f"--start applies to rings only, and {m.description} has no elements.")
    return m


def _adjusted(m: Ring, arguments: argparse.Namespace, more: dict[str, float]) -> Ring:
    """A ring from any source, with --set, --delta and --start."""
    values = {name: _number(name, text) for name, text in _values(arguments).items()} | more
    if arguments.delta is not None:
        if "delta" in values:
            raise InputError("delta is given twice. Give it once, with --delta.")
        if arguments.delta != m.delta:
            values["delta"] = arguments.delta
    m = m.subs(**values) if values else m
    return m if arguments.start is None else m.starting_at(arguments.start)


def _is_saved(path: str) -> bool:
    return read_text(path).lstrip().startswith("{")


def _source(arguments: argparse.Namespace, more: dict[str, float]) -> Map:
    """A ring comes as it is stored. Any other map has its values and its momentum."""
    source, guess = arguments.source, arguments.fixed_point
    values: dict[str, Any] = _values(arguments) | more  # passed on as keywords
    options = {k: getattr(arguments, k) for k in _FILE_OPTIONS if getattr(arguments, k) is not None}
    name = source.replace("_", "-").lower()
    is_named = name in _NAMES
    # A finished map is made without the momentum, which only a ring can change afterwards.
    is_late = "delta" in options and (
        _is_saved(source) if os.path.isfile(source) else name in _RINGS
    )
    if is_late:
        del options["delta"]
    if os.path.isfile(source) or (os.path.exists(source) and not is_named):
        m = read_map(source, **options)
    elif not is_named and (
        not re.search(r"\b(p|x|y|px)\b", source) or re.search(r"\.[A-Za-z]{2}", source)
    ):
        raise MapFileError(
            f"{source[:200]!r} is no file, no formula in p or x, and none of the named maps "
            f"({', '.join(_NAMES)}). Check the path or the spelling."
        )
    elif name in _RINGS and options.keys() <= {"plane"}:
        m = _RINGS[name](**options)
    elif options:
        takers = "map files" + " and rings" * ((flag := next(iter(options))) == "delta")
        raise InputError(f"--{flag} applies to {takers} only. Leave it out.")
    elif name == "henon-4d":
        m = henon_4d().subs(**values)
        return m.around(*guess) if guess else m
    elif source.count(";") == 3:
        return coupled_map(*source.split(";"), fixed_point=guess, **values)
    elif name in FORCES and guess is None:
        return named_map(name, **values)
    elif ";" in source:
        return planar_map(*source.split(";", 1), fixed_point=guess, **values)
    else:
        return mcmillan_form(FORCES.get(name, source), fixed_point=guess, **values)
    if is_late and not isinstance(m, Ring):
        raise InputError(f"{source} is a finished map, with no momentum. Leave out --delta.")
    if guess or (values and not isinstance(m, FormulaMap | Ring)):
        raise InputError(
            "--set and --fixed-point apply to formulas only, and --set to a ring's knobs too. "
            "Leave them out."
        )
    return m.subs(**values) if isinstance(m, FormulaMap) else m


def require_values(m: Map) -> Map:
    if isinstance(m, FormulaMap) and m.free_parameters:
        name = m.free_parameters[0]
        raise InputError(f"This needs a value for {name}. Give one, as in --set {name}=1/2.")
    return m


def is_automatic(arguments: argparse.Namespace) -> bool:
    """Whether the choice of the invariant is left to `analyse`."""
    return (arguments.order, arguments.method, arguments.amplitude) == (None, None, None)


def best_of(m: Map, arguments: argparse.Namespace) -> Analysis:
    """What `analyse` finds."""
    return api.analyse(m, cache=cache_of(arguments), aspect=arguments.aspect)


def invariant_of(m: Map, arguments: argparse.Namespace) -> AnyInvariant:
    order, amplitude, defaults = arguments.order, arguments.amplitude, defaults_of(m)
    shared = {"cache": cache_of(arguments), "aspect": arguments.aspect}
    without = "averaged" if amplitude is None else "best" if order is None else "fitted"
    method = arguments.method or without
    if method in METHODS:
        if amplitude is not None:
            raise InputError("--amplitude applies to --method fitted or best. Leave it out.")
        if order is None:
            usual = defaults.closed_form_order if m.arithmetic == "symbolic" else defaults.order
            order = max(highest_order(m, method, usual), 0)
        return api.invariant(m, order, method, **shared)
    if amplitude is None:
        raise InputError(f"--method {method} needs --amplitude: how far out in q it should hold.")
    require_values(m)
    if method == "fitted":
        order = defaults.fit_order if order is None else order
        return api.fit_invariant(m, order, amplitude, **shared)
    return api.best_invariant(m, amplitude, max_order=20 if order is None else order, **shared)


def chosen(m: Map, arguments: argparse.Namespace) -> AnyInvariant:
    """The invariant that the flags name, or the best one."""
    if is_automatic(arguments):
        return best_of(m, arguments).invariant
    return invariant_of(m, arguments)
