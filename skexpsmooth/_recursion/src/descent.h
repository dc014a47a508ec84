/* Levenberg-Marquardt within bounds, from one start. Twin of numpy_descent.py,
   which explains the method. */
#include "gram.h"

enum { N_TRIALS = 8, N_AROUND = 7 };
static const double STEP_LENGTHS[N_TRIALS] = {1, 0.75, 1.35, 0.5, 2, 0.25, 4, 0.06};
static const double PERFECT_LOSS = 1e-28, AROUND = 1e-5;

typedef struct {
    Block block;
    const double *lower, *upper;
    int64_t *free, n_free;
    lanes *errors;
    Gram gram;
    double *centre; /* the point that `gram` is for, if `has_gram` */
    bool has_gram;
    double *nudges, *factor, *move, *solution;
    int64_t *loose;
    bool *pinned;
} Descent;

FUNCTION Descent new_descent(Arena *arena, const Job *jobs, int64_t n_jobs, const Data *data,
                             int64_t most_free, int64_t horizon) {
    const int64_t size = (most_free + 8) / 8 * 8;
    Descent d = {.gram.stride = size};
    new_block(&d.block, arena, jobs, n_jobs, data, size > BLOCK ? size : BLOCK);
    d.free = reserve(arena, size, sizeof(int64_t));
    d.loose = reserve(arena, size, sizeof(int64_t));
    d.pinned = reserve(arena, size, sizeof(bool));
    d.errors = reserve(arena, (STRETCH + horizon + 1) * size, sizeof(double));
    d.gram.sums = reserve(arena, size * size, sizeof(double));
    d.gram.weights = reserve(arena, STRETCH + horizon + 1, sizeof(double));
    d.factor = reserve(arena, size * size, sizeof(double));
    d.centre = reserve(arena, data->width, sizeof(double));
    d.nudges = reserve(arena, size, sizeof(double));
    d.move = reserve(arena, size, sizeof(double));
    d.solution = reserve(arena, size, sizeof(double));
    return d;
}

INLINE double curvature(const Descent *d, int64_t i, int64_t j) {
    return i > j ? GRAM(&d->gram, i + 1, j + 1) : GRAM(&d->gram, j + 1, i + 1);
}

INLINE double clip(double x, double low, double high) {
    return x < low ? low : x > high ? high : x;
}

/* In the Gram matrix's place: the loss, with half its slopes and curvatures in two constants. */
FUNCTION void differentiate(Descent *d, const double *params) {
    static const double ways[2][N_AROUND] = {{0, 1, -1, 0, 0, 1, -1}, {0, 0, 0, 1, -1, 1, -1}};
    double points[2 * N_AROUND], f[N_AROUND], bends[3];
    for (int i = 0; i < 2; i++)
        for (int c = 0; c < N_AROUND; c++)
            points[i * N_AROUND + c] = params[d->free[i]] + AROUND * ways[i][c];
    score_points(&d->block, params, d->free, 2, points, N_AROUND, f);
    for (int k = 0; k < 3; k++)
        bends[k] = (f[2 * k + 1] + f[2 * k + 2] - 2 * f[0]) / (2 * AROUND * AROUND);
    GRAM(&d->gram, 0, 0) = f[0];
    for (int i = 0; i < 2; i++) {
        GRAM(&d->gram, i + 1, 0) = (f[2 * i + 1] - f[2 * i + 2]) / (4 * AROUND);
        GRAM(&d->gram, i + 1, i + 1) = fabs(bends[i]);
    }
    GRAM(&d->gram, 2, 1) = (bends[2] - bends[0] - bends[1]) / 2;
}

/* Candidate 0 is the point itself; candidate i + 1 is nudged along free slot i. */
FUNCTION void linearise(Descent *d, const double *params, double loss) {
    Block *block = &d->block;
    const Job *job = block->job;
    const size_t bytes = (size_t)block->data->width * sizeof(double);
    if (d->has_gram && !memcmp(d->centre, params, bytes)) return;
    memcpy(d->centre, params, bytes);
    d->has_gram = true;
    const int64_t n = d->n_free;
    const bool two_constants = n == 2 && d->free[1] < N_CONSTANTS;
    if (job->trend >= CROSTON && two_constants && job->loss == SQUARED) {
        differentiate(d, params);
        return;
    }
    const bool kinked = job->loss == ABSOLUTE || job->loss == PERCENT;
    const double noise = kinked ? loss : sqrt(loss);
    fill(block, params, n + 1);
    for (int64_t i = 0; i < n; i++) {
        const int64_t slot = d->free[i];
        d->nudges[i] = slot < N_CONSTANTS   ? sqrt(DBL_EPSILON / clip(noise, 1e-10, 1))
                       : d->lower[slot] > 0 ? 1e-7 * params[slot]
                                            : 1e-7;
        vary(block, slot);
        *cell(block, i + 1, slot) += d->nudges[i];
    }
    Gram *g = &d->gram;
    g->size = n + 1;
    memset(g->sums, 0, (size_t)((n + TILE) / TILE * TILE * g->stride) * sizeof(double));
    const int64_t stretch = job->spacing ? (STRETCH + job->horizon - 1) / job->horizon : STRETCH;
    for (int64_t t = job->begin; t < job->end; t += stretch) {
        const int64_t n_rows = sweep(block, t, t + stretch, d->errors);
        accumulate(g, d->errors, n_rows, block->n_vectors, kinked, loss);
    }

    /* Relative errors count times the forecasts' geometric mean, which moves too. */
    double *restrict shift = d->move, *restrict slopes = d->solution;
    const double *restrict nudges = d->nudges;
    for (int64_t i = 0; i < n; i++) {
        const double rise = *cell(block, i + 1, LOG_RATIO) - *cell(block, 0, LOG_RATIO);
        shift[i] = rise / (double)block->n_errors;
        slopes[i] = GRAM(g, i + 1, 0);
    }
    for (int64_t i = 0; i < n; i++) {
        const double slope = slopes[i] + shift[i] * GRAM(g, 0, 0);
        double *restrict row = &GRAM(g, i + 1, 1);
        for (int64_t j = 0; j <= i; j++)
            row[j] = (row[j] + shift[i] * slopes[j] + shift[j] * slope) / (nudges[i] * nudges[j]);
        GRAM(g, i + 1, 0) = slope / nudges[i];
    }
}

