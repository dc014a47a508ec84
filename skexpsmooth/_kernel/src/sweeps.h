/* Run a block of candidates over one series, and total their errors. */
#include "horizon.h"

/* Any model, with every vector's states in memory. */
INLINE void sweep_any(Block *block, int64_t from, int64_t to, lanes *errors, Model m, int loss,
                      int64_t n_regressors, bool multistep) {
    const Data data = *block->data;
    Seasons *const s = &block->seasons;
    const int64_t stride = block->stride, n_vectors = block->n_vectors;
    lanes *const first = vector_at(block, 0), *const end = first + n_vectors * stride;
    const bool by_lines = multistep && m.trend <= ADDITIVE && !m.smooth && !n_regressors && goes_by_lines(block);
    int64_t phase[MOST_SEASONS], n_rows = 0;
    for (int k = 0; k < m.n_seasons; k++) phase[k] = s->phase[k];
    for (int64_t t = from; t < to; t++) {
        const double y = data.values[t];
        if (multistep && is_origin(block->job, t)) {
            for (int k = 0; k < m.n_seasons; k++) s->phase[k] = phase[k];
            lanes *const rows = errors ? errors + n_rows * n_vectors : NULL;
            n_rows += by_lines ? charge_lines(block, t, rows) : charge_ahead(block, t, rows, m, loss, n_regressors);
        }
        for (lanes *p = first; isnan(y) && p != end; p += stride)
            step(p, due_in(p, s, phase, m), s, m, false, splat(0), NULL);
        for (lanes *p = first; !isnan(y) && p != end; p += stride) {
            const lanes rest = rest_of(y, &data, n_regressors, p, t);
            const lanes forecast = step(p, due_in(p, s, phase, m), s, m, true, rest, NULL);
            if (!multistep) {
                const lanes error = charge(p, loss, y, rest - forecast);
                if (errors) *errors++ = error;
            }
            /* A ratio of levels means nothing once one is not positive: add 0/0. */
            if (m.trend == MULTIPLICATIVE) p[SUM] += 0 / (p[LEVEL] + magnitude(p[LEVEL]));
        }
        n_rows += !multistep && !isnan(y);
        next_phase(phase, s, m);
    }
    for (int k = 0; k < m.n_seasons; k++) s->phase[k] = phase[k];
    block->n_rows += n_rows;
    if (!by_lines) block->n_errors += n_rows;
}

#define EACH_HELD UNROLLED for (int k = 0; k < held; k++)

/* One-step errors of a model with one season, for `held` vectors from vector v on. The
   loop works on copies that stay in registers. Returns the number of errors. */
INLINE int64_t sweep_held(Block *block, int64_t from, int64_t to, lanes *errors, Model m,
                          int loss, bool regresses, int64_t v, int held) {
    const Data data = *block->data;
    const int64_t stride = block->stride, period = block->seasons.size[0];
    const int64_t n_vectors = block->n_vectors, n_regressors = regresses ? data.n_regressors : 0;
    lanes *const first = vector_at(block, v), copies[WIDE][N_TOTALS + SEASON + 1];
    UNROLLED for (int k = 0; k < held; k++)
        UNROLLED for (int i = -N_TOTALS; i <= SEASON; i++) copies[k][N_TOTALS + i] = first[k * stride + i];

    lanes *const indices = first + SEASON, *due = indices + block->seasons.phase[0];
    const bool for_slopes = held == MONTH_HELD; /* which need no SUM, and have no room for it */
    int64_t n_errors = 0;
    for (int64_t t = from; t < to; t++) {
        const double y = data.values[t];
        lanes *const row = errors ? errors + n_errors * n_vectors + v : NULL;
#define STEP(observed, y)                                                                        \
    step(copies[k] + N_TOTALS, (Due){{m.season ? due + k * stride : copies[k] + N_TOTALS + SEASON}}, \
         NULL, m, observed, y, NULL)
        if (isnan(y)) {
            EACH_HELD STEP(false, splat(0));
        } else {
            EACH_HELD {
                const lanes rest = rest_of(y, &data, n_regressors, first + k * stride, t);
                lanes *const totals = copies[k] + N_TOTALS, error = rest - STEP(true, rest);
                error = for_slopes ? measure(totals, loss, y, error) : charge(totals, loss, y, error);
                if (for_slopes || row) row[k] = error;
            }
            n_errors++;
        }
        if (m.season && ++due == indices + period) due = indices;
    }
    EACH_HELD {
        UNROLLED for (int i = -N_TOTALS; i <= SEASON; i++)
            if (i < 0 || (i >= LEVEL && (i < SEASON || !m.season))) first[k * stride + i] = copies[k][N_TOTALS + i];
    }
#undef STEP
    return n_errors;
}

