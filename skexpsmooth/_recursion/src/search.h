/* Screen a coarse grid, then descend from several starts. Twin of numpy_search.py. */
#include "simplex.h"

typedef struct {
    int64_t sizes[N_CONSTANTS], count;
    double *points; /* a row for each free constant */
    double *losses;
    bool *is_minimum;
    int64_t *minima, n_minima;
} Screen;

INLINE double within_bounds(const Descent *d, int slot, double fraction) {
    const double low = d->lower[slot], high = d->upper[slot];
    return clip(low + fraction * (high - low), low, high);
}

FUNCTION void lay_out(Screen *s, const Descent *d, const SearchSettings *settings) {
    s->count = 1;
    for (int k = 0; k < N_CONSTANTS; k++) {
        s->sizes[k] = d->lower[k] < d->upper[k] ? settings->axis_sizes[k] : 1;
        s->count *= s->sizes[k];
    }
    double *point = s->points;
    for (int64_t k = 0, run = s->count; k < N_CONSTANTS; k++) {
        if (!(d->lower[k] < d->upper[k])) continue;
        const int64_t lap = run;
        run /= s->sizes[k];
        for (int64_t a = 0; a < s->sizes[k]; a++) {
            const double value = within_bounds(d, (int)k, settings->axes[k][a]);
            for (int64_t r = 0; r < run; r++) point[a * run + r] = value;
        }
        for (int64_t c = lap; c < s->count; c++) point[c] = point[c - lap];
        point += s->count;
    }
}

/* Mark the points that no neighbour beats. Of equal neighbours the earlier wins. */
FUNCTION void mark_minima(Screen *s) {
    const int64_t count = s->count;
    const double *losses = s->losses;
    bool *is_minimum = s->is_minimum;
    for (int64_t c = 0; c < count; c++) is_minimum[c] = true;
    for (int64_t k = 0, run = count; k < N_CONSTANTS; k++) {
        const int64_t span = run;
        if (s->sizes[k] == 1) continue;
        run /= s->sizes[k];
        for (int64_t lap = 0; lap < count; lap += span)
            for (int64_t c = lap; c + run < lap + span; c++)
                is_minimum[losses[c + run] < losses[c] ? c : c + run] = false;
    }
    s->n_minima = 0;
    for (int64_t c = 0; c < count; c++) {
        s->minima[s->n_minima] = c;
        s->n_minima += is_minimum[c];
    }
}

/* Remove and return the lowest minimum, or -1 when none is left. */
FUNCTION int64_t pop_minimum(Screen *s) {
    int64_t best = -1;
    for (int64_t i = 0; i < s->n_minima; i++) {
        const int64_t c = s->minima[i];
        if (s->is_minimum[c] && (best < 0 || s->losses[c] < s->losses[best])) best = c;
    }
    if (best >= 0) s->is_minimum[best] = false;
    return best;
}

FUNCTION double search_job(Descent *d, Screen *s, const SearchSettings *settings, double *params,
                           double *given, double *trial) {
    int n_tuned = 0;
    while (n_tuned < d->n_free && d->free[n_tuned] < N_CONSTANTS) n_tuned++;
    const size_t bytes = (size_t)d->block.data->width * sizeof(double);
    memcpy(given, params, bytes);
    memcpy(given, d->lower, N_CONSTANTS * sizeof(double));
    lay_out(s, d, settings);
    score_points(&d->block, given, d->free, n_tuned, s->points, s->count, s->losses);
    mark_minima(s);

    double best = INFINITY;
    const double rough = settings->rough_tolerance;
    const int64_t n_starts = s->count > 1 ? settings->n_starts : 0;
    for (int64_t start = -settings->n_minima; start < n_starts; start++) {
        double loss;
        memcpy(trial, given, bytes);
        if (start < 0) {
            const int64_t c = pop_minimum(s);
            if (c < 0) continue;
            for (int k = 0; k < n_tuned; k++) trial[d->free[k]] = s->points[k * s->count + c];
            loss = s->losses[c];
        } else {
            for (int k = 0; k < N_CONSTANTS; k++)
                trial[k] = within_bounds(d, k, settings->starts[start * N_CONSTANTS + k]);
            score_points(&d->block, trial, NULL, 0, NULL, 1, &loss);
        }
        if (d->n_free) loss = descend(d, trial, loss, settings->max_steps, rough);
        /* A later start has to win by more than the descent can resolve. */
        if (loss < best * (1 - 10 * rough) - PERFECT_LOSS) {
            best = loss;
            memcpy(params, trial, bytes);
        }
    }
    if (d->n_free && settings->tolerance < rough)
        best = descend(d, params, best, settings->max_steps, settings->tolerance);
    return settings->simplex && n_tuned ? simplex(d, n_tuned, params, best) : best;
}

FUNCTION bool search(const Job *jobs, int64_t n_jobs, const Data *data, double *params,
                     const double *lower, const double *upper, const SearchSettings *settings,
                     double *out) {
    const int64_t width = data->width;
    int64_t most_free = 0, most_points = 1, horizon = 1;
    for (int64_t j = 0; j < n_jobs; j++) {
        int64_t n_free = 0;
        for (int64_t i = j * width; i < (j + 1) * width; i++) n_free += lower[i] < upper[i];
        if (n_free > most_free) most_free = n_free;
        if (jobs[j].horizon > horizon) horizon = jobs[j].horizon;
        int64_t n_points = 1;
        for (int k = 0; k < N_CONSTANTS; k++)
            if (lower[j * width + k] < upper[j * width + k]) n_points *= settings->axis_sizes[k];
        if (n_points > most_points) most_points = n_points;
    }

    Arena arena = {0};
    Descent d = new_descent(&arena, jobs, n_jobs, data, most_free, horizon);
    Screen screen;
    screen.points = reserve(&arena, N_CONSTANTS * most_points, sizeof(double));
    screen.losses = reserve(&arena, most_points, sizeof(double));
    screen.is_minimum = reserve(&arena, most_points, sizeof(bool));
    screen.minima = reserve(&arena, most_points, sizeof(int64_t));
    double *scratch = reserve(&arena, 2 * width, sizeof(double));
    for (int64_t j = 0; j < n_jobs && !arena.failed; j++) {
        take_job(&d.block, jobs + j);
        d.lower = lower + j * width;
        d.upper = upper + j * width;
        d.n_free = 0;
        d.has_gram = false;
        for (int64_t i = 0; i < width; i++)
            if (d.lower[i] < d.upper[i]) d.free[d.n_free++] = i;
        out[j] = search_job(&d, &screen, settings, params + j * width, scratch, scratch + width);
    }
    return release(&arena);
}
