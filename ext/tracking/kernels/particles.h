/* The loop over particles: gathers the living ones into groups, and notes losses. */

enum { SPRINT = 256 }; /* turns between looks at the aperture, for a polynomial force */
enum { LONGEST = 4096 }; /* and at most, for machine code */

typedef struct {
    vec **row, **later; /* machine code puts the states into `later` */
    int64_t stride;     /* how many turns it takes next */
    const double *weights; /* of the turns from `first` */
    int64_t first;
    int64_t index[GROUP]; /* each lane's particle; -1 for a lane that only copies another */
    int lanes, alive, used; /* `used` counts the vectors that matter, in fours */
} group;

#define LANE(g, r, lane) (((double *)(g)->row[r])[lane])

/* Idle lanes copy a living particle, so that they raise no alarm of their own. */
static void fill_idle(const job *task, group *g)
{
    int donor = 0;
    while (g->index[donor] < 0)
        donor++;
    for (int lane = 0; lane < g->lanes; lane++)
        for (int64_t r = 0; g->index[lane] < 0 && r < task->inputs; r++)
            LANE(g, r, lane) = LANE(g, r, donor);
}

static int is_inside(const job *task, const group *g, int lane)
{
    for (int64_t r = 0; r < task->coordinates; r++)
        if (!(fabs(LANE(g, r, lane)) <= task->aperture[r]))
            return 0;
    return 1;
}

static TARGET void note_losses(const job *task, group *g, int64_t turn)
{
    /* A sum of squares is the cheapest proof that all are well inside a wide aperture. */
    vec sums[4] = {0};
    double narrow = 1e150;
    for (int64_t r = 0; r < task->coordinates; r += 2) {
        narrow = SMALLER(narrow, SMALLER(task->aperture[r], task->aperture[r + 1]));
        for (int w = 0; w < g->used; w += 4)
            UNROLLED for (int u = 0; u < 4; u++) {
                vec q = g->row[r][w + u], p = g->row[r + 1][w + u];
                sums[u] += mul_add(q, q, p * p);
            }
    }
    if (!any(beyond(sums[0] + sums[1] + sums[2] + sums[3], splat(narrow * narrow * 0.5))) && narrow > 1e-150)
        return;
    mask alarm = less(sums[0], sums[0]);
    for (int64_t r = 0; r < task->coordinates; r++)
        for (int u = 0; u < g->used; u++)
            alarm |= beyond(magnitude(g->row[r][u]), splat(task->aperture[r]));
    if (!any(alarm))
        return;
    for (int lane = 0; lane < g->lanes; lane++) {
        if (g->index[lane] >= 0 && !is_inside(task, g, lane)) {
            task->lost_at[g->index[lane]] = turn;
            g->index[lane] = -1;
            g->alive--;
        }
    }
    if (g->alive)
        fill_idle(task, g);
}

static void record(const job *task, const group *g, int64_t turn)
{
    for (int64_t r = 0; r < task->coordinates; r++) {
        double *orbit = task->orbits + (r * task->recorded + turn / task->every) * task->particles;
        for (int lane = 0; lane < g->used * WIDTH; lane++)
            if (g->index[lane] >= 0)
                orbit[g->index[lane]] = LANE(g, r, lane);
    }
}

static TARGET void advance_group(const job *task, group *g, int64_t turn, int64_t last)
{
    while (turn < last && g->alive) {
        int64_t stop = last - turn < SPRINT ? last : turn + SPRINT, pairs = (stop - turn) / 2;
        if (task->force_degree && !task->every && run_force(task, g->row, pairs))
            turn += 2 * pairs;
        while (turn < stop && g->alive) {
            run_program(task, g->row, g->used, g->weights ? g->weights + (turn - g->first) : NULL);
            turn++;
            note_losses(task, g, turn);
            if (task->every && turn % task->every == 0)
                record(task, g, turn);
        }
    }
}

/* Strides grow while all stay inside. One in which a particle may not is taken again in parts. */
static TARGET void sprint_group(const job *task, group *g, int64_t turn, int64_t last)
{
    int64_t used = (g->alive + task->tile * WIDTH - 1) / (task->tile * WIDTH) * task->tile, doubt = turn;
    void *called = task->tile == 1 ? (void *)elementary_alone : (void *)elementary;
    while (turn < last && g->alive) {
        int64_t turns = SMALLER(g->stride, last - turn);
        if (task->every)
            turns = SMALLER(turns, task->every - turn % task->every);
        int alarm = task->sprint(g->row, g->later, used, turns, g->weights ? g->weights + (turn - g->first) : NULL,
                                 task->shared, task->tables, task->limits, called);
        if (alarm && turns > 1) {
            doubt = turn + turns, g->stride = (turns + 7) / 8;
            continue;
        }
        for (int64_t r = 0; r < task->states; r++) {
            vec *before = g->row[r];
            g->row[r] = g->later[r], g->later[r] = before;
        }
        turn += turns;
        if (alarm)
            note_losses(task, g, doubt = turn);
        else if (turn >= doubt)
            g->stride = SMALLER(2 * g->stride, LONGEST);
        if (task->every && turn % task->every == 0)
            record(task, g, turn);
    }
}

static TARGET int64_t advance(const job *task, int64_t begin, int64_t end, int64_t first, int64_t last,
                              const double *weights)
{
    /* Rows, their addresses, and room to align them. */
    int64_t count = task->rows + task->states;
    char *memory = calloc(count + 1, sizeof(vec[ROW]) + sizeof(vec *));
    if (!memory)
        return -1;
    vec *rows = (vec *)(memory + -(uintptr_t)memory % sizeof(vec));
    group g = {.row = (vec **)(rows + count * ROW), .stride = first ? SPRINT : 8, .weights = weights, .first = first};
    g.later = g.row + task->rows;
    g.lanes = !task->sprint && (task->force_degree || end - begin <= BLOCK) ? SPRINTERS * WIDTH : GROUP;
    int room = task->sprint ? ROW / task->tile * task->tile * WIDTH : g.lanes;
    for (int64_t r = 0; r < count; r++)
        g.row[r] = rows + r * ROW;
    int64_t alive = 0;
    for (int fresh = 1; begin < end; fresh = 0) {
        for (g.alive = 0; begin < end && g.alive < room; begin++)
            if (task->lost_at[begin] < 0)
                g.index[g.alive++] = begin;
        if (!g.alive)
            break;
        for (int64_t r = 0; r < task->inputs; r++)
            if (fresh || task->stride[r])
                for (int lane = 0; lane < g.lanes; lane++)
                    LANE(&g, r, lane) = task->source[r][task->stride[r] * g.index[lane < g.alive ? lane : 0]];
        for (int lane = g.alive; lane < g.lanes; lane++)
            g.index[lane] = -1;
        g.used = (g.alive + 4 * WIDTH - 1) / (4 * WIDTH) * 4;
        (task->sprint ? sprint_group : advance_group)(task, &g, first, last);
        for (int64_t r = 0; r < task->states; r++)
            for (int lane = 0; lane < g.lanes; lane++)
                if (g.index[lane] >= 0)
                    task->source[r][g.index[lane]] = LANE(&g, r, lane);
        alive += g.alive;
    }
    free(memory);
    return alive;
}
