# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""solve_modular once more, compiled for processors with AVX2 and imported only on those."""

include "residues.pxi"
