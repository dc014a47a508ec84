/* The loss of many candidates on one series. Twin of reference/losses.py. */
#include "sweeps.h"

/* Vector v's losses, `step` apart. A candidate that has diverged gets an infinite one. */
INLINE void write_losses(const Block *block, int64_t v, int64_t count, double *out, int64_t step) {
    const double n = (double)larger(block->n_errors, 1);
    const lanes *p = vector_at(block, v);
    lanes mean = p[SUM] / n;
    for (int i = 0; i < LANES && i < count; i++) {
        double loss = LANE(mean, i);
        if (block->job->loss == RELATIVE) loss *= exp(2 * LANE(p[LOG_RATIO], i) / n);
        out[i * step] = loss <= DBL_MAX ? loss : INFINITY;
    }
}

INLINE void sweep_to_end(Block *block, int64_t from) {
    const Job *job = block->job;
    const int64_t stretch = job->loss == RELATIVE ? STRETCH : STEPS_A_LOOK / 16 / steps_a_period(job) + 1;
    if (goes_by_sales(job)) sweep(block, from, job->end, NULL); /* which takes a job whole */
    else for (int64_t t = from; t < job->end; t += stretch) sweep(block, t, t + stretch, NULL);
}

FUNCTION void score(Block *block, int64_t count, double *out) {
    sweep_to_end(block, block->job->begin);
    for (int64_t v = 0; v < block->n_vectors; v++)
        write_losses(block, v, count - v * LANES, out + v * LANES, 1);
}

/* Fill the block with `count` of the points, from the `first` on. */
INLINE void load(Block *block, const double *params, const Points *points, int64_t first, int64_t count) {
    const int64_t whole = count / LANES;
    fill(block, params, 0, count);
    for (int64_t i = 0; i < points->n_slots; i++) {
        const int64_t slot = points->slots[i];
        const double *row = points->values + i * points->count + first;
        vary(block, slot);
        for (int64_t v = 0; v < whole; v++) memcpy(vector_at(block, v) + slot, row + v * LANES, sizeof(lanes));
        for (int64_t c = whole * LANES; c < count; c++) *cell(block, c, slot) = row[c];
    }
}

FUNCTION void score_points(Block *block, const double *params, Points points, double *out) {
    for (int64_t first = 0; first < points.count; first += BLOCK) {
        const int64_t count = smaller(BLOCK, points.count - first);
        load(block, params, &points, first, count);
        score(block, count, out + first);
    }
}

/* The loss over `base` at one point times its units, and its slopes by central differences. */
FUNCTION bool slopes(const Job *job, const Data *data, const double *params, Points at,
                     const double *units, double base, double *share, double *out) {
    const double nudge = 1e-5;
    const int64_t n = at.n_slots, n_points = 2 * n + 1;
    Arena arena = {0};
    Block block;
    new_block(&block, &arena, job, 1, data, smaller(BLOCK, n_points));
    double *points = reserve(&arena, (n + 1) * n_points, sizeof(double));
    if (arena.failed) return release(&arena);
    for (int64_t i = 0; i < n; i++)
        for (int64_t c = 0; c < n_points; c++) {
            const double move = c == 1 + i ? nudge : c == 1 + n + i ? -nudge : 0;
            points[i * n_points + c] = (at.values[i] + move) * units[i];
        }
    double *shares = points + n * n_points;
    take_job(&block, job);
    score_points(&block, params, (Points){at.slots, n, points, n_points}, shares);
    for (int64_t c = 0; c < n_points; c++) shares[c] = fmin(shares[c], 1e6 * base) / base;
    for (int64_t i = 0; i < n; i++) out[i] = (shares[1 + i] - shares[1 + n + i]) / (2 * nudge);
    *share = shares[0];
    return release(&arena);
}
