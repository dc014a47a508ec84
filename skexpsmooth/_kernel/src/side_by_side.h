/* One pass over several series. A model with no season does so little in each period that
   one series leaves the processor waiting. Each gets the bits that it would get alone. */
#include "gram.h"

typedef struct {
    const double *values;
    int64_t length, n_errors;
    const double *minimum; /* where its first descent has ended, or NULL until then */
    double least;          /* the loss there */
} Series;

/* The series of a block's vectors: each has `each` of them in a row. */
typedef struct {
    const Series *series[MOST_HELD];
    int64_t count, each;
} Sides;

INLINE bool goes_side_by_side(const Job *job, const Data *data) {
    return job->trend <= ADDITIVE && job->season == NONE && job->loss == SQUARED &&
           !job->autocorrelated && !job->spacing && !data->n_regressors;
}

/* Vector v of each series. */
INLINE void sweep_sides_as(Block *block, const Sides *sides, int64_t v, int64_t from, int64_t to,
                           lanes *errors, Model m) {
    const int held = MOST_HELD;
    const int64_t n_vectors = block->n_vectors, each = sides->each;
    lanes copies[MOST_HELD][N_TOTALS + SEASON + 1];
    const double *values[MOST_HELD];
    int64_t lengths[MOST_HELD];
    EACH_HELD {
        const int64_t side = k < sides->count ? k : 0;
        values[k] = sides->series[side]->values;
        lengths[k] = k < sides->count ? sides->series[k]->length : 0;
        UNROLLED for (int i = -N_TOTALS; i <= SEASON; i++)
            copies[k][N_TOTALS + i] = vector_at(block, side * each + v)[i];
    }
    for (int64_t t = from; t < to; t++)
        EACH_HELD {
            if (t >= lengths[k]) continue;
            lanes *const p = copies[k] + N_TOTALS, error = splat(0);
            const double y = values[k][t];
            const Due due = {{p + SEASON}};
            if (isnan(y)) step(p, due, NULL, m, false, error, NULL);
            else error = charge(p, SQUARED, y, y - step(p, due, NULL, m, true, splat(y), NULL));
            if (errors) errors[(t - from) * n_vectors + k * each + v] = error;
        }
    EACH_HELD {
        if (k >= sides->count) continue;
        lanes *const p = vector_at(block, k * each + v);
        p[SUM] = copies[k][N_TOTALS + SUM];
        p[LEVEL] = copies[k][N_TOTALS + LEVEL];
        p[TREND] = copies[k][N_TOTALS + TREND];
    }
}

/* As `sweep`, counting from each series' start. A missing value has a row of zeros. */
FUNCTION void sweep_sides(Block *block, const Sides *sides, int64_t from, int64_t to, lanes *errors) {
    if (!from) begin_block(block);
    for (int64_t v = 0; v < sides->each; v++) {
        if (block->job->trend) sweep_sides_as(block, sides, v, from, to, errors, (Model){ADDITIVE, NONE, 1});
        else sweep_sides_as(block, sides, v, from, to, errors, (Model){NONE, NONE, 1});
    }
}

INLINE int64_t longest_side(const Sides *sides) {
    int64_t longest = 0;
    for (int64_t k = 0; k < sides->count; k++) longest = larger(longest, sides->series[k]->length);
    return longest;
}

/* As `score`, for every lane. */
FUNCTION void score_sides(Block *block, const Sides *sides, double *out) {
    sweep_sides(block, sides, 0, longest_side(sides), NULL);
    for (int64_t k = 0, v = 0; k < sides->count; k++)
        for (; v < (k + 1) * sides->each; v++) {
            lanes mean = vector_at(block, v)[SUM] / (double)larger(sides->series[k]->n_errors, 1);
            for (int i = 0; i < LANES; i++) *out++ = LANE(mean, i) <= DBL_MAX ? LANE(mean, i) : INFINITY;
        }
}
