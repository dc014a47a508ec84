/* Levenberg-Marquardt within bounds, from one start. Twin of numpy_descent.py,
   which explains the method. */
#include "losses.h"

enum { N_TRIALS = 8, TILE = 4 };
static const double STEP_LENGTHS[N_TRIALS] = {1, 0.75, 1.35, 0.5, 2, 0.25, 4, 0.06};
static const double PERFECT_LOSS = 1e-28;

typedef struct {
    Block block;
    const double *lower, *upper;
    int64_t *free, n_free;
    lanes *errors;
    double *gram; /* lower triangle of [errors, Jacobian]' [errors, Jacobian] */
    int64_t gram_stride;
    double *nudges, *factor, *move, *solution;
    int64_t *loose;
    bool *pinned;
} Descent;

FUNCTION Descent new_descent(Arena *arena, const Data *data, int64_t most_free,
                             int64_t horizon) {
    const int64_t size = (most_free + 8) / 8 * 8;
    Descent d = {.gram_stride = size};
    new_block(&d.block, arena, data, size > BLOCK ? size : BLOCK);
    d.free = reserve(arena, size, sizeof(int64_t));
    d.loose = reserve(arena, size, sizeof(int64_t));
    d.pinned = reserve(arena, size, sizeof(bool));
    d.errors = reserve(arena, (STRETCH + horizon + 1) * size, sizeof(double));
    d.gram = reserve(arena, size * size, sizeof(double));
    d.factor = reserve(arena, size * size, sizeof(double));
    d.nudges = reserve(arena, size, sizeof(double));
    d.move = reserve(arena, size, sizeof(double));
    d.solution = reserve(arena, size, sizeof(double));
    return d;
}

#define GRAM(d, i, j) ((d)->gram[(i) * (d)->gram_stride + (j)])

INLINE double curvature(const Descent *d, int64_t i, int64_t j) {
    return i > j ? GRAM(d, i + 1, j + 1) : GRAM(d, j + 1, i + 1);
}

INLINE double clip(double x, double low, double high) {
    return x < low ? low : x > high ? high : x;
}

/* Turn rows of errors into [error, differences], and add their products to the Gram matrix. */
FUNCTION void accumulate(Descent *d, int64_t n_rows, double loss) {
    const int64_t n_vectors = d->block.n_vectors;
    const bool kinked = d->block.job->loss == ABSOLUTE || d->block.job->loss == PERCENT;
    lanes nudged = splat(1); /* a write to one lane would stall the next read of all */
    LANE(nudged, 0) = 0;
    for (int64_t t = 0; t < n_rows; t++) {
        lanes *row = d->errors + t * n_vectors;
        const double error = LANE(row[0], 0);
        const double weight = kinked ? 1 / sqrt(fabs(error) + 1e-4 * loss) : 1;
        row[0] = (row[0] - error * nudged) * weight;
        for (int64_t v = 1; v < n_vectors; v++) row[v] = (row[v] - error) * weight;
    }
    for (int64_t i = 0; i <= d->n_free; i += TILE)
        for (int64_t v = 0; v < n_vectors && v * LANES < i + TILE; v++) {
            lanes sums[TILE];
            const lanes *row = d->errors;
            UNROLLED for (int k = 0; k < TILE; k++) sums[k] = splat(0);
            for (int64_t t = 0; t < n_rows; t++, row += n_vectors)
                UNROLLED for (int k = 0; k < TILE; k++) sums[k] += ((const double *)row)[i + k] * row[v];
            UNROLLED for (int k = 0; k < TILE; k++) *(lanes *)&GRAM(d, i + k, v * LANES) += sums[k];
        }
}

