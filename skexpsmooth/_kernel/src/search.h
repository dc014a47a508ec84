/* Screen a coarse grid, then descend from several starts. Twin of reference/search.py. */
#include "simplex.h"

enum { MOST_ALIKE = 32 }; /* jobs whose descents share their passes */

typedef struct {
    int64_t sizes[N_CONSTANTS], count;
    double *points; /* a row for each free constant */
    double *losses;
    bool *is_minimum;
    int64_t *minima, n_minima;
} Screen;

INLINE double within_bounds(const Search *s, int slot, double fraction) {
    const double low = s->lower[slot], high = s->upper[slot];
    return clip(low + fraction * (high - low), low, high);
}

FUNCTION void lay_out(Screen *screen, const Search *s, const SearchSettings *settings) {
    screen->count = 1;
    for (int k = 0; k < N_CONSTANTS; k++) {
        screen->sizes[k] = s->lower[k] < s->upper[k] ? settings->axis_sizes[k] : 1;
        screen->count *= screen->sizes[k];
    }
    double *point = screen->points;
    for (int64_t k = 0, run = screen->count; k < N_CONSTANTS; k++) {
        if (!(s->lower[k] < s->upper[k])) continue;
        const int64_t lap = run;
        run /= screen->sizes[k];
        for (int64_t a = 0; a < screen->sizes[k]; a++) {
            const double value = within_bounds(s, (int)k, settings->axes[k][a]);
            for (int64_t r = 0; r < run; r++) point[a * run + r] = value;
        }
        for (int64_t c = lap; c < screen->count; c++) point[c] = point[c - lap];
        point += screen->count;
    }
}

/* Mark the points that no neighbour beats. Of equal neighbours the earlier wins. */
FUNCTION void mark_minima(Screen *screen) {
    const int64_t count = screen->count;
    const double *losses = screen->losses;
    bool *is_minimum = screen->is_minimum;
    for (int64_t c = 0; c < count; c++) is_minimum[c] = true;
    for (int64_t k = 0, run = count; k < N_CONSTANTS; k++) {
        const int64_t span = run;
        if (screen->sizes[k] == 1) continue;
        run /= screen->sizes[k];
        for (int64_t lap = 0; lap < count; lap += span)
            for (int64_t c = lap; c + run < lap + span; c++)
                is_minimum[losses[c + run] < losses[c] ? c : c + run] = false;
    }
    screen->n_minima = 0;
    for (int64_t c = 0; c < count; c++) {
        screen->minima[screen->n_minima] = c;
        screen->n_minima += is_minimum[c];
    }
}

/* Remove and return the lowest minimum, or -1 when none is left. */
FUNCTION int64_t pop_minimum(Screen *screen) {
    int64_t best = -1;
    for (int64_t i = 0; i < screen->n_minima; i++) {
        const int64_t c = screen->minima[i];
        if (screen->is_minimum[c] && (best < 0 || screen->losses[c] < screen->losses[best])) best = c;
    }
    if (best >= 0) screen->is_minimum[best] = false;
    return best;
}

/* Add point c of the screen. */
INLINE void add_start(StartPoints *starts, const Search *s, const Screen *screen, int n_tuned,
                      const double *given, int64_t c) {
    const int64_t width = s->block.data->width;
    double *row = starts->rows + starts->count * width;
    memcpy(row, given, (size_t)width * sizeof(double));
    for (int k = 0; k < n_tuned; k++) row[s->free[k]] = screen->points[k * screen->count + c];
    starts->losses[starts->count++] = screen->losses[c];
}

/* Add the screen's lowest minima, then the fixed starts. */
FUNCTION void find_starts(StartPoints *starts, Search *s, Screen *screen, int n_tuned,
                          const SearchSettings *settings, const double *given) {
    lay_out(screen, s, settings);
    score_points(&s->block, given, (Points){s->free, n_tuned, screen->points, screen->count},
                 screen->losses);
    mark_minima(screen);
    for (int64_t k = 0, c; k < settings->n_minima && (c = pop_minimum(screen)) >= 0; k++)
        add_start(starts, s, screen, n_tuned, given, c);

    const int64_t n = screen->count = screen->count > 1 ? settings->n_starts : 0;
    for (int k = 0; k < n_tuned; k++)
        for (int64_t c = 0, slot = s->free[k]; c < n; c++)
            screen->points[k * n + c] = within_bounds(s, (int)slot, settings->starts[c * N_CONSTANTS + slot]);
    score_points(&s->block, given, (Points){s->free, n_tuned, screen->points, n}, screen->losses);
    for (int64_t c = 0; c < n; c++) add_start(starts, s, screen, n_tuned, given, c);
}

