/* The losses of a grid, whose last axis may be gamma. Twin of `losses` in reference/losses.py. */
#include "losses.h"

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

/* Multiplicative Holt-Winters waits on its divisions. For the usual grid it has a loop that
   does little else: its vectors differ only in gamma, so their states all stay in registers. */
INLINE bool holds_gammas(const Block *block, const double *params, Points points, int64_t n_gammas) {
    const Job *job = block->job;
    /* A last pass that repeats a sixteenth of the gammas would cost what the loop saves. */
    const int64_t repeated = (MOST_HELD - n_gammas % MOST_HELD) % MOST_HELD;
    bool holds = n_gammas > 16 * repeated && job->trend == ADDITIVE && job->season == MULTIPLICATIVE &&
                 job->loss == SQUARED && !job->autocorrelated && !block->data->n_regressors &&
                 params[PHI] == 1 && shared_periods(job);
    for (int64_t i = 0; i < points.n_slots; i++) holds &= points.slots[i] != PHI;
    for (int64_t t = job->begin; holds && t < job->end; t++) holds = !isnan(block->data->values[t]);
    return holds;
}

/* Go on from the lead to the end with MOST_HELD gammas, and leave their sums in the block. */
INLINE void sweep_held_gammas(Block *block, const lanes *lead, const double *params, const double *gammas) {
    const Job *job = block->job;
    const double *values = block->data->values;
    const int64_t held = MOST_HELD, period = job->sizes[0], stride = block->stride;
    lanes copies[MOST_HELD][N_TOTALS + SEASON], *const indices = vector_at(block, 0) + SEASON, *due = indices;
    EACH_HELD UNROLLED for (int i = -N_TOTALS; i < SEASON; i++)
        copies[k][N_TOTALS + i] = i == GAMMA ? splat(gammas[k]) : lead[i];
    for (int64_t i = 0; i < period; i++)
        EACH_HELD indices[k * stride + i] = params[SEASON + i] + copies[k][N_TOTALS + GAMMA] * lead[SEASON + i];

    int64_t t = job->begin + period;
    UNROLLED for (int is_last_cycle = 0; is_last_cycle < 2; is_last_cycle++) {
        const Model m = {ADDITIVE, MULTIPLICATIVE, 1, .undamped = true, .keeps_index = is_last_cycle};
        for (const int64_t end = is_last_cycle ? job->end : job->end - period; t < end; t++) {
            const double y = values[t];
            EACH_HELD {
                lanes *const p = copies[k] + N_TOTALS;
                charge(p, SQUARED, y, y - step(p, (Due){{due + k * stride}}, NULL, m, true, splat(y), NULL));
            }
            if (++due == indices + period) due = indices;
        }
    }
    EACH_HELD vector_at(block, k)[SUM] = copies[k][N_TOTALS + SUM];
}

/* As `score_gammas`, for a job that `holds_gammas`. */
FUNCTION void score_held_gammas(Block *block, Block *lead, const double *params, Points points,
                                const double *gammas, int64_t n_gammas, double *out) {
    const Job *job = lead->job = block->job;
    block->n_errors = job->end - job->begin;
    for (int64_t first = 0; first < points.count; first += LANES) {
        load(lead, params, &points, first, smaller(LANES, points.count - first));
        run_shared(lead, shared_periods(job));
        for (int64_t next = 0; next < n_gammas; next += MOST_HELD) {
            const int64_t g = smaller(next, n_gammas - MOST_HELD); /* the last pass may repeat some */
            sweep_held_gammas(block, vector_at(lead, 0), params, gammas + g);
            for (int k = 0; k < MOST_HELD; k++)
                write_losses(block, k, points.count - first, out + first * n_gammas + g + k, n_gammas);
        }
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
        if (holds_gammas(&block, params, points, n_gammas))
            score_held_gammas(&block, &lead, params, points, gammas, n_gammas, out);
        else if (n_gammas) score_gammas(&block, &lead, params, points, gammas, n_gammas, out);
        else score_points(&block, params, points, out);
        out += points.count * larger(n_gammas, 1);
    }
    return release(&arena);
}
