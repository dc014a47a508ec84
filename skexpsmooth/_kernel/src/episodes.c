/* Spikes, dips and changes of level. Twin of reference/episodes.py, which explains them. */
#include "series.h"

enum { LONGEST = 6, PERSISTENCE = 3, SIDE = 3, ROUNDS = 6, LEAST_VALUES = 10, MEMORY = 12 };
static const double SPIKE = 5, DIP = 4, AT_END = 5.5, SHIFT = 6;
static const double LEAST = 0.25, LEAST_AT_END = 0.35, LEAST_SHIFT = 0.35;
static const double SKEW_FROM = 0.35, SKEW_TO = 0.5;

/* One series, closed up over its gaps. The arrays have room for all its periods. */
typedef struct {
    int64_t length, count, period, lag, reach;
    int64_t *periods, *lengths;
    double *values, *slack, *sides, *scores, *depths, *by_period, *by_season, *scratch;
    double noise[LONGEST + 1], bar[LONGEST + 1]; /* for a step, then for each length */
    double least_noise;
    bool logarithmic;
    double *found[FOUND_ROWS];
} Series;

/* The k-th smallest, by Hoare's selection. Smaller items end up before it. */
static double select_item(double *items, int64_t n, int64_t k) {
    for (int64_t low = 0, high = n - 1; low < high;) {
        const double pivot = items[(low + high) / 2];
        int64_t less = low, equal;
        /* Swapping every item spares a branch that cannot be predicted. */
        for (int64_t i = low; i <= high; i++) {
            const double item = items[i];
            items[i] = items[less], items[less] = item, less += item < pivot;
        }
        if (k < less) {
            high = less - 1;
            continue;
        }
        equal = less;
        for (int64_t i = less; i <= high; i++) {
            const double item = items[i];
            items[i] = items[equal], items[equal] = item, equal += !(item > pivot);
        }
        if (k < equal) break;
        low = equal;
    }
    return items[k];
}

static double median_of_3(double a, double b, double c) {
    const double low = a < b ? a : b, high = a < b ? b : a;
    return c < low ? low : c > high ? high : c;
}

static double typical_change(double *changes, int64_t n) {
    if (n <= 2) return n == 0 ? 0 : n == 1 ? changes[0] : median_of_3(changes[0], changes[1], 0);
    double high = select_item(changes, n, n / 2), low = n % 2 ? high : changes[0];
    for (int64_t i = 1; n % 2 == 0 && i < n / 2; i++) low = changes[i] > low ? changes[i] : low;
    return (low + high) / 2;
}

static void close_up(Series *s, const double *y) {
    s->count = 0;
    for (int64_t t = 0; t < s->length; t++) {
        s->by_period[t] = s->found[ADJUSTED][t] = NAN;
        if (isnan(y[t]) || s->found[SET_ASIDE][t]) continue;
        if (s->count) s->by_period[t] = y[t] - s->values[s->count - 1];
        s->periods[s->count] = t;
        s->values[s->count++] = y[t];
    }
}

static void take_out_season(Series *s) {
    double drift = 0, index = 0, *indices = s->by_season;
    for (int64_t k = 0; k < s->period; k++) {
        int64_t n = 0;
        for (int64_t t = k; t < s->length; t += s->period)
            if (!isnan(s->by_period[t])) s->scratch[n++] = s->by_period[t];
        drift += indices[k] = typical_change(s->scratch, n);
    }
    drift /= (double)s->period;
    for (int64_t k = 0; k < s->period; k++) s->scratch[k] = indices[k] = index += indices[k] - drift;
    const double middle = select_item(s->scratch, s->period, s->period / 2);
    for (int64_t i = 0; i < s->count; i++) {
        const int64_t t = s->periods[i];
        const double own = indices[t % s->period];
        s->found[ADJUSTED][t] = s->values[i] = s->values[i] - own - drift * (double)t;
        s->slack[i] = 0.35 * fabs(own - middle);
    }
}

/* The level of the three values from i on, or before i. NaN past either end. */
static double after(const Series *s, int64_t i) { return s->sides[i + SIDE]; }
static double before(const Series *s, int64_t i) { return i > 0 ? s->sides[i] : NAN; }

