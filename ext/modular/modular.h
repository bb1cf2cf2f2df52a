/* Arithmetic modulo an odd number below 2^57, in Montgomery form (x stands for x / 2^64).
 * The spare bits let 16000 products add up before one reduction. */
#include <stdint.h>

typedef unsigned __int128 wide;
typedef struct { uint64_t p, minus_inverse, r2; } modulus;

static inline uint64_t mod_reduce(modulus m, wide total)
{
    uint64_t k = (uint64_t)total * m.minus_inverse;
    uint64_t x = (uint64_t)((total + (wide)k * m.p) >> 64);
    x = x >= m.p ? x - m.p : x;
    return __builtin_expect(x >= m.p, 0) ? x % m.p : x;
}

static inline wide mod_begin(uint64_t a) { return (wide)a << 64; }
static inline wide mod_gather(wide total, uint64_t a, uint64_t b) { return total + (wide)a * b; }
static inline uint64_t mod_mul(modulus m, uint64_t a, uint64_t b) { return mod_reduce(m, (wide)a * b); }
static inline uint64_t mod_sub(modulus m, uint64_t a, uint64_t b) { return a >= b ? a - b : a + m.p - b; }
static inline uint64_t mod_enter(modulus m, uint64_t a) { return mod_mul(m, a, m.r2); }

static inline modulus mod_prepare(uint64_t p)
{
    uint64_t inverse = p, r = (uint64_t)(((wide)1 << 64) % p);
    for (int i = 0; i < 6; i++)
        inverse *= 2 - p * inverse;
    return (modulus){p, -inverse, (uint64_t)((wide)r * r % p)};
}

/* limbs = limbs * factor + carry; returns what overflows. */
static inline uint64_t limbs_mul_add(uint64_t *limbs, int64_t count, uint64_t factor, uint64_t carry)
{
    for (int64_t i = 0; i < count; i++) {
        wide total = (wide)limbs[i] * factor + carry;
        limbs[i] = (uint64_t)total;
        carry = (uint64_t)(total >> 64);
    }
    return carry;
}
