"""The survey of false answers, for maps of two planes."""

import numpy as np

import quasinv as qi
import survey_maps
from survey_claims import Claims, Tunes

ORDERS = (4, 7)
LONGER = 2**18  # turns that resolve the close lines next to a resonance
FOOTPRINT_TOLERANCE = 1e-6


def simple_case(seed):
    """Of the first five kinds; a tenth lie within 0.005 of a resonance."""
    return survey_maps.coupled(seed, survey_maps.COUPLED[seed % 5], near=(0.1, 0.005))


def draw(seed):
    return simple_case(seed).map


def _off_the_axes(claims, sizes, rng):
    """At any phases. A quarter are flat: one mode has a hundredth of the other's size, or less."""
    count = sizes.shape[1]
    tilts = np.pi / 2 * np.resize([1e-3, 0.01, 0.99, 0.999, *rng.random(12)], count)
    h = sizes * [np.cos(tilts), np.sin(tilts)] * np.exp(2j * np.pi * rng.random((2, count)))
    return claims.add(claims.case.truth.outward(h))


def _ask(claims, source, K, whom, evenly, spread, rng):
    """About these points, and 16 inside the trusted amplitude, most of them at its edge."""
    amplitude, roots = qi.trusted_amplitude(K), np.sqrt([[x.beta] for x in qi.twiss(K.map)])
    shares = rng.permutation(np.concatenate([rng.random(4) ** 0.25, 1 - rng.random(12) / 20]))
    inside = _off_the_axes(claims, min(amplitude, 10) * 0.999 * shares / roots, rng)
    trusted = claims.ask(source, whom, np.concatenate([evenly, spread, inside]), len(evenly))
    claims.note(source, "amplitudes above zero", amplitude == 0, is_fault=False)
    claims.note(source, "points inside the amplitude", ~trusted[-16:] & (amplitude > 0))


def _footprint(claims, K, emittances):
    found = qi.footprint(K, emittances, radii=6, angles=3, tolerance=FOOTPRINT_TOLERANCE)
    index = claims.add(np.stack([found.q, found.p], axis=1).reshape(4, -1))
    tunes = found.tunes.reshape(2, -1)
    bars = np.broadcast_to(found.errors.reshape(-1, len(index)), tunes.shape)
    claims.tunes.append(
        Tunes("footprint", index, tunes, found.trusted.ravel(), bars, FOOTPRINT_TOLERANCE)
    )


def claims_on(case, count=48, has_series=True):
    """What `analyse` says of this map, and its K; for a third of the maps, a series instead."""
    (seed, m, truth), rng = case, np.random.default_rng(0)
    claims, roots = Claims(case), np.abs(truth.vectors[[0, 2], [0, 1]])
    axes = np.eye(4)[:, ::2] * roots / roots.max()
    evenly = claims.over_the_aperture(axes, count, rng)
    reach = np.median(claims.radii) / roots.max()
    spread = _off_the_axes(claims, reach * rng.random((1, count // 2)) ** 0.5, rng)
    found, turn = claims.analyse(), seed // len(survey_maps.COUPLED) if has_series else 0
    _ask(claims, "analyse", K := found.invariant, found, evenly, spread, rng)
    claims.tracked(np.concatenate([evenly, spread]))
    source = "analyse's K"
    if turn % 3 == 2:
        source, K = "series", qi.invariant(m, ORDERS[turn % len(ORDERS)], cache=False)
    _ask(claims, source, K, K, evenly[::2], spread[::3], rng)
    _footprint(claims, K, (0.8 * reach / 6) ** 2 * np.array([1, (1, 0.01)[turn % 4 == 1]]))
    x, y = claims.points[::2, evenly, None]
    claims.stable.append((evenly, qi.stability_map(K, x, y).regular.ravel()))
    return claims
