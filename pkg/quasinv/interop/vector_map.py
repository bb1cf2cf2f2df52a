"""A Taylor map in any number of variables, and its restriction to one plane or both."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from quasinv import arrays, limits
from quasinv.errors import InputError, MapError, NoMomentumError, shown
from quasinv.interop.momentum_variable import Stated, in_own_variable
from quasinv.maps.kinds.taylor import recentred, tabulated
from quasinv.maps.local import area, fixed_point
from quasinv.maps.map import Map
from quasinv.maps.planes import variables_of

Component = dict[tuple[int, ...], float]

COUPLING = 1e-8
_NOISE = 1e-14
PT = {"PTC": "is pt if PTC ran with time=true, its default", "MAD-NG": "is pt in MAD-NG"}
RF_CURE = "Turn the RF off (PTC: icase=4 or 5; elsewhere set the cavities' voltage to zero)."


@dataclass(frozen=True)
class VectorMap:
    """Variables come as x, px, y, py, and then any others. Missing components are parameters."""

    components: tuple[Component, ...]
    variables: int
    name: str
    degree: int | None = None  # the truncation, if the source states it
    momentum: int | None = None  # which variable, if the source's convention says
    digits: int = 17
    units: tuple[str, str] = ("", "")
    notes: tuple[str, ...] = ()
    orders: tuple[int, ...] | None = None  # each variable's highest known power, if it has its own
    pt: str = ""  # when the momentum variable is pt and not dp/p, as the end of a sentence
    stated: Stated = None  # what the momentum variable is, if the format defines that
    # The point of the expansion, if known. The constant terms are then how far one turn moves it.
    origin: tuple[float, ...] | None = None

    def known_degree(self, used: Iterable[int]) -> int | None:
        """The degree through which every term in these variables is known, if that is stated."""
        bounds = [self.orders[k] for k in used] if self.orders else []
        return min(bounds if self.degree is None else [self.degree, *bounds], default=None)


def printed_tolerance(digits: int) -> float:
    """The defect of area that rounding to so many digits may leave."""
    return min(max(area.ROUNDING, 10.0 ** (2 - digits)), 1e-4)


def coupling_refusal(name: str, size: float, cause: str = "") -> MapError:
    cure = cause or (
        'Take both planes with plane="xy" (--plane xy). Or correct the coupling (skew fields, or '
        "an orbit in the other plane), or accept it by raising the coupling tolerance. Sextupoles "
        "always couple the vertical plane."
    )
    return MapError(
        f"The chosen plane of {name} is not invariant: motion in it drives the other planes, "
        f"with a relative size of {size:.1e}. {cure}"
    )


def restricted(
    source: VectorMap,
    plane: str = "x",
    delta: float | None = None,
    constants: str = "orbit",
    degree: int | None = None,
    coupling: float = COUPLING,
    beta0: float | None = None,
) -> Map:
    """The map of one plane or of both; `read_map` describes the options."""
    own = variables_of(plane)
    if constants not in ("orbit", "image"):
        raise InputError(f'constants must be "orbit" or "image", not {shown(constants)}.')
    if min(source.variables, len(source.components)) <= own[-1]:
        raise MapError(f"{source.name} has too few variables or components for the {plane} plane.")
    start = tuple(source.origin[k] for k in own) if source.origin else (0.0,) * len(own)
    if constants == "image" and any(start):
        raise InputError(f"{source.name} states its own reference orbit. Leave out constants.")
    constants = "image" if source.origin else constants
    is_tunable = source.momentum is None or source.momentum < source.variables
    value, meant = in_own_variable(delta, beta0, source.stated if is_tunable else None, source.pt)
    momentum, offset = _momentum(source, value)
    used = [*own, *([momentum] if offset and momentum is not None else [])]
    degree = _degree(source, degree, used)
    degree = limits.whole_number(degree, "The map's degree", 1, limits.degree(len(own)))
    base = _restrict(source, own, degree, None, 0.0)
    tables = _restrict(source, own, degree, momentum, offset) if offset else base
    notes, tolerance = list(source.notes), arrays.positive(coupling, "coupling")
    if cause := _own_orders(source, used):
        notes.append(f"Complete only through degree {source.known_degree(used)}: {cause}.")
    if len(own) > 2:
        for first in (0, 2):
            plane_tables = _restrict(source, own[first : first + 2], degree, momentum, offset)
            _leaks(source, plane_tables, first, constants, tolerance)
    elif source.variables > 2:
        if (size := _leaks(source, tables, own[0], constants, tolerance)) > tolerance:
            raise coupling_refusal(source.name, size)
        which = "vertical" if own[0] else "horizontal"
        measured = f"coupling {size:.1g}" if len(tables) >= 4 else "the others taken as parameters"
        notes.append(f"The {which} plane of {source.variables} variables; {measured}.")
    rounding = printed_tolerance(source.digits)
    made = tabulated([base[k] for k in own], degree, source.name, tolerance=rounding)
    if any(centre := made.centre) and any(start):
        notes.append(
            f"The map moves its reference orbit by {fixed_point.text(centre)}, so it was expanded "
            "again about its own fixed point."
        )
    elif any(centre):
        meaning = "the closed orbit" if constants == "orbit" else "the image of the origin"
        notes.append(f"The constant terms {fixed_point.text(centre)} are taken as {meaning}.")
    if offset:
        notes.append(f"Read at delta = {delta:g}, which costs accuracy in the top degrees.")
    notes += meant
    if offset or (constants == "image" and any(centre)):
        origin, zero = centre if constants == "orbit" else (0.0,) * len(own), (0,) * len(own)
        for k, x in zip(own, origin, strict=True):
            tables[k][zero] = tables[k].get(zero, 0.0) - x
        made = recentred(made, [tables[k] for k in own], origin)
    if any(start):
        made = replace(made, origin=tuple(x + y for x, y in zip(start, made.origin, strict=True)))
    return Map(replace(made, notes=tuple(notes), units=source.units))


def _own_orders(source: VectorMap, used: Iterable[int]) -> str:
    """Why the degree is below the stated one, if it is."""
    if not source.orders or source.known_degree(used) == source.degree:
        return ""
    orders = " ".join(map(str, source.orders))
    return f"its variables have their own orders (NO = {orders}), and terms beyond are unknown"


def _degree(source: VectorMap, wanted: int | None, used: Iterable[int] | None = None) -> int:
    """`used` are the variables that are not set to zero; all, unless given."""
    used = list(range(source.variables) if used is None else used)
    known, cause = source.known_degree(used), _own_orders(source, used)
    if wanted is not None:
        wanted = limits.whole_number(wanted, "degree", 1, limits.DEGREE)
    if cause and known is not None and (wanted or 1) > known:
        raise MapError(
            f"{source.name} is cut off at degree {known}: {cause}. Make it with higher orders"
            + (", or ask for that degree or less." if known else ".")
        )
    found = known or max((sum(e) for c in source.components for e in c), default=0)
    if wanted is None:
        return limits.whole_number(max(found, 1), "The map's degree", 1, limits.DEGREE)
    if known is not None and wanted > found:
        raise MapError(f"{source.name} is cut off at degree {found}. Ask for that or less.")
    return wanted


def _momentum(source: VectorMap, delta: float | None) -> tuple[int | None, float]:
    """The momentum variable, and its deviation from where the map was expanded."""
    if delta is None:
        return None, 0.0
    index = source.momentum
    if index is None and source.variables in (3, 5):
        index = source.variables - 1
    if index is None and source.variables == 6:
        index = next((k for k in (4, 5) if not _is_passive(source, k)), None)
    if index is None or index >= source.variables:
        if delta == 0:
            return None, 0.0
        raise NoMomentumError(
            f"{source.name} has no momentum variable. Make it with one (PTC: icase=5; COSY: OV "
            "with 3 dimensions). Or make it at the wanted momentum and leave out delta; PTC needs "
            "icase=5 for that too, since it ignores deltap with icase=4."
        )
    if source.origin:
        return index, delta - source.origin[index]
    own = source.components[index] if index < len(source.components) else {}
    return index, delta - own.get((0,) * source.variables, 0.0)


def _restrict(
    source: VectorMap, own: Sequence[int], degree: int, momentum: int | None, offset: float
) -> list[Component]:
    """Every component as a polynomial in these variables alone."""
    tables = []
    for component in source.components[: source.variables]:
        table: Component = defaultdict(float)
        for exponents, value in component.items():
            powers = tuple(exponents[k] for k in own)
            k = exponents[momentum] if offset and momentum is not None else 0
            if sum(powers) + k == sum(exponents) and sum(powers) <= degree:
                table[powers] += value * math.prod([offset] * k)
        tables.append(dict(table))
    return tables


def _is_passive(source: VectorMap, index: int) -> bool:
    """Whether no other variable depends on this one, as with the time when the RF is off."""
    return not any(
        exponents[index] and abs(value) > _NOISE
        for k, component in enumerate(source.components[: source.variables])
        if k != index
        for exponents, value in component.items()
    )


def _leaks(
    source: VectorMap, tables: list[Component], first: int, constants: str, tolerance: float
) -> float:
    """The largest term that leads out of the plane, over the plane's own terms of its degree.

    One that leads into the longitudinal plane is refused.
    """
    a01, b10 = tables[first].get((0, 1), 0.0), tables[first + 1].get((1, 0), 0.0)
    log_beta = (math.log(abs(a01)) - math.log(abs(b10))) / 2 if a01 and b10 else 0.0

    def log_sizes(index: int) -> list[tuple[int, float]]:
        own = log_beta if index % 2 and index < 4 else 0.0
        terms = tables[index].items()
        return [(i + j, math.log(abs(c)) + own - j * log_beta) for (i, j), c in terms if c]

    inside = log_sizes(first) + log_sizes(first + 1)
    growth = max((size / (d - 1) for d, size in inside if d > 1), default=0.0)
    sizes = {
        k: math.exp(min(size - growth * (d - 1), 700))
        for k in range(len(tables))
        if k // 2 != first // 2 and (k < 4 or not _is_passive(source, k))
        for d, size in sorted(log_sizes(k), key=lambda term: term[1] - growth * term[0])
        # An image of the origin in the other plane means that the orbit leaves this one.
        if d or (constants == "image" and k < 4)
    }
    if (longitudinal := max((s for k, s in sizes.items() if k >= 4), default=0.0)) > tolerance:
        raise coupling_refusal(source.name, longitudinal, f"The cause is RF. {RF_CURE}")
    return max(sizes.values(), default=0.0)
