from libc.stdint cimport int64_t, uint64_t


cdef extern from "modular.h" nogil:
    ctypedef unsigned long long wide

    ctypedef struct modulus:
        uint64_t p

    modulus mod_prepare(uint64_t p)
    uint64_t mod_enter(modulus m, uint64_t a)
    uint64_t mod_reduce(modulus m, wide total)
    uint64_t mod_sub(modulus m, uint64_t a, uint64_t b)
    uint64_t mod_mul(modulus m, uint64_t a, uint64_t b)
    wide mod_begin(uint64_t a)
    wide mod_gather(wide total, uint64_t a, uint64_t b)
    uint64_t limbs_mul_add(uint64_t *limbs, int64_t count, uint64_t factor, uint64_t carry)
