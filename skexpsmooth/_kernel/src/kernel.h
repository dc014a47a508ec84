/* What the Python bindings and the instruction sets agree on. Mirrors layout.py. */
#ifndef KERNEL_H
#define KERNEL_H

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef _MSC_VER
#define restrict __restrict
#endif

#if defined(__x86_64__) && defined(__GNUC__) && !defined(_WIN32)
#define HAS_X86_VARIANTS
#endif

#ifndef BASELINE_LANES /* checks set it, to run the code of a wider CPU on this one */
#ifdef __GNUC__
#define BASELINE_LANES 2
#else
#define BASELINE_LANES 1
#endif
#endif

/* Kinds of trend and season. In place of a trend, the last three name a demand model. */
enum { NONE, ADDITIVE, MULTIPLICATIVE, CROSTON, SBA, TSB };
enum { SQUARED, ABSOLUTE, PERCENT, RELATIVE };

/* A parameter vector: constants, states, seasonal indices, then coefficients. */
enum { ALPHA, BETA, GAMMA, PHI, GAMMA_2, GAMMA_3, RHO, LEVEL, TREND, LAST_ERROR, SEASON };
enum { N_CONSTANTS = LEVEL, MOST_SEASONS = 3, MOST_HARMONICS = 12, MICRO = 1000000 };

/* One model on values[begin:end]. layout.py explains each field. */
typedef struct {
    int64_t trend, season, brown, loss, autocorrelated;
    int64_t sizes[MOST_SEASONS], cycles[MOST_SEASONS];
    int64_t horizon, spacing, warm_up;
    int64_t begin, end, idle, out;
} Job;

/* What a run writes besides the last states. */
enum { SQUARES, RELATIVE_SQUARES, LOG_FORECASTS, N_SUMS };
typedef struct {
    double *trace;
    int64_t rows, length;
    double *sums; /* a row for each job, or NULL */
} Record;

/* Long work asks now and then whether to stop, as Python cannot hear Ctrl-C meanwhile. */
typedef struct {
    bool (*ask)(void);
    int64_t steps; /* since it last asked */
    bool stopped;  /* all that is computed from then on is void */
} Interrupt;

enum { STEPS_A_LOOK = 1 << 22 }; /* some hundredths of a second */

static inline bool must_stop(Interrupt *interrupt, int64_t steps) {
    if (!interrupt) return false;
    if (!interrupt->stopped && (interrupt->steps += steps) >= STEPS_A_LOOK)
        *interrupt = (Interrupt){interrupt->ask, 0, interrupt->ask()};
    return interrupt->stopped;
}

typedef struct {
    const double *values;     /* NaN where missing */
    const double *regressors; /* a row for each value */
    int64_t n_regressors;
    int64_t width; /* of a parameter vector */
    Interrupt *interrupt; /* or NULL */
} Data;

/* How hard to search. Constants are given as fractions of their bounds. */
typedef struct {
    const double *axes[N_CONSTANTS];
    int64_t axis_sizes[N_CONSTANTS];
    int64_t n_minima;
    const double *starts;
    int64_t n_starts;
    int64_t max_steps;
    double tolerance, rough_tolerance, merge_radius;
    int simplex;
} SearchSettings;

/* Values for some slots of a parameter vector: a row for each slot, a column for each point. */
typedef struct {
    const int64_t *slots;
    int64_t n_slots;
    const double *values;
    int64_t count;
} Points;

/* Each function returns false when memory runs out. */
typedef struct {
    bool (*losses)(const Job *jobs, int64_t n_jobs, const Data *data, const double *params,
                   Points points, const double *gammas, int64_t n_gammas, double *out);
    bool (*slopes)(const Job *job, const Data *data, const double *params, Points at,
                   const double *units, double base, double *share, double *out);
    bool (*search)(const Job *jobs, int64_t n_jobs, const Data *data, double *params,
                   const double *lower, const double *upper, const SearchSettings *settings,
                   double *out);
} Kernel;

bool run_jobs(const Job *jobs, int64_t n_jobs, const Data *data, double *params,
              const Record *record);

/* The same models on every series: over values[begin:end], or without any for `horizon`. */
typedef struct {
    const Job *models;
    int64_t n_models, n_series, horizon;
    const int64_t *idle, *begin, *end;
    const double *units;
} Members;

bool run_members(const Members *members, const Data *data, double *params, const Record *record);

extern const Kernel kernel_baseline, kernel_avx2, kernel_avx512;

#endif
