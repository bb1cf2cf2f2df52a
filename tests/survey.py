"""Draws maps at random, and holds every answer against tracking and Newton's method."""

import warnings
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

import quasinv as qi

ORDERS = (4, 6, 10, 14)
TOLERANCE = 1e-4
TURNS = 32_768  # for a reference tune


def _tune(rng):
    if rng.random() >= 0.1:
        return rng.uniform(0.01, 0.49)
    period = int(rng.integers(3, 13))
    turns = rng.choice([k for k in range(1, (period + 1) // 2) if np.gcd(k, period) == 1])
    return turns / period + rng.uniform(-0.005, 0.005)


def draw(seed):
    """Five kinds in turn: polynomial, Henon, sine and rational forces, and rings."""
    rng = np.random.default_rng([7, seed])
    tune = float(_tune(rng))
    a, (b, c, d) = 2 * np.cos(2 * np.pi * tune), rng.normal(size=3).tolist()
    if seed % 5 == 0:
        return qi.mcmillan_form("a*p + b*p^2 + c*p^3 + d*p^4", a=a, b=b, c=c, d=d * (seed % 2))
    if seed % 5 == 1:
        return (qi.henon_quadratic if seed % 2 else qi.henon_cubic)(tune=tune)
    if seed % 5 == 2:
        force = "2*p + (a - 2)*sin(p) + b*(1 - cos(p))" if seed % 2 else "(a - b)*p + b*sin(p)"
        return qi.mcmillan_form(force, a=a, b=b / 2)
    if seed % 5 == 3:
        return qi.mcmillan_form("(a*p + b*p^2 + d*p^3)/(1 + c*p^2)", a=a, b=b, c=abs(c), d=d / 3)
    beta, alpha, count = 10 ** rng.uniform(0, 1.5), rng.uniform(-2, 2), int(rng.integers(2, 5))
    parts = []
    for advance in rng.dirichlet(np.ones(count)) * (tune + rng.integers(1, 4) / 2):
        strengths = rng.normal(size=2) * [50, 2000] / beta
        parts += [qi.arc(advance, beta, alpha), qi.multipole([0, 0, *strengths])]
    return qi.ring(parts)


def outward(m, z):
    """Points of the plane from complex normalised coordinates."""
    optics = qi.twiss(m)
    return optics.q + z.real, optics.p + (z.imag - optics.alpha * z.real) / optics.beta


def inward(m, q, p):
    optics = qi.twiss(m)
    return q - optics.q + 1j * (optics.alpha * (q - optics.q) + optics.beta * (p - optics.p))


def true_cycle(m, q, p):
    """(tune, trace) of the cycle through a point, by differences of the map; None for none."""
    z = inward(m, q, p)
    step = 1e-6 * abs(z)
    orbit = [z + step * np.array([0, 1, -1, 1j, -1j])]
    for _ in range(40):
        orbit.append(inward(m, *m(*outward(m, orbit[-1]))))
        if abs(orbit[-1][0] - z) < 1e-8 * abs(z):
            _, right, left, up, down = orbit[-1]
            points = np.array(orbit)[:, 0]
            turns = np.sum(np.angle(points[:-1] / points[1:]) / (2 * np.pi) % 1)
            trace = ((right - left).real + (up - down).imag) / (2 * step)
            return Fraction(round(turns), len(points) - 1) % 1, len(points) - 1, trace
    return None


def _is_real(m, point, chain=None):
    found = true_cycle(m, point.q, point.p)
    if found is None:
        return False
    tune, period, trace = found
    excess = abs(trace) - 2  # differences give it to about 1e-8
    if point.kind == "saddle":
        return excess > -1e-7
    return excess < 1e-7 and (tune, period) == (chain.tune, chain.period)


def first_obstacle(m, start):
    """On six rays, the amplitude of the first chain wider than 2 % of it, or of chaos or loss."""
    radii = start * 1.005 ** np.arange(-150, 900)
    q, p = outward(m, np.exp(2j * np.pi * (np.arange(6)[:, None] + 0.1) / 6) * radii)
    tunes = qi.tracked_tune(m, q, p, 2048, threads=1)
    chaotic = ~(qi.rem(m, q, p, 2048, threads=1) < np.log10(radii) - 6)
    periods = np.arange(1, 41)[:, None, None]
    locked = (np.abs(tunes * periods - np.rint(tunes * periods)) < 1e-6 * periods).any(axis=0)
    locked &= np.abs(tunes - m.tune) > 1e-6
    wide = np.all([np.roll(locked, -k, axis=1) for k in range(5)], axis=0)
    return np.array([radii[np.argmax(np.append(row[:-1], True))] for row in wide | chaotic])


@dataclass
class Findings:
    counts: Counter = field(default_factory=Counter)
    faults: list = field(default_factory=list)
    bars: list = field(default_factory=list)  # error bar over true error, above rounding

    def note(self, what, wrong, where):
        self.counts[what] += np.size(wrong)
        self.faults += [(what, where)] * int(np.sum(wrong))

    @property
    def coverage(self):
        return self.counts["covered"] / self.counts["error bars"]


def show(name, parts):
    counts = sum((part.counts for part in parts), Counter())
    faults = [fault for part in parts for fault in part.faults]
    wrong = Counter(what for what, _ in faults)
    print(f"\n{name}")
    for what in sorted(counts.keys() - {"covered", "error bars"}):
        print(f"  {what:<28} {counts[what]:>7} checked, {wrong[what]} wrong")
    bars = np.median([bar for part in parts for bar in part.bars])
    covered = counts["covered"] / counts["error bars"]
    print(f"  error bars cover {covered:.2%} of {counts['error bars']}, {bars:.1f} times over")
    print(*(f"  {fault}\n" for fault in Counter(faults).items()), end="")


def examine(K, region, chains, findings, where):
    m, rng = K.map, np.random.default_rng(0)
    if region.bounded_by == "separatrix" and region.area:
        findings.note("separatrices", not all(_is_real(m, s) for s in region.saddles), where)
    for chain in chains:
        real = all(_is_real(m, point, chain) for point in chain.centres + chain.saddles)
        findings.note("chains", not real, where)
    amplitude = qi.trusted_amplitude(K)
    findings.note("amplitudes", amplitude == 0, where)
    shares = np.concatenate([rng.random(24) ** 0.5, 1 - rng.random(24) / 20, 1 + rng.random(32)])
    q, p = outward(m, min(amplitude, 10) * shares * np.exp(2j * np.pi * rng.random(80)))
    trusted = qi.trusted(K, q, p)
    findings.note("points inside the amplitude", ~trusted[:48], where)
    tunes, bars = qi.tune(K, q, p), qi.tune_error(K, q, p)
    errors = np.abs((tunes - qi.tracked_tune(m, q, p, TURNS) + 0.5) % 1 - 0.5)
    findings.note("trusted tunes", ~(errors[trusted] <= TOLERANCE), where)
    findings.note("trusted particles", qi.track(m, q, p, 10_000).lost_at[trusted] >= 0, where)
    judged = np.isfinite(errors + bars)
    findings.counts["error bars"] += int(judged.sum())
    findings.counts["covered"] += int(np.sum(errors[judged] <= bars[judged]))
    clear = judged & trusted & (errors > 1e-11)
    findings.bars += (bars[clear] / errors[clear]).tolist()


def examine_series(m, findings, where):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qi.QuasinvWarning)
        for order in ORDERS:
            K = qi.invariant(m, order, cache=False)
            examine(K, qi.stable_region(K), qi.island_chains(K), findings, (where, order))


def examine_analysis(found, findings, where):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qi.QuasinvWarning)
        examine(found.invariant, found.region, found.islands, findings, (where, "analyse"))
