/* What seasonal means leave unexplained. Twin of reference/cycles.py. */
#include "series.h"

enum { VALUE, BEFORE, TIME, N_TERMS, COUNT = N_TERMS, N_MEANS };

static bool terms_at(const double *y, int64_t n, int64_t t, double *terms) {
    terms[VALUE] = y[t + 1], terms[BEFORE] = y[t], terms[TIME] = (double)t / (double)n;
    return !isnan(y[t + 1] + y[t]);
}

static double dot(const double *a, const double *b, int64_t n) {
    double sum = 0;
    for (int64_t i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

static double weight(const double *target, const double *on, int64_t n) {
    return dot(target, on, n) / (dot(on, on, n) + 1e-300);
}

static void take_out(double *target, double share, const double *on, int64_t n) {
    for (int64_t i = 0; i < n; i++) target[i] -= share * on[i];
}

/* `rows` has room for each term of each period, and `means` for those of each season. */
static double unexplained(const double *y, int64_t n, int64_t length, double *rows, double *means,
                          double *persistence) {
    double terms[N_TERMS];
    int64_t count = 0;
    memset(means, 0, (size_t)(N_MEANS * length) * sizeof(double));
    for (int64_t t = 0, k = 0; t + 1 < n; t++, k = k + 1 < length ? k + 1 : 0) {
        if (!terms_at(y, n, t, terms)) continue;
        for (int i = 0; i < N_TERMS; i++) means[k * N_MEANS + i] += terms[i];
        means[k * N_MEANS + COUNT]++;
    }
    for (double *row = means; row < means + length * N_MEANS; row += N_MEANS)
        for (int i = 0; i < N_TERMS; i++) row[i] /= row[COUNT] ? row[COUNT] : 1;
    for (int64_t t = 0, k = 0; t + 1 < n; t++, k = k + 1 < length ? k + 1 : 0) {
        if (!terms_at(y, n, t, terms)) continue;
        for (int i = 0; i < N_TERMS; i++) rows[i * n + count] = terms[i] - means[k * N_MEANS + i];
        count++;
    }
    double *value = rows + VALUE * n, *before = rows + BEFORE * n, *time = rows + TIME * n;
    take_out(value, weight(value, time, count), time, count);
    take_out(before, weight(before, time, count), time, count);
    *persistence = fmin(fmax(weight(value, before, count), 0), 1);
    take_out(value, *persistence, before, count);
    return dot(value, value, count);
}

bool try_cycles(const Batch *batch, const int64_t *lengths, int64_t n_lengths, double *out) {
    const int64_t total = batch->count * n_lengths, room = longest_in(batch) + 1;
    double *scratch = malloc((size_t)((N_TERMS + N_MEANS) * room) * sizeof(double));
    for (int64_t i = 0; scratch && i < total; i++) {
        const int64_t s = i / n_lengths, n = batch->offsets[s + 1] - batch->offsets[s];
        out[i] = out[total + i] = NAN;
        if (lengths[i] < 1 || lengths[i] > n) continue;
        out[i] = unexplained(batch->values + batch->offsets[s], n, lengths[i], scratch,
                             scratch + N_TERMS * room, out + total + i);
    }
    const bool had_memory = scratch != NULL;
    free(scratch);
    return had_memory;
}