FUNCTION bool propose(Descent *d, const double *params, double damping) {
    for (int64_t i = 0; i < d->n_free; i++) {
        const int64_t slot = d->free[i];
        const double slope = GRAM(&d->gram, i + 1, 0);
        d->pinned[i] = (params[slot] <= d->lower[slot] && slope > 0) ||
                       (params[slot] >= d->upper[slot] && slope < 0);
        d->move[i] = 0;
    }
    for (;;) {
        int64_t n = 0;
        for (int64_t i = 0; i < d->n_free; i++)
            if (!d->pinned[i]) d->loose[n++] = i;
        memset(d->factor, 0, (size_t)(n * d->gram.stride) * sizeof(double));
        for (int64_t a = 0; a < n; a++) {
            const int64_t i = d->loose[a];
            double *row = d->factor + a * d->gram.stride;
            for (int64_t b = a; b < n; b++) row[b] = GRAM(&d->gram, d->loose[b] + 1, i + 1);
            row[a] += damping * (curvature(d, i, i) + 1e-3 * GRAM(&d->gram, 0, 0));
            d->solution[a] = -GRAM(&d->gram, i + 1, 0);
        }
        for (int64_t j = 0; j < d->n_free; j++)
            for (int64_t a = 0; a < n && d->move[j] != 0; a++)
                d->solution[a] -= curvature(d, d->loose[a], j) * d->move[j];
        if (!solve(d->factor, d->gram.stride, d->solution, n)) return false;

        int64_t first = -1;
        double reach = 1, room = 0;
        for (int64_t a = 0; a < n; a++) {
            const int64_t slot = d->free[d->loose[a]];
            const double wanted = d->solution[a];
            const double allowed =
                clip(wanted, d->lower[slot] - params[slot], d->upper[slot] - params[slot]);
            if (allowed != wanted && allowed / wanted < reach) {
                first = d->loose[a];
                reach = allowed / wanted;
                room = allowed;
            }
        }
        if (first < 0) {
            for (int64_t a = 0; a < n; a++) d->move[d->loose[a]] = d->solution[a];
            return true;
        }
        d->pinned[first] = true;
        d->move[first] = room;
    }
}

INLINE double moved(const Descent *d, const double *params, int64_t i, int trial) {
    const int64_t slot = d->free[i];
    return clip(params[slot] + STEP_LENGTHS[trial] * d->move[i], d->lower[slot], d->upper[slot]);
}

/* Take the best step length, if it lowers the loss. Returns the length, or 0. */
FUNCTION double line_search(Descent *d, double *params, double *loss) {
    double trials[N_TRIALS];
    fill(&d->block, params, N_TRIALS);
    for (int64_t i = 0; i < d->n_free; i++) {
        vary(&d->block, d->free[i]);
        for (int c = 0; c < N_TRIALS; c++) trials[c] = moved(d, params, i, c);
        for (int v = 0; v < N_TRIALS / LANES; v++)
            memcpy(vector_at(&d->block, v) + d->free[i], trials + v * LANES, sizeof(lanes));
    }
    score(&d->block, N_TRIALS, trials);
    int best = 0;
    for (int c = 1; c < N_TRIALS; c++)
        if (trials[c] < trials[best]) best = c;
    if (!(trials[best] < *loss)) return 0;
    for (int64_t i = 0; i < d->n_free; i++) params[d->free[i]] = moved(d, params, i, best);
    *loss = trials[best];
    return STEP_LENGTHS[best];
}

/* The share of the loss that the move would remove, were the loss quadratic. */
FUNCTION double promise(const Descent *d) {
    double gain = 0;
    for (int64_t i = 0; i < d->n_free; i++) gain -= GRAM(&d->gram, i + 1, 0) * d->move[i];
    return fabs(gain) / GRAM(&d->gram, 0, 0);
}

FUNCTION double descend(Descent *d, double *params, double loss, int64_t max_steps,
                        double tolerance) {
    double damping = 1e-3;
    for (int64_t n = 0; n < max_steps && loss > PERFECT_LOSS && isfinite(loss); n++) {
        const double before = loss;
        double length = 0;
        linearise(d, params, loss);
        while (length == 0) {
            if (damping > 1e4) return loss;
            if (propose(d, params, damping)) {
                if (promise(d) < tolerance) return loss;
                length = line_search(d, params, &loss);
            }
            damping = clip(damping * (length > 0.6 ? 0.2 : length > 0 ? 4 : 30), 1e-9, INFINITY);
        }
        if (before - loss < tolerance * loss && length > 0.6) break;
    }
    return loss;
}
