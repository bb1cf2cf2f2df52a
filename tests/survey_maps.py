"""Random maps for the surveys. Each is written twice: for quasinv, and as a NumPy step."""

from typing import NamedTuple

import numpy as np

import quasinv as qi
from judge import Dynamics

PLANAR = ("polynomial", "Henon", "sine", "rational", "ring")
COUPLED = (
    *("Henon", "polynomial", "sine", "ring", "coupled ring"),
    *("ring with errors", "octupole", "beam-beam"),
)


class Case(NamedTuple):
    name: object
    map: qi.Map
    truth: Dynamics


class _Chain(Dynamics):
    steady = 1e-4  # some hosts' fringes are not symplectic, and let every tune creep

    def advance(self, z, constants, turns, record=False):
        return self.step(z, turns, record)


def real_ring(name, m, size=0.3):
    """Its host has confirmed the chain, so the orbits are quasinv's, and only the tunes are not."""

    def step(z, turns=1, record=False):
        found = qi.track(m, z[::2], z[1::2], turns, record=record, threads=1)
        q, p = (found.orbit_q, found.orbit_p) if record else (found.q, found.p)
        points = np.array([q[0], p[0], q[1], p[1]])
        return points.transpose(1, 0, 2)[1:] if record else points

    return Case(name, m, _Chain(step, (), 4, size))


def _polynomial(z, a, b, c, d):
    q, p = z
    return p, p * (a + p * (b + p * (c + p * d))) - q


def _sine(z, a, b, c):
    q, p = z
    return p, a * p + b * np.sin(p) + c * (1 - np.cos(p)) - q


def _rational(z, a, b, c, d):
    q, p = z
    return p, p * (a + p * (b + p * d)) / (1 + c * p * p) - q


def _planar_ring(z, arcs, kicks):
    q, p = z
    for (a, b, c, d), (k2, k3) in zip(arcs, kicks, strict=True):
        q, p = a * q + b * p, c * q + d * p
        p -= q * q * (k2 + k3 * q)
    return q, p


def _turned(x, px, y, py, c, s):
    return c[0] * x + s[0] * px, c[0] * px - s[0] * x, c[1] * y + s[1] * py, c[1] * py - s[1] * y


def _henon(z, c, s):
    x, px, y, py = z
    return _turned(x, px + (x * x - y * y), y, py - 2 * x * y, c, s)


def _beam_beam(z, c, s, k, flatness):
    x, px, y, py = z
    force = k / (1 + x * x + flatness * y * y)
    return _turned(x, px + force * x, y, py + flatness * force * y, c, s)


def _polynomials(z, a1, a2, b, c, d):
    x, u, y, v = z
    square, mixed = v * v, c + d * u
    return u, u * (a1 + b * u) + mixed * square - x, v, v * (a2 + u * (c + mixed) + b * square) - y


def _sines(z, a1, a2, b):
    x, u, y, v = z
    both = b * np.sin(u + v)
    return u, 2 * u + (a1 - 2) * np.sin(u) + both - x, v, 2 * v + (a2 - 2) * np.sin(v) + both - y


def _ring(z, arcs, kicks):
    z = np.asarray(z)
    q, p, out = z[::2], z[1::2], np.empty_like(z)
    w = np.empty(z.shape[1], complex)
    for (a, b, c, d), (k0, k1, k2, k3) in zip(arcs, kicks, strict=True):
        q, p = a * q + b * p, c * q + d * p
        w.real, w.imag = q
        field = k0 + w * (k1 + w * (k2 + w * k3))
        p[0] -= field.real
        p[1] += field.imag
    out[::2], out[1::2] = q, p
    return out


def _arc(advance, beta, alpha):
    c, s = np.cos(2 * np.pi * advance), np.sin(2 * np.pi * advance)
    return np.array([c + alpha * s, beta * s, -(1 + alpha**2) / beta * s, c - alpha * s])


