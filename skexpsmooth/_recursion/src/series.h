/* Passes over each series of a batch that need no model. Mirrors layout.py. */
#ifndef SERIES_H
#define SERIES_H

#include "kernel.h"

typedef struct {
    const double *values; /* NaN where missing */
    const int64_t *offsets;
    int64_t count;
} Batch;

/* The rows of a summary, which has a column for each series. */
enum { LOWEST, HIGHEST, N_VALUES, LEAD, REACH, TOTAL, N_POSITIVE, N_FRACTIONS, SCALE, EXTENT,
       SUMMARY_ROWS };
enum { ROOT_MEAN, MEAN_CHANGE, MEAN_BEND, SEASONAL_CHANGE, NEW_ZEROS, SEASONAL_ZEROS, CHANGE_ROWS };

/* The rows of what a screening is told of each series, and of what it finds at each value. */
enum { IS_LOGARITHMIC, LEAST_NOISE, SCREEN_ROWS };
enum { SET_ASIDE, SIZES, SHIFTS, SHIFT_SIZES, ADJUSTED, FOUND_ROWS };

void summarise(const Batch *batch, double *out);
void measure_changes(const Batch *batch, int64_t period, double *out);
void seasonal_indices(const Batch *batch, int64_t period, bool multiplicative, double *out);
void early_lines(const Batch *batch, int64_t period, const double *indices, int season,
                 int trend, double *out);
bool find_episodes(const Batch *batch, const double *slack, const double *options,
                   int64_t period, double year, double caution, double *found, double *unrest);

#endif
