/* The state of a descent, and the slopes and curvatures at its point. */
#include "side_by_side.h"

/* One recursion leaves the processor waiting, so several descents share each pass. */
enum { TOGETHER = MOST_HELD, N_TRIALS = 8, N_AROUND = 7 };
static const double AROUND = 1e-5;

typedef struct {
    double *params, *loss; /* the caller's, which move; NULL while it has none */
    const Series *series;
    double damping;
    int64_t n_steps;
    Gram gram;
    double *centre; /* the point that `gram` is for, if `has_gram` */
    bool has_gram;
    double *nudges; /* by column of `gram` */
    double *move;
} Descent;

/* What the descents of one job share, or of several jobs that differ only in their series. */
typedef struct {
    Block block;
    bool several;
    double merge_radius;
    const double *lower, *upper;
    int64_t *free, n_free;
    Descent descents[TOGETHER];
    lanes *errors;
    double *factor, *solution;
    int64_t *loose;
    bool *pinned;
} Search;

FUNCTION void new_search(Search *s, Arena *arena, const Job *jobs, int64_t n_jobs,
                         const Data *data, int64_t most_free, int64_t horizon) {
    const int64_t size = (most_free + 8) / 8 * 8, n_rows = STRETCH + horizon + 1;
    const int64_t each = size * size + 2 * size + (data->width + 7) / 8 * 8;
    new_block(&s->block, arena, jobs, n_jobs, data, larger(size, larger(BLOCK, TOGETHER * N_TRIALS)));
    s->free = reserve(arena, size, sizeof(int64_t));
    s->loose = reserve(arena, size, sizeof(int64_t));
    s->pinned = reserve(arena, size, sizeof(bool));
    s->errors = reserve(arena, n_rows * larger(size, MOST_HELD * LANES), sizeof(double));
    s->factor = reserve(arena, size * size, sizeof(double));
    s->solution = reserve(arena, size, sizeof(double));
    double *weights = reserve(arena, n_rows, sizeof(double));
    double *next = reserve(arena, TOGETHER * each, sizeof(double));
    for (Descent *d = s->descents; next && d < s->descents + TOGETHER; d++, next += each) {
        d->gram = (Gram){.sums = next, .weights = weights, .stride = size};
        d->nudges = next + size * size;
        d->move = d->nudges + size;
        d->centre = d->move + size;
    }
}

INLINE double clip(double x, double low, double high) {
    return x < low ? low : x > high ? high : x;
}

INLINE bool is_absolute(const Job *job) { return job->loss == ABSOLUTE || job->loss == PERCENT; }

/* In the Gram matrix's place: the loss, with half its slopes and curvatures in two constants. */
FUNCTION void differentiate(Search *s, Descent *d) {
    static const double ways[2][N_AROUND] = {{0, 1, -1, 0, 0, 1, -1}, {0, 0, 0, 1, -1, 1, -1}};
    double points[2 * N_AROUND], f[N_AROUND], bends[3];
    for (int i = 0; i < 2; i++)
        for (int c = 0; c < N_AROUND; c++)
            points[i * N_AROUND + c] = d->params[s->free[i]] + AROUND * ways[i][c];
    score_points(&s->block, d->params, (Points){s->free, 2, points, N_AROUND}, f);
    for (int k = 0; k < 3; k++)
        bends[k] = (f[2 * k + 1] + f[2 * k + 2] - 2 * f[0]) / (2 * AROUND * AROUND);
    GRAM(&d->gram, 0, 0) = f[0];
    for (int i = 0; i < 2; i++) {
        GRAM(&d->gram, i + 1, 0) = (f[2 * i + 1] - f[2 * i + 2]) / (4 * AROUND);
        GRAM(&d->gram, i + 1, i + 1) = fabs(bends[i]);
    }
    GRAM(&d->gram, 2, 1) = (bends[2] - bends[0] - bends[1]) / 2;
}

/* From vector v on: the point itself, then a copy that is nudged along each free slot. */
INLINE void nudge(Search *s, Descent *d, int64_t v) {
    const double noise = is_absolute(s->block.job) ? *d->loss : sqrt(*d->loss);
    const double of_constants = sqrt(DBL_EPSILON / clip(noise, 1e-10, 1));
    fill(&s->block, d->params, v, s->n_free + 1);
    for (int64_t i = 0; i < s->n_free; i++) {
        const int64_t slot = s->free[i];
        d->nudges[i + 1] = slot < N_CONSTANTS   ? of_constants
                           : s->lower[slot] > 0 ? 1e-7 * d->params[slot]
                                                : 1e-7;
        vary(&s->block, slot);
        *cell(&s->block, v * LANES + i + 1, slot) += d->nudges[i + 1];
    }
    Gram *g = &d->gram;
    g->size = s->n_free + 1;
    memset(g->sums, 0, (size_t)((s->n_free + TILE) / TILE * TILE * g->stride) * sizeof(double));
}

