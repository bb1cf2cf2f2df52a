"""Coefficients as CSV and TFS tables, in floats."""

from quasinv.errors import InputError
from quasinv.maps.kinds.taylor import TaylorModel
from quasinv.maps.map import Map
from quasinv.theory.plane import layout
from quasinv.theory.plane.invariant import Invariant


def _rows(K: Invariant) -> list[tuple[int, int, float]]:
    return [(i, j, float(K.internal.grid[j, i])) for i, j in layout.powers(K.order)]


def invariant_csv(K: Invariant) -> str:
    q0, p0 = K.map.fixed_point
    rows = "".join(f"{i},{j},{c!r},{p0!r},{q0!r}\n" for i, j, c in _rows(K))
    return f"p,q,coefficient,p0,q0\n{rows}"


def invariant_tfs(K: Invariant) -> str:
    q0, p0 = K.map.fixed_point
    rows = "".join(f"  {i:3d} {j:3d} {c: .16e}\n" for i, j, c in _rows(K))
    return (
        f'@ NAME   %s  "INVARIANT"\n@ TYPE   %s  "USER"\n@ METHOD %s  "{K.method}"\n'
        f"@ ORDER  %d  {K.order}\n@ TUNE   %le {K.map.tune!r}\n@ Q0     %le {q0!r}\n"
        f"@ P0     %le {p0!r}\n*  NP  NQ  COEF\n$  %d  %d  %le\n{rows}"
    )


def map_csv(m: Map) -> str:
    """In the form that `read_map` reads."""
    if not isinstance(model := m.internal, TaylorModel):
        raise InputError("Only a Taylor map is a table of coefficients. Save this one as .json.")
    lines = ["component,q,p,coefficient"]
    for name, terms, constant in zip("qp", model.components, m.fixed_point, strict=True):
        lines += [f"{name},{i},{j},{c!r}" for i, j, c in ((0, 0, constant), *terms)]
    if len(model.grids[0]) <= model.degree:  # a zero term keeps the degree
        lines.append(f"p,0,{m.degree},0.0")
    return "\n".join(lines) + "\n"
