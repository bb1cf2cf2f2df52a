"""Driving terms along a ring from pyAT and Xsuite, and lattices that have only what those keep."""

import numpy as np

import quasinv as qi

THIN = 1e-7  # metres: pyAT's formulas take no magnet without a length
CUBIC = [e for e in np.ndindex(4, 4, 4, 4) if sum(e) == 3]


def apart(ours, theirs, degree):
    """The largest difference among the terms of this degree, as a share of the largest of them."""
    keys = [e for e in theirs if sum(e) == degree]
    size = max(np.abs(theirs[e]).max() for e in keys)
    return max(np.abs(ours[e] - theirs[e]).max() for e in keys) / size


def from_pyat(lattice, places, second_order=True):
    import at

    kinds = [at.RDTType.GEOMETRIC1, at.RDTType.GEOMETRIC2]
    found = at.get_rdts(lattice, places, kinds, second_order=second_order)[2]
    return {tuple(map(int, x[1:5])): found[x] for x in found.dtype.names if x[0] == "h"}


def from_tables(optics, strengths, keys=CUBIC):
    import xtrack as xt

    names = {e: "f" + "".join(map(str, e)) for e in keys}
    found = xt.rdt_first_order_perturbation(list(names.values()), optics, strengths)
    # A row has its own element's kick in it. It is an entrance's only where there is no kick.
    return {e: found[name][:-1] for e, name in names.items()}


def from_xsuite(line, delta=0.0, keys=CUBIC):
    return from_tables(line.twiss4d(delta0=delta), line.get_table(attr=True), keys)


def drawn(seed, skew=0.0):
    """Thin kicks (drift before, knl, ksl), with focusing errors, sextupoles and octupoles."""
    rng, kicks = np.random.default_rng(seed), []
    for k in range(2 * rng.integers(3, 6)):
        focusing = (-1) ** k * rng.uniform(0.3, 0.33)
        kicks.append((rng.uniform(1.4, 1.6), [0, focusing], [0, skew * rng.normal()]))
        kicks.append((rng.uniform(1.4, 1.6), [0, 0, *rng.normal(size=2)], [0, 0, skew]))
    return kicks


def in_pyat(kicks, periodicity=1):
    """Each kick follows a marker, at every fourth index, and a drift, and is followed by a bend."""
    import at

    elements = []
    for length, knl, ksl in kicks:
        normal, skew = (np.pad(x, (0, 4 - len(x))) / [1, 1, 2, 6] / THIN for x in (knl, ksl))
        magnet = at.Multipole("k", THIN, skew, normal, NumIntSteps=1)
        elements += [at.Marker("m"), at.Drift("d", length), magnet, at.Dipole("b", 0.1, 0.02)]
    return at.Lattice(elements, energy=2e9, periodicity=periodicity)


def in_xsuite(kicks):
    """Each kick follows a marker, at every fourth index, and a drift, and is followed by a bend."""
    import xtrack as xt

    elements = []
    for length, knl, ksl in kicks:
        bend = xt.Multipole(knl=[0.02], hxl=0.02, length=0.1)
        elements += [xt.Marker(), xt.Drift(length=length), xt.Multipole(knl=knl, ksl=ksl), bend]
    return xt.Line(elements, particle_ref=xt.Particles(p0c=2e9))


def beside_xsuite(line, places, delta=0.0):
    m = qi.from_xsuite(line, plane="xy").subs(delta=delta)
    ours = qi.driving_terms_along(m, 3, places, convention="xsuite").terms
    return apart(ours, {e: f[places] for e, f in from_xsuite(line, delta).items()}, 3)
