/* Passes over each series of a batch that need no model. Mirrors layout.py. */
#ifndef SERIES_H
#define SERIES_H

#include "kernel.h"

typedef struct {
    const double *values; /* NaN where missing */
    const int64_t *offsets;
    int64_t count;
} Batch;

/* The tables of a problem. Each has a row for each job, and a column for each slot. */
enum { LOWER, UPPER, UNITS, START, GIVEN, N_TABLES };

/* A job for each pair of a series and a candidate. */
typedef struct {
    const int64_t *series, *chosen;
    const int64_t *first; /* period, by series */
    const double *states; /* by job */
    int64_t count, width;
} Pairs;

/* Each candidate's job, and its first three tables. UNITS has 1 where a slot has those of y. */
typedef struct {
    const Job *jobs;
    const double *tables;
    int64_t count;
} Templates;

static inline int64_t longest_in(const Batch *batch) {
    int64_t longest = 0;
    for (const int64_t *at = batch->offsets; at < batch->offsets + batch->count; at++)
        if (at[1] - at[0] > longest) longest = at[1] - at[0];
    return longest;
}

static inline bool is_fraction(double x) { return fabs(x) < 4.5e15 && x != (double)(int64_t)x; }

/* The rows of a summary, which has a column for each series. */
enum { N_VALUES, LEAD, REACH, N_POSITIVE, N_FRACTIONS, COUNT_ROWS };
enum { LOWEST, HIGHEST, TOTAL, SCALE, EXTENT, SIZE_ROWS };

void summarise(const Batch *batch, int64_t *counts, double *sizes);
bool seasonal_indices(const Batch *batch, int64_t period, bool multiplicative, double *out);
void early_lines(const Batch *batch, int64_t period, const double *indices, int season,
                 int trend, double *out);
void scale_values(const Batch *batch, const double *scale, const double *extent, double *values);
void lay_out_jobs(const Batch *batch, const double *scale, const double *extent, const Pairs *pairs,
                  const Templates *templates, Job *jobs, double *tables);
bool try_cycles(const Batch *batch, const int64_t *lengths, int64_t n_lengths, double *out);
void solve_tridiagonal(const double *diagonal, const double *multipliers, int64_t n,
                       const double *restrict table, int64_t width, double *restrict out);
void solved_products(const double *table, const double *solved, int64_t n, int64_t width,
                     double *restrict out);

#endif
