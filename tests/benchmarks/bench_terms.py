"""Driving terms along rings, beside pyAT's and Xsuite's.

bench_terms.py [light_sources | synchrotrons | drawn]

Both hosts sum thin multipole kicks over the linear optics. So each ring is taken as it is, and
then reduced to that: with thin sextupoles and octupoles, paraxial bends and no fringe fields.
"""

import sys
import time
import warnings

import at
import numpy as np
import xtrack as xt

import host_terms
import hosts_pyat
import hosts_xsuite
import quasinv as qi
import rings
from host_terms import THIN, apart


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def against_starts(m, degree=4):
    """Beside a normal form of its own at each of five places."""
    found, seconds = timed(qi.driving_terms_along, m, degree)
    chosen, start = np.linspace(0, len(found.s) - 1, 5).astype(int), time.process_time()
    each = [qi.driving_terms(m.starting_at(int(k)), degree) for k in found.places[chosen]]
    slow = (time.process_time() - start) / 5 * len(found.s)
    ours = {e: f[chosen] for e, f in found.terms.items()}
    theirs = {e: np.array([x[e] for x in each]) for e in ours}
    off = max(apart(ours, theirs, d) for d in range(3, degree + 1))
    print(
        f"  delta {m.delta:+.3f}: degree {degree} at {len(found.s)} places in {seconds:.3f} s, "
        f"against {slow:.0f} s by starting_at; apart by {off:.0e}"
    )


def marked(lattice, is_reduced):
    """One cell, with a marker behind each sextupole and octupole."""
    elements = []
    for element in lattice.deepcopy():
        fields = getattr(element, "PolynomB", np.zeros(2))
        if is_reduced and hasattr(element, "FringeQuadEntrance"):
            element.FringeQuadEntrance = element.FringeQuadExit = 0
        if not fields[2:].any():
            elements.append(element)
            continue
        half = at.Drift("half", element.Length / 2)
        kick = at.Multipole("kick", THIN, 0 * fields, fields * element.Length / THIN)
        elements += [*([half, kick, half] if is_reduced else [element]), at.Marker("place")]
    found = at.Lattice(elements, energy=lattice.energy, periodicity=1)
    return found, found.get_uint32_index("place").astype(int)


def by_xsuite(lattice, delta):
    """get_rdts takes no momentum, so this is Xsuite's sum over pyAT's optics."""
    optics = lattice.get_optics(at.All, dp=delta)[2]
    names, (qx, qy) = np.arange(len(optics)).astype(str), optics.mu[-1] / (2 * np.pi)
    columns = {"name": names, "s": optics.s_pos}
    for k, plane in enumerate("xy"):
        columns |= {f"bet{plane}": optics.beta[:, k], f"mu{plane}": optics.mu[:, k] / (2 * np.pi)}
        columns[plane] = optics.closed_orbit[:, 2 * k]
    strengths = {f"k{n}{kind}": np.zeros(len(names)) for n in range(6) for kind in ("l", "sl")}
    for k, element in enumerate(lattice):
        if element.FamName == "kick":
            knl = np.pad(element.PolynomB, (0, 4))[2:4] * [2, 6] * THIN
            strengths["k2l"][k], strengths["k3l"][k] = knl
    table = xt.Table(columns | {"qx": qx, "qy": qy}, col_names=list(columns))
    return host_terms.from_tables(table, xt.Table({"name": names} | strengths))


def light_sources():
    for name in ("hmba", "soleil"):
        given = hosts_pyat.RINGS[name](rings.reference_folder()).disable_6d(copy=True)
        print(name)
        for delta in (0.0, 0.02):
            against_starts(qi.from_pyat(given, plane="xy").subs(delta=delta))
        for is_reduced in (False, True):
            lattice, places = marked(given, is_reduced)
            m = qi.from_pyat(lattice, plane="xy")
            ours, seconds = timed(qi.driving_terms_along, m, 4, places, convention="pyat")
            theirs, slow = timed(host_terms.from_pyat, lattice, places)
            off = ", ".join(f"{apart(ours.terms, theirs, d):.0e}" for d in (3, 4))
            print(
                f"  {'reduced' if is_reduced else 'as it is'}: degrees 3 and 4 off pyAT's by "
                f"{off}, at {len(places)} places in {seconds:.3f} s against {slow:.2f} s"
            )
        for delta in (-0.02, 0.02):
            ours = qi.driving_terms_along(m.subs(delta=delta), 3, places).terms
            theirs = {e: f[places] for e, f in by_xsuite(lattice, delta).items()}
            print(f"  reduced, delta {delta:+}: off Xsuite's sum by {apart(ours, theirs, 3):.0e}")


def reduced(line):
    line = line.copy()
    line.slice_thick_elements(
        [xt.Strategy(None), xt.Strategy(xt.Uniform(1), element_type=xt.Sextupole)]
    )
    line.configure_bend_model(core="mat-kick-mat", edge="linear")
    return line


def synchrotrons():
    for name, delta in (("SPS", 0.005), ("PIMMS (Xsuite)", 0.002)):
        given = hosts_xsuite.RINGS[name](rings.reference_folder())
        print(name)
        against_starts(qi.from_xsuite(given, plane="xy"))
        for what, line in (("as it is", given), ("reduced", reduced(given))):
            places = np.flatnonzero(line.get_table().element_type == "Drift")
            off = [host_terms.beside_xsuite(line, places, x) for x in (0.0, -delta, delta)]
            print(f"  {what}, delta 0 and ±{delta}: off by", *[f"{x:.0e}" for x in off])


def of_drawn(seed):
    kicks = host_terms.drawn(seed)
    lattice, places = host_terms.in_pyat(kicks), np.arange(0, 4 * len(kicks), 4)
    ours = qi.driving_terms_along(qi.from_pyat(lattice, plane="xy"), 4, places, convention="pyat")
    theirs, line = host_terms.from_pyat(lattice, places), host_terms.in_xsuite(kicks)
    off = [host_terms.beside_xsuite(line, places, x) for x in (0.0, -0.005, 0.005)]
    return apart(ours.terms, theirs, 3), apart(ours.terms, theirs, 4), off[0], max(off[1:])


def drawn(count=40):
    found = []
    for seed in range(100, 100 + count):
        try:
            found.append(of_drawn(seed))
        except qi.MapError as error:
            print(f"  {seed}: {error}")
    print(f"{len(found)} drawn lattices: pyAT's degrees 3 and 4, Xsuite's on and off momentum")
    print("  at worst", *[f"{x:.0e}" for x in np.max(found, axis=0)])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:2] or ("light_sources", "synchrotrons", "drawn"):
        globals()[part]()