/* Turn the products of differences into those of derivatives. */
INLINE void divide_by_nudges(Search *s, Descent *d, int64_t v) {
    const Block *block = &s->block;
    Gram *g = &d->gram;
    /* Relative errors count times the forecasts' geometric mean, which moves too. */
    double *shift = d->move, *slopes = s->solution;
    const double *nudges = d->nudges;
    for (int64_t i = 1, c = v * LANES; i < g->size; i++) {
        const double rise = *cell(block, c + i, LOG_RATIO) - *cell(block, c, LOG_RATIO);
        shift[i] = rise / (double)d->series->n_errors;
        slopes[i] = GRAM(g, i, 0);
    }
    /* Whole vectors spoil column 0, which is then set, and cells above the diagonal. */
    for (int64_t i = 1; i < g->size; i++) {
        const double by = shift[i], nudge = nudges[i], slope = slopes[i] + by * GRAM(g, 0, 0);
        lanes *row = (lanes *)&GRAM(g, i, 0);
        for (int64_t w = 0; w < vectors_for(i + 1); w++)
            row[w] = (row[w] + by * ((lanes *)slopes)[w] + ((lanes *)shift)[w] * slope) /
                     (nudge * ((const lanes *)nudges)[w]);
        GRAM(g, i, 0) = slope / nudge;
    }
}

INLINE Sides sides_of(Descent **ds, int64_t count, int64_t each) {
    Sides sides = {{NULL}, count, each};
    for (int64_t k = 0; k < count; k++) sides.series[k] = ds[k]->series;
    return sides;
}

/* One pass over the series, for descents that take `each` vectors. */
FUNCTION void linearise_together(Search *s, Descent **ds, int64_t count, int64_t each) {
    Block *block = &s->block;
    const Job *job = block->job;
    for (int64_t k = 0; k < count; k++) nudge(s, ds[k], k * each);
    const Sides sides = sides_of(ds, count, each);
    const int64_t stretch = job->spacing ? (STRETCH + job->horizon - 1) / job->horizon : STRETCH;
    for (int64_t t = 0, longest = longest_side(&sides), n_rows = 0; t < longest; t += stretch) {
        if (s->several) sweep_sides(block, &sides, t, smaller(t + stretch, longest), s->errors);
        else n_rows = sweep(block, job->begin + t, job->begin + t + stretch, s->errors);
        for (int64_t k = 0; k < count; k++) {
            if (s->several) n_rows = larger(smaller(stretch, ds[k]->series->length - t), 0);
            if (must_stop(block->data->interrupt, n_rows * s->n_free * each / 4)) return;
            accumulate(&ds[k]->gram, s->errors + k * each, n_rows, block->n_vectors, is_absolute(job),
                       *ds[k]->loss);
        }
    }
    for (int64_t k = 0; k < count; k++) divide_by_nudges(s, ds[k], k * each);
}

/* Bring each descent's Gram matrix up to its point. */
FUNCTION void linearise(Search *s, Descent **ds, int count) {
    const Job *job = s->block.job;
    const size_t bytes = (size_t)s->block.data->width * sizeof(double);
    const bool two_constants = s->n_free == 2 && s->free[1] < N_CONSTANTS;
    Descent *moved[TOGETHER];
    int64_t n_moved = 0;
    for (int k = 0; k < count; k++) {
        Descent *d = ds[k];
        if (d->has_gram && !memcmp(d->centre, d->params, bytes)) continue;
        memcpy(d->centre, d->params, bytes);
        d->has_gram = true;
        if (job->trend >= CROSTON && two_constants && job->loss == SQUARED) differentiate(s, d);
        else moved[n_moved++] = d;
    }
    const int64_t each = vectors_for(s->n_free + 1), most = larger(MOST_HELD / each, 1);
    for (int64_t k = 0; k < n_moved; k += most)
        linearise_together(s, moved + k, smaller(most, n_moved - k), each);
}