static void measure_noise(Series *s) {
    const int64_t n = s->count;
    const double *v = s->values;
    for (int64_t i = 0; i + SIDE <= n; i++) s->sides[i + SIDE] = median_of_3(v[i], v[i + 1], v[i + 2]);
    s->sides[1] = v[0], s->sides[2] = (v[0] + v[1]) / 2;
    s->sides[n + 1] = (v[n - 2] + v[n - 1]) / 2, s->sides[n + 2] = v[n - 1], s->sides[n + 3] = NAN;
    double *sums = s->depths;
    memset(sums, 0, (size_t)n * sizeof(double));
    for (int64_t k = 0; k <= LONGEST; k++) {
        int64_t m = 0;
        for (int64_t i = 1; i + k < n; i++) {
            if (k) sums[i] += v[i + k - 1];
            s->scratch[m++] = fabs(k ? sums[i] / (double)k - (s->sides[i] + after(s, i + k)) / 2
                                     : after(s, i) - s->sides[i]);
        }
        const double spread = select_item(s->scratch, m, 3 * m / 5) / 0.8416;
        s->noise[k] = fmax(spread, s->least_noise) * (1 + 6 / (double)n);
        s->bar[k] = s->noise[k] * sqrt(log(fmax((double)n, 100)) / log(100));
    }
}

/* How clearly the k values from i are an episode: over 1 to count. Sets its depth. */
static double score_episode(const Series *s, int64_t i, int64_t k, double mean, double *depth) {
    double left = before(s, i), right = after(s, i + k), level = (left + right) / 2;
    double bar = (k < PERSISTENCE ? SPIKE : DIP) * s->bar[k];
    double least = LEAST;
    if (i == 0 || i + k == s->count) {
        if (k >= PERSISTENCE) return 0;
        if (i == 0) level = left = right;
        else level = left, right = before(s, i - LONGEST);
        /* With the value beside them they may be a new level. */
        if ((s->values[i == 0 ? k : i - 1] - level) / (mean - level) > 0.5) return 0;
        bar = AT_END * fmax(s->bar[0], s->bar[1]), least = LEAST_AT_END;
    }
    *depth = mean - level;
    const double sign = *depth > 0 ? 1 : -1, half = fabs(*depth) / 2;
    const double size = fabs(*depth) - (k < PERSISTENCE ? s->slack[i] : 0);
    if (!(size > least * s->logarithmic && size > 0.2 * bar)) return 0;
    if (!(sign * (mean - left) > half && sign * (mean - right) > half)) return 0;
    for (int64_t j = 0; j < k; j++)
        if (!(sign * (s->values[i + j] - level) > (j == 0 || j == k - 1 ? half : 0.6 * half))) return 0;
    const double root = 0.5 * fmin((SKEW_TO - s->noise[1]) / (SKEW_TO - SKEW_FROM), 1);
    return (sign > 0 && s->logarithmic && root > 0 ? expm1(root * size) / root : size) / bar;
}

/* Whether `by_period` has something half as large, of the same sign, about a year from t. */
static bool recurs(const Series *s, int64_t t, double size) {
    for (int64_t side = -1; s->lag > 1 && side <= 1; side += 2)
        for (int64_t u = t + side * s->lag - s->reach; u <= t + side * s->lag + s->reach; u++)
            if (u >= 0 && u < s->length && s->by_period[u] / size > 0.5) return true;
    return false;
}

