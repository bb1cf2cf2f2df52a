# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
"""The solves in double-double arithmetic, with a measure of their own error."""

include "double_double.pxi"
