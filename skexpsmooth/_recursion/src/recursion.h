/* The Holt-Winters recursion, a candidate in each lane. Twin of numpy_recursion.py. */
#include "lanes.h"

enum {
    BLOCK = 16 * LANES, /* candidates in flight: hides the latency, stays in L1 */
    STRETCH = 64,       /* periods between two foldings of the running product */
};

/* Running totals, kept in front of each vector's parameters. */
enum { SUM = -1, RATIO = -2, LOG_RATIO = -3, N_TOTALS = 3 };

typedef struct {
    const Job *job;
    const Data *data;
    lanes *cells;
    int64_t stride, n_vectors, n_errors;
} Block;

/* Take in y, and return the forecast that was made for it. These are the textbook's
   equations, rearranged to correct each state by the error: a third fewer operations. */
INLINE lanes step(lanes *p, lanes *index, int trend, int season, bool observed, lanes y) {
    lanes drift = p[TREND], projected = p[LEVEL];
    if (trend == ADDITIVE) {
        drift = p[PHI] * p[TREND];
        projected = p[LEVEL] + drift;
    } else if (trend == MULTIPLICATIVE) {
        drift = power(p[TREND], p[PHI]);
        projected = p[LEVEL] * drift;
    }
    lanes forecast = season == NONE       ? projected
                     : season == ADDITIVE ? projected + *index
                                          : projected * *index;
    if (!observed) {
        p[LEVEL] = projected;
        p[TREND] = drift;
        return forecast;
    }
    const lanes error = y - forecast;
    const lanes rise = (season == MULTIPLICATIVE ? p[ALPHA] / *index : p[ALPHA]) * error;
    const lanes level = projected + rise;
    if (trend == ADDITIVE) p[TREND] = drift + p[BETA] * rise;
    if (trend == MULTIPLICATIVE) p[TREND] = drift + p[BETA] * rise / p[LEVEL];
    if (season == ADDITIVE) *index += p[GAMMA] * (error - rise);
    if (season == MULTIPLICATIVE) *index += p[GAMMA] * (y / level - *index);
    p[LEVEL] = level;
    return forecast;
}

FUNCTION Block new_block(Arena *arena, const Data *data, int64_t capacity) {
    int64_t stride = N_TOTALS + data->width;
    lanes *cells = reserve(arena, vectors_for(capacity) * stride, sizeof(lanes));
    return (Block){.data = data, .cells = cells, .stride = stride};
}

INLINE lanes *vector_at(const Block *block, int64_t v) {
    return block->cells + v * block->stride + N_TOTALS;
}

INLINE double *cell(const Block *block, int64_t candidate, int64_t slot) {
    return &LANE(vector_at(block, candidate / LANES)[slot], candidate % LANES);
}

/* Make `count` copies of one parameter vector, for the caller to vary. */
FUNCTION void fill(Block *block, const double *params, int64_t count) {
    block->n_vectors = vectors_for(count);
    block->n_errors = 0;
    for (int64_t v = 0; v < block->n_vectors; v++) {
        lanes *p = vector_at(block, v);
        for (int64_t i = 0; i < block->data->width; i++) p[i] = splat(params[i]);
        p[SUM] = p[LOG_RATIO] = splat(0);
        p[RATIO] = splat(1);
    }
}

FUNCTION void brown_to_holt(Block *block) {
    for (int64_t v = 0; block->job->brown && v < block->n_vectors; v++) {
        lanes *p = vector_at(block, v);
        p[BETA] = p[ALPHA] / (2 - p[ALPHA]);
        p[ALPHA] = p[ALPHA] * (2 - p[ALPHA]);
    }
}

/* Add a forecast's error to the totals, and return it as the loss measures it. */
INLINE lanes charge(lanes *p, int loss, double y, lanes error) {
    if (loss == PERCENT) error = error / fabs(y);
    if (loss == RELATIVE) {
        lanes forecast = y - error;
        /* A forecast that is not positive zeroes the product, and so loses. */
        p[RATIO] *= (forecast + magnitude(forecast)) * (0.5 / y);
        error = error / forecast;
    }
    p[SUM] += loss == SQUARED || loss == RELATIVE ? error * error : magnitude(error);
    return error;
}

