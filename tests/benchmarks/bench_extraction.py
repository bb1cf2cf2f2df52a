"""Slow extraction with a momentum spread: PIMMS against Xsuite, and thin rings' closed forms."""

import sys
import time
import warnings
from dataclasses import replace

import numpy as np

import quasinv as qi
import rings
from thin_extraction import ThinRing

SEPTUM, PLACE = 0.035, "es_marker"
DELTAS = np.array([-3.5, -3.0, -1.5, -1.0, 0.0]) * 1e-3


def _orbits(line, delta, x, px, turns):
    """[x or px, turn, particle]"""
    particles = line.build_particles(x=x, px=px, delta=delta)
    line.track(particles, num_turns=turns, turn_by_turn_monitor=True)
    record = line.record_last_track
    return np.where(record.state > 0, [record.x, record.px], np.nan).transpose(0, 2, 1)


def _by_tracking(line, delta, turns=1500):
    """The area, the angle at the septum and the spiral step, from the host alone."""
    twiss = line.twiss4d(delta0=delta)
    x0, px0 = twiss.x[0], twiss.px[0]

    def followed(offset):
        """The orbit, and its first turn beyond the septum; 0 for none."""
        orbit = _orbits(line, delta, [x0 + offset], px0, turns)[..., 0]
        return orbit, (orbit[0] >= SEPTUM).argmax()

    def edge(low, high, is_low, halvings):
        for _ in range(halvings):
            middle = (low + high) / 2
            low, high = (middle, high) if is_low(followed(middle)[1]) else (low, middle)
        return low, high

    inside, outside = edge(0.0, 0.02, lambda first: first == 0, 18)
    x, px = followed(inside * (1 - 1e-4))[0] - [[x0], [px0]]
    order = np.argsort(np.arctan2(twiss.alfx[0] * x + twiss.betx[0] * px, x))
    x, px = x[order], px[order]
    area = abs(x @ np.roll(px, 1) - px @ np.roll(x, 1)) / 2
    # Of two neighbours just outside, one grazes the septum and the other lands deepest.
    latest = followed(outside * 1.0003)[1]
    pair = edge(outside * 1.0003, outside * 1.0006, lambda first: first >= latest, 16)
    deepest, grazing = (orbit[:, first] for orbit, first in map(followed, pair))
    return area, grazing[1], deepest[0] - SEPTUM


def pimms():
    import hosts_xsuite

    line = hosts_xsuite.RINGS["PIMMS (Xsuite)"](rings.reference_folder())
    m, start = qi.from_xsuite(line, plane="xy"), time.process_time()
    found = qi.separatrices(m, DELTAS, SEPTUM, place=PLACE)
    seconds, diagram = time.process_time() - start, qi.steinbach(m, DELTAS)
    print(found, f"in {seconds:.1f} s", diagram, sep="\n")
    line.cycle(name_first_element=PLACE, inplace=True)
    tune = line.twiss4d(delta0=diagram.resonant_delta).qx
    print(f"Xsuite's tune at the resonant momentum is off by {tune - 5 / 3:.1e}")
    print("delta; area [mm mrad], angle [mrad] and spiral step [mm], each beside Xsuite's")
    ours, start = np.array([diagram.areas, found.p, found.spiral_steps]).T, time.process_time()
    theirs = np.empty_like(ours)
    for k, delta in enumerate(DELTAS):
        theirs[k] = _by_tracking(line, delta)
        pairs = np.c_[ours[k], theirs[k]] * [[1e6], [1e3], [1e3]]
        print(f"{delta:8.4f}", *[f"{a:10.4f}{b:9.4f}" for a, b in pairs])
    print(f"Angle spread {found.angle_spread * 1e3:.4f} mrad; {np.ptp(theirs[:, 1]) * 1e3:.4f}")
    print(f"Xsuite took {time.process_time() - start:.0f} s")


