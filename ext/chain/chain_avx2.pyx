# cython: boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True
# cython: infer_types=True, legacy_implicit_noexcept=True, show_performance_hints=False
"""A chain on vectors of 4 particles."""

cdef extern from *:
    """
    #ifdef __x86_64__
    #define WIDTH 4
    #else
    #define WIDTH 2
    #endif
    """

include "lanes.pxi"
