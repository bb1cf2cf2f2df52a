# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""solve_double once more, compiled for processors with FMA. It gives the same bits."""

include "double_double.pxi"
