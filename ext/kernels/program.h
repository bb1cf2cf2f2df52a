/* One turn of a group of particles: the physics, apart from the loop over particles. */

#define CHEAP(value) { vec v[VECTORS]; EACH(u) v[u] = (value); EACH(u) out[u] = v[u]; } break
#define COSTLY(value) for (int u = 0; u < used; u++) out[u] = (value); break

/* Only the first `used` vectors of a row matter. */
static TARGET void run_program(const job *task, vec **row, int used, int64_t turn)
{
    int64_t repeats = 0;
    for (const instruction *at = task->code, *end = at + task->length; at < end; at++) {
        vec *out = row[at->out], *a = row[at->a];
        const vec *b = row[at->b];
#define C row[at->c]
        switch (at->op) {
        case SWAP: row[at->out] = a, row[at->a] = out; break;
        case COPY: CHEAP(a[u]);
        case ADD: CHEAP(a[u] + b[u]);
        case SUB: CHEAP(a[u] - b[u]);
        case MUL: CHEAP(a[u] * b[u]);
        case NEG: CHEAP(-a[u]);
        case FMA: CHEAP(mul_add(a[u], b[u], C[u]));
        case FMS: CHEAP(mul_add(a[u], b[u], -C[u]));
        case FNMA: CHEAP(mul_add(-a[u], b[u], C[u]));
        case COPYSIGN: CHEAP(with_sign(a[u], b[u]));
        case SELECT: CHEAP(pick(less(splat(0), a[u]), b[u], C[u]));
        case DIV: COSTLY(divide(a[u], b[u]));
        case SQRT: COSTLY(root(a[u]));
        case EXP: COSTLY(exponential(a[u], 0));
        case EXPM1: COSTLY(exponential(a[u], 1));
        case LOG: COSTLY(logarithm(a[u]));
        case LOG1P: COSTLY(logarithm_of_one_plus(a[u]));
        case SIN: COSTLY(sine(a[u], 0));
        case COS: COSTLY(sine(a[u], 1));
        case ATAN2: COSTLY(angle(a[u], b[u]));
        case POLY: polynomial(task->tables + at->c + 1, task->tables[at->c], a, b, out); break;
        case WINDOW: {
            double t = (turn + 0.5) / task->turns, weight = exp(-1 / (t * (1 - t)));
            CHEAP(splat(weight));
        }
        case REPEAT: { /* go back c instructions while a is positive anywhere */
            int wanted = 0;
            for (int u = 0; u < used; u++)
                wanted |= any(less(splat(0), a[u]));
            if (wanted && ++repeats < task->repeats)
                at -= at->c + 1;
        }
        }
#undef C
    }
}

/* As many vectors as stay in registers. */
enum { HELD = WIDTH == 8 ? 8 : 4 };
#define EACH_HELD(u) UNROLLED for (int u = 0; u < HELD; u++)

/* q <- -q + f(p), with the same roundings as the program. */
INLINE void kick(vec *q, const vec *p, const vec *c, int64_t degree, int constant, vec *reach)
{
    vec t[HELD];
    EACH_HELD(u) t[u] = c[u];
    for (int64_t k = 1; k < degree; k++)
        EACH_HELD(u) t[u] = mul_add(t[u], p[u], c[k * VECTORS + u]);
    EACH_HELD(u) q[u] = mul_add(t[u], p[u], constant ? c[degree * VECTORS + u] - q[u] : -q[u]);
    EACH_HELD(u) reach[u % 4] = widest(reach[u % 4], q[u]);
}

INLINE int force_turns(const job *task, vec **row, int64_t pairs, int64_t degree, int constant)
{
    vec limit = splat(fmin(task->aperture_q, task->aperture_p)), ends[2][VECTORS];
    for (int at = 0; at < VECTORS; at += HELD) {
        vec q[HELD], p[HELD], reach[4] = {0};
        EACH_HELD(u) q[u] = row[0][at + u], p[u] = row[1][at + u];
        EACH_HELD(u) reach[u % 4] = widest(reach[u % 4], p[u]);
        for (int64_t pair = 0; pair < pairs; pair++) {
            kick(q, p, row[2] + at, degree, constant, reach);
            kick(p, q, row[2] + at, degree, constant, reach);
        }
        mask alarm = less(limit, limit);
        EACH_HELD(u) alarm |= beyond(reach[u % 4], limit) | beyond(magnitude(p[u]), limit);
        if (any(alarm))
            return 0;
        EACH_HELD(u) ends[0][at + u] = q[u], ends[1][at + u] = p[u];
    }
    EACH(u) row[0][u] = ends[0][u], row[1][u] = ends[1][u];
    return 1;
}

/* Twice `pairs` turns in registers. If a particle may be lost on the way, does nothing and
 * returns 0. */
static TARGET int run_force(const job *task, vec **row, int64_t pairs)
{
    int constant = task->inputs - task->states > task->force_degree;
    if (!constant && task->force_degree == 2)
        return force_turns(task, row, pairs, 2, 0);
    if (!constant && task->force_degree == 3)
        return force_turns(task, row, pairs, 3, 0);
    return force_turns(task, row, pairs, task->force_degree, constant);
}
