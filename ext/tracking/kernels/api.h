/* The kernels as Cython sees them. Each is compiled once for every instruction set. */
#include <stdint.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define HAVE_X86 1
#else
#define HAVE_X86 0
#endif

/* The same order as OPERATIONS in kernels.pyx. */
enum {
    COPY, SWAP, ADD, SUB, MUL, DIV, NEG, FMA, FMS, FNMA, COPYSIGN, SELECT, SQRT, RSQRT, EXP,
    EXPM1, LOG, LOG1P, SIN, COS, ERF, ATAN2, POLY, WINDOW, REPEAT, CHAIN
};

typedef struct { int32_t op, out, a, b, c; } instruction;

/* A program as machine code. It takes `used` vectors of each state in `rows` through `turns`, a tile
 * at a time, and leaves them in `later`. It returns nonzero if a coordinate may have reached its
 * limit. `shared` has each input row's number, for those that all particles share. `called` is
 * program.h's `elementary`, or `elementary_alone` if a tile is one vector. */
typedef int64_t sprint_function(void *rows, void *later, int64_t used, int64_t turns, const double *weights,
                                const double *shared, const double *tables, const double *limits,
                                void *called);

/* Passes particles through a chain's rows, in place: see ext/chain/lanes.pxi. */
typedef void chain_function(const void *rows, int64_t length, int64_t repeats, const double *numbers, double **z,
                            int64_t particles);

/* One turn is a program over rows, each of which holds one number for every particle.
 * The first `coordinates` rows are x, px and so on. The first `states` rows are carried from turn to turn, the next
 * up to `inputs` are constants, and the rest are scratch. */
typedef struct {
    const instruction *code;
    int64_t length, rows, states, inputs;
    double **source;        /* [input row] */
    const int64_t *stride;  /* [input row]: 0 if all particles share the number */
    const double *tables;   /* for POLY: a size, then a square grid; for CHAIN: its first four arguments */
    int64_t *lost_at;
    int64_t coordinates;
    const double *aperture; /* [coordinate] */
    int64_t turns, repeats;
    /* If not zero, the program is q' = p, p' = -q + f(p), and the rows after the states
     * hold f's coefficients from the highest down to the linear one, then any constant. */
    int64_t force_degree;
    int64_t every, particles;  /* `every` is 0 if no orbit is kept */
    int64_t recorded;          /* rows of each orbit */
    double *orbits;            /* [coordinate, turn / every, particle] */
    sprint_function *sprint;   /* NULL if the program is interpreted */
    int64_t tile;
    const double *shared, *limits;
    chain_function *chain;
} job;

/* 2, 4 or 10 polynomials in four variables, with the same terms. */
typedef struct {
    int64_t terms, width, degree;
    const int32_t *rows;   /* [term, plane]: its monomial in that plane; see coupled.h */
    const double *values;  /* [term, polynomial] */
} polynomials;

typedef struct {
    /* Particles begin to end, from turn `first` to `last`. Returns how many live; -1: no memory.
     * `weights` has WINDOW's value for each of those turns, if the program uses it. */
    int64_t (*advance)(const job *, int64_t begin, int64_t end, int64_t first, int64_t last,
                       const double *weights);
    void (*evaluate)(const double *grid, int64_t size, double q0, double p0, const double *q,
                     const double *p, double *out, int64_t count);
    /* `points` is [variable, point], and `out` [polynomial, point]. */
    void (*evaluate_coupled)(const polynomials *, const double *points, double *out, int64_t count);
} kernel_set;

/* By rising width: baseline, AVX2, AVX-512. NULL if this processor lacks it. */
const kernel_set *kernels_for(int level);
