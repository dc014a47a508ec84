/* Series on the scales that searches work on. Twin of reference/scales.py. */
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