/* Take in a sale, and return its squared error with those of the zeros before it. */
INLINE lanes charge_sale(lanes *p, const Sale *sale, int kind, bool opens) {
    const lanes rate = p[SEASON], error = sale->size - rate;
    p[WAITED] = opens ? p[WAITED] + (sale->zeros + 1) : splat(sale->zeros + 1);
    take_sale(p, p + SEASON, kind, splat(sale->size), opens);
    return sale->zeros * rate * rate + error * error;
}

/* A whole job's squared errors, a sale at a time, for `held` vectors from vector v on. */
INLINE void sweep_sales(Block *block, int kind, int64_t v, int held) {
    const Sale *const last = block->sales + block->n_sales;
    lanes p[MOST_HELD][SEASON + 1], sums[MOST_HELD];
    EACH_HELD {
        UNROLLED for (int i = 0; i <= SEASON; i++) p[k][i] = vector_at(block, v + k)[i];
        sums[k] = splat(0);
    }
    const Sale *sale = block->sales;
    if (sale < last) EACH_HELD sums[k] += charge_sale(p[k], sale, kind, true);
    while (++sale < last) EACH_HELD sums[k] += charge_sale(p[k], sale, kind, false);
    EACH_HELD vector_at(block, v + k)[SUM] = sums[k] + last->zeros * p[k][SEASON] * p[k][SEASON];
    block->n_errors = block->n_periods;
}

/* What follows turns the common models into compile-time constants. */
#define STRETCH_OF Block *b, int64_t from, int64_t to, lanes *e
#define STRETCH_ON b, from, to, e

INLINE void sweep_one_step(STRETCH_OF, Model m, int loss, bool regresses) {
    int64_t n_errors = 0, v = 0;
    const bool divides = m.season == MULTIPLICATIVE || loss == PERCENT || loss == RELATIVE;
    if (m.trend == ADDITIVE && !divides && !regresses) /* where the latency shows most */
        for (; !e && v + WIDE <= b->n_vectors; v += WIDE)
            n_errors = sweep_held(b, from, to, NULL, m, loss, false, v, WIDE);
    while (v < b->n_vectors) {
#define SWEEP_HELD(held) (n_errors = sweep_held(STRETCH_ON, m, loss, regresses, v, held), v += held)
        const int64_t left = b->n_vectors - v;
        if (left == 1) SWEEP_HELD(1);
        else if (left == 2) SWEEP_HELD(2);
        else if (left == 3) SWEEP_HELD(3);
        /* A pass for one more vector would take nearly as long as that for four. */
        else if (left == MONTH_HELD && e && m.trend && m.season && !regresses) SWEEP_HELD(MONTH_HELD);
        else SWEEP_HELD(MOST_HELD);
#undef SWEEP_HELD
    }
    if (m.season) b->seasons.phase[0] = (b->seasons.phase[0] + to - from) % b->seasons.size[0];
    b->n_errors += n_errors;
    b->n_rows += n_errors;
}

/* A function for each loss of one model, and one that chooses among them. */
#define SWEEP_APART(name, model, loss, regresses) \
    APART void name(STRETCH_OF) { sweep_one_step(STRETCH_ON, model, loss, regresses); }
