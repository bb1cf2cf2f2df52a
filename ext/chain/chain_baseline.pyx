# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: infer_types=True, legacy_implicit_noexcept=True, show_performance_hints=False
"""A chain on vectors of 2 particles."""

cdef extern from *:
    """
    #define WIDTH 2
    """

include "lanes.pxi"
