/* The kernels as Cython sees them. Each is compiled once for every instruction set. */
#include <stdint.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define HAVE_X86 1
#else
#define HAVE_X86 0
#endif

/* The same order as OPERATIONS in kernels.pyx. */
enum {
    COPY, SWAP, ADD, SUB, MUL, DIV, NEG, FMA, FMS, FNMA, COPYSIGN, SELECT, SQRT, EXP, EXPM1,
    LOG, LOG1P, SIN, COS, ERF, ATAN2, POLY, WINDOW, REPEAT
};

typedef struct { int32_t op, out, a, b, c; } instruction;

/* One turn is a program over rows, each of which holds one number for every particle.
 * Rows 0 and 1 are q and p. The first `states` rows are carried from turn to turn, the next
 * up to `inputs` are constants, and the rest are scratch. */
typedef struct {
    const instruction *code;
    int64_t length, rows, states, inputs;
    double **source;        /* [input row] */
    const int64_t *stride;  /* [input row]: 0 if all particles share the number */
    const double *tables;   /* for POLY: a size, then a square grid */
    int64_t *lost_at;
    double aperture_q, aperture_p;
    int64_t turns, repeats;
    /* If not zero, the program is q' = p, p' = -q + f(p), and the rows after the states
     * hold f's coefficients from the highest down to the linear one, then any constant. */
    int64_t force_degree;
    int64_t every, particles;  /* the orbits are [turn / every, particle]; 0: none */
    double *orbit_q, *orbit_p;
} job;

typedef struct {
    /* Particles begin to end, from turn `first` to `last`. Returns how many live; -1: no memory. */
    int64_t (*advance)(const job *, int64_t begin, int64_t end, int64_t first, int64_t last);
    void (*evaluate)(const double *grid, int64_t size, double q0, double p0, const double *q,
                     const double *p, double *out, int64_t count);
} kernel_set;

/* By rising width: baseline, AVX2, AVX-512. NULL if this processor lacks it. */
const kernel_set *kernels_for(int level);