static bool set_aside_episodes(Series *s) {
    const int64_t n = s->count;
    bool any = false;
    memset(s->by_period, 0, (size_t)s->length * sizeof(double));
    for (int64_t i = 0; i < n; i++) {
        double sum = 0, depth = 0;
        s->scores[i] = 0;
        for (int64_t k = 1; k <= LONGEST && i + k <= n; k++) {
            sum += s->values[i + k - 1];
            const double score = score_episode(s, i, k, sum / (double)k, &depth);
            if (score > s->scores[i]) s->scores[i] = score, s->lengths[i] = k, s->depths[i] = depth;
        }
        if (s->scores[i] > 0.3) s->by_period[s->periods[i]] = s->depths[i];
    }
    for (int64_t i = 0; i < n; i++)
        if (!(s->scores[i] > 1) || recurs(s, s->periods[i], s->depths[i])) s->scores[i] = 0;
    memset(s->by_season, 0, (size_t)s->period * sizeof(double));
    for (int64_t i = 0; i < n; i++) {
        double *best = s->by_season + s->periods[i] % s->period;
        if (s->scores[i] > *best) *best = s->scores[i];
    }
    for (int64_t i = 0; i < n; i++) {
        bool chosen = s->scores[i] > 0;
        if (chosen && s->period > 1) chosen = s->scores[i] >= 0.6 * s->by_season[s->periods[i] % s->period];
        for (int64_t j = i - LONGEST - SIDE; chosen && j <= i + LONGEST + SIDE; j++)
            chosen = j < 0 || j >= n || s->scores[j] <= s->scores[i];
        if (!chosen) continue;
        const double depth = s->logarithmic ? expm1(fmin(s->depths[i], 50)) : s->depths[i];
        s->found[SIZES][s->periods[i]] = depth / s->noise[1];
        for (int64_t j = 0; j < s->lengths[i]; j++) s->found[SET_ASIDE][s->periods[i + j]] = 1;
        any = true;
    }
    return any;
}

static void find_shifts(Series *s) {
    const double bar = fmax(SHIFT * s->bar[0], LEAST_SHIFT * s->logarithmic);
    memset(s->by_period, 0, (size_t)s->length * sizeof(double));
    for (int64_t i = 1; i < s->count; i++) s->by_period[s->periods[i]] = after(s, i) - before(s, i);
    for (int64_t i = PERSISTENCE; i <= s->count - PERSISTENCE; i++) {
        const int64_t t = s->periods[i];
        const double step = s->by_period[t];
        bool is_shift = fabs(step) > fmax(bar, 2 * s->slack[i]) &&
                        (s->values[i] - s->values[i - 1]) / step > 0.6;
        for (int64_t j = 0; is_shift && j < PERSISTENCE; j++)
            is_shift = (s->values[i + j] - before(s, i)) / step > 0.5;
        if (is_shift && !recurs(s, t, step)) s->found[SHIFTS][t] = step;
    }
}

static double volatility_of(const Series *s) {
    double all = 0, lately = 0, weights = 0;
    const double fading = exp(-1.0 / MEMORY);
    for (int64_t i = 1; i < s->count; i++) {
        const double move = fabs(s->values[i] - s->values[i - 1]);
        all += move, lately = fading * lately + move, weights = fading * weights + 1;
    }
    return all > 1e-9 * (double)s->count ? lately / weights * (double)(s->count - 1) / all : 1;
}

bool find_episodes(const Batch *batch, const double *options,
                   int64_t period, double year, double *found, double *volatility) {
    const int64_t total = batch->offsets[batch->count];
    const int64_t room = longest_in(batch) + period + 2 * SIDE;
    double *floats = malloc((size_t)room * 8 * sizeof(double));
    int64_t *ints = malloc((size_t)room * 2 * sizeof(int64_t));
    for (int64_t i = 0; floats && ints && i < batch->count; i++) {
        const int64_t first = batch->offsets[i];
        Series s = {.length = batch->offsets[i + 1] - first, .period = period,
                    .lag = (int64_t)(year + 0.5), .reach = year > 40 ? (int64_t)(year / 52 + 0.5) : 0,
                    .periods = ints, .lengths = ints + room, .values = floats,
                    .slack = floats + room, .sides = floats + 2 * room, .scores = floats + 3 * room,
                    .depths = floats + 4 * room, .by_period = floats + 5 * room,
                    .by_season = floats + 6 * room, .scratch = floats + 7 * room,
                    .logarithmic = options[IS_LOGARITHMIC * batch->count + i] != 0,
                    .least_noise = options[LEAST_NOISE * batch->count + i]};
        for (int r = 0; r < FOUND_ROWS; r++) s.found[r] = found + r * total + first;
        volatility[i] = 1;
        for (int round = 0; round < ROUNDS; round++) {
            close_up(&s, batch->values + first);
            if (s.count < LEAST_VALUES) break;
            take_out_season(&s);
            measure_noise(&s);
            volatility[i] = volatility_of(&s);
            if (set_aside_episodes(&s)) continue;
            find_shifts(&s);
            break;
        }
    }
    const bool had_memory = floats && ints;
    free(floats), free(ints);
    return had_memory;
}
