/* The map q' = p, p' = -q + f(p) with a polynomial f, on vectors that stay in registers. */

/* A sprint has this many vectors, taken as many at a time as there are registers for. */
enum { SPRINTERS = WIDTH == 8 ? 8 : 12 };

#define EACH_HELD(u) UNROLLED for (int u = 0; u < held; u++)

/* q <- -q + f(p), with the same roundings as the program. */
INLINE void kick(vec *q, const vec *p, const vec *c, int64_t degree, int constant, int held)
{
    EACH_HELD(u) {
        vec t = c[u];
        for (int64_t k = 1; k < degree; k++)
            t = mul_add(t, p[u], c[k * ROW + u]);
        q[u] = mul_add(t, p[u], constant ? c[degree * ROW + u] - q[u] : -q[u]);
    }
}

/* Without `watch`, a particle that has left the aperture is known never to come back. */
INLINE int force_turns(const job *task, vec **row, int64_t pairs, int64_t degree, int constant, int watch)
{
    const int held = WIDTH == 8 ? 8 : watch ? 4 : 6;
    vec limit = splat(SMALLER(task->aperture[0], task->aperture[1])), ends[2][SPRINTERS];
    for (int at = 0; at < SPRINTERS; at += held) {
        vec q[VECTORS], p[VECTORS], reach[4] = {0};
        EACH_HELD(u) q[u] = row[0][at + u], p[u] = row[1][at + u];
        EACH_HELD(u) reach[u % 4] = widest(reach[u % 4], p[u]);
        for (int64_t pair = 0; pair < pairs; pair++) {
            kick(q, p, row[2] + at, degree, constant, held);
            kick(p, q, row[2] + at, degree, constant, held);
            if (watch)
                EACH_HELD(u) reach[u % 4] = widest(widest(reach[u % 4], q[u]), p[u]);
        }
        mask alarm = less(limit, limit);
        EACH_HELD(u) alarm |= beyond(reach[u % 4], limit) | beyond(magnitude(p[u]), limit);
        if (any(alarm))
            return 0;
        EACH_HELD(u) ends[0][at + u] = q[u], ends[1][at + u] = p[u];
    }
    for (int u = 0; u < SPRINTERS; u++)
        row[0][u] = ends[0][u], row[1][u] = ends[1][u];
    return 1;
}

/* Whether |f(p)| > 4 |p| beyond the aperture, from where |p| can then only grow. */
static TARGET int has_no_return(const job *task, vec **row)
{
    vec limit = splat(SMALLER(task->aperture[0], task->aperture[1]));
    mask doubt = less(limit, limit);
    for (int u = 0; u < SPRINTERS; u++) {
        vec margin = magnitude(row[2][u]);
        for (int64_t k = 1; k < task->force_degree; k++)
            margin = margin * limit - 2 * magnitude(row[2 + k][u]);
        doubt |= beyond(splat(4), margin);
    }
    return !any(doubt) && task->aperture[0] == task->aperture[1];
}

/* Twice `pairs` turns. If a particle may be lost on the way, does nothing and returns 0. */
static TARGET int run_force(const job *task, vec **row, int64_t pairs)
{
    int constant = task->inputs - task->states > task->force_degree;
    if (constant || task->force_degree < 2 || task->force_degree > 3)
        return force_turns(task, row, pairs, task->force_degree, constant, 1);
    if (has_no_return(task, row))
        return task->force_degree == 2 ? force_turns(task, row, pairs, 2, 0, 0) : force_turns(task, row, pairs, 3, 0, 0);
    return task->force_degree == 2 ? force_turns(task, row, pairs, 2, 0, 1) : force_turns(task, row, pairs, 3, 0, 1);
}
