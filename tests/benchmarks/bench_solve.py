"""Deriving invariants, beside the plain twin and SymPy. One thread; a new map for each run."""

import compileall
import subprocess
import sys
import tempfile
import time

from timing import best, duration, show

import quasinv as qi
import twin

HENON = twin.p, -twin.q + twin.p / 2 + twin.p**2


def with_sympy(order):
    """Undetermined coefficients, degree by degree, on SymPy's sparse polynomials; plain only."""
    import sympy
    from sympy.polys.solvers import solve_lin_sys

    field, known = sympy.QQ, {(2, 0): 1, (1, 1): sympy.QQ(-1, 2), (0, 2): 1}
    plane, q, p = sympy.ring("q p", field)
    K = plane(known)
    for degree in range(3, order + 3):
        unknowns, *c = sympy.ring(f"c:{degree + 1}", field)
        residual = K.compose([(q, p), (p, -q + p / 2 + p**2)]) - K
        forms = [q**j * p ** (degree - j) for j in range(degree + 1)]
        changes = [form.compose([(q, p), (p, -q + p / 2)]) - form for form in forms]
        equations = [
            sum(x * change.coeff(form) for x, change in zip(c, changes, strict=True))
            + residual.coeff(form)
            for form in forms
        ]
        found = solve_lin_sys(equations + [c[0]] * (degree % 2 == 0), unknowns)
        K += sum(field(found[x].coeff(1) if hasattr(found[x], "ring") else found[x]) * form
                 for x, form in zip(c, forms, strict=True))  # fmt: skip
    return K


def ours(a, order, cache=False):
    return qi.invariant(qi.henon_quadratic(a), order, cache=cache)


def main():
    plain_twin = best(lambda: twin.invariant(*HENON, 10))
    show("float order 10", best(lambda: ours(0.5, 10)), "twin", plain_twin)
    m = qi.henon_quadratic(0.5)
    show(
        "float order 10, same map",
        best(lambda: qi.invariant(m, 10, cache=False)),
        "twin",
        plain_twin,
    )
    plain = qi.invariant(qi.henon_quadratic("1/2"), 10, "plain", cache=False)
    assert str(with_sympy(10)[6, 6]) == str(plain.coefficient(p=6, q=6))
    show(
        "exact order 10",
        best(lambda: ours("1/2", 10)),
        "SymPy, plain",
        best(lambda: with_sympy(10)),
    )
    with tempfile.TemporaryDirectory() as folder:
        cache, m = qi.Cache(folder), qi.henon_quadratic("1/2")
        show("order 30 again in one process", best(lambda: qi.invariant(m, 30, cache=cache)))
    for name, m, order in (
        ("Henon", qi.henon_quadratic(), 14),
        ("Suris", qi.suris_exponential(), 8),
    ):
        start = time.perf_counter()
        K = qi.invariant(m, order, cache=False)
        middle = time.perf_counter()
        _ = K.constants
        shown = duration(time.perf_counter() - middle)
        show(f"closed form, {name} order {order} (C_k in SymPy: {shown} more)", middle - start)
    compileall.compile_dir(qi.__path__[0], quiet=1)  # as an installed package is
    job = "import quasinv as qi; qi.invariant(qi.henon_cubic(0.3), 4, cache=False)"
    numpy, bare, first = (
        best(lambda: subprocess.run([sys.executable, "-c", code], check=True), 3)
        for code in ("import numpy", "import quasinv", job)
    )
    show("start Python and import", bare, "NumPy", numpy)
    show("start Python, import, and solve order 4", first, "importing NumPy", numpy)


if __name__ == "__main__":
    main()
