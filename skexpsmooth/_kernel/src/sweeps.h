/* Run a block of candidates over one series, and total their errors. */
#include "recursion.h"

enum {
    BLOCK = 16 * LANES, /* candidates in flight: hides the latency, stays in L1 */
    MOST_HELD = 4,      /* vectors whose states fit in registers */
    MONTH_HELD = 5,     /* those that the slopes of a monthly model fill, with four lanes */
    WIDE = 8,           /* enough of them to hide all latency, at the price of some spills */
    STRETCH = 64,       /* periods between two foldings of the running product */
};

/* Running totals, kept in front of each vector's parameters. */
enum { SUM = -1, RATIO = -2, LOG_RATIO = -3, N_TOTALS = 3 };

/* A period with demand, and the zeros since the one before. */
typedef struct {
    double zeros, size;
} Sale;

typedef struct {
    const Job *job;
    const Data *data;
    Sale *sales; /* the job's, if it `goes_by_sales`. One more holds the last zeros. */
    int64_t n_sales, n_periods;
    lanes *cells;
    int64_t stride, n_vectors, n_errors;
    bool undamped; /* every candidate has a PHI of 1 */
    Seasons seasons;
} Block;

/* Croston's forecast stands still between two sales, so their zeros share one error. */
INLINE bool goes_by_sales(const Job *job) {
    return (job->trend == CROSTON || job->trend == SBA) && job->loss == SQUARED && !job->spacing;
}

FUNCTION void new_block(Block *block, Arena *arena, const Job *jobs, int64_t n_jobs,
                        const Data *data, int64_t capacity) {
    int64_t longest = 0;
    for (const Job *job = jobs; job < jobs + n_jobs; job++)
        if (goes_by_sales(job)) longest = larger(longest, job->end - job->begin);
    block->data = data;
    block->stride = N_TOTALS + data->width;
    block->cells = reserve(arena, vectors_for(capacity) * block->stride, sizeof(lanes));
    block->sales = reserve(arena, longest + 1, sizeof(Sale));
}

FUNCTION void take_job(Block *block, const Job *job) {
    block->job = job;
    if (!goes_by_sales(job)) return;
    int64_t n_sales = 0, n_periods = 0, zeros = 0;
    for (int64_t t = job->begin; t < job->end; t++) { /* with no branch to mispredict */
        const double y = block->data->values[t];
        const int64_t sold = y > 0, observed = !isnan(y);
        block->sales[n_sales] = (Sale){(double)zeros, y};
        n_sales += sold;
        n_periods += observed;
        zeros = (zeros + observed) * (1 - sold);
    }
    block->sales[n_sales].zeros = (double)zeros;
    block->n_sales = n_sales;
    block->n_periods = n_periods;
}

INLINE lanes *vector_at(const Block *block, int64_t v) {
    return block->cells + v * block->stride + N_TOTALS;
}

INLINE double *cell(const Block *block, int64_t candidate, int64_t slot) {
    return &LANE(vector_at(block, candidate / LANES)[slot], candidate % LANES);
}

/* End the block with `count` copies of `params`, from vector `first` on, to be varied. */
FUNCTION void fill(Block *block, const double *params, int64_t first, int64_t count) {
    const Job *job = block->job;
    const int64_t width = block->data->width, coefs = width - block->data->n_regressors;
    const int64_t used = SEASON + job->sizes[0] + job->sizes[1] + job->sizes[2];
    block->n_vectors = first + vectors_for(count);
    block->n_errors = 0;
    block->undamped = params[PHI] == 1 && (!first || block->undamped);
    for (int64_t v = first; v < block->n_vectors; v++) {
        lanes *p = vector_at(block, v);
        for (int64_t i = 0; i < used; i++) p[i] = splat(params[i]);
        for (int64_t i = coefs; i < width; i++) p[i] = splat(params[i]);
        p[SUM] = p[LOG_RATIO] = splat(0);
        p[RATIO] = splat(1);
    }
}

/* Say that the caller gives the copies other values in this slot. */
INLINE void vary(Block *block, int64_t slot) { block->undamped &= slot != PHI; }

/* A forecast's error as the loss measures it. A relative one also moves the RATIO. */
INLINE lanes measure(lanes *totals, int loss, double y, lanes error) {
    if (loss == PERCENT) error = error / fabs(y);
    if (loss == RELATIVE) {
        lanes forecast = y - error;
        /* A forecast that is not positive zeroes the product, and so loses. */
        totals[RATIO] *= (forecast + magnitude(forecast)) * (0.5 / y);
        error = error / forecast;
    }
    return error;
}

/* As `measure`, and add it to the SUM. */
INLINE lanes charge(lanes *totals, int loss, double y, lanes error) {
    error = measure(totals, loss, y, error);
    totals[SUM] += loss == SQUARED || loss == RELATIVE ? error * error : magnitude(error);
    return error;
}

/* y, which is value t, less the regressors' effect. */
INLINE lanes rest_of(double y, const Data *data, int64_t n_regressors, const lanes *vector, int64_t t) {
    lanes rest = splat(y);
    for (int64_t i = 0; i < n_regressors; i++)
        rest -= vector[data->width - n_regressors + i] * data->regressors[t * n_regressors + i];
    return rest;
}