def thin_rings(count=40):
    """The septum stands where S X = 0.03, and the forms' own error is of about that share."""
    misses, missing = [], 0
    for seed in range(1000, 1000 + count):
        thin = ThinRing.drawn(seed)
        deltas = thin.distance / thin.chromaticity * np.array([-1.8, -1.4, -0.5, 0])
        septum = 0.03 / abs(thin.strength) * np.sqrt(thin.beta)
        found = qi.separatrices(thin.ring(), deltas, septum, place="septum")
        p, steps = thin.at_septum(deltas, septum)
        met = replace(thin, chromaticity=thin.hardt_chromaticity)
        near = np.array([0, 0.5]) * thin.distance / met.chromaticity * min(1, abs(met.chromaticity))
        spread = qi.separatrices(met.ring(), near, septum, place="septum").angle_spread
        missing += sum(map(bool, found.errors))
        misses.append(
            [
                np.abs(found.areas / thin.areas(deltas) - 1).max(),
                np.abs(found.p - p).max() * thin.beta / septum,
                np.abs(found.spiral_steps / steps - 1).max(),
                abs(found.angle_spread - np.ptp(p)) / thin.spread_scale(deltas),
                spread / met.spread_scale(near),
            ]
        )
    print(f"{count} thin rings, {missing} momenta without an answer; median and worst error")
    names = "area", "angle, over septum / beta", "spiral step", "angle spread", "Hardt: spread left"
    for name, errors in zip(names, np.transpose(misses), strict=True):
        print(f"  {name:28}{np.median(errors):9.1e}{errors.max():9.1e}")


def strong_rings(count=30):
    """Several sextupoles and an octupole, up to 0.02 from the resonance, against our tracking."""
    areas, asked = [], 0
    for seed in range(count):
        rng, parts = np.random.default_rng(seed), []
        tune = rng.integers(1, 3) / 3
        for share in rng.dirichlet([2, 2, 2]):
            parts += [qi.arc(f"{share * (1 + tune)} + {share}*delta", beta=10, alpha=0.5)]
            parts += [qi.multipole([0, 0, rng.normal(), 10 * rng.normal()])]
        m, deltas = qi.ring(parts), rng.uniform(-0.02, 0.02, 4)
        with warnings.catch_warnings(action="ignore", category=qi.QuasinvWarning):
            found = qi.steinbach(m, deltas)
        asked += len(deltas)
        for delta, region in zip(deltas, found.regions, strict=True):
            if region:
                areas.append(abs(region.area / _inside_saddles(m.subs(delta=delta), region) - 1))
    print(f"{len(areas)} of {asked} momenta of strong rings have an answer")
    print(f"  area: median error {np.median(areas):.1e}, worst {max(areas):.1e}")


def _inside_saddles(m, region):
    """The area of the map's own manifolds, from each saddle to where they pass the next."""
    (cycle,) = region.cycles
    saddles, frame = np.array([cycle.q, cycle.p]), m.internal.frame
    values, vectors = np.linalg.eig(cycle.matrix)
    step = vectors[:, np.abs(values).argmax()].real * 1e-6 * region.amplitude
    step *= -np.sign(np.dot(frame.normalised(*step), frame.inward(*saddles[:, 0])))
    growth = np.abs(values).max()
    starts = saddles[:, :1] + np.outer(step, growth ** np.linspace(0, 1, 50, endpoint=False))
    run = qi.track(m, *starts, 3 * int(40 / np.log(growth)), record=True)
    z = np.array([run.orbit_q, run.orbit_p])[:, :-1].reshape(2, -1, 3, 50).swapaxes(1, 2)
    z = z.reshape(2, 3, -1)
    apart = np.hypot(*frame.normalised(*(z[:, 0, :, None] - saddles[:, None, 1:]))).min(axis=1)
    near = (apart < 0.1 * region.amplitude).argmax()
    end = near + (np.diff(apart[near:]) > 0).argmax()
    q, p = z[:, :, :end].reshape(2, -1)
    x, y = frame.inward(q, p)
    q, p = np.array([q, p])[:, np.argsort(np.arctan2(y, x))]
    return abs(q @ np.roll(p, 1) - p @ np.roll(q, 1)) / 2


if __name__ == "__main__":
    for part in sys.argv[1:] or ("thin_rings", "strong_rings", "pimms"):
        globals()[part]()
