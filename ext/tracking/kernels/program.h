/* One turn of a group of particles: the physics, apart from the loop over particles. */

#define CHEAP(value) for (int w = 0; w < used; w += 4) { UNROLLED for (int u = w; u < w + 4; u++) out[u] = (value); } break
/* Two at a time, so that one's arithmetic fills the other's waits. */
#define COSTLY(value) \
    for (int w = 0; w + 1 < count; w += 2) { int u = w; vec first = (value); u++; out[u] = (value); out[w] = first; } \
    if (count % 2) { int u = count - 1; out[u] = (value); } \
    break

static TARGET void elementary(int64_t op, const void *first, const void *second, void *result, int64_t count)
{
    const vec *a = first, *b = second;
    vec *out = result;
    switch (op) {
    case DIV: COSTLY(divide(a[u], b[u]));
    case SQRT: COSTLY(root(a[u]));
    case RSQRT: COSTLY(inverse_root(a[u]));
    case EXP: COSTLY(exponential(a[u], 0));
    case EXPM1: COSTLY(exponential(a[u], 1));
    case LOG: COSTLY(logarithm(a[u]));
    case LOG1P: COSTLY(logarithm_of_one_plus(a[u]));
    case SIN: COSTLY(sine(a[u], 0));
    case COS: COSTLY(sine(a[u], 1));
    case ERF: COSTLY(error_function(a[u]));
    case ATAN2: angles(a, b, out, count);
    }
}

/* For a few particles, which would wait longer for the memory than for the arithmetic. */
static TARGET vec elementary_alone(int64_t op, vec a, vec b)
{
    switch (op) {
    case EXP: return exponential(a, 0);
    case EXPM1: return exponential(a, 1);
    case LOG: return logarithm(a);
    case LOG1P: return logarithm_of_one_plus(a);
    case SIN: return sine(a, 0);
    case COS: return sine(a, 1);
    case ERF: return error_function(a);
    }
    angles(&a, &b, &a, 1);
    return a;
}

/* Only the first `used` vectors of a row matter. */
static TARGET void run_program(const job *task, vec **row, int used, const double *weight)
{
    int64_t repeats = 0;
    for (const instruction *at = task->code, *end = at + task->length; at < end; at++) {
        vec *out = row[at->out], *a = row[at->a];
        const vec *b = row[at->b], *c = row[at->op < POLY ? at->c : 0];
        switch (at->op) {
        case SWAP: row[at->out] = a, row[at->a] = out; break;
        case COPY: CHEAP(a[u]);
        case ADD: CHEAP(a[u] + b[u]);
        case SUB: CHEAP(a[u] - b[u]);
        case MUL: CHEAP(a[u] * b[u]);
        case NEG: CHEAP(-a[u]);
        case FMA: CHEAP(mul_add(a[u], b[u], c[u]));
        case FMS: CHEAP(mul_add(a[u], b[u], -c[u]));
        case FNMA: CHEAP(mul_add(-a[u], b[u], c[u]));
        case COPYSIGN: CHEAP(with_sign(a[u], b[u]));
        case SELECT: CHEAP(pick(less(splat(0), a[u]), b[u], c[u]));
        default: elementary(at->op, a, b, out, used); break;
        case POLY:
            for (int u = 0; u < used; u += VECTORS)
                polynomial(task->tables + at->c + 1, task->tables[at->c], a + u, b + u, out + u);
            break;
        case CHAIN: { /* on four rows from `out` */
            const double *call = task->tables + at->c;
            task->chain((const void *)(uintptr_t)call[0], call[1], call[2], (const double *)(uintptr_t)call[3],
                        (double **)(row + at->out), used * WIDTH);
            break;
        }
        case WINDOW: CHEAP(splat(*weight));
        case REPEAT: { /* go back c instructions while a is positive anywhere */
            int wanted = 0;
            for (int u = 0; u < used; u++)
                wanted |= any(less(splat(0), a[u]));
            if (wanted && ++repeats < task->repeats)
                at -= at->c + 1;
        }
        }
    }
}
