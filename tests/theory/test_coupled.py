"""Two invariants in four variables, against exact algebra and against tracking."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from flint import fmpq_mpoly_ctx

import quasinv as qi
import survey_coupled
from quasinv.numbers.monomials import monomials
from quasinv.theory.coefficients import Coefficients, ansatz
from rings import fan, pairs
from twin import rational

RING = fmpq_mpoly_ctx.get(("x", "px", "y", "py"), "deglex")
X, PX, Y, PY = RING.gens()
beyond_trust = pytest.mark.filterwarnings("ignore::quasinv.QuasinvWarning")


def rational_map(seed):
    """A random kick of each kind, and a stable linear map in each plane."""
    rng = np.random.default_rng(seed)

    def small():
        return rational(Fraction(int(rng.choice([-3, -2, -1, 1, 2, 3])), int(rng.integers(1, 5))))

    def potential(a, b, degrees):
        return sum(small() * a**k * b ** (d - k) for d in degrees for k in range(d + 1))

    first, second = potential(X, Y, (3, 4)), potential(PX, PY, (3,))
    px, py = PX - first.derivative(0), PY - first.derivative(2)
    x, y = (z + second.derivative(k).compose(X, px, Y, py) for z, k in ((X, 1), (Y, 3)))
    images = []
    for q, p, denominator in ((x, px, 7), (y, py, 11)):
        a, b = small(), small()
        d = rational(Fraction(int(rng.choice([-9, -5, -2, 3, 8, 12])), denominator)) - a
        images += [a * q + b * p, (a * d - 1) / b * q + d * p]
    return qi.coupled_map(*map(str, images)), images


def polynomial(K):
    return RING.from_dict({powers: rational(c) for powers, c in K.coefficients.items()})


def cut(poly, top):
    return RING.from_dict({e: c for e, c in poly.terms() if sum(e) <= top})


def change(poly, images, top):
    """poly(T z) - poly(z), through degree `top`."""
    powers = {(0, 0, 0, 0): RING.constant(1)}

    def power(e):
        if e not in powers:
            k = next(k for k in range(4) if e[k])
            powers[e] = cut(power((*e[:k], e[k] - 1, *e[k + 1 :])) * cut(images[k], top), top)
        return powers[e]

    return sum(c * power(tuple(map(int, e))) for e, c in poly.terms()) - poly


@pytest.mark.parametrize("method", ["plain", "averaged"])
@pytest.mark.parametrize(("seed", "order"), [(0, 1), (1, 2), (2, 3), (3, 4)])
def test_no_residual_and_no_bracket(seed, order, method):
    m, images = rational_map(seed)
    first, second = map(polynomial, qi.invariant(m, order, method, aspect="1/2"))
    for K in (first, second):
        assert min(map(sum, change(K, images, order + 3).monoms())) == order + 3
    bracket = sum(
        first.derivative(k) * second.derivative(k + 1)
        - first.derivative(k + 1) * second.derivative(k)
        for k in (0, 2)
    )
    assert min(map(sum, bracket.monoms())) == order + 3


@pytest.mark.parametrize("aspect", [1, 0.25])
def test_the_constants_minimise_the_residual(aspect):
    m, images = rational_map(5)
    K = qi.invariant(m, 2, aspect=aspect)
    seeds = [cut(polynomial(part), 2) for part in K]
    # Gauss-Hermite nodes are exact for the square of a form of degree 5.
    nodes, weights = np.polynomial.hermite_e.hermegauss(6)
    grid = np.stack(np.meshgrid(*[nodes] * 4)).reshape(4, -1) * np.repeat([1, aspect], 2)[:, None]
    weights = np.prod(np.meshgrid(*[weights] * 4), axis=0).ravel()
    z = np.array(m.internal.frame.displacement(*grid))

    def residual(poly):
        terms = change(poly, images, 5).terms()
        return sum(float(c) * np.prod(z.T ** list(map(int, e)), axis=1) for e, c in terms)

    for part in K:
        own = residual(polynomial(part))
        for free in (seeds[0] ** 2, seeds[0] * seeds[1], seeds[1] ** 2):
            other = residual(free)
            cosine = weights @ (own * other) / np.sqrt(weights @ own**2 * (weights @ other**2))
            assert abs(cosine) < 1e-12


def test_uncoupled_planes_have_the_planar_invariants():
    m = qi.coupled_map("px", "-x + px/2 + px^2", "py", "-y - py/3 + py^3")
    K = qi.invariant(m, 6, "plain")
    first = qi.invariant(qi.henon_quadratic("1/2"), 6, "plain").coefficients
    second = qi.invariant(qi.henon_cubic("-1/3"), 6, "plain").coefficients
    assert K[0].coefficients == {(j, i, 0, 0): c for (i, j), c in first.items()}
    assert K[1].coefficients == {(0, 0, j, i): c for (i, j), c in second.items()}


SEXTUPOLE = "px", "-x + a*px + k*(px^2 - py^2)", "py", "-y + py/3 - 2*k*px*py"


@beyond_trust
@pytest.mark.parametrize("a", [0.5, -1 + 2.0**-30])
def test_floats_are_right_even_next_to_a_resonance(a):
    floats, exact = (
        qi.invariant(qi.coupled_map(*SEXTUPOLE, a=x, k=1), 5) for x in (a, Fraction(a))
    )
    assert (floats.arithmetic, exact.arithmetic) == ("float", "exact")
    for ours, true in zip(floats, exact, strict=True):
        for degree in range(2, 8):
            terms = {e: c for e, c in true.coefficients.items() if sum(e) == degree}
            errors = [abs(Fraction(ours.coefficients.get(e, 0)) - c) for e, c in terms.items()]
            assert max(errors) <= 1e-12 * max(map(abs, terms.values()))


def test_closed_forms_take_their_values():
    closed = qi.invariant(qi.coupled_map(*SEXTUPOLE), 2)
    exact = qi.invariant(qi.coupled_map(*SEXTUPOLE, a="1/2", k=3), 2)
    values = {"a": sympy.Rational(1, 2), "k": 3}
    for form, true in zip(closed, exact, strict=True):
        assert {e: c.subs(values) for e, c in form.coefficients.items()} == true.coefficients
    assert closed.subs(a="1/2", k=3) == exact


def in_the_normal_gauge(K):
    """The plain invariants of a map with beta = 1, without any mean over a linear torus."""
    tables = monomials(4, K.order + 2)
    rows = np.pad(K.internal.floats.reshape(2, -1), ((0, 0), (tables.starts[2], 0)))
    turn = np.exp(2j * np.pi * np.arange(32) / 32)
    for i, j in sorted(np.ndindex(6, 6), key=sum):
        if 2 <= i + j <= K.order // 2 + 1:
            x, px, y, py = tables.exponents.T[:, :, None]
            mean = (turn.real**x * turn.imag**px).mean(1) * (turn.real**y * turn.imag**py).mean(1)
            mean *= ((x + px == 2 * i) & (y + py == 2 * j))[:, 0]
            product = np.eye(1, rows.shape[1])[0]
            for row in [rows[0]] * i + [rows[1]] * j:
                product = tables.times(product, row)
            rows = rows - np.outer(rows @ mean / (product @ mean), product)
    polynomials = tuple(ansatz(4, K.order, row[tables.starts[2] :].tolist()) for row in rows)
    return qi.InvariantPair(Coefficients(K.map, K.order, "plain", polynomials))


def worst_on_a_fan(K, amplitude):
    q, p = pairs(fan(K.map, amplitude, [0.85], np.linspace(15, 75, 5)))
    errors = np.array(qi.tune(K, q, p)) - qi.tracked_tune(K.map, q, p, 32_768)
    return qi.drift(K, q, p).max(), np.abs(errors).max()


@pytest.mark.slow
@beyond_trust
@pytest.mark.parametrize(
    ("tunes", "amplitude", "order", "plain", "averaged"),
    [
        ((0.28, 0.31), 0.2, 7, (7e-5, 9e-7), (2e-5, 6e-7)),
        ((0.28, 0.31), 0.2, 9, (7e-6, 2e-7), (4e-6, 9e-8)),
        ((0.252, 0.41), 0.1, 7, (2e-6, 4e-8), (2e-8, 6e-10)),
        ((0.252, 0.41), 0.1, 9, (5e-7, 8e-9), (4e-10, 2e-10)),
        ((0.168, 0.201), 0.2, 7, (2e-5, 1e-5), (3e-5, 8e-6)),
    ],
)
def test_the_henon_figures(tunes, amplitude, order, plain, averaged):
    """(drift, tune error) of an independent prototype, which hold within a factor of three."""
    m = qi.henon_4d(tunes)
    gauged = in_the_normal_gauge(qi.invariant(m, order, "plain"))
    for K, stated in ((gauged, plain), (qi.invariant(m, order), averaged)):
        drift, error = worst_on_a_fan(K, amplitude)
        assert stated[0] / 3 < drift < 3 * stated[0]
        assert error < 3 * stated[1]


@pytest.mark.slow
@beyond_trust
def test_a_higher_order_can_be_worse_and_the_choice_is_measured():
    m = qi.henon_4d((0.168, 0.201))
    seventh, ninth = (worst_on_a_fan(qi.invariant(m, n), 0.2)[0] for n in (7, 9))
    assert ninth > seventh > worst_on_a_fan(qi.best_invariant(m, 0.2), 0.2)[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [9, 14])
def test_a_coupled_ring_by_series_and_by_fit(seed):
    m = survey_coupled.draw(seed)
    series = qi.invariant(m, 5)
    amplitude = qi.trusted_amplitude(series) / 2
    q, p = pairs(fan(m, amplitude, [1], [0, 1, 30, 60, 90]))
    for K in (series, qi.fit_invariant(m, 5, 1.5 * amplitude)):
        assert np.array(qi.tune(K, q, p)) == pytest.approx(
            np.array(qi.tracked_tune(m, q, p)), abs=1e-6
        )
    later = qi.track(m, q, p, 37)
    before, after = (np.array(qi.action(series, *z)) for z in ((q, p), (later.q, later.p)))
    assert after == pytest.approx(before, abs=1e-4 * before.max())
    shifts = np.array(qi.tune(series, q, p)).T - m.tunes
    assert shifts == pytest.approx(before.T @ qi.detuning(m), abs=0.05 * np.abs(shifts).max())


def test_resonances_are_named():
    with pytest.raises(qi.ResonanceError, match="νx − 2νy = −1"):
        qi.invariant(qi.henon_4d((0.24, 0.62)), 3)
    with pytest.warns(qi.QuasinvWarning, match="νx − 2νy = −1"):
        qi.invariant(qi.henon_4d((0.2401, 0.62)), 3)
    assert qi.invariant(qi.henon_4d((0.23, 0.54)), 3).order == 3  # 2 nu_x + nu_y is not driven


@pytest.mark.parametrize(
    ("formulas", "cause"),
    [
        (("px", "-x + px/2 + py^2", "py", "-y + py/3"), "not symplectic"),
        (("px", "-x + px/2", "py", "-y + 3*py"), "unstable"),
    ],
)
def test_maps_outside_the_method(formulas, cause):
    with pytest.raises(qi.MapError, match=cause):
        qi.invariant(qi.coupled_map(*formulas), 3)


def test_a_pair_is_a_value_and_is_cached(tmp_path):
    m, path = qi.coupled_map(*SEXTUPOLE, a="1/2", k=1), tmp_path / "cache.sqlite"
    K = qi.invariant(m, 3, aspect=0.1, cache=path)
    stored = qi.Cache(path).lookup(m, 3, aspect="1/10")
    assert stored == K == pickle.loads(pickle.dumps(K))
    assert stored.constants == K.constants
    assert qi.Cache(path).lookup(m, 3) is None
