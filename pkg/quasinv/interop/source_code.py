"""K and its gradient as C and Fortran functions, by Horner's rule."""

import re
from collections.abc import Callable
from typing import NamedTuple

from quasinv.arrays import Floats
from quasinv.errors import InputError, shown
from quasinv.numbers import grids
from quasinv.theory.coefficients import Coefficients
from quasinv.theory.invariant import AnyInvariant, require_invariants

_C_WORDS = """
    alignas alignof asm auto bool break case char const constexpr continue default do double else
    enum extern false float for goto if inline int long main nullptr register restrict return short
    signed sizeof static static_assert struct switch thread_local true typedef typeof typeof_unqual
    union unsigned void volatile while i386 linux unix
"""
# Ours would clash with one of these or, worse, replace it in the whole program: pow(q, p) links.
_C_MATH = """
    c?a?(sin|cos|tan)h? a?(sin|cos|tan)pi atan2(pi)? sincos c?exp exp(2|10)(m1)? expm1 c?log
    c?log10 log(2|1p|b) ilogb c?pow pow(10|n|r) [cr]?sqrt cbrt hypot erfc? [lt]?gamma [jy][01n]
    [cf]abs ceil floor trunc l{0,2}(round|rint) roundeven nearbyint fmod modf drem remainder remquo
    frexp ldexp scalb(l?n)? significand copysign nan next(after|toward|up|down) fdim fma fmax fmin
    finite isinf isnan signbit carg cimag creal conj cproj
"""
_C_LIBRARY = r"""
    l?gamma[fl]?_r is(finite|normal|greater|less|unordered|lessgreater) is(greater|less)equal
    fpclassify (l{0,2}|imax)(abs|div) fe(clear|raise|test|hold)except fe(get|set)exceptflag
    fe(get|set)(env|round) feupdateenv isascii toascii tow?(lower|upper)
    isw?(alnum|alpha|blank|cntrl|digit|graph|lower|print|punct|space|upper|xdigit)
    v?(f|s|sn)?w?(print|scan)f(_unlocked)? f?(put|get)w?(c|s|char)(_unlocked)? ungetc perror
    f(open|close|read|write|flush|seek|tell|eof|error|getpos|setpos)(_unlocked)? freopen clearerr
    remove rename rewind setv?buf tmpfile tmpnam std(in|out|err) errno assert (set|long)jmp signal
    raise (m|c|re|aligned_)alloc alloca posix_memalign free abort (at|quick_|at_quick_)?exit getenv
    system s?rand(om)? qsort bsearch ato(f|i|l|ll) strto(d|f|ld|u?ll?|k) mem(chr|cmp|p?cpy|move|set)
    st[rp]n?cpy strn?(cat|cmp|casecmp|dup|len) str(r?chr|c?spn|pbrk|str|coll|xfrm|error|ftime|fmon)
    (diff|mk|asc|c|gm|local)?time clock setlocale localeconv b(cmp|copy|zero) r?index ffs(ll?|imax)?
    (dc?)?gettext fork exec(l|le|lp|v|ve|vp) open close read write
"""
_C_TAKEN = "|".join(
    [*_C_WORDS.split(), *_C_LIBRARY.split()]
    + [rf"{name}([fl]|[fd](16|32|64|128)x?)?" for name in _C_MATH.split()]
)
_OFFSETS, _SUMS = ("x", "px", "y", "py"), ("s1", "s2", "s3", "s4")

_C_PLANE = """\
/* K(q, p) from quasinv: {title}. */

double {name}(double q, double p)
{{
    double x, y, row, total;
{values}    return total;
}}

void {name}_gradient(double q, double p, double gradient[2])
{{
    double x, y, row, by_q, by_p;
{slopes}    gradient[0] = by_q;
    gradient[1] = by_p;
}}
"""
_C_PAIR = """\
/* K1 and K2 of z = (x, px, y, py) from quasinv: {title}. */

void {name}(const double z[4], double total[2])
{{
    double x, px, y, py, s1, s2, s3, s4;
{values}}}

void {name}_gradient(const double z[4], double gradient[2][4])
{{
    double x, px, y, py, s1, s2, s3, s4;
{slopes}}}
"""
_FORTRAN_PLANE = """\
! K(q, p) from quasinv: {title}.
module {name}_module
  implicit none
  integer, parameter, private :: dp = kind(1d0)
contains
  elemental function {name}(q, p) result(total)
    real(dp), intent(in) :: q, p
    real(dp) :: x, y, row, total
{values}  end function

  elemental subroutine {name}_gradient(q, p, by_q, by_p)
    real(dp), intent(in) :: q, p
    real(dp), intent(out) :: by_q, by_p
    real(dp) :: x, y, row
{slopes}  end subroutine
end module
"""
_FORTRAN_PAIR = """\
! K1 and K2 of z = (x, px, y, py) from quasinv: {title}.
module {name}_module
  implicit none
  integer, parameter, private :: dp = kind(1d0)
contains
  pure function {name}(z) result(total)
    real(dp), intent(in) :: z(4)
    real(dp) :: x, px, y, py, s1, s2, s3, s4
    real(dp) :: total(2)
{values}  end function

  pure subroutine {name}_gradient(z, gradient)
    real(dp), intent(in) :: z(4)
    real(dp) :: x, px, y, py, s1, s2, s3, s4
    real(dp), intent(out) :: gradient(2, 4)
{slopes}  end subroutine
end module
"""


