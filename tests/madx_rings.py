"""Small MAD-X rings, and PTC run by hand in the user's own process."""

import numpy as np

MAGNETS = """beam, particle=proton, pc=2;
qf: quadrupole, l=0.4, k1=0.9;  qd: quadrupole, l=0.4, k1=-0.85;
b: sbend, l=1.2, angle=pi/8;    sx: sextupole, l=0.2, k2=3;  d: drift, l=0.6;
cell: line=(qf, d, sx, b, d, qd, d, b, d);"""
THIN = """beam, particle=proton, pc=2; d: drift, l=3;
qf: multipole, knl={0, 0.36}; qd: multipole, knl={0, -0.34}; cell: line=(qf, d, qd, d);"""
NAMES = "x", "px", "y", "py"


def ring(madx, last="marker", magnets=MAGNETS, cells=8):
    n = len(madx.sequence)  # MAD-X keeps a used line, and its beam, under its name
    madx.input(f"{magnets} odd{n}: {last}; r{n}: line=({cells}*cell, odd{n}); use, sequence=r{n};")


def error(madx, where, command):
    madx.input(f"select, flag=error, clear; select, flag=error, {where}; {command};")


def ptc_turn(madx, points, delta, *, fringe=False, orders=12, **layout):
    """None of the points may be lost."""
    madx.command.ptc_create_universe(sector_nmul_max=orders, sector_nmul=orders)
    madx.command.ptc_create_layout(time=False, **layout)
    madx.command.ptc_setswitch(debuglevel=0, time=False, exact_mis=True, fringe=fringe)
    madx.command.ptc_align()
    for point in points.T.tolist():
        madx.command.ptc_start(**dict(zip(NAMES, point, strict=True)), pt=delta)
    madx.command.ptc_track(icase=5, element_by_element=True, maxaper=[1e3] * 6)
    images = np.array([madx.table.tracksumm[name][points.shape[1] :] for name in NAMES])
    madx.input("ptc_track_end; ptc_end;")
    return images


def turn(m, points):
    return m.internal.chain.turn(np.array(points, float))
