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

/* The table's transpose times what was solved from it, which is symmetric. Zeros are passed
   over, as a holiday's column is little else. Four rows at a time save loads and stores. */
void solved_products(const double *table, const double *solved, int64_t n, int64_t width,
                     double *restrict out) {
    memset(out, 0, (size_t)(width * width) * sizeof(double));
    int64_t t = 0;
    for (; t + 4 <= n; t += 4) {
        const double *row = table + t * width, *solution = solved + t * width;
        for (int64_t j = 0; j < width; j++) {
            const double a = row[j], b = row[width + j], c = row[2 * width + j], d = row[3 * width + j];
            if (fabs(a) + fabs(b) + fabs(c) + fabs(d) == 0) continue;
            for (int64_t k = j; k < width; k++)
                out[j * width + k] += a * solution[k] + b * solution[width + k] + c * solution[2 * width + k] + d * solution[3 * width + k];
        }
    }
    for (int64_t j = 0; j < width; j++)
        for (int64_t k = j; k < width; k++) {
            for (int64_t s = t; s < n; s++) out[j * width + k] += table[s * width + j] * solved[s * width + k];
            out[k * width + j] = out[j * width + k];
        }
}
