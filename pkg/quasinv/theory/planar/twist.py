"""The tune as a power series in the action: Sec. II, the twist coefficients tau_k."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from flint import arb

from quasinv import limits
from quasinv.errors import MapError
from quasinv.maps.map import Map, require_map
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.field import Number
from quasinv.theory import precision
from quasinv.theory.planar import normal_form
from quasinv.theory.planar.normal_form import NormalForm
from quasinv.theory.planar.plan import Plan
from quasinv.theory.resonances import period_met, pole

if TYPE_CHECKING:
    import sympy


def twist(m: Map, terms: int = 2) -> tuple[float | sympy.Expr, ...]:
    """The coefficients of `quasinv.twist`, in floats or as closed forms."""
    symbolic = require_map(m).arithmetic == "symbolic"
    most = (limits.CLOSED_FORM_ORDER if symbolic else limits.ORDER) // 2 + 1
    terms = limits.whole_number(terms, "The number of terms", 1, most)
    order = 2 * terms - 2  # nothing is averaged: what a resonance leaves open is zero
    plan = Plan(order, False, (), period_met(m, order), False, m.internal.signs[0])
    if m.degree is not None and plan.map_degree > m.degree:
        raise MapError(
            f"{terms} terms of the twist need the map through degree {plan.map_degree}, but it is "
            f"cut off at degree {m.degree}. The most it supports is {(m.degree + 1) // 2}. "
            f"{m.internal.series_cure}"
        )

    def reader(form: NormalForm) -> precision.Groups:
        # The scaled action is 2 J |sin(mu)| / seed. Closed forms get their root from SymPy.
        found: precision.Groups = []
        factor = form.jet.field.one * plan.sign
        for k, c in enumerate(form.phase(by_action=True), start=1):
            factor = factor * 2 / form.seed * (form.sigma if k % 2 else 1)
            rest = 1 if symbolic else (1 if k % 2 else form.sigma.sqrt()) / (2 * arb.pi())
            found.append([c * factor * rest])
        return found

    values = normal_form.read(m, plan, reader, in_floats=not symbolic)
    if values is None:
        cure = f"Ask for {math.ceil(plan.period / 2) - 1} terms or fewer, or move the tune."
        raise pole("the twist", m.internal.resonance, cure)
    return _closed_forms(m, values) if symbolic else (m.tune, *values)


def _closed_forms(m: Map, values: list[Number]) -> tuple[sympy.Expr, ...]:
    import sympy

    from quasinv.theory.expressions import Expressions

    jet = m.internal.jet(1)
    assert isinstance(jet.field, ClosedForms)
    number = Expressions(m, jet.field).number
    cosine = number((jet.matrix[0] + jet.matrix[3]) / 2)
    turn, sine = sympy.acos(cosine) / (2 * sympy.pi), sympy.sqrt(1 - cosine**2)
    twists = (number(c) * (sine if k % 2 else 1) / 2 / sympy.pi for k, c in enumerate(values))
    return turn if m.internal.signs[0] > 0 else 1 - turn, *twists
