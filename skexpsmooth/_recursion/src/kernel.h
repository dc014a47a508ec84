/* What the Python bindings and the instruction sets agree on. Mirrors layout.py. */
#ifndef KERNEL_H
#define KERNEL_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define HAS_X86_VARIANTS
#endif

enum { NONE, ADDITIVE, MULTIPLICATIVE };
enum { SQUARED, ABSOLUTE, PERCENT, RELATIVE };

/* A parameter vector: constants, states, seasonal indices, then coefficients. */
enum { ALPHA, BETA, GAMMA, PHI, LEVEL, TREND, SEASON, N_CONSTANTS = LEVEL };

/* One model on values[begin:end], after `idle` periods with no value. */
typedef struct {
    int64_t trend, season, period, brown, loss;
    int64_t begin, end, idle, out;
} Job;

typedef struct {
    const double *values;     /* NaN where missing */
    const double *regressors; /* a row for each value */
    int64_t n_regressors;
    int64_t width; /* of a parameter vector */
} Data;

/* How hard to search. Constants are given as fractions of their bounds. */
typedef struct {
    const double *axes[N_CONSTANTS];
    int64_t axis_sizes[N_CONSTANTS];
    int64_t n_minima;
    const double *starts;
    int64_t n_starts;
    int64_t max_steps;
    double tolerance, rough_tolerance;
} SearchSettings;

/* Each function returns false when memory runs out. */
typedef struct {
    bool (*run)(const Job *jobs, int64_t n_jobs, const Data *data, double *params,
                double *trace, int64_t trace_rows, int64_t trace_length);
    bool (*losses)(const Job *job, const Data *data, const double *params,
                   const int64_t *slots, int64_t n_slots, const double *points,
                   int64_t n_points, double *out);
    bool (*search)(const Job *jobs, int64_t n_jobs, const Data *data, double *params,
                   const double *lower, const double *upper, const SearchSettings *settings,
                   double *out);
} Kernel;

extern const Kernel kernel_baseline, kernel_avx2, kernel_avx512;

#endif
