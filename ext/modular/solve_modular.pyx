# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""The solve modulo primes, from which exact results are put together."""

include "residues.pxi"
