"""One solve of two modes, as ext/solver/coupled.pxi reads it, in the numbers of any field."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from quasinv.maps.local.linear import Block, Coupling
from quasinv.numbers.field import Field, Number
from quasinv.numbers.monomials import Monomials, monomials
from quasinv.theory.problem import Problem
from quasinv.theory.resonances import ON_IT, Line

Load = Callable[[Number], object]  # into the kernel's own numbers
Step = tuple[int, int, Number]  # (i, j, a): z_i becomes z_i + a z_j, or a z_i if i is j


@dataclass(frozen=True)
class Plan:
    order: int
    top: int  # the degree whose residual is minimised; order + 2 if none is
    resonant: dict[tuple[int, int], Line]  # harmonics (|j|, |k|) without a divisor
    modes: list[tuple[object, object, object]]  # cos(mu), sin(mu)**2, and the beam's mean of |z|**2
    seeds: list[object]  # K0 over |z|**2
    into_modes: list[tuple[int, int, object]]
    out_of_modes: list[tuple[int, int, object]]
    mixing: list[tuple[int, int, object]]  # the matrix that takes an image back into the modes

    @property
    def tables(self) -> Monomials:
        return monomials(4, self.top)


def make_plan(
    problem: Problem,
    field: Field,
    blocks: Sequence[Block],
    coupling: Coupling | None,
    load: Load = lambda x: x,
) -> Plan:
    """Sec. II, the eigenbasis of the Jacobian, but without the square roots of (Q, P).

    A mode's coordinates are v = q / A01 and u = p + h v, with h = (A10 - B01) / 2.
    """
    aspect, signs = field.rational(problem.aspect), problem.map.internal.signs
    one = blocks[0].a01 / blocks[0].a01
    steps = _coupling_steps(coupling, one) if coupling else []
    for k, block in zip((0, 2), blocks, strict=True):
        steps += [(k + 1, k, -block.half / block.a01), (k, k, block.a01)]
    steps = [(i, j, a) for i, j, a in steps if not a == (one if i == j else 0)]  # noqa: SIM201
    undoing = [(i, j, one / a if i == j else -a) for i, j, a in steps]
    rows = [[one * int(i == j) for j in range(4)] for i in range(4)]
    for i, j, a in undoing:
        rows[i] = [x * a if i == j else x + a * y for x, y in zip(rows[i], rows[j], strict=True)]
    mixing = []
    for k, block in zip((0, 2), blocks, strict=True):  # and one turn back
        cosine = block.trace / 2
        for j, (v, u) in enumerate(zip(rows[k], rows[k + 1], strict=True)):
            mixing += [(k, j, cosine * v - u), (k + 1, j, cosine * u + block.sigma * v)]
    sizes = [
        x.sigma / (x.a01 * x.a01) * flat
        for x, flat in zip(blocks, (one, aspect * aspect), strict=True)
    ]

    def loaded(given: list[Step]) -> list[tuple[int, int, object]]:
        return [(i, j, load(a)) for i, j, a in given if not a == 0]  # noqa: SIM201

    return Plan(
        problem.order,
        problem.map_degree + 1,
        {(x.j, abs(x.k)): x for x, gap in reversed(problem.lines.items()) if gap <= ON_IT},
        [
            (load(x.trace / 2), load(x.sigma), load(size))
            for x, size in zip(blocks, sizes, strict=True)
        ],
        [load(block.a01 * sign) for block, sign in zip(blocks, signs, strict=True)],
        loaded(steps),
        loaded(undoing[::-1]),
        loaded(mixing),
    )


def _coupling_steps(coupling: Coupling, one: Number) -> list[Step]:
    """V as a lower shear, a stretch and an upper shear."""
    gamma, places = coupling.gamma, [(0, 0), (0, 1), (1, 0), (1, 1)]
    lower = [
        (2 + i, j, -x / gamma) for (i, j), x in zip(places, coupling.matrix.adjugate, strict=True)
    ]
    upper = [(i, 2 + j, x / gamma) for (i, j), x in zip(places, coupling.matrix, strict=True)]
    return lower + [(k, k, gamma if k < 2 else one / gamma) for k in range(4)] + upper
