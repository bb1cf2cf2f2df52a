"""Prints the table of docs/accuracy.md: each method's errors against tracking."""

import numpy as np

import quasinv as qi

# The map, the chain's period, the fit's amplitude, and the last q = p at which tunes are compared.
CASES = {
    "I": (qi.henon_cubic("-1/10"), 4, 0.6, 0.15),
    "II": (qi.henon_cubic("-6/5"), 3, 0.625, 0.2),
    "III": (qi.henon_quadratic("1/2"), 5, 0.57, 0.3),
}


def errors(K, period, last):
    x = np.linspace(0, last, 11)[1:]
    tune = np.abs(qi.tune(K, x, x) - qi.tracked_tune(K.map, x, x, 100_000)).max()
    cycles = [c for c in qi.cycles(K.map, period, 0.6) if c.kind == "saddle"]
    truth = np.concatenate([c.q + 1j * c.p for c in cycles])
    saddles = [c.q + 1j * c.p for c in qi.critical_points(K, 1.2) if c.kind == "saddle"]
    place = np.abs(truth[:, None] - saddles).min(axis=1).max() if saddles else np.nan
    return " / ".join("none" if np.isnan(value) else f"{value:.0e}" for value in (tune, place))


def main():
    print("| Case | Order | Plain | Square Matrix | Averaged | Fitted |\n|---|---|---|---|---|---|")
    for name, (m, period, amplitude, last) in CASES.items():
        for n in (4, 6, 8, 10, 14, 20):
            found = [qi.invariant(m, n, how) for how in ("plain", "square-matrix", "averaged")]
            cells = [errors(K, period, last) for K in (*found, qi.fit_invariant(m, n, amplitude))]
            print(f"| {name} | {n} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
