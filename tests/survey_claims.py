"""Collects what quasinv says of particles, and then holds it against the judge."""

import time
import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from functools import partial

import numpy as np

import judge
import quasinv as qi

TOLERANCE = 1e-4
PLAINLY_REGULAR = 1e-9  # a doubt at which no estimator has an excuse
_ROUNDING = 1e-13  # of the judge's tunes
_CLEAR = 1e-11  # a smaller error says nothing about the size of its bar


def q_and_p(z):
    return (z[0], z[1]) if len(z) == 2 else (z[::2], z[1::2])


@dataclass
class Findings:
    """`counts` and `figures` go by (source, what). A fault is (source, what, map, details)."""

    counts: Counter = field(default_factory=Counter)
    faults: list = field(default_factory=list)
    misses: list = field(default_factory=list)  # like faults, but a few are to be expected
    figures: defaultdict = field(default_factory=lambda: defaultdict(list))

    def __iadd__(self, other):
        self.counts.update(other.counts)
        self.faults += other.faults
        self.misses += other.misses
        for key, values in other.figures.items():
            self.figures[key] += values
        return self

    def share_missed(self, source, what):
        return sum(miss[:2] == (source, what) for miss in self.misses) / self.counts[source, what]

    def show(self, examples=3):
        wrong = Counter(entry[:2] for entry in self.faults + self.misses)
        for (source, what), count in sorted(self.counts.items()):
            failed = wrong[source, what]
            print(f"{source:<14}{what:<42}{failed:>5} fail of {count:>6}", end="")
            print(f" ({1 - failed / count:.2%} pass)" if failed else "")
        for (source, what), values in sorted(self.figures.items()):
            if values:
                low, middle, high = np.percentile(values, [10, 50, 90], method="nearest")
                spread = f"10 to 90 %: {low:.3g} to {high:.3g}, of {len(values)}"
                print(f"{source:<14}{what:<42}median {middle:.3g} ({spread})")
        for title, entries in ("FAULT", self.faults), ("miss", self.misses):
            for key in sorted({entry[:2] for entry in entries}):
                details = {entry[2]: entry[3] for entry in entries if entry[:2] == key}
                maps = Counter(entry[2] for entry in entries if entry[:2] == key).most_common(12)
                print(f"{title} {': '.join(key)}; maps and counts {dict(maps)}")
                for name, _ in maps[:examples]:
                    print(f"    map {name}: {details[name]}")


@dataclass
class Tunes:
    source: str
    index: np.ndarray
    tunes: np.ndarray  # [mode, particle]
    trusted: np.ndarray | None  # None for tracked tunes, which are due for each regular particle
    bars: np.ndarray | float = np.nan
    tolerance: float = TOLERANCE
    even: int = 0  # so many of the first are spread evenly

    def against(self, verdict):
        """Errors, the judge's doubts, and where a tune is claimed."""
        errors = judge.apart(self.tunes, verdict.tunes[:, self.index])
        doubts = verdict.doubts[:, self.index] + _ROUNDING
        plain = doubts.max(axis=0) < PLAINLY_REGULAR
        claimed = plain if self.trusted is None else self.trusted
        return errors, doubts, claimed & ~verdict.lost[self.index]

    def disputed(self, verdict):
        errors, doubts, claimed = self.against(verdict)
        unsure = ~(errors + doubts <= self.tolerance) | (errors > self.bars) & (
            errors < 30 * doubts
        )
        return self.index[claimed & unsure.any(axis=0)]