#define PLAIN_SWEEPS(name, trend, season)                                                            \
    SWEEP_APART(name##_regressors, ((Model){trend, season, 1}), SQUARED, true)                       \
    SWEEP_APART(name##_squared, ((Model){trend, season, 1}), SQUARED, false)                         \
    SWEEP_APART(name##_absolute, ((Model){trend, season, 1}), ABSOLUTE, false)                       \
    SWEEP_APART(name##_percent, ((Model){trend, season, 1}), PERCENT, false)                         \
    SWEEP_APART(name##_relative, ((Model){trend, season, 1}), RELATIVE, false)                       \
    SWEEP_APART(name##_squared_undamped, ((Model){trend, season, 1, .undamped = true}), SQUARED, false)   \
    SWEEP_APART(name##_absolute_undamped, ((Model){trend, season, 1, .undamped = true}), ABSOLUTE, false) \
    INLINE void name(STRETCH_OF) {                                                                   \
        const int64_t loss = b->job->loss;                                                           \
        const bool undamped = trend && b->undamped;                                                  \
        if (b->data->n_regressors) name##_regressors(STRETCH_ON);                                    \
        else if (loss == SQUARED && undamped) name##_squared_undamped(STRETCH_ON);                   \
        else if (loss == SQUARED) name##_squared(STRETCH_ON);                                        \
        else if (loss == ABSOLUTE && undamped) name##_absolute_undamped(STRETCH_ON);                 \
        else if (loss == ABSOLUTE) name##_absolute(STRETCH_ON);                                      \
        else if (loss == PERCENT) name##_percent(STRETCH_ON);                                        \
        else name##_relative(STRETCH_ON);                                                            \
    }

PLAIN_SWEEPS(sweep_level, NONE, NONE)
PLAIN_SWEEPS(sweep_level_plus_season, NONE, ADDITIVE)
PLAIN_SWEEPS(sweep_level_times_season, NONE, MULTIPLICATIVE)
PLAIN_SWEEPS(sweep_trend, ADDITIVE, NONE)
PLAIN_SWEEPS(sweep_trend_plus_season, ADDITIVE, ADDITIVE)
PLAIN_SWEEPS(sweep_trend_times_season, ADDITIVE, MULTIPLICATIVE)

FUNCTION void sweep_plain(STRETCH_OF) {
    const int64_t trend = b->job->trend, season = b->job->season;
    if (!trend && season == NONE) sweep_level(STRETCH_ON);
    else if (!trend && season == ADDITIVE) sweep_level_plus_season(STRETCH_ON);
    else if (!trend) sweep_level_times_season(STRETCH_ON);
    else if (season == NONE) sweep_trend(STRETCH_ON);
    else if (season == ADDITIVE) sweep_trend_plus_season(STRETCH_ON);
    else sweep_trend_times_season(STRETCH_ON);
}

INLINE void sweep_demand_as(STRETCH_OF, int kind) {
    if (kind == TSB || e) sweep_one_step(STRETCH_ON, (Model){kind, NONE, 1}, SQUARED, false);
    else
        for (int64_t v = 0; v < b->n_vectors; v += 2) {
            if (b->n_vectors - v == 1) sweep_sales(b, kind, v, 1);
            else sweep_sales(b, kind, v, 2);
        }
}

FUNCTION void sweep_demand(STRETCH_OF) {
    if (b->job->trend == CROSTON) sweep_demand_as(STRETCH_ON, CROSTON);
    else if (b->job->trend == SBA) sweep_demand_as(STRETCH_ON, SBA);
    else sweep_demand_as(STRETCH_ON, TSB);
}

/* A model without trend or autocorrelation has zeros in their slots. */
INLINE void sweep_full(STRETCH_OF, int season, int n_seasons) {
    const Model m = {ADDITIVE, season, n_seasons, false, true};
    const int loss = (int)b->job->loss;
    if (!b->job->spacing) sweep_any(STRETCH_ON, m, loss, 0, false);
    else if (loss == SQUARED) sweep_any(STRETCH_ON, m, SQUARED, 0, true);
    else if (loss == ABSOLUTE) sweep_any(STRETCH_ON, m, ABSOLUTE, 0, true);
    else sweep_any(STRETCH_ON, m, PERCENT, 0, true);
}

FUNCTION void sweep_by_seasons(STRETCH_OF, Model m) {
    if (m.season == NONE) sweep_full(STRETCH_ON, NONE, 1);
    else if (m.season == ADDITIVE && m.n_seasons == 1) sweep_full(STRETCH_ON, ADDITIVE, 1);
    else if (m.season == ADDITIVE) sweep_full(STRETCH_ON, ADDITIVE, 2);
    else if (m.n_seasons == 1) sweep_full(STRETCH_ON, MULTIPLICATIVE, 1);
    else sweep_full(STRETCH_ON, MULTIPLICATIVE, 2);
}

INLINE void sweep_growth_as(STRETCH_OF, int season) {
    const Model m = {MULTIPLICATIVE, season, 1, .undamped = b->undamped};
    sweep_any(STRETCH_ON, m, (int)b->job->loss, 0, false);
}

APART void sweep_growth(STRETCH_OF) {
    if (b->job->season == NONE) sweep_growth_as(STRETCH_ON, NONE);
    else if (b->job->season == ADDITIVE) sweep_growth_as(STRETCH_ON, ADDITIVE);
    else sweep_growth_as(STRETCH_ON, MULTIPLICATIVE);
}

FUNCTION void sweep_by_model(STRETCH_OF) {
    const Job *job = b->job;
    const Model m = model_of(job);
    const int64_t n_regressors = b->data->n_regressors;
    const bool linear = m.trend <= ADDITIVE && !m.smooth;
    const bool plain = m.n_seasons == 1 && !m.autocorrelated && !job->spacing;
    if (plain && linear && (!n_regressors || job->loss == SQUARED)) sweep_plain(STRETCH_ON);
    else if (plain && m.trend >= CROSTON && job->loss == SQUARED) sweep_demand(STRETCH_ON);
    else if (plain && m.trend == MULTIPLICATIVE && !m.smooth && !n_regressors) sweep_growth(STRETCH_ON);
    else if (linear && m.n_seasons <= 2 && !n_regressors) sweep_by_seasons(STRETCH_ON, m);
    else sweep_any(STRETCH_ON, m, (int)job->loss, n_regressors, job->spacing != 0);
}

INLINE void begin_block(Block *block) {
    begin_seasons(&block->seasons, block->job);
    block->has_lines = false;
    for (int64_t v = 0; v < block->n_vectors; v++) prepare_vector(vector_at(block, v), block->job);
}

/* Roughly, and counted in those of a plain model. Powers and harmonics are costly. */
INLINE int64_t steps_a_period(const Job *job) {
    const bool smooth = job->cycles[0] || job->cycles[1] || job->cycles[2];
    const int64_t cost = job->trend == MULTIPLICATIVE ? 8 * LANES : smooth ? 8 : 1;
    return cost * (job->spacing ? job->horizon / job->spacing + 1 : 1);
}

/* Advance every candidate over values[from:to]. `errors`, if given, gets a row for each
   error, and SUM is then not to be read. Returns the number of rows. */
FUNCTION int64_t sweep(Block *block, int64_t from, int64_t to, lanes *errors) {
    const Job *job = block->job;
    block->n_rows = 0;
    to = smaller(to, job->end);
    if (from == job->begin) begin_block(block);
    if (must_stop(block->data->interrupt, (to - from) * block->n_vectors * steps_a_period(job))) return 0;
    sweep_by_model(block, from, to, errors);
    if (job->loss == RELATIVE)
        for (int64_t c = 0; c < block->n_vectors * LANES; c++) {
            /* A logarithm is costly: take one only before the product can overflow. */
            double *ratio = cell(block, c, RATIO);
            if (to < job->end && *ratio > 1e-30 && *ratio < 1e30) continue;
            *cell(block, c, LOG_RATIO) += *ratio > 0 ? log(*ratio) : INFINITY;
            *ratio = 1;
        }
    return block->n_rows;
}
