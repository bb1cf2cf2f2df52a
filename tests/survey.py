"""The survey of false answers in the plane. The judge and plain iteration give the truth."""

from fractions import Fraction

import numpy as np

import quasinv as qi
import survey_claims
import survey_maps

ORDERS = (4, 6, 10, 14)
TOLERANCE = survey_claims.TOLERANCE


def draw(seed):
    return survey_maps.planar(seed).map


def outward(m, z):
    """Points of the plane from complex normalised coordinates."""
    optics = qi.twiss(m)
    return optics.q + z.real, optics.p + (z.imag - optics.alpha * z.real) / optics.beta


def true_cycle(truth, q, p):
    """(tune, period, trace) of the cycle through a point, by differences; None for none."""
    z = (truth.rows @ ([[q], [p]] - truth.centre)).item()
    step = 1e-6 * abs(z)
    orbit = [z + step * np.array([0, 1, -1, 1j, -1j])]
    for _ in range(40):
        orbit.append(truth.rows[0] @ (truth(truth.outward(orbit[-1][None])) - truth.centre))
        if abs(orbit[-1][0] - z) < 1e-8 * abs(z):
            _, right, left, up, down = orbit[-1]
            points = np.array(orbit)[:, 0]
            turns = np.sum(np.angle(points[1:] / points[:-1]) / (2 * np.pi) % 1)
            trace = ((right - left).real + (up - down).imag) / (2 * step)
            return Fraction(round(turns), len(points) - 1) % 1, len(points) - 1, trace
    return None


def _is_real(truth, point, chain=None):
    found = true_cycle(truth, point.q, point.p)
    if found is None:
        return False
    tune, period, trace = found
    excess = abs(trace) - 2  # differences give it to about 1e-8
    if point.kind == "saddle":
        return excess > -1e-7
    return excess < 1e-7 and (tune, period) == (chain.tune, chain.period)


def _cycles(claims, source, region, chains):
    truth = claims.case.truth
    if region.bounded_by == "separatrix" and region.area:
        claims.note(source, "separatrices", not all(_is_real(truth, s) for s in region.saddles))
    for chain in chains:
        real = all(_is_real(truth, point, chain) for point in chain.centres + chain.saddles)
        claims.note(source, "island chains", not real)


def _around_the_core(claims, source, K, ask, rng):
    amplitude = qi.trusted_amplitude(K)
    shares = np.concatenate([rng.random(12) ** 0.5, 1 - rng.random(12) / 20, 1 + rng.random(24)])
    z = min(amplitude, 10) * shares * np.exp(2j * np.pi * rng.random(48))
    trusted = claims.ask(source, ask, claims.add(np.array(outward(K.map, z))))
    claims.note(source, "amplitudes above zero", amplitude == 0)
    claims.note(source, "points inside the amplitude", ~trusted[:24])


def claims_on(case):
    """What `analyse` says of this map, and the series of one of the ORDERS in turn."""
    (seed, m, truth), rng = case, np.random.default_rng(0)
    claims, axes = survey_claims.Claims(case), np.hstack([truth.vectors.real, truth.vectors.imag])
    evenly = claims.over_the_aperture(axes / np.hypot(*axes[0]), 48, rng)
    found = claims.analyse()
    claims.ask("analyse", found, evenly, len(evenly))
    claims.ask("analyse's K", found.invariant, evenly, len(evenly))
    _around_the_core(claims, "analyse", found.invariant, found, rng)
    _cycles(claims, "analyse", found.region, found.islands)
    K = qi.invariant(m, ORDERS[seed // 10 % len(ORDERS)], cache=False)
    _around_the_core(claims, "series", K, K, rng)
    _cycles(claims, "series", qi.stable_region(K), qi.island_chains(K))
    claims.tracked(evenly)
    return claims
