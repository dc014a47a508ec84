/* A pass of a bank of filters. Mirrors bank_layout.py, which explains each field. */
#ifndef BANK_H
#define BANK_H

#include "kernel.h"

enum { MEMBER_BLOCK = 8 };
enum { STEADY, OUTLIER, NEW_LEVEL, NEW_SLOPE, N_REGIMES };

enum {
    C_LEVEL_NOISE, C_SLOPE_NOISE, C_AR_NOISE, C_START_SLOPE, C_SLOPE_JUMP,
    C_PHI, C_RHO, C_GAMMA, C_LATER_GAMMA,
    C_OUTLIER_CHANCE, C_LEVEL_CHANCE, C_SLOPE_CHANCE,
    C_RELATIVE, C_DECAYS, C_PROFILE, C_START_VARIANCE, C_LEAST_LEVEL, C_BELIEF,
    C_FLOOR, C_ERROR_CAP, CONSTANT_ROWS
};
enum { STATE_ROWS = 10 * N_REGIMES + 8 }; /* before the seasons' drifts */
enum { T_FORECAST, T_LEVEL, T_SLOPE, T_SEASON, T_OUTLIER, T_OUTLIER_BEFORE, TRACE_ROWS };

typedef struct {
    int64_t n_series, n_values, n_members, n_seasons, n_drifts, n_trials;
    const double *values, *profiles, *bounds; /* the last may be NULL */
    const int64_t *offsets, *phases, *lengths;
    const double *constants;
    const int64_t *origins, *leads;
    const double *trial_profiles;
    /* To weigh the members; or all NULL. */
    const double *memory;
    double *log_likelihood, *error;
    /* To follow those that are weighed; or all NULL. */
    const double *weights;
    double *states, *trace, *forecasts;
    Interrupt *interrupt;
} Bank;

/* Each returns false when memory runs out. */
typedef bool Filter(const Bank *bank);
Filter filter_baseline, filter_avx2, filter_avx512;

#endif
