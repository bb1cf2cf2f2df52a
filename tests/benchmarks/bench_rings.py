"""Real rings in both planes: against the judge, the host's tracking and PTC's normal form.

    bench_rings.py [particles over the aperture] [ring ...]

With names of rings, only the judge is asked.
"""

import sys
import warnings
from functools import partial

import timing  # noqa: F401

import numpy as np

import hosts_madx
import hosts_pyat
import hosts_xsuite
import quasinv as qi
import rings
import survey_claims
import survey_coupled
import survey_maps
from survey import TOLERANCE

SHARED = rings.reference_folder()


def tunes(name, m, track):
    found = qi.analyse(m, cache=False)
    K, amplitude = found.invariant, found.trusted_amplitude
    points = rings.fan(m, amplitude, [0.5, 0.99], [3, 25, 45, 65, 87])
    errors = qi.tune(K, *rings.pairs(points)) - rings.spectral_tunes(m, track(points))
    share, aperture = rings.diagonal_share(K, TOLERANCE)
    print(f"{name}: {K.method}, order {K.order}, trusted to {1e3 * amplitude:.2f} mm")
    print(f"  {share:.2f} of the diagonal aperture, {1e3 * aperture:.2f} mm; {found.limited_by}")
    print(f"  tunes off by {np.abs(errors).max():.1e} at most", flush=True)


def normal_form(m, madx):
    (detuning, terms), ours = rings.ptc_normal_form(madx), qi.driving_terms(m)
    first = np.abs(qi.detuning(m) - detuning).max() / np.abs(detuning).max()
    second = max(abs(ours[key] - terms[key]) for key in terms) / max(map(abs, terms.values()))
    print(f"  of the largest, detuning off by {first:.1e} and driving terms by {second:.1e}")


def pimms(name, more=""):
    with rings.madx_with(rings.pimms(SHARED, more)) as madx:
        if more:
            m = qi.from_madx(madx, 7, plane="xy", **rings.LAYOUT)
        else:
            m = qi.read_map(SHARED / "rings/pimms/map.tfs", plane="xy")
        tunes(name, m, lambda points: rings.ptc_orbits(madx, points, 1024))
        normal_form(m, madx)


def judged(name, m, count):
    claims_on = partial(survey_coupled.claims_on, count=count, has_series=False)
    print(f"\n{name}", flush=True)
    if (case := survey_maps.real_ring(name, m)).truth.is_stable:
        survey_claims.survey([case], claims_on).show()
    else:
        print("The judge finds no stable linear motion, and so has no tunes to give.")


def against_the_judge(count, names):
    for host in (hosts_pyat, hosts_xsuite, hosts_madx) if (SHARED / "rings").exists() else ():
        for name, load in host.RINGS.items():
            if name in names or not names:
                lattice = load(SHARED)
                warnings.simplefilter("ignore")  # pyAT resets the filters
                judged(name, host.convert(lattice, plane="xy"), count)


def against_the_hosts():
    if (SHARED / "rings/pimms").exists():
        pimms("PIMMS")
        pimms("PIMMS, coupled", rings.COUPLING)
    cell = rings.hmba(1)
    tunes("HMBA cell", qi.from_pyat(cell, plane="xy"), lambda z: rings.pyat_orbits(cell, z, 2048))
    with rings.madx_with(rings.hmba_for_madx()) as madx:
        normal_form(qi.from_madx(madx, 3, plane="xy", **rings.LAYOUT), madx)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    against_the_judge(int(sys.argv[1]) if sys.argv[1:] else 200, sys.argv[2:])
    if not sys.argv[2:]:
        against_the_hosts()