class Claims:
    def __init__(self, case):
        self.case, self.findings = case, Findings()
        self.points = np.empty((len(case.truth.centre), 0))
        self.tunes, self.stable, self.diffusion = [], [], []

    def add(self, points):
        self.points = np.hstack([self.points, points])
        return np.arange(self.points.shape[1] - points.shape[1], self.points.shape[1])

    def over_the_aperture(self, axes, count, rng):
        """Adds points spread evenly over what stays for 256 turns, in the plane of two axes."""
        truth, rays = self.case.truth, 2 * np.pi * (np.arange(12) + 0.5) / 12
        self.radii = truth.aperture(axes @ [np.cos(rays), np.sin(rays)])
        angles = rng.uniform(0, 2 * np.pi, 100 * count)
        edges = np.interp(angles, rays, self.radii, period=2 * np.pi)
        k = rng.choice(len(angles), count, replace=False, p=edges**2 / np.sum(edges**2))
        place = edges[k] * rng.random(count) ** 0.5 * [np.cos(angles[k]), np.sin(angles[k])]
        return self.add(truth.centre + axes @ place)

    def analyse(self):
        start = time.process_time()
        found = qi.analyse(self.case.map, cache=False)
        _ = found.trusted_amplitude
        self.findings.figures["analyse", "seconds"].append(time.process_time() - start)
        return found

    def ask(self, source, whom, index, even=0):
        """Asks an Analysis, or the functions with an invariant. Returns what is trusted."""
        is_analysis, (q, p) = isinstance(whom, qi.Analysis), q_and_p(self.points[:, index])
        trusted, tunes, bars = (
            (getattr(whom, name) if is_analysis else partial(getattr(qi, name), whom))(q, p)
            for name in ("trusted", "tune", "tune_error")
        )
        tunes, bars = np.atleast_2d(tunes), np.atleast_2d(bars)
        self.tunes.append(Tunes(source, index, tunes, trusted, bars, even=even))
        return trusted

    def tracked(self, index):
        m, (q, p) = self.case.map, q_and_p(self.points[:, index])
        tunes = np.atleast_2d(qi.tracked_tune(m, q, p, judge.TURNS, threads=1))
        self.tunes.append(Tunes("tracked_tune", index, tunes, None))
        self.diffusion.append((index, qi.fma(m, q, p, judge.TURNS, threads=1)))

    def note(self, source, what, wrong, details=lambda k: "", is_fault=True):
        self.findings.counts[source, what] += np.size(wrong)
        entries = self.findings.faults if is_fault else self.findings.misses
        entries += [(source, what, self.case.name, details(k)) for k in np.flatnonzero(wrong)]

    def _among(self, source, what, index, chosen, wrong, said=None, is_fault=True):
        """Notes those `chosen` of these particles, which may have the mode in front."""

        def details(k):
            n = np.nonzero(chosen)[-1][k]
            tunes, doubts = self.verdict.tunes[:, index[n]], self.verdict.doubts[:, index[n]]
            answer = "" if said is None else f"said {said[..., n].tolist()}, "
            truth = f"judge {tunes.tolist()} +- {doubts.max():.0e}"
            return f"z = {self.points[:, index[n]].tolist()}: {answer}{truth}"

        self.note(source, what, wrong[chosen], details, is_fault)

    def _settle_tunes(self, claim):
        errors, doubts, claimed = claim.against(self.verdict)
        lost, regular = self.verdict.lost[claim.index], self.was_regular[claim.index]
        said = claim.tunes if claim.trusted is None else np.array([claim.tunes, claim.bars])
        note = partial(self._among, claim.source, index=claim.index, said=said)
        wrong = ((errors - 3 * doubts > claim.tolerance) | np.isnan(claim.tunes)).any(axis=0)
        if claim.trusted is None:
            note("tunes of regular particles are right", chosen=claimed, wrong=wrong)
            return
        unsure = ~wrong & ~(doubts <= claim.tolerance).all(axis=0)
        note("trusted tunes are right", chosen=claimed & ~unsure, wrong=wrong)
        note("the judge can tell", chosen=claimed, wrong=unsure, is_fault=False)
        note("trusted particles stay", chosen=claim.trusted, wrong=lost)
        if claim.source == "footprint":
            note("particles that stay have tunes", chosen=regular, wrong=np.isnan(claim.tunes[0]))
        missed = ~(errors - doubts <= claim.bars)
        judged = claimed & (missed | (doubts < np.maximum(claim.bars, _CLEAR))) & (doubts < 1)
        note("error bars cover", chosen=judged, wrong=missed, is_fault=False)
        near = judged & _near_a_resonance(self.verdict.tunes[:, claim.index])
        note("error bars cover, near a resonance", chosen=near, wrong=missed, is_fault=False)
        figures, clear = self.findings.figures, judged & (errors > np.maximum(doubts, _CLEAR))
        figures[claim.source, "error bar over error"] += (claim.bars / errors)[clear].tolist()
        if (counted := np.flatnonzero(regular[: claim.even])).size:
            share = claim.trusted[counted].mean()
            figures[claim.source, "share of the regular that is trusted"].append(share)

    def settle(self, verdict, short):
        """`short` is the verdict before the disputed particles were tracked for longer."""
        self.verdict, self.was_regular = verdict, short.regular
        for claim in self.tunes:
            self._settle_tunes(claim)
        for index, regular in self.stable:
            lost = verdict.lost[index]
            self._among("stability_map", "regular particles stay", index, regular, lost)
            shares = self.findings.figures["stability_map", "share of the regular that it finds"]
            shares += [regular[k].mean() for k in [short.regular[index]] if k.any()]
        for index, said in self.diffusion:
            doubt, stays = short.doubts[:, index].max(axis=0), ~short.lost[index]
            plain, chaotic = stays & (doubt < PLAINLY_REGULAR), (doubt > 1e-4) & (doubt < 1)
            self._among("fma", "regular is not called chaotic", index, plain, ~(said < -6), said)
            self._among("fma", "chaotic is not called regular", index, chaotic, said < -10, said)
        return self.findings


