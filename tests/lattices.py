"""Rings of thin sextupoles with knobs to tune."""

import numpy as np

import quasinv as qi


class SextupoleRing:
    """Eight families at random phases. Two sums of their strengths stand for the chromaticities."""

    def __init__(self, seed):
        rng = np.random.default_rng([15, seed])
        advances = rng.dirichlet(np.full(8, 4), 2).T * [2.28, 1.31]
        beta_x, beta_y = rng.uniform(4, 16, (2, 8))
        parts = []
        for k, advance in enumerate(advances.tolist()):
            optics = {"beta": (beta_x[k - 1], beta_x[k]), "beta_y": (beta_y[k - 1], beta_y[k])}
            parts += [qi.arc(advance, **optics), qi.multipole([0, 0, f"s{k}"])]
        self.map = qi.ring(parts, plane="xy")
        self.sums = np.array([beta_x, -beta_y]) * rng.uniform(0.5, 1.5, 8) / (4 * np.pi)
        self.wanted = np.array([2.0, 2.0])

    def chromaticity(self, **knobs):
        return self.sums @ list(knobs.values()) - self.wanted

    def start(self, seed):
        strengths = np.random.default_rng(seed).normal(size=8)
        strengths -= np.linalg.lstsq(self.sums, self.sums @ strengths - self.wanted)[0]
        return {f"s{k}": value for k, value in enumerate(strengths.tolist())}
