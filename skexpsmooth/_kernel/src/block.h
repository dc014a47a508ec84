/* A block of candidates on one series, and how each totals its errors. */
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

/* The least-squares line through the values of one season within a horizon. */
typedef struct {
    double count, time, value, slope; /* it goes through their mean time and mean value */
    double of_value, of_slope;        /* what an error in each weighs */
    double squares;                   /* that it leaves */
} Line;

typedef struct {
    const Job *job;
    const Data *data;
    Sale *sales; /* the job's, if it `goes_by_sales`. One more holds the last zeros. */
    int64_t n_sales, n_periods;
    Line *lines;  /* by season, if the job `goes_by_lines` */
    bool has_lines; /* those of the origin before */
    lanes *cells;
    int64_t stride, n_vectors, n_errors;
    int64_t n_rows; /* that the errors took, which may be fewer */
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
    block->lines = reserve(arena, data->width, sizeof(Line));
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