def _near_a_resonance(tunes):
    """Within 1e-3 of one of order 5 or less; in the plane, of order 12 or less."""
    if len(tunes) == 1:
        lines = np.arange(1, 13)[:, None]
    else:
        lines = np.array([(j, k) for j in range(6) for k in range(j - 5, 6 - j) if j or k])
    return (judge.apart(lines @ tunes, 0) < 1e-3 * np.linalg.norm(lines, axis=1)[:, None]).any(0)


def survey(cases, claims_on):
    """The Findings for these maps. Those of one kind are tracked together."""
    total, each, start = Findings(), [], time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qi.QuasinvWarning)
        for case in cases:
            total.counts["all", "maps get answers"] += 1
            try:
                each.append(claims_on(case))
            except qi.QuasinvError as error:
                total.faults.append(("all", "maps get answers", case.name, str(error)))
    middle = time.process_time()
    short = judge.verdicts([(c.case.truth, c.points) for c in each])
    again = [
        np.unique(np.concatenate([claim.disputed(verdict) for claim in c.tunes]))
        for c, verdict in zip(each, short, strict=True)
    ]
    samples = [(c.case.truth, c.points[:, k]) for c, k in zip(each, again, strict=True)]
    longer = judge.verdicts(samples, judge.LONGER)
    for claims, first, k, second in zip(each, short, again, longer, strict=True):
        final = judge.Verdict(first.tunes.copy(), first.doubts.copy(), first.lost)
        # A tune that creeps, or a particle that leaves late, is better known from the short run.
        kept = second.doubts.max(axis=0) < first.doubts[:, k].max(axis=0)
        kept |= (judge.apart(second.tunes, first.tunes[:, k]) > 30 * second.doubts).any(axis=0)
        final.tunes[:, k[kept]] = second.tunes[:, kept]
        final.doubts[:, k[kept]] = second.doubts[:, kept]
        with np.errstate(all="ignore"):
            total += claims.settle(final, first)
    for name, seconds in ("quasinv", middle - start), ("judge", time.process_time() - middle):
        total.figures[name, "seconds for each map"].append(seconds / max(len(each), 1))
    return total