/* Candidate 0 is the point itself; candidate i + 1 is nudged along free slot i. */
FUNCTION void linearise(Descent *d, const double *params, double loss) {
    Block *block = &d->block;
    const Job *job = block->job;
    const int64_t n = d->n_free;
    const double noise = job->loss == SQUARED || job->loss == RELATIVE ? sqrt(loss) : loss;
    fill(block, params, n + 1);
    for (int64_t i = 0; i < n; i++) {
        const int64_t slot = d->free[i];
        d->nudges[i] = slot < N_CONSTANTS   ? sqrt(DBL_EPSILON / clip(noise, 1e-10, 1))
                       : d->lower[slot] > 0 ? 1e-7 * params[slot]
                                            : 1e-7;
        *cell(block, i + 1, slot) += d->nudges[i];
    }
    memset(d->gram, 0, (size_t)((n + TILE) / TILE * TILE * d->gram_stride) * sizeof(double));
    const int64_t stretch = job->spacing ? (STRETCH + job->horizon - 1) / job->horizon : STRETCH;
    for (int64_t t = job->begin; t < job->end; t += stretch)
        accumulate(d, sweep(block, t, t + stretch, d->errors), loss);

    /* Relative errors count times the forecasts' geometric mean, which moves too. */
    double *shift = d->move;
    for (int64_t i = 0; i < n; i++)
        shift[i] = (*cell(block, i + 1, LOG_RATIO) - *cell(block, 0, LOG_RATIO)) /
                   (double)block->n_errors;
    for (int64_t i = n - 1; i >= 0; i--) {
        const double slope = GRAM(d, i + 1, 0) + shift[i] * GRAM(d, 0, 0);
        for (int64_t j = 0; j <= i; j++)
            GRAM(d, i + 1, j + 1) =
                (GRAM(d, i + 1, j + 1) + shift[i] * GRAM(d, j + 1, 0) + shift[j] * slope) /
                (d->nudges[i] * d->nudges[j]);
        GRAM(d, i + 1, 0) = slope / d->nudges[i];
    }
}

/* Solve a x = b in place, reading the upper triangle of a. False unless a is
   positive definite. */
FUNCTION bool solve(double *a, double *b, int64_t n) {
    for (int64_t k = 0; k < n; k++) {
        const double *restrict pivot_row = a + k * n;
        if (!(pivot_row[k] > 0)) return false;
        const double inverse = 1 / pivot_row[k];
        for (int64_t i = k + 1; i < n; i++) {
            double *restrict row = a + i * n;
            const double multiple = pivot_row[i] * inverse;
            for (int64_t j = i; j < n; j++) row[j] -= multiple * pivot_row[j];
            b[i] -= multiple * b[k];
        }
    }
    for (int64_t k = n - 1; k >= 0; k--) {
        b[k] /= a[k * n + k];
        for (int64_t i = 0; i < k; i++) b[i] -= a[i * n + k] * b[k];
    }
    return true;
}

FUNCTION bool propose(Descent *d, const double *params, double damping) {
    for (int64_t i = 0; i < d->n_free; i++) {
        const int64_t slot = d->free[i];
        const double slope = GRAM(d, i + 1, 0);
        d->pinned[i] = (params[slot] <= d->lower[slot] && slope > 0) ||
                       (params[slot] >= d->upper[slot] && slope < 0);
        d->move[i] = 0;
    }
    for (;;) {
        int64_t n = 0;
        for (int64_t i = 0; i < d->n_free; i++)
            if (!d->pinned[i]) d->loose[n++] = i;
        for (int64_t a = 0; a < n; a++) {
            const int64_t i = d->loose[a];
            for (int64_t b = a; b < n; b++) d->factor[a * n + b] = curvature(d, d->loose[b], i);
            d->factor[a * n + a] += damping * (curvature(d, i, i) + 1e-3 * GRAM(d, 0, 0));
            d->solution[a] = -GRAM(d, i + 1, 0);
        }
        for (int64_t j = 0; j < d->n_free; j++)
            for (int64_t a = 0; a < n && d->move[j] != 0; a++)
                d->solution[a] -= curvature(d, d->loose[a], j) * d->move[j];
        if (!solve(d->factor, d->solution, n)) return false;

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
    for (int64_t i = 0; i < d->n_free; i++)
        for (int c = 0; c < N_TRIALS; c++)
            *cell(&d->block, c, d->free[i]) = moved(d, params, i, c);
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
    for (int64_t i = 0; i < d->n_free; i++) gain -= GRAM(d, i + 1, 0) * d->move[i];
    return fabs(gain) / GRAM(d, 0, 0);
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
