"""One polynomial type, for one, two or three modes."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

from quasinv.numbers.monomials import monomials
from quasinv.numbers.polynomial import Polynomial, evaluator


def drawn(variables, degree, rng):
    """Terms of degree 1 and up, and their polynomial."""
    every = [x for x in np.ndindex(*[degree + 1] * variables) if 0 < sum(x) <= degree]
    terms = {x: Fraction(int(rng.integers(-9, 10)), 7) for x in every}
    return terms, Polynomial.of_terms(terms, variables, degree, Fraction(0))


def value(terms, z):
    return sum(float(c) * math.prod(map(pow, z, x)) for x, c in terms)


@pytest.mark.parametrize("variables", [2, 4, 6])
def test_each_monomial_has_one_place_by_rising_degree(variables):
    tables = monomials(variables, 4)
    assert len(set(tables.powers)) == len(tables.powers) == math.comb(4 + variables, 4)
    assert list(map(sum, tables.powers)) == sorted(map(sum, tables.powers))
    assert tables.index(tables.exponents).tolist() == list(range(len(tables.powers)))


@pytest.mark.parametrize("variables", [2, 4, 6])
def test_every_view_has_the_same_terms(variables):
    terms, K = drawn(variables, 3, np.random.default_rng(variables))
    assert all(K.at(*x) == c and K.grid[x] == float(c) for x, c in terms.items())
    assert K.at(4, *[0] * (variables - 1)) == 0
    assert K.series(Fraction(1)).terms() == {x: c for x, c in terms.items() if c}
    assert [len(x) for x in K.forms()] == [math.comb(d + variables - 1, d) for d in range(4)]
    assert pickle.loads(pickle.dumps(K)).terms() == K.terms()


@pytest.mark.parametrize("variables", [2, 4, 6])
@pytest.mark.parametrize("is_shear", [False, True])
def test_a_linear_change_of_variables(variables, is_shear):
    rng = np.random.default_rng(variables)
    terms, K = drawn(variables, 3, rng)
    matrix, z = rng.normal(size=(variables, variables)), rng.normal(size=variables)
    if is_shear:
        matrix[0] = np.eye(variables)[0]
    found = value(K.substituted(matrix).terms(), z)
    assert found == pytest.approx(value(terms.items(), matrix @ z), rel=1e-11)


@pytest.mark.parametrize("variables", [2, 4])
def test_values_and_gradients(variables):
    rng = np.random.default_rng(variables)
    terms, K = drawn(variables, 4, rng)
    z, centre = rng.normal(size=(variables, 5)), [0.0] * variables
    assert evaluator([K])(z, centre)[0] == pytest.approx(value(terms.items(), z), rel=1e-11)
    for slope, unit in zip(K.gradient(z, centre), np.eye(variables), strict=True):
        by_complex_step = value(terms.items(), z + 1e-30j * unit[:, None]).imag / 1e-30
        assert slope == pytest.approx(by_complex_step, rel=1e-11)
