"""K and its gradient as C and Fortran functions, by Horner's rule."""

import re

from quasinv.arrays import Floats
from quasinv.errors import InputError
from quasinv.numbers import grids
from quasinv.theory.invariant import AnyInvariant, Invariant, InvariantPair, require_invariants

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
# Fortran reserves no words, and a module may hide an intrinsic that it does not use itself.
_FORTRAN_TAKEN = ("q", "p", "x", "y", "row", "total", "dp", "kind")
_OFFSETS, _SUMS = ("x", "px", "y", "py"), ("s1", "s2", "s3", "s4")
_FORTRAN_TAKEN_BY_PAIR = (*_OFFSETS, *_SUMS, "z", "total", "dp", "kind")


def _checked(name: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,49}", name):
        raise InputError(f"name must be a letter and then letters, digits or _, not {name!r:.60}.")
    return name


def _statements(K: Invariant, gradient: bool, literal: str) -> list[str]:
    """Assignments in the syntax that both languages share. `literal` ends each number."""
    q0, p0 = K.map.internal.centre
    lines = [f"x = q - ({q0!r}{literal})", f"y = p - ({p0!r}{literal})"]
    tables = grids.derivatives(K.internal.grids[0]) if gradient else list(K.internal.grids)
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


def _pair_bodies(K: InvariantPair, fortran: bool) -> tuple[str, str]:
    """Of the function that gives both values, and of the one that gives both gradients."""
    literal, end = ("_dp", "") if fortran else ("", ";")

    def entry(array: str, *index: int) -> str:
        if fortran:
            return f"{array}({', '.join(str(k + 1) for k in index)})"
        return array + "".join(f"[{k}]" for k in index)

    centre = enumerate(zip(_OFFSETS, K.map.internal.centre, strict=True))
    values = [f"{name} = {entry('z', k)} - ({x!r}{literal})" for k, (name, x) in centre]
    slopes = list(values)
    for mode, grid in enumerate(K.internal.grids):
        values += [*_horner(grid, literal), f"{entry('total', mode)} = s1"]
        for k, slope in enumerate(grids.derivatives(grid)):
            slopes += [*_horner(slope, literal), f"{entry('gradient', mode, k)} = s1"]
    first, second = ("".join(f"    {line}{end}\n" for line in x) for x in (values, slopes))
    return first, second


def _bodies(K: AnyInvariant, fortran: bool) -> tuple[str, str]:
    if isinstance(K := require_invariants(K), InvariantPair):
        return _pair_bodies(K, fortran)
    literal, end = ("_dp", "") if fortran else ("", ";")
    first, second = (
        "".join(f"    {line}{end}\n" for line in _statements(K, gradient, literal))
        for gradient in (False, True)
    )
    return first, second


def to_c(K: AnyInvariant, name: str = "invariant") -> str:
    """C source of `double name(q, p)` and `void name_gradient(q, p, double gradient[2])`.

    For a pair they are `name(z, double total[2])` and `name_gradient(z, double gradient[2][4])`,
    where z is (x, px, y, py).
    """
    value, slopes = _bodies(K, fortran=False)
    if re.fullmatch(_C_TAKEN, _checked(name)):
        raise InputError(
            f"The name {name} belongs to C or its library. Choose another, such as K_{name}."
        )
    if isinstance(K, InvariantPair):
        local = f"    double {', '.join(_OFFSETS + _SUMS)};\n"
        return (
            f"/* K1 and K2 of z = (x, px, y, py) from quasinv: {K.internal.title}. */\n\n"
            f"void {name}(const double z[4], double total[2])\n{{\n{local}{value}}}\n\n"
            f"void {name}_gradient(const double z[4], double gradient[2][4])\n"
            f"{{\n{local}{slopes}}}\n"
        )
    return (
        f"/* K(q, p) from quasinv: {K.internal.title}. */\n\n"
        f"double {name}(double q, double p)\n{{\n"
        f"    double x, y, row, total;\n{value}    return total;\n}}\n\n"
        f"void {name}_gradient(double q, double p, double gradient[2])\n{{\n"
        f"    double x, y, row, by_q, by_p;\n{slopes}"
        "    gradient[0] = by_q;\n    gradient[1] = by_p;\n}\n"
    )


def to_fortran(K: AnyInvariant, name: str = "invariant") -> str:
    """Module `name_module`, with elemental `name(q, p)` and `name_gradient(q, p, by_q, by_p)`.

    For a pair, `name(z)` gives both values and `name_gradient(z, gradient)` fills gradient(2, 4),
    where z is (x, px, y, py).
    """
    (value, slopes), is_pair = _bodies(K, fortran=True), isinstance(K, InvariantPair)
    if _checked(name).lower() in (_FORTRAN_TAKEN_BY_PAIR if is_pair else _FORTRAN_TAKEN):
        raise InputError(
            f"The function uses the name {name} inside. Choose another, such as K_{name}."
        )
    what = "K1 and K2 of z = (x, px, y, py)" if is_pair else "K(q, p)"
    head = (
        f"! {what} from quasinv: {K.internal.title}.\nmodule {name}_module\n  implicit none\n"
        "  integer, parameter, private :: dp = kind(1d0)\ncontains\n"
    )
    if is_pair:
        local = f"    real(dp), intent(in) :: z(4)\n    real(dp) :: {', '.join(_OFFSETS + _SUMS)}\n"
        return head + (
            f"  pure function {name}(z) result(total)\n{local}    real(dp) :: total(2)\n{value}"
            f"  end function\n\n  pure subroutine {name}_gradient(z, gradient)\n{local}"
            f"    real(dp), intent(out) :: gradient(2, 4)\n{slopes}  end subroutine\nend module\n"
        )
    return head + (
        f"  elemental function {name}(q, p) result(total)\n"
        f"    real(dp), intent(in) :: q, p\n    real(dp) :: x, y, row, total\n{value}"
        f"  end function\n\n  elemental subroutine {name}_gradient(q, p, by_q, by_p)\n"
        "    real(dp), intent(in) :: q, p\n    real(dp), intent(out) :: by_q, by_p\n"
        f"    real(dp) :: x, y, row\n{slopes}  end subroutine\nend module\n"
    )
