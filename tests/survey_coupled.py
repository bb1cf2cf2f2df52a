"""The survey of false answers, for maps of two planes."""

import warnings

import numpy as np

import quasinv as qi
from rings import pairs
from survey import TOLERANCE

ORDERS = (4, 7)
TURNS = 16_384  # for a reference tune
LONGER = 2**18  # where that disagrees: next to a resonance, two lines can be closer than 3 / TURNS


def _tunes(rng):
    """A tenth lie within 0.005 of a resonance of order 2 to 8."""
    tunes = rng.uniform(0.03, 0.47, 2) + rng.integers(0, 2, 2) / 2
    if rng.random() < 0.1:
        j, k = int(rng.integers(1, 5)), int(rng.choice([-4, -2, -1, 0, 1, 2, 4]))
        phase = j * tunes[0] + k * tunes[1]
        tunes[0] += (np.rint(phase) - phase + rng.uniform(-0.005, 0.005)) / j
    return tuple((tunes % 1).tolist())


def _ring(rng, tunes, coupled):
    betas, alphas, count = 10 ** rng.uniform(0, 1.5, 2), rng.uniform(-2, 2, 2), rng.integers(2, 5)
    optics = {"beta": betas[0], "alpha": alphas[0], "beta_y": betas[1], "alpha_y": alphas[1]}
    parts, beta = [], np.sqrt(betas.prod())
    for advance in rng.dirichlet(np.ones(count), 2).T * (tunes + rng.integers(1, 3, 2)):
        normal = [0, 0, *rng.normal(size=2) * [50, 2000] / beta]
        skew = [0, *rng.normal(size=2) * [0.03, 15] / beta] if coupled else []
        parts += [qi.arc(tuple(advance), **optics), qi.multipole(normal, skew)]
    return qi.ring(parts, plane="xy")


def draw(seed):
    """Five kinds in turn: Henon, polynomial and sine forces, rings, and coupled rings."""
    rng = np.random.default_rng([14, seed])
    while True:
        tunes, (b, c, d) = _tunes(rng), rng.normal(size=3).tolist()
        a1, a2 = (2 * np.cos(2 * np.pi * np.array(tunes))).tolist()
        if seed % 5 == 0:
            m = qi.henon_4d(tunes)
        elif seed % 5 == 1:
            x, y = "b*px^2 + c*py^2 + d*px*py^2", "2*c*px*py + d*px^2*py + b*py^3"
            forms = "px", f"-x + a1*px + {x}", "py", f"-y + a2*py + {y}"
            m = qi.coupled_map(*forms, a1=a1, a2=a2, b=b, c=c, d=d)
        elif seed % 5 == 2:
            x, y = "2*px + (a1 - 2)*sin(px)", "2*py + (a2 - 2)*sin(py)"
            forms = "px", f"-x + {x} + b*sin(px + py)", "py", f"-y + {y} + b*sin(px + py)"
            m = qi.coupled_map(*forms, a1=a1, a2=a2, b=b / 20)
        else:
            m = _ring(rng, tunes, seed % 5 == 4)
        if np.abs(np.abs(np.linalg.eigvals(m.matrix)) - 1).max() < 1e-9:
            return m


def _errors(m, q, p, tunes, turns):
    return np.abs((tunes - qi.tracked_tune(m, q, p, turns, threads=1) + 0.5) % 1 - 0.5)


def examine(K, findings, where):
    m, rng = K.map, np.random.default_rng(0)
    amplitude = qi.trusted_amplitude(K)
    findings.note("amplitudes", amplitude == 0, where)
    shares = np.concatenate([rng.random(16) ** 0.25, 1 - rng.random(16) / 20, 1 + rng.random(16)])
    tilts = np.pi / 2 * np.tile([0, 1, 0.01, 0.99, *rng.random(12)], 3)
    z = (
        amplitude
        * shares
        * [np.cos(tilts), np.sin(tilts)]
        * np.exp(2j * np.pi * rng.random((2, 48)))
    )
    q, p = pairs(np.array(m.internal.frame.outward(z[0].real, z[0].imag, z[1].real, z[1].imag)))
    trusted = qi.trusted(K, q, p)
    findings.note("points inside the amplitude", ~trusted[:32], where)
    tunes, bars = np.array(qi.tune(K, q, p)), np.array(qi.tune_error(K, q, p))
    errors = _errors(m, q, p, tunes, TURNS)
    if (again := trusted & ~(errors <= TOLERANCE).all(axis=0)).any():
        errors[:, again] = _errors(m, q[:, again], p[:, again], tunes[:, again], LONGER)
    findings.note("trusted tunes", ~(errors[:, trusted] <= TOLERANCE), where)
    lost = qi.track(m, q, p, 10_000, threads=1).lost_at >= 0
    findings.note("trusted particles", lost[trusted], where)
    judged = np.isfinite(errors + bars)
    findings.counts["error bars"] += int(judged.sum())
    findings.counts["covered"] += int(np.sum(errors[judged] <= bars[judged]))
    clear = judged & trusted & (errors > 1e-11)
    findings.bars += (bars[clear] / errors[clear]).tolist()


def examine_map(m, series, chosen, where):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qi.QuasinvWarning)
        for order in ORDERS:
            examine(qi.invariant(m, order, cache=False), series, (where, order))
        found = qi.analyse(m, cache=False)
        examine(found.invariant, chosen, (where, "analyse"))
    return found