/* With `held` vectors, the loop works on copies of them that stay in registers. */
INLINE void sweep_held(Block *block, int64_t from, int64_t to, lanes *errors, int trend,
                       int season, int loss, int64_t n_regressors, int held) {
    const Data data = *block->data;
    const int64_t period = block->job->period, stride = block->stride;
    const int64_t n_vectors = held ? held : block->n_vectors;
    lanes *const first = vector_at(block, 0), copies[2][N_TOTALS + SEASON];
    for (int v = 0; v < held; v++)
        for (int i = -N_TOTALS; i < SEASON; i++) copies[v][N_TOTALS + i] = first[v * stride + i];

    int64_t phase = (from - block->job->begin) % period, n_errors = 0;
    for (int64_t t = from; t < to; t++) {
        const double y = data.values[t];
        if (isnan(y)) {
            for (int64_t v = 0; v < n_vectors; v++) {
                lanes *const home = first + v * stride, *const p = held ? copies[v] + N_TOTALS : home;
                step(p, home + SEASON + phase, trend, season, false, splat(0));
            }
        } else {
            for (int64_t v = 0; v < n_vectors; v++) {
                lanes *const home = first + v * stride, *const p = held ? copies[v] + N_TOTALS : home;
                lanes rest = splat(y);
                for (int64_t i = 0; i < n_regressors; i++)
                    rest -= home[data.width - n_regressors + i] *
                            data.regressors[t * n_regressors + i];
                lanes forecast = step(p, home + SEASON + phase, trend, season, true, rest);
                lanes error = charge(p, loss, y, rest - forecast);
                /* A ratio of levels means nothing once one is not positive: add 0/0. */
                if (trend == MULTIPLICATIVE) p[SUM] += 0 / (p[LEVEL] + magnitude(p[LEVEL]));
                if (errors) *errors++ = error;
            }
            n_errors++;
        }
        if (++phase == period) phase = 0;
    }
    for (int v = 0; v < held; v++)
        for (int i = -N_TOTALS; i < SEASON; i++) first[v * stride + i] = copies[v][N_TOTALS + i];
    block->n_errors += n_errors;
}

/* So few vectors cannot hide the latency of passing each state through memory. */
INLINE void sweep_as(Block *b, int64_t from, int64_t to, lanes *e, int trend, int season, int loss) {
    switch (b->n_vectors) {
    case 1: sweep_held(b, from, to, e, trend, season, loss, 0, 1); break;
    case 2: sweep_held(b, from, to, e, trend, season, loss, 0, 2); break;
    default: sweep_held(b, from, to, e, trend, season, loss, 0, 0);
    }
}

/* These three turn the model into compile-time constants: no branch is left in the loop. */
INLINE void sweep_by_loss(Block *b, int64_t from, int64_t to, lanes *e, int trend, int season) {
    switch (b->job->loss) {
    case SQUARED: sweep_as(b, from, to, e, trend, season, SQUARED); break;
    case ABSOLUTE: sweep_as(b, from, to, e, trend, season, ABSOLUTE); break;
    case PERCENT: sweep_as(b, from, to, e, trend, season, PERCENT); break;
    default: sweep_as(b, from, to, e, trend, season, RELATIVE);
    }
}

INLINE void sweep_by_season(Block *b, int64_t from, int64_t to, lanes *e, int trend) {
    switch (b->job->season) {
    case NONE: sweep_by_loss(b, from, to, e, trend, NONE); break;
    case ADDITIVE: sweep_by_loss(b, from, to, e, trend, ADDITIVE); break;
    default: sweep_by_loss(b, from, to, e, trend, MULTIPLICATIVE);
    }
}

FUNCTION void sweep_by_trend(Block *b, int64_t from, int64_t to, lanes *e) {
    const Job *job = b->job;
    if (b->data->n_regressors || job->trend == MULTIPLICATIVE)
        sweep_held(b, from, to, e, job->trend, job->season, job->loss, b->data->n_regressors, 0);
    else if (job->trend == NONE)
        sweep_by_season(b, from, to, e, NONE);
    else
        sweep_by_season(b, from, to, e, ADDITIVE);
}

