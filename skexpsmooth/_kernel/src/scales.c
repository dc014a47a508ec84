/* Series on the scales that searches and screenings work on. Twin of reference/scales.py. */
#include "series.h"

enum { MOST_DROPPED = 23 }; /* bits */

static double rounding_cut(double extent) {
    int dropped = MOST_DROPPED;
    for (double bar = sqrt(2); dropped && extent <= bar; bar /= 2) dropped--;
    return (double)(1 << dropped) + 1;
}

static double rounded(double number, double cut) {
    const double large = number * cut;
    return (number - large) + large;
}

void scale_values(const Batch *batch, const double *scale, const double *extent, double *values) {
    for (int64_t s = 0; s < batch->count; s++) {
        const double unit = scale[s], cut = extent ? rounding_cut(extent[s]) : 0;
        for (int64_t t = batch->offsets[s]; t < batch->offsets[s + 1]; t++) {
            values[t] = batch->values[t] / unit;
            if (extent) values[t] = rounded(values[t], cut);
        }
    }
}

void lay_out_jobs(const Batch *batch, const double *scale, const double *extent, const Pairs *pairs,
                  const Templates *templates, Job *jobs, double *tables) {
    const int64_t width = pairs->width, size = pairs->count * width;
    for (int64_t j = 0; j < pairs->count; j++) {
        const int64_t s = pairs->series[j], c = pairs->chosen[j];
        jobs[j] = templates->jobs[c];
        jobs[j].begin = batch->offsets[s] + pairs->first[s];
        jobs[j].end = batch->offsets[s + 1];
        double *row = tables + j * width;
        for (int k = LOWER; k <= UNITS; k++)
            memcpy(row + k * size, templates->tables + (k * templates->count + c) * width,
                   (size_t)width * sizeof(double));
        double *units = row + UNITS * size, *start = row + START * size, *given = row + GIVEN * size;
        const double cut = extent ? rounding_cut(extent[s]) : 0;
        for (int64_t i = 0; i < width; i++) {
            given[i] = i < LEVEL ? row[i] : pairs->states[j * (width - LEVEL) + i - LEVEL];
            units[i] = units[i] ? scale[s] : 1;
            start[i] = given[i] / units[i];
            if (extent && i >= LEVEL) start[i] = rounded(start[i], cut);
        }
    }
}

void level_series(const Batch *batch, double *values, double *rows) {
    for (int64_t s = 0; s < batch->count; s++) {
        const double *y = batch->values + batch->offsets[s];
        const int64_t n = batch->offsets[s + 1] - batch->offsets[s];
        double roots = 0, n_positive = 0, largest = 0;
        bool logarithmic = true, whole = true;
        for (int64_t t = 0; t < n; t++) {
            if (isnan(y[t])) continue;
            roots += sqrt(fabs(y[t]));
            n_positive += y[t] > 0;
            largest = fabs(y[t]) > largest ? fabs(y[t]) : largest;
            logarithmic &= y[t] >= 0;
            whole &= !is_fraction(y[t]);
        }
        const double root = roots / fmax(n_positive, 1), base = 0.1 * root * root + 1e-300;
        for (int64_t t = 0; t < n; t++) {
            const double lifted = y[t] + base > DBL_MAX ? DBL_MAX : y[t] + base;
            values[batch->offsets[s] + t] = logarithmic ? log(lifted) : y[t] / largest;
        }
        rows[IS_LOGARITHMIC * batch->count + s] = logarithmic;
        rows[LEAST_NOISE * batch->count + s] = logarithmic && whole ? 0.07 / base : 1e-6;
        rows[BASE * batch->count + s] = logarithmic ? base : 0;
    }
}
