"""K and its gradient as C and Fortran functions, by Horner's rule."""

import re

from quasinv.errors import InputError
from quasinv.numbers import grids
from quasinv.theory.invariant import Invariant, require_invariant


def _checked(name: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,49}", name):
        raise InputError(f"name must be a letter and then letters, digits or _, not {name!r:.60}.")
    return name


def _statements(K: Invariant, gradient: bool, literal: str) -> list[str]:
    """Assignments in the syntax that both languages share. `literal` ends each number."""
    q0, p0 = K.map.fixed_point
    lines = [f"x = q - ({q0!r}{literal})", f"y = p - ({p0!r}{literal})"]
    tables = grids.derivatives(K._grid) if gradient else (K._grid,)
    for target, grid in zip(("by_q", "by_p") if gradient else ("total",), tables, strict=True):
        lines.append(f"{target} = 0")
        for i, row in reversed(list(enumerate(grid.tolist()))):
            top, *rest = row[: len(row) - i][::-1]
            lines.append(f"row = {top!r}{literal}")
            lines += [f"row = row*y + ({c!r}{literal})" if c else "row = row*y" for c in rest]
            lines.append(f"{target} = {target}*x + row")
    return lines


def to_c(K: Invariant, name: str = "invariant") -> str:
    """C source of `double name(q, p)` and `void name_gradient(q, p, double gradient[2])`."""
    value, slopes = (
        "".join(f"    {line};\n" for line in _statements(require_invariant(K), gradient, ""))
        for gradient in (False, True)
    )
    return (
        f"/* K(q, p) from quasinv: {K._title}. */\n\n"
        f"double {_checked(name)}(double q, double p)\n{{\n"
        f"    double x, y, row, total;\n{value}    return total;\n}}\n\n"
        f"void {name}_gradient(double q, double p, double gradient[2])\n{{\n"
        f"    double x, y, row, by_q, by_p;\n{slopes}"
        "    gradient[0] = by_q;\n    gradient[1] = by_p;\n}\n"
    )


def to_fortran(K: Invariant, name: str = "invariant") -> str:
    """Module `name_module`, with elemental `name(q, p)` and `name_gradient(q, p, by_q, by_p)`."""
    value, slopes = (
        "".join(f"    {line}\n" for line in _statements(require_invariant(K), gradient, "_dp"))
        for gradient in (False, True)
    )
    if _checked(name).lower() in ("q", "p", "x", "y", "row", "total", "dp"):
        raise InputError(f"The function uses the name {name} inside. Choose another.")
    return (
        f"! K(q, p) from quasinv: {K._title}.\nmodule {name}_module\n  implicit none\n"
        "  integer, parameter, private :: dp = kind(1d0)\ncontains\n"
        f"  elemental function {name}(q, p) result(total)\n"
        f"    real(dp), intent(in) :: q, p\n    real(dp) :: x, y, row, total\n{value}"
        f"  end function\n\n  elemental subroutine {name}_gradient(q, p, by_q, by_p)\n"
        "    real(dp), intent(in) :: q, p\n    real(dp), intent(out) :: by_q, by_p\n"
        f"    real(dp) :: x, y, row\n{slopes}  end subroutine\nend module\n"
    )
