"""Coefficients as CSV and TFS tables, in floats."""

from quasinv.errors import InputError
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.taylor import TaylorModel
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.map import Map
from quasinv.numbers import monomials
from quasinv.theory.coupled.invariant import InvariantPair
from quasinv.theory.either import AnyInvariant
from quasinv.theory.plane import layout
from quasinv.theory.plane.invariant import Invariant


def _rows(K: Invariant) -> list[tuple[int, int, float]]:
    return [(i, j, float(K.internal.grid[j, i])) for i, j in layout.powers(K.order)]


def _pair_rows(K: InvariantPair) -> list[tuple[list[int], list[float]]]:
    values = K.internal.floats.reshape(2, -1).T.tolist()
    return list(zip(monomials.of_invariant(K.order).tolist(), values, strict=True))


def invariant_csv(K: AnyInvariant) -> str:
    if isinstance(K, InvariantPair):
        cells = ([*powers, *values, *K.map.internal.centre] for powers, values in _pair_rows(K))
        rows = "".join(",".join(map(str, row)) + "\n" for row in cells)
        return f"x,px,y,py,K1,K2,x0,px0,y0,py0\n{rows}"
    q0, p0 = K.map.fixed_point
    rows = "".join(f"{i},{j},{c!r},{p0!r},{q0!r}\n" for i, j, c in _rows(K))
    return f"p,q,coefficient,p0,q0\n{rows}"


def invariant_tfs(K: AnyInvariant) -> str:
    if isinstance(K, InvariantPair):
        names = "Q1", "Q2", "ASPECT", "X0", "PX0", "Y0", "PY0"
        facts = dict(zip(names, (*K.map.tunes, K.aspect, *K.map.internal.centre), strict=True))
        powers, values, rows = ["NX", "NPX", "NY", "NPY"], ["K1", "K2"], _pair_rows(K)
    else:
        facts = dict(zip(("TUNE", "Q0", "P0"), (K.map.tune, *K.map.fixed_point), strict=True))
        powers, values, rows = ["NP", "NQ"], ["COEF"], [([i, j], [c]) for i, j, c in _rows(K)]
    lines = [
        '@ NAME   %s  "INVARIANT"',
        '@ TYPE   %s  "USER"',
        f'@ METHOD %s  "{K.method}"',
        f"@ ORDER  %d  {K.order}",
        *[f"@ {name:<6} %le {value!r}" for name, value in facts.items()],
        "  ".join(["*", *powers, *values]),
        "  ".join(["$", *["%d"] * len(powers), *["%le"] * len(values)]),
        *[" ".join([" ", *[f"{k:3d}" for k in e], *[f"{c: .16e}" for c in cs]]) for e, cs in rows],
    ]
    return "\n".join(lines) + "\n"


def map_csv(m: Map) -> str:
    """In the form that `read_map` reads."""
    model = m.internal
    if isinstance(model, ChainModel) and model.degree:
        model = model.series(model.degree)
    if not isinstance(model, TaylorModel):
        raise InputError(
            "Only a Taylor map, or a ring made with a degree, is a table of coefficients. Save "
            "this one as .json."
        )
    names, zero = VARIABLES[m.variables], (0,) * m.variables
    rows: list[tuple[object, ...]] = [("component", *names, "coefficient")]
    for name, terms, constant in zip(names, model.components, model.centre, strict=True):
        rows += [(name, *term) for term in ((*zero, constant), *terms)]
    if len(model.grids[0]) <= model.degree:  # a zero term keeps the degree
        rows.append((names[-1], *zero[1:], model.degree, 0.0))
    return "".join(",".join(map(str, row)) + "\n" for row in rows)
