"""Coefficients as CSV and TFS tables, in floats."""

from collections.abc import Sequence

from quasinv.errors import InputError
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.map import Map
from quasinv.theory.invariant import AnyInvariant


def _rows(K: AnyInvariant) -> list[tuple[tuple[int, ...], list[float]]]:
    """The powers of each term, and its coefficient in each mode."""
    powers = map(K.internal.as_written, K.internal.polynomials[0].powers)
    return list(zip(powers, K.internal.floats.T.tolist(), strict=True))


def invariant_csv(K: AnyInvariant) -> str:
    rows, written = _rows(K), K.internal.as_written
    names, centre = written(VARIABLES[K.map.variables]), written(K.map.internal.centre)
    head = [*names, *(_mode_names(K) or ["coefficient"]), *[f"{name}0" for name in names]]
    cells: list[Sequence[object]] = [[*powers, *values, *centre] for powers, values in rows]
    return "".join(",".join(map(str, row)) + "\n" for row in [head, *cells])


def _mode_names(K: AnyInvariant, letter: str = "K") -> list[str]:
    """None for the only mode of a plane."""
    count = len(K.internal.polynomials)
    return [f"{letter}{k + 1}" for k in range(count) if count > 1]


def invariant_tfs(K: AnyInvariant) -> str:
    rows, names = _rows(K), [name.upper() for name in VARIABLES[K.map.variables]]
    powers, values = [f"N{x}" for x in K.internal.as_written(names)], _mode_names(K) or ["COEF"]
    facts = dict(zip(_mode_names(K, "Q") or ["TUNE"], K.map.tunes, strict=True))
    if len(values) > 1:
        facts["ASPECT"] = float(K.internal.aspect)
    facts |= {f"{name}0": x for name, x in zip(names, K.map.internal.centre, strict=True)}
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
    if (model := m.internal.table()) is None:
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