/* Charge the errors of the steps from origin t. Returns how many there were. */
INLINE int64_t charge_ahead(Block *block, int64_t t, lanes *errors, Model m, int loss,
                            int64_t n_regressors) {
    const Data data = *block->data;
    const int64_t end = smaller(t + block->job->horizon, block->job->end);
    int64_t row = 0;
    for (int64_t v = 0; v < block->n_vectors; v++) {
        lanes *const p = vector_at(block, v), totals[N_TOTALS] = {0};
        Ahead ahead;
        look_ahead(&ahead, p, &block->seasons, m);
        row = 0;
        for (int64_t u = t; u < end; u++) {
            const lanes forecast = step_ahead(&ahead, p, &block->seasons, m);
            if (isnan(data.values[u])) continue;
            lanes error = rest_of(data.values[u], &data, n_regressors, p, u) - forecast;
            error = charge(totals + N_TOTALS, loss, data.values[u], error);
            if (errors) errors[row * block->n_vectors + v] = error;
            row++;
        }
        p[SUM] += totals[N_TOTALS + SUM];
    }
    return row;
}

/* Any model, with every vector's states in memory. */
INLINE void sweep_any(Block *block, int64_t from, int64_t to, lanes *errors, Model m, int loss,
                      int64_t n_regressors, bool multistep) {
    const Data data = *block->data;
    Seasons *const s = &block->seasons;
    const int64_t stride = block->stride, n_vectors = block->n_vectors;
    lanes *const first = vector_at(block, 0), *const end = first + n_vectors * stride;
    int64_t phase[MOST_SEASONS], n_errors = 0;
    for (int k = 0; k < m.n_seasons; k++) phase[k] = s->phase[k];
    for (int64_t t = from; t < to; t++) {
        const double y = data.values[t];
        if (multistep && is_origin(block->job, t)) {
            for (int k = 0; k < m.n_seasons; k++) s->phase[k] = phase[k];
            lanes *const rows = errors ? errors + n_errors * n_vectors : NULL;
            n_errors += charge_ahead(block, t, rows, m, loss, n_regressors);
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
        n_errors += !multistep && !isnan(y);
        next_phase(phase, s, m);
    }
    for (int k = 0; k < m.n_seasons; k++) s->phase[k] = phase[k];
    block->n_errors += n_errors;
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
}

INLINE void sweep_by_loss(STRETCH_OF, int trend, int season) {
    const Model m = {trend, season, 1}, undamped = {trend, season, 1, .undamped = true};
    const int loss = (int)b->job->loss;
    if (b->data->n_regressors) sweep_one_step(STRETCH_ON, m, SQUARED, true);
    else if (loss == SQUARED && trend && b->undamped) sweep_one_step(STRETCH_ON, undamped, SQUARED, false);
    else if (loss == SQUARED) sweep_one_step(STRETCH_ON, m, SQUARED, false);
    else if (loss == ABSOLUTE && trend && b->undamped) sweep_one_step(STRETCH_ON, undamped, ABSOLUTE, false);
    else if (loss == ABSOLUTE) sweep_one_step(STRETCH_ON, m, ABSOLUTE, false);
    else if (loss == PERCENT) sweep_one_step(STRETCH_ON, m, PERCENT, false);
    else sweep_one_step(STRETCH_ON, m, RELATIVE, false);
}

INLINE void sweep_by_season(STRETCH_OF, int trend) {
    if (b->job->season == NONE) sweep_by_loss(STRETCH_ON, trend, NONE);
    else if (b->job->season == ADDITIVE) sweep_by_loss(STRETCH_ON, trend, ADDITIVE);
    else sweep_by_loss(STRETCH_ON, trend, MULTIPLICATIVE);
}

FUNCTION void sweep_plain(STRETCH_OF) {
    if (b->job->trend == NONE) sweep_by_season(STRETCH_ON, NONE);
    else sweep_by_season(STRETCH_ON, ADDITIVE);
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

FUNCTION void sweep_by_model(STRETCH_OF) {
    const Job *job = b->job;
    const Model m = model_of(job);
    const int64_t n_regressors = b->data->n_regressors;
    const bool linear = m.trend <= ADDITIVE && !m.smooth;
    const bool plain = m.n_seasons == 1 && !m.autocorrelated && !job->spacing;
    if (plain && linear && (!n_regressors || job->loss == SQUARED)) sweep_plain(STRETCH_ON);
    else if (plain && m.trend >= CROSTON && job->loss == SQUARED) sweep_demand(STRETCH_ON);
    else if (linear && m.n_seasons <= 2 && !n_regressors) sweep_by_seasons(STRETCH_ON, m);
    else sweep_any(STRETCH_ON, m, (int)job->loss, n_regressors, job->spacing != 0);
}

INLINE void begin_block(Block *block) {
    begin_seasons(&block->seasons, block->job);
    for (int64_t v = 0; v < block->n_vectors; v++) prepare_vector(vector_at(block, v), block->job);
}

/* Advance every candidate over values[from:to]. `errors`, if given, gets a row for each
   error, and SUM is then not to be read. Returns the number of rows. */
FUNCTION int64_t sweep(Block *block, int64_t from, int64_t to, lanes *errors) {
    const Job *job = block->job;
    const int64_t before = block->n_errors;
    to = smaller(to, job->end);
    if (from == job->begin) begin_block(block);
    sweep_by_model(block, from, to, errors);
    if (job->loss == RELATIVE)
        for (int64_t c = 0; c < block->n_vectors * LANES; c++) {
            /* A logarithm is dear: take one only before the product can overflow. */
            double *ratio = cell(block, c, RATIO);
            if (to < job->end && *ratio > 1e-30 && *ratio < 1e30) continue;
            *cell(block, c, LOG_RATIO) += *ratio > 0 ? log(*ratio) : INFINITY;
            *ratio = 1;
        }
    return block->n_errors - before;
}
