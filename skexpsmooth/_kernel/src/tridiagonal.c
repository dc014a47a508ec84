/* LAPACK's dpttrs, which is its twin, solves one column after another and so waits on each
   division. Here all columns go through a row together. */
#include "series.h"

/* A column that fades would end in subnormal numbers, which are slow. */
static double flushed(double x) { return x + 1e-130 - 1e-130; }

void solve_tridiagonal(const double *diagonal, const double *multipliers, int64_t n,
                       const double *restrict table, int64_t width, double *restrict out) {
    memcpy(out, table, (size_t)width * sizeof(double));
    for (int64_t t = 1; t < n; t++) {
        double *restrict row = out + t * width;
        const double *restrict before = row - width, multiplier = multipliers[t - 1];
        for (int64_t k = 0; k < width; k++) row[k] = flushed(table[t * width + k] - multiplier * before[k]);
    }
    for (int64_t k = 0; k < width; k++) out[(n - 1) * width + k] /= diagonal[n - 1];
    for (int64_t t = n - 2; t >= 0; t--) {
        double *restrict row = out + t * width;
        const double *restrict after = row + width, multiplier = multipliers[t], inverse = 1 / diagonal[t];
        for (int64_t k = 0; k < width; k++) row[k] = flushed(row[k] * inverse - multiplier * after[k]);
    }
}