/* Search jobs that are alike. `best` comes with their given rows, and leaves with the best. */
FUNCTION void search_jobs(Search *s, Screen *screen, StartPoints *starts,
                          const SearchSettings *settings, const Job *jobs, StartPoints *best) {
    int n_tuned = 0;
    while (n_tuned < s->n_free && s->free[n_tuned] < N_CONSTANTS) n_tuned++;
    const int64_t width = s->block.data->width, max_steps = s->n_free ? settings->max_steps : 0;
    Series series[MOST_ALIKE];
    starts->count = 0;
    for (int64_t j = 0; j < best->count; j++) {
        double *given = best->rows + j * width;
        memcpy(given, s->lower, N_CONSTANTS * sizeof(double));
        take_job(&s->block, jobs + j);
        const int64_t first = starts->count;
        find_starts(starts, s, screen, n_tuned, settings, given);
        const double *values = s->block.data->values + jobs[j].begin;
        series[j] = (Series){values, jobs[j].end - jobs[j].begin, s->block.n_errors};
        for (int64_t k = first; k < starts->count; k++) starts->series[k] = series + j;
        /* The screen's lowest point moves to `best`, to descend ahead of the others. */
        memcpy(given, starts->rows + first * width, (size_t)width * sizeof(double));
        best->series[j] = series + j;
        best->losses[j] = starts->losses[first];
        starts->losses[first] = INFINITY;
    }

    const double rough = settings->rough_tolerance;
    descend(s, best, max_steps, rough);
    for (int64_t j = 0; j < best->count; j++) {
        series[j].minimum = best->rows + j * width;
        series[j].least = best->losses[j];
    }
    descend(s, starts, max_steps, rough);
    for (int64_t j = 0; j < best->count; j++) series[j].minimum = NULL;
    for (int64_t k = 0; k < starts->count; k++) {
        const int64_t j = starts->series[k] - series;
        /* A later start has to win by more than the descent can resolve. */
        if (!(starts->losses[k] < best->losses[j] * (1 - 10 * rough) - PERFECT_LOSS)) continue;
        best->losses[j] = starts->losses[k];
        memcpy(best->rows + j * width, starts->rows + k * width, (size_t)width * sizeof(double));
    }
    if (settings->tolerance < rough) descend(s, best, max_steps, settings->tolerance);
    if (settings->simplex && n_tuned) *best->losses = simplex(s, n_tuned, best->rows, *best->losses);
}

/* How many of the first jobs can go side by side, as they differ only in their series. */
FUNCTION int64_t count_alike(const Search *s, const Job *jobs, int64_t n_jobs) {
    const int64_t width = s->block.data->width;
    const size_t bytes = (size_t)width * sizeof(double);
    int64_t count = 1;
    while (count < smaller(n_jobs, MOST_ALIKE) && goes_side_by_side(jobs, s->block.data) &&
           !memcmp(jobs, jobs + count, offsetof(Job, begin)) &&
           !memcmp(s->lower, s->lower + count * width, bytes) &&
           !memcmp(s->upper, s->upper + count * width, bytes))
        count++;
    return count;
}

FUNCTION bool search(const Job *jobs, int64_t n_jobs, const Data *data, double *params,
                     const double *lower, const double *upper, const SearchSettings *settings,
                     double *out) {
    const int64_t width = data->width;
    int64_t most_free = 0, most_points = larger(settings->n_starts, 1), horizon = 1;
    for (int64_t j = 0; j < n_jobs; j++) {
        int64_t n_free = 0;
        for (int64_t i = j * width; i < (j + 1) * width; i++) n_free += lower[i] < upper[i];
        most_free = larger(most_free, n_free);
        horizon = larger(horizon, jobs[j].horizon);
        int64_t n_points = 1;
        for (int k = 0; k < N_CONSTANTS; k++)
            if (lower[j * width + k] < upper[j * width + k]) n_points *= settings->axis_sizes[k];
        most_points = larger(most_points, n_points);
    }

    Arena arena = {0};
    Search s = {.merge_radius = settings->merge_radius};
    new_search(&s, &arena, jobs, n_jobs, data, most_free, horizon);
    Screen screen;
    screen.points = reserve(&arena, N_CONSTANTS * most_points, sizeof(double));
    screen.losses = reserve(&arena, most_points, sizeof(double));
    screen.is_minimum = reserve(&arena, most_points, sizeof(bool));
    screen.minima = reserve(&arena, most_points, sizeof(int64_t));
    bool any_alike = false;
    for (int64_t j = 0; j < n_jobs; j++) any_alike |= goes_side_by_side(jobs + j, data);
    const int64_t most_jobs = any_alike ? smaller(n_jobs, MOST_ALIKE) : 1;
    const int64_t most_starts = most_jobs * (settings->n_minima + settings->n_starts);
    StartPoints starts;
    starts.rows = reserve(&arena, most_starts * width, sizeof(double));
    starts.losses = reserve(&arena, most_starts, sizeof(double));
    starts.series = reserve(&arena, most_starts, sizeof(Series *));
    for (int64_t j = 0, count; j < n_jobs && !arena.failed && !must_stop(data->interrupt, 0); j += count) {
        s.lower = lower + j * width;
        s.upper = upper + j * width;
        s.n_free = 0;
        for (int64_t i = 0; i < width; i++)
            if (s.lower[i] < s.upper[i]) s.free[s.n_free++] = i;
        for (int k = 0; k < TOGETHER; k++) s.descents[k].has_gram = false;
        count = settings->simplex ? 1 : count_alike(&s, jobs + j, n_jobs - j);
        s.several = count > 1;
        const Series *series[MOST_ALIKE];
        StartPoints best = {params + j * width, out + j, series, count};
        search_jobs(&s, &screen, &starts, settings, jobs + j, &best);
    }
    return release(&arena);
}