def _checked(name: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,49}", name):
        raise InputError(f"name must be a letter and then letters, digits or _, not {shown(name)}.")
    return name


def _plane_statements(K: Coefficients, gradient: bool, fortran: bool) -> list[str]:
    """Assignments in the syntax that both languages share."""
    (q0, p0), literal = K.map.internal.centre, "_dp" * fortran
    lines = [f"x = q - ({q0!r}{literal})", f"y = p - ({p0!r}{literal})"]
    tables = grids.derivatives(K.grids[0]) if gradient else list(K.grids)
    for target, grid in zip(("by_q", "by_p") if gradient else ("total",), tables, strict=True):
        lines.append(f"{target} = 0")
        for i, row in reversed(list(enumerate(grid.tolist()))):
            top, *rest = row[: len(row) - i][::-1]
            lines.append(f"row = {top!r}{literal}")
            lines += [f"row = row*y + ({c!r}{literal})" if c else "row = row*y" for c in rest]
            lines.append(f"{target} = {target}*x + row")
    return lines


def _horner(grid: Floats, literal: str) -> list[str]:
    """Leaves the value of a polynomial in the last few variables in the sum of the first."""
    depth = len(_SUMS) - grid.ndim
    total = _SUMS[depth]
    lines: list[str] = []
    for part in grid[::-1]:
        start = f"{total} = {total}*{_OFFSETS[depth]}"
        if not part.any():
            lines += [start] * bool(lines)
            continue
        inner = _horner(part, literal) if part.ndim else []
        term = _SUMS[depth + 1] if part.ndim else f"({float(part)!r}{literal})"
        lines += [*inner, f"{start} + {term}" if lines else f"{total} = {term}"]
    return lines or [f"{total} = 0"]


def _pair_statements(K: Coefficients, gradient: bool, fortran: bool) -> list[str]:
    def entry(array: str, *index: int) -> str:
        if fortran:
            return f"{array}({', '.join(str(k + 1) for k in index)})"
        return array + "".join(f"[{k}]" for k in index)

    centre, literal = enumerate(zip(_OFFSETS, K.map.internal.centre, strict=True)), "_dp" * fortran
    lines = [f"{name} = {entry('z', k)} - ({x!r}{literal})" for k, (name, x) in centre]
    for mode, grid in enumerate(K.grids):
        for k, part in enumerate(grids.derivatives(grid) if gradient else [grid]):
            target = entry("gradient", mode, k) if gradient else entry("total", mode)
            lines += [*_horner(part, literal), f"{target} = s1"]
    return lines


class _Form(NamedTuple):
    """The released signatures, for one number of variables."""

    statements: Callable[[Coefficients, bool, bool], list[str]]
    c: str
    fortran: str
    # Fortran reserves no words, and a module may hide an intrinsic that it does not use itself.
    fortran_taken: tuple[str, ...]


_FORMS = {
    2: _Form(_plane_statements, _C_PLANE, _FORTRAN_PLANE, ("q", "p", "x", "y", "row")),
    4: _Form(_pair_statements, _C_PAIR, _FORTRAN_PAIR, (*_OFFSETS, *_SUMS, "z")),
}


def _source(K: Coefficients, name: str, fortran: bool) -> str:
    form, end = _FORMS[K.map.variables], "" if fortran else ";"
    _ = K.floats  # refuses closed forms
    values, slopes = (
        "".join(f"    {line}{end}\n" for line in form.statements(K, gradient, fortran))
        for gradient in (False, True)
    )
    template = form.fortran if fortran else form.c
    return template.format(name=name, title=K.title, values=values, slopes=slopes)


def to_c(K: AnyInvariant, name: str = "invariant") -> str:
    """C source of `double name(q, p)` and `void name_gradient(q, p, double gradient[2])`.

    For a pair they are `name(z, double total[2])` and `name_gradient(z, double gradient[2][4])`,
    where z is (x, px, y, py).
    """
    K = require_invariants(K)
    if re.fullmatch(_C_TAKEN, _checked(name)):
        raise InputError(
            f"The name {name} belongs to C or its library. Choose another, such as K_{name}."
        )
    return _source(K.internal, name, fortran=False)


def to_fortran(K: AnyInvariant, name: str = "invariant") -> str:
    """Module `name_module`, with elemental `name(q, p)` and `name_gradient(q, p, by_q, by_p)`.

    For a pair, `name(z)` gives both values and `name_gradient(z, gradient)` fills gradient(2, 4),
    where z is (x, px, y, py).
    """
    taken = _FORMS[require_invariants(K).map.variables].fortran_taken
    if _checked(name).lower() in (*taken, "total", "dp", "kind"):
        raise InputError(
            f"The function uses the name {name} inside. Choose another, such as K_{name}."
        )
    return _source(K.internal, name, fortran=True)