/* Advance every candidate by one stretch. `errors`, if given, gets a row for each
   observed value. Returns the number of rows. */
FUNCTION int64_t sweep(Block *block, int64_t from, lanes *errors) {
    const int64_t before = block->n_errors, to = smaller(from + STRETCH, block->job->end);
    if (from == block->job->begin) brown_to_holt(block);
    sweep_by_trend(block, from, to, errors);
    if (block->job->loss == RELATIVE)
        for (int64_t c = 0; c < block->n_vectors * LANES; c++) {
            /* A logarithm is dear: take one only before the product can overflow. */
            double *ratio = cell(block, c, RATIO);
            if (to < block->job->end && *ratio > 1e-30 && *ratio < 1e30) continue;
            *cell(block, c, LOG_RATIO) += *ratio > 0 ? log(*ratio) : INFINITY;
            *ratio = 1;
        }
    return block->n_errors - before;
}

/* Run the block to the end. A candidate that diverges gets an infinite loss. */
FUNCTION void score(Block *block, int64_t count, double *out) {
    const Job *job = block->job;
    for (int64_t t = job->begin; t < job->end; t += STRETCH) sweep(block, t, NULL);
    const double n = block->n_errors ? (double)block->n_errors : 1;
    for (int64_t c = 0; c < count; c++) {
        double loss = *cell(block, c, SUM) / n;
        if (job->loss == RELATIVE) loss *= exp(2 * *cell(block, c, LOG_RATIO) / n);
        out[c] = isfinite(loss) ? loss : INFINITY;
    }
}

FUNCTION void score_points(Block *block, const double *params, const int64_t *slots,
                           int64_t n_slots, const double *points, int64_t n_points,
                           double *out) {
    for (int64_t first = 0; first < n_points; first += BLOCK) {
        const int64_t count = smaller(BLOCK, n_points - first);
        fill(block, params, count);
        for (int64_t i = 0; i < n_slots; i++)
            for (int64_t c = 0; c < count; c++)
                *cell(block, c, slots[i]) = points[i * n_points + first + c];
        score(block, count, out + first);
    }
}

FUNCTION bool losses(const Job *job, const Data *data, const double *params,
                     const int64_t *slots, int64_t n_slots, const double *points,
                     int64_t n_points, double *out) {
    Arena arena = {0};
    Block block = new_block(&arena, data, smaller(BLOCK, n_points));
    block.job = job;
    if (!arena.failed) score_points(&block, params, slots, n_slots, points, n_points, out);
    return release(&arena);
}

FUNCTION void run_job(Block *block, double *params, double *trace, int64_t rows,
                      int64_t length) {
    const Job job = *block->job;
    lanes *p = vector_at(block, 0);
    int64_t phase = 0;
    fill(block, params, 1);
    brown_to_holt(block);
    for (int64_t t = job.begin - job.idle; t < job.end; t++) {
        const double y = t < job.begin ? NAN : block->data->values[t];
        lanes *index = p + SEASON + phase;
        lanes forecast = step(p, index, job.trend, job.season, !isnan(y), splat(y));
        if (++phase == job.period) phase = 0;
        if (t < job.begin) continue;
        double *out = trace + job.out + (t - job.begin);
        out[0] = LANE(forecast, 0);
        if (rows == 1) continue;
        out[length] = LANE(p[LEVEL], 0);
        out[2 * length] = LANE(p[TREND], 0);
        out[3 * length] = LANE(*index, 0);
    }
    params[LEVEL] = LANE(p[LEVEL], 0);
    params[TREND] = LANE(p[TREND], 0);
    for (int64_t i = 0; i < job.period; i++)
        params[SEASON + i] = LANE(p[SEASON + (phase + i) % job.period], 0);
}

FUNCTION bool run(const Job *jobs, int64_t n_jobs, const Data *data, double *params,
                  double *trace, int64_t trace_rows, int64_t trace_length) {
    Arena arena = {0};
    Block block = new_block(&arena, data, 1);
    for (int64_t j = 0; j < n_jobs && !arena.failed; j++) {
        block.job = jobs + j;
        run_job(&block, params + j * data->width, trace, trace_rows, trace_length);
    }
    return release(&arena);
}