def _padded(arcs, kicks):
    """Four stages, so that all rings are tracked together."""
    arcs += [_arc(0 * arcs[0][0], 1, 0)] * (4 - len(arcs))
    return arcs, kicks + [0 * kicks[0]] * (4 - len(kicks))


def _tune(rng):
    if rng.random() >= 0.1:
        return rng.uniform(0.01, 0.49)
    period = int(rng.integers(3, 13))
    turns = rng.choice([k for k in range(1, (period + 1) // 2) if np.gcd(k, period) == 1])
    return turns / period + rng.uniform(-0.005, 0.005)


def planar(seed):
    """The kinds take turns. A tenth lie within 0.005 of a resonance of order 3 to 12."""
    rng, kind, odd = np.random.default_rng([7, seed]), PLANAR[seed % 5], seed % 2
    tune = float(_tune(rng))
    a, (b, c, d) = 2 * np.cos(2 * np.pi * tune), rng.normal(size=3).tolist()
    if kind == "polynomial":
        m = qi.mcmillan_form("a*p + b*p^2 + c*p^3 + d*p^4", a=a, b=b, c=c, d=d * odd)
        return Case(seed, m, Dynamics(_polynomial, (a, b, c, d * odd), 2, 10))
    if kind == "Henon":
        m = (qi.henon_quadratic if odd else qi.henon_cubic)(tune=tune)
        return Case(seed, m, Dynamics(_polynomial, (a, odd, 1 - odd, 0.0), 2, 10))
    if kind == "sine":
        force = "2*p + (a - 2)*sin(p) + b*(1 - cos(p))" if odd else "(a - b)*p + b*sin(p)"
        constants = (2, a - 2, b / 2) if odd else (a - b / 2, b / 2, 0)
        return Case(seed, qi.mcmillan_form(force, a=a, b=b / 2), Dynamics(_sine, constants, 2, 3))
    if kind == "rational":
        m = qi.mcmillan_form("(a*p + b*p^2 + d*p^3)/(1 + c*p^2)", a=a, b=b, c=abs(c), d=d / 3)
        return Case(seed, m, Dynamics(_rational, (a, b, abs(c), d / 3), 2, 3))
    beta, alpha, count = 10 ** rng.uniform(0, 1.5), rng.uniform(-2, 2), int(rng.integers(2, 5))
    parts, arcs, kicks = [], [], []
    for advance in rng.dirichlet(np.ones(count)) * (tune + rng.integers(1, 4) / 2):
        strengths = rng.normal(size=2) * [50, 2000] / beta
        parts += [qi.arc(advance, beta, alpha), qi.multipole([0, 0, *strengths])]
        arcs.append(_arc(advance, beta, alpha))
        kicks.append(strengths / [2, 6])
    return Case(seed, qi.ring(parts), Dynamics(_planar_ring, _padded(arcs, kicks), 2, 0.3))


def _tunes(rng, share, distance):
    tunes = rng.uniform(0.03, 0.47, 2) + rng.integers(0, 2, 2) / 2
    if rng.random() < share:
        j, k = int(rng.integers(1, 5)), int(rng.choice([-4, -2, -1, 0, 1, 2, 4]))
        phase = j * tunes[0] + k * tunes[1]
        tunes[0] += (np.rint(phase) - phase + rng.uniform(-distance, distance)) / j
    return tuple((tunes % 1).tolist())


def _random_ring(rng, tunes, kind):
    betas, alphas, count = 10 ** rng.uniform(0, 1.5, 2), rng.uniform(-2, 2, 2), rng.integers(2, 5)
    optics = {"beta": betas[0], "alpha": alphas[0], "beta_y": betas[1], "alpha_y": alphas[1]}
    parts, arcs, kicks, beta = [], [], [], np.sqrt(betas.prod())
    for advance in rng.dirichlet(np.ones(count), 2).T * (tunes + rng.integers(1, 3, 2)):
        normal, skew = np.zeros((2, 4))
        normal[2:] = rng.normal(size=2) * [50, 2000] / beta
        if kind == "coupled ring":
            skew[1:3] = rng.normal(size=2) * [0.03, 15] / beta
        if kind == "ring with errors":
            normal[:2] = rng.normal(size=2) * [2e-4, 0.01] / beta
            skew = rng.normal(size=4) * [2e-4, 0.01, 1, 40] / beta
        strengths = normal.tolist(), np.trim_zeros(skew, "b").tolist()
        parts += [qi.arc(tuple(advance), **optics), qi.multipole(*strengths)]
        arcs.append(_arc(advance, betas, alphas))
        kicks.append((normal + 1j * skew) / [1, 1, 2, 6])
    return qi.ring(parts, plane="xy"), Dynamics(_ring, _padded(arcs, kicks), 4, 0.3)


def octupole(tunes, k3l, beta=10.0):
    m = qi.ring([qi.arc(tunes, beta=beta), qi.multipole([0, 0, 0, k3l])], plane="xy")
    return m, Dynamics(_ring, ([_arc(np.array(tunes), beta, 0)], [[0j, 0, 0, k3l / 6]]), 4, 0.3)


def _of_kind(kind, rng, tunes):
    b, c, d = rng.normal(size=3).tolist()
    cos, sin = np.cos(2 * np.pi * np.array(tunes)), np.sin(2 * np.pi * np.array(tunes))
    a1, a2 = (2 * cos).tolist()
    if kind == "Henon":
        return qi.henon_4d(tunes), Dynamics(_henon, (cos, sin), 4, 10)
    if kind == "polynomial":
        x, y = "b*px^2 + c*py^2 + d*px*py^2", "2*c*px*py + d*px^2*py + b*py^3"
        forms = "px", f"-x + a1*px + {x}", "py", f"-y + a2*py + {y}"
        m = qi.coupled_map(*forms, a1=a1, a2=a2, b=b, c=c, d=d)
        return m, Dynamics(_polynomials, (a1, a2, b, c, d), 4, 10)
    if kind == "sine":
        x, y = "2*px + (a1 - 2)*sin(px)", "2*py + (a2 - 2)*sin(py)"
        forms = "px", f"-x + {x} + b*sin(px + py)", "py", f"-y + {y} + b*sin(px + py)"
        m = qi.coupled_map(*forms, a1=a1, a2=a2, b=b / 20)
        return m, Dynamics(_sines, (a1, a2, b / 20), 4, 2)
    if kind == "octupole":
        return octupole(tunes, 300 * float(np.sign(b) * np.exp(c)))
    if kind == "beam-beam":
        k, f = float(np.sign(b) * rng.uniform(0.03, 0.3)), float(rng.choice([1, 1, 2]))
        u, v = "(px + k*x/(1 + x^2 + f*y^2))", "(py + f*k*y/(1 + x^2 + f*y^2))"
        forms = f"c1*x + s1*{u}", f"c1*{u} - s1*x", f"c2*y + s2*{v}", f"c2*{v} - s2*y"
        named = dict(zip(("c1", "c2", "s1", "s2"), [*cos.tolist(), *sin.tolist()], strict=True))
        return qi.coupled_map(*forms, k=k, f=f, **named), Dynamics(
            _beam_beam, (cos, sin, k, f), 4, 3
        )
    return _random_ring(rng, tunes, kind)


def coupled(seed, kind=None, near=(0.25, 0.002)):
    """The kinds take turns. A quarter lie within 0.002 of a resonance of order 1 to 8."""
    rng = np.random.default_rng([14, seed])
    while True:
        try:
            m, truth = _of_kind(kind or COUPLED[seed % len(COUPLED)], rng, _tunes(rng, *near))
        except np.linalg.LinAlgError:  # its errors leave it no closed orbit
            continue
        if truth.is_stable:
            return Case(seed, m, truth)
