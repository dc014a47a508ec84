/* The loss of many candidates on one series. Twin of numpy_losses.py. */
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
    const int64_t stretch = job->loss == RELATIVE ? STRETCH : job->end + 1;
    for (int64_t t = from; t < job->end; t += stretch) sweep(block, t, t + stretch, NULL);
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

/* No forecast of the first cycle depends on gamma, so all gammas can share that many periods. */
INLINE int64_t shared_periods(const Job *job) {
    const bool plain = job->season && !job->sizes[1] && !job->cycles[0] && !job->spacing;
    return plain && job->loss != RELATIVE && job->sizes[0] < job->end - job->begin ? job->sizes[0] : 0;
}

/* Run the shared periods, so that each of their indices gives way to its miss. */
FUNCTION void run_shared(Block *lead, int64_t shared) {
    const Job *job = lead->job;
    Model m = model_of(job);
    m.keeps_miss = true;
    begin_block(lead);
    sweep_any(lead, job->begin, job->begin + shared, NULL, m, (int)job->loss, lead->data->n_regressors, false);
    for (int64_t t = 0; t < shared; t++)
        if (isnan(lead->data->values[job->begin + t])) vector_at(lead, 0)[SEASON + t] = splat(0);
}

/* Where the lead would stand, had it run with this gamma from `params`. */
FUNCTION void follow(lanes *restrict p, const lanes *restrict lead, const double *params, double gamma,
                     int64_t shared, int64_t width) {
    UNROLLED for (int i = -N_TOTALS; i < SEASON; i++) p[i] = i == GAMMA ? splat(gamma) : lead[i];
    int64_t i = SEASON;
    for (; i + 4 <= SEASON + shared; i += 4)
        UNROLLED for (int k = 0; k < 4; k++) p[i + k] = params[i + k] + gamma * lead[i + k];
    for (; i < width; i++) p[i] = i < SEASON + shared ? params[i] + gamma * lead[i] : lead[i];
}

/* Each point with each gamma. `lead` has room for one vector. */
FUNCTION void score_gammas(Block *block, Block *lead, const double *params, Points points,
                           const double *gammas, int64_t n_gammas, double *out) {
    const Job *job = lead->job = block->job;
    const int64_t shared = shared_periods(job), total = vectors_for(points.count) * n_gammas;
    begin_seasons(&block->seasons, job);
    for (int64_t done = 0, g = 0, first = 0; done < total; done += block->n_vectors) {
        int64_t firsts[BLOCK / LANES], places[BLOCK / LANES];
        block->n_vectors = smaller(BLOCK / LANES, total - done);
        for (int64_t v = 0; v < block->n_vectors; v++) {
            if (!g) load(lead, params, &points, first, smaller(LANES, points.count - first));
            if (!g && shared) run_shared(lead, shared);
            follow(vector_at(block, v), vector_at(lead, 0), params, gammas[g], shared, block->data->width);
            firsts[v] = first;
            places[v] = first * n_gammas + g;
            if (++g == n_gammas) g = 0, first += LANES;
        }
        block->n_errors = lead->n_errors;
        block->undamped = lead->undamped;
        block->seasons.phase[0] = 0;
        sweep_to_end(block, job->begin + shared);
        for (int64_t v = 0; v < block->n_vectors; v++)
            write_losses(block, v, points.count - firsts[v], out + places[v], n_gammas);
    }
}

FUNCTION bool losses(const Job *jobs, int64_t n_jobs, const Data *data, const double *params,
                     Points points, const double *gammas, int64_t n_gammas, double *out) {
    Arena arena = {0};
    Block block, lead;
    new_block(&block, &arena, jobs, n_jobs, data, n_gammas ? BLOCK : smaller(BLOCK, points.count));
    if (n_gammas) new_block(&lead, &arena, jobs, n_jobs, data, LANES);
    for (int64_t j = 0; j < n_jobs && !arena.failed; j++, params += data->width) {
        take_job(&block, jobs + j);
        if (n_gammas) score_gammas(&block, &lead, params, points, gammas, n_gammas, out);
        else score_points(&block, params, points, out);
        out += points.count * larger(n_gammas, 1);
    }
    return release(&arena);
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

/* The one-step errors at one point, then their slopes in each slot, in rows `stride` apart. */
FUNCTION bool jacobian(const Job *job, const Data *data, const double *params, Points at,
                       double nudge, double *out, int64_t stride) {
    const int64_t n = at.n_slots;
    Arena arena = {0};
    Block block;
    new_block(&block, &arena, job, 1, data, n + 1);
    lanes *rows = reserve(&arena, STRETCH * vectors_for(n + 1), sizeof(lanes));
    if (arena.failed) return release(&arena);
    take_job(&block, job);
    fill(&block, params, 0, n + 1);
    for (int64_t i = 0; i < n; i++) {
        vary(&block, at.slots[i]);
        for (int64_t c = 0; c <= n; c++) *cell(&block, c, at.slots[i]) = at.values[i] + (c == i + 1) * nudge;
    }
    for (int64_t t = job->begin; t < job->end; t += STRETCH)
        for (int64_t r = 0, n_rows = sweep(&block, t, t + STRETCH, rows); r < n_rows; r++, out++) {
            const double *errors = (double *)(rows + r * block.n_vectors);
            *out = errors[0];
            for (int64_t c = 1; c <= n; c++) out[c * stride] = (errors[c] - errors[0]) / nudge;
        }
    return release(&arena);
}
