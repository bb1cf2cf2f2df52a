"""The map in an accelerator physicist's words."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from quasinv import limits
from quasinv.arrays import OneOrPair, Real
from quasinv.display import Tabular
from quasinv.maps.local.frame import Frame
from quasinv.maps.map import Map, require_map
from quasinv.numbers.monomials import Exponents
from quasinv.theory.coupled.normal_form import NormalForm
from quasinv.theory.planar import twist as plane

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True)
class Twiss(Tabular):
    """The linear optics at the start of the turn, and the closed orbit (q, p) there."""

    tune: float
    beta: float
    alpha: float
    gamma: float
    q: float
    p: float

    _FACTS = "tune", "beta", "alpha", "gamma", "q", "p"


def twiss_of_modes(m: Map) -> tuple[Twiss, ...]:
    tunes, frame = require_map(m).tunes, m.internal.frame
    centres = np.reshape(frame.centre, (-1, 2))
    return tuple(
        Twiss(tune, *map(float, (x.beta, x.alpha, (1 + x.alpha**2) / x.beta, *centre)))
        for tune, x, centre in zip(tunes, frame.modes, centres, strict=True)
    )


def twiss(m: Map) -> OneOrPair[Twiss]:
    """The fractional tune and the Courant-Snyder parameters, as a `Twiss`.

    For two planes it is a pair, with Edwards and Teng's parameters of each mode.
    """
    found = twiss_of_modes(m)
    return found if len(found) > 1 else found[0]


def twist(
    m: Map, terms: int = 2
) -> tuple[float | sympy.Expr, ...] | dict[tuple[int, int], tuple[float, float]]:
    """The first Taylor coefficients of nu(J): (nu0, dnu/dJ, (d2nu/dJ2)/2, ...).

    J is the enclosed area over 2 pi, so for a ring it is half the single-particle emittance.
    The result is floats, or SymPy expressions if a planar map has free parameters. For two planes
    it is {(i, j): what multiplies J1**i J2**j in both tunes}, for i + j below `terms`. It needs
    the map through degree 2 * terms - 1.

    >>> from quasinv import henon_quadratic
    >>> [round(c, 8) for c in twist(henon_quadratic("1/2"), 2)]
    [0.20978469, -0.07545123]
    """
    if require_map(m).variables == 2:
        return plane.twist(m, terms)
    terms = limits.whole_number(terms, "The number of terms", 1, limits.NORMAL_FORM_DEGREE // 2)
    return NormalForm(m, 2 * terms - 1, "The twist").twist()


def detuning(m: Map) -> Real:
    """dnu/dJ about the closed orbit, for each unit of action J = amplitude**2 / (2 beta).

    For two planes it is the matrix d nu_a / d J_b. MAD-X's anharmonicity ANHX is for each unit of
    emittance 2 J, and so is half of this.
    """
    require_map(m).internal.require_numbers()
    found = twist(m, 2)
    if isinstance(found, dict):
        return np.transpose([found[1, 0], found[0, 1]])
    return float(found[1])


def driving_terms(m: Map, degree: int = 3) -> dict[tuple[int, ...], complex]:
    """The generating function's terms f_jklm, from degree 3 through `degree`, at the turn's start.

    The variable h = x^ - i p^ is zeta - 2i times the sum over the terms of
    j f_jklm (2 J1)**((j + k - 1)/2) (2 J2)**((l + m)/2) exp(i (1 - j + k) psi1 + i (m - l) psi2).
    A term drives the resonance (j - k) nu1 + (l - m) nu2. Its unit is length**(1 - degree / 2).
    """
    degree = limits.whole_number(degree, "degree", 3, limits.NORMAL_FORM_DEGREE)
    terms = NormalForm(
        require_map(m), degree - 1, "That degree of the driving terms"
    ).driving_terms()
    return {powers: f for powers, f in terms.items() if not any(powers[m.variables :])}


def distortion_weights(
    frame: Frame, amplitude: float, terms: Iterable[Exponents]
) -> dict[Exponents, float]:
    """What turns a term into its relative distortion of the motion, at this amplitude in each mode.

    Of two conjugate terms only one is listed.
    """
    sizes = np.zeros(2)
    sizes[: len(frame.modes)] = [amplitude / mode.beta**0.5 for mode in frame.modes]
    return {
        e: float(sum(e) * np.prod(np.repeat(sizes, 2) ** e) / (sizes @ sizes))
        for e in terms
        if (e[0], e[2]) > (e[1], e[3])
    }
