/* Summaries and start states. Twin of reference/series.py. */
#include "series.h"

enum { CYCLES = 10, LINE_VALUES = 10 };

static void store(double *out, int64_t count, int64_t s, const double *rows, int n_rows) {
    for (int r = 0; r < n_rows; r++) out[r * count + s] = rows[r];
}

void summarise(const Batch *batch, int64_t *counts, double *sizes) {
    for (int64_t s = 0; s < batch->count; s++) {
        const double *y = batch->values + batch->offsets[s];
        int64_t n = batch->offsets[s + 1] - batch->offsets[s];
        double low = INFINITY, high = -INFINITY, total = 0;
        int64_t count = 0, lead = 0, reach = 0, positive = 0, fractions = 0;
        for (int64_t t = 0; t < n; t++) {
            const double value = y[t];
            if (isnan(value)) continue;
            if (!count++) lead = t;
            reach = t + 1;
            low = value < low ? value : low;
            high = value > high ? value : high;
            total += value;
            positive += value > 0;
            fractions += is_fraction(value);
        }
        const double largest = high > -low ? high : -low, scale = largest > 0 ? largest : 1;
        const double rows[SIZE_ROWS] = {count ? low : NAN, count ? high : NAN, total, scale,
                                        count ? high / scale - low / scale : NAN};
        store(sizes, batch->count, s, rows, SIZE_ROWS);
        const int64_t counted[COUNT_ROWS] = {count, lead, reach, positive, fractions};
        for (int r = 0; r < COUNT_ROWS; r++) counts[r * batch->count + s] = counted[r];
    }
}

/* Fill missing values from a line with an intercept for each season. */
static void fill_holes(double *y, int64_t n, int64_t period, bool positive, double *intercepts) {
    double rise = 0, spread = 0, mean = 0, n_seen = 0, *middles = intercepts + period;
    for (int64_t k = 0; k < period; k++) {
        double count = 0, times = 0, total = 0;
        for (int64_t t = k; t < n; t += period)
            if (!isnan(y[t])) count++, times += (double)t, total += positive ? log(y[t]) : y[t];
        middles[k] = count ? times / count : NAN;
        intercepts[k] = count ? total / count : NAN;
        for (int64_t t = k; t < n; t += period) {
            if (isnan(y[t])) continue;
            const double distance = (double)t - middles[k];
            spread += distance * distance;
            rise += distance * ((positive ? log(y[t]) : y[t]) - intercepts[k]);
        }
    }
    const double slope = rise / fmax(spread, 1);
    for (int64_t k = 0; k < period; k++) {
        intercepts[k] -= slope * middles[k];
        if (!isnan(intercepts[k])) mean += intercepts[k], n_seen++;
    }
    for (int64_t t = 0; t < n; t++) {
        if (!isnan(y[t])) continue;
        const double of_season = intercepts[t % period];
        const double line = (isnan(of_season) ? mean / n_seen : of_season) + slope * (double)t;
        y[t] = positive ? exp(line) : line;
    }
}

static void mean_swings(const double *y, int64_t n, int64_t period, bool multiplicative,
                        double *indices) {
    const int64_t half = period / 2;
    double window = 0, centre = 0;
    for (int64_t k = 0; k < period; k++) indices[k] = 0;
    /* Less the first value, so that the running sum stays precise. */
    for (int64_t t = 0; t < 2 * half; t++) window += y[t] - y[0];
    for (int64_t t = half, phase = half; t < n - half; t++) {
        const double first = y[t - half] - y[0], last = y[t + half] - y[0];
        window += last;
        const double sum = period % 2 ? window : window - (first + last) / 2;
        const double trend = sum / (double)period + y[0];
        indices[phase] += multiplicative ? y[t] / trend : y[t] - trend;
        window -= first;
        if (++phase == period) phase = 0;
    }
    for (int64_t k = 0; k < period; k++) {
        const int64_t first = k >= half ? k : k + period;
        indices[k] /= (double)((n - half - first + period - 1) / period);
        centre += indices[k];
    }
    centre /= (double)period;
    for (int64_t k = 0; k < period; k++)
        indices[k] = multiplicative ? indices[k] / centre : indices[k] - centre;
}

bool seasonal_indices(const Batch *batch, int64_t period, bool multiplicative, double *out) {
    double *head = malloc((size_t)((CYCLES + 2) * period) * sizeof(double));
    for (int64_t s = 0; head && s < batch->count; s++) {
        const double *y = batch->values + batch->offsets[s];
        int64_t span = batch->offsets[s + 1] - batch->offsets[s];
        while (span && isnan(*y)) y++, span--;
        while (span && isnan(y[span - 1])) span--;
        const int64_t n = span > CYCLES * period ? CYCLES * period : span < 2 * period ? 2 * period : span;
        bool has_holes = false;
        for (int64_t t = 0; t < n; t++) {
            head[t] = t < span ? y[t] : NAN;
            has_holes |= isnan(head[t]) != 0;
        }
        if (has_holes) fill_holes(head, n, period, multiplicative, head + CYCLES * period);
        mean_swings(head, n, period, multiplicative, out + s * period);
    }
    const bool had_memory = head != NULL;
    free(head);
    return had_memory;
}

static double without_season(double y, const double *indices, int64_t phase, int season) {
    return season == NONE ? y : season == ADDITIVE ? y - indices[phase] : y / indices[phase];
}

void early_lines(const Batch *batch, int64_t period, const double *indices, int season,
                 int trend, double *out) {
    const int64_t most = period > LINE_VALUES ? period : LINE_VALUES;
    for (int64_t s = 0; s < batch->count; s++) {
        const double *y = batch->values + batch->offsets[s];
        int64_t n = batch->offsets[s + 1] - batch->offsets[s];
        while (n && isnan(*y)) y++, n--;
        const double *of_season = indices + s * period;
        double largest = 0, count = 0, middle = 0;
        int64_t end = 0;
        for (; end < n && count < (double)most; end++) {
            if (isnan(y[end])) continue;
            largest = fmax(largest, fabs(without_season(y[end], of_season, end % period, season)));
            middle += (double)end;
            count++;
        }
        middle /= count;
        double first = NAN, mean = 0, spread = 0, slope = 0;
        for (int64_t t = 0; t < end; t++) {
            if (isnan(y[t])) continue;
            double value = without_season(y[t], of_season, t % period, season);
            if (trend == MULTIPLICATIVE) value = log(fmax(value, 1e-3 * largest));
            if (!t) first = value;
            /* Less the first value, which gives exact zeros for a constant series. */
            const double distance = (double)t - middle, rise = (value - first) / count;
            mean += rise;
            spread += distance * distance / count;
            slope += distance * rise;
        }
        mean += first;
        slope = trend ? slope / fmax(spread, 0.25) : 0;
        double rows[3] = {trend ? mean - slope * (middle + 1) : mean, slope, mean};
        for (int r = 0; trend == MULTIPLICATIVE && r < 3; r++) rows[r] = exp(rows[r]);
        if (trend == ADDITIVE && season == MULTIPLICATIVE && !(rows[0] > 0)) rows[0] = first;
        store(out, batch->count, s, rows, 3);
    }
}
