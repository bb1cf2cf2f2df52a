"""The arguments that commands share: which map, and which invariant of it."""

import argparse
import math
import os
import re
from typing import Any

from quasinv import api
from quasinv.arrays import Point
from quasinv.errors import InputError, MapFileError
from quasinv.interop.read import example_ring, read_map
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.language.parser import parse
from quasinv.maps.map import FormulaMap, Map
from quasinv.maps.named import FORCES, named_map
from quasinv.maps.written import mcmillan_form, planar_map
from quasinv.store.cache import CacheChoice
from quasinv.theory.plane.invariant import Invariant
from quasinv.theory.plane.plan import METHODS, highest_order

_FILE_OPTIONS = ("plane", "delta", "constants", "degree", "coupling")
_DEFAULT_ORDER = 6


def pair(text: str) -> Point:
    try:
        q, p = map(float, text.split(","))
        if math.isfinite(q + p):
            return q, p
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not two numbers with a comma, such as 0.1,0")


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip().isidentifier():
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE, such as a=1/2")
    return name.strip(), value


def add_map(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help=f"a map file; `example`; one of {', '.join(FORCES)}; a force f(p), such as "
        "'a*p + p^2'; or q' and p' with a semicolon between them",
    )
    add = parser.add_argument_group("formulas").add_argument
    add(
        "--set",
        type=assignment,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter's exact value; named maps take tune= too",
    )
    add("--float", action="store_true", help="work in floats")
    add("--fixed-point", type=pair, metavar="Q,P", help="a first guess")
    add = parser.add_argument_group("files").add_argument
    add("--plane", choices=("x", "y", "xy"), help="the plane to take (x), or both")
    add("--delta", type=float, help="the value of the map's momentum variable")
    add("--constants", choices=("orbit", "image"), help="what the constant terms are (orbit)")
    add("--degree", type=int, help="cut the map here, or declare zeros up to here")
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
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_cache(parser)


def cache_of(arguments: argparse.Namespace) -> CacheChoice:
    return False if arguments.no_cache else arguments.cache or True


def _values(arguments: argparse.Namespace) -> dict[str, Any]:
    values: dict[str, Any] = dict(arguments.set)
    if len(values) < len(arguments.set):
        raise InputError("A parameter is set twice. Give each once.")
    if "fixed_point" in values:
        raise InputError("fixed_point is no parameter. Use --fixed-point Q,P.")
    for name, text in values.items() if arguments.float else ():
        if not parse(text).names:
            values[name] = float(parse(text).evaluate(ArrayAlgebra(), {}))
    return values


def map_of(arguments: argparse.Namespace, /, **more: Any) -> Map:
    source, values, guess = arguments.source, _values(arguments) | more, arguments.fixed_point
    options = {k: getattr(arguments, k) for k in _FILE_OPTIONS if getattr(arguments, k) is not None}
    name = source.replace("_", "-").lower()
    is_named = name in FORCES or name == "example"
    if os.path.isfile(source) or (os.path.exists(source) and not is_named):
        m = read_map(source, **options)
    elif not is_named and (
        not re.search(r"\b(p|x|y|px)\b", source) or re.search(r"\.[A-Za-z]{2}", source)
    ):
        raise MapFileError(
            f"{source[:200]!r} is no file, no formula in p or x, and none of the named maps "
            f"({', '.join(FORCES)}, example). Check the path or the spelling."
        )
    elif options:
        raise InputError(f"--{next(iter(options))} applies to map files only. Leave it out.")
    elif name == "example":
        m = example_ring()
    elif name in FORCES and guess is None:
        return named_map(name, **values)
    elif ";" in source:
        return planar_map(*source.split(";", 1), fixed_point=guess, **values)
    else:
        return mcmillan_form(FORCES.get(name, source), fixed_point=guess, **values)
    if guess or (values and not isinstance(m, FormulaMap)):
        raise InputError("--set and --fixed-point apply to formulas only. Leave them out.")
    return m.subs(**values) if isinstance(m, FormulaMap) else m


def require_values(m: Map) -> Map:
    if isinstance(m, FormulaMap) and m.free_parameters:
        name = m.free_parameters[0]
        raise InputError(f"This needs a value for {name}. Give one, as in --set {name}=1/2.")
    return m


def is_automatic(arguments: argparse.Namespace) -> bool:
    """Whether the choice of the invariant is left to `analyse`."""
    return (arguments.order, arguments.method, arguments.amplitude) == (None, None, None)


def invariant_of(m: Map, arguments: argparse.Namespace) -> Invariant:
    order, amplitude, cache = arguments.order, arguments.amplitude, cache_of(arguments)
    without = "averaged" if amplitude is None else "best" if order is None else "fitted"
    method = arguments.method or without
    if method in METHODS:
        if amplitude is not None:
            raise InputError("--amplitude applies to --method fitted or best. Leave it out.")
        order = max(highest_order(m, method, _DEFAULT_ORDER), 0) if order is None else order
        return api.invariant(m, order, method, cache=cache)
    if amplitude is None:
        raise InputError(f"--method {method} needs --amplitude: how far out in q it should hold.")
    require_values(m)
    if method == "fitted":
        return api.fit_invariant(m, 14 if order is None else order, amplitude, cache=cache)
    return api.best_invariant(m, amplitude, max_order=20 if order is None else order, cache=cache)
