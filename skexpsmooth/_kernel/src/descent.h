/* Levenberg-Marquardt within bounds. Twin of reference/descent.py, which explains the method. */
#include "linearise.h"

static const double STEP_LENGTHS[N_TRIALS] = {1, 0.75, 1.35, 0.5, 2, 0.25, 4, 0.06};
static const double PERFECT_LOSS = 1e-28;

INLINE double curvature(const Descent *d, int64_t i, int64_t j) {
    return i > j ? GRAM(&d->gram, i + 1, j + 1) : GRAM(&d->gram, j + 1, i + 1);
}

FUNCTION bool propose(Search *s, Descent *d) {
    const double *params = d->params;
    for (int64_t i = 0; i < s->n_free; i++) {
        const int64_t slot = s->free[i];
        const double slope = GRAM(&d->gram, i + 1, 0);
        s->pinned[i] = (params[slot] <= s->lower[slot] && slope > 0) ||
                       (params[slot] >= s->upper[slot] && slope < 0);
        d->move[i] = 0;
    }
    for (;;) {
        int64_t n = 0;
        for (int64_t i = 0; i < s->n_free; i++)
            if (!s->pinned[i]) s->loose[n++] = i;
        memset(s->factor, 0, (size_t)(n * d->gram.stride) * sizeof(double));
        for (int64_t a = 0; a < n; a++) {
            const int64_t i = s->loose[a];
            double *row = s->factor + a * d->gram.stride;
            for (int64_t b = a; b < n; b++) row[b] = GRAM(&d->gram, s->loose[b] + 1, i + 1);
            row[a] += d->damping * (curvature(d, i, i) + 1e-3 * GRAM(&d->gram, 0, 0));
            s->solution[a] = -GRAM(&d->gram, i + 1, 0);
        }
        for (int64_t j = 0; j < s->n_free; j++)
            for (int64_t a = 0; a < n && d->move[j] != 0; a++)
                s->solution[a] -= curvature(d, s->loose[a], j) * d->move[j];
        if (!solve(s->factor, d->gram.stride, s->solution, n)) return false;

        int64_t first = -1;
        double reach = 1, room = 0;
        for (int64_t a = 0; a < n; a++) {
            const int64_t slot = s->free[s->loose[a]];
            const double wanted = s->solution[a];
            const double allowed =
                clip(wanted, s->lower[slot] - params[slot], s->upper[slot] - params[slot]);
            if (allowed != wanted && allowed / wanted < reach) {
                first = s->loose[a];
                reach = allowed / wanted;
                room = allowed;
            }
        }
        if (first < 0) {
            for (int64_t a = 0; a < n; a++) d->move[s->loose[a]] = s->solution[a];
            return true;
        }
        s->pinned[first] = true;
        d->move[first] = room;
    }
}

/* The share of the loss that the move would remove, were the loss quadratic. */
FUNCTION double promise(const Search *s, const Descent *d) {
    double gain = 0;
    for (int64_t i = 0; i < s->n_free; i++) gain -= GRAM(&d->gram, i + 1, 0) * d->move[i];
    return fabs(gain) / GRAM(&d->gram, 0, 0);
}

INLINE void damp(Descent *d, double length) {
    d->damping = clip(d->damping * (length > 0.6 ? 0.2 : length > 0 ? 4 : 30), 1e-9, INFINITY);
}

/* Find a move that is worth trying. False if none is left. */
FUNCTION bool find_move(Search *s, Descent *d, double tolerance) {
    for (; d->damping <= 1e4; damp(d, 0))
        if (propose(s, d)) return !(promise(s, d) < tolerance);
    return false;
}

INLINE double moved(const Search *s, const Descent *d, int64_t i, int trial) {
    const int64_t slot = s->free[i];
    return clip(d->params[slot] + STEP_LENGTHS[trial] * d->move[i], s->lower[slot], s->upper[slot]);
}

/* The loss of each descent's move, at each length. */
FUNCTION void try_lengths(Search *s, Descent **ds, int count, double *losses) {
    for (int k = 0, first = 0; k < count; k++, first += N_TRIALS / LANES) {
        fill(&s->block, ds[k]->params, first, N_TRIALS);
        for (int64_t i = 0; i < s->n_free; i++) {
            double trials[N_TRIALS];
            vary(&s->block, s->free[i]);
            for (int c = 0; c < N_TRIALS; c++) trials[c] = moved(s, ds[k], i, c);
            for (int v = 0; v < N_TRIALS / LANES; v++)
                memcpy(vector_at(&s->block, first + v) + s->free[i], trials + v * LANES, sizeof(lanes));
        }
    }
    const Sides sides = sides_of(ds, count, N_TRIALS / LANES);
    if (s->several) score_sides(&s->block, &sides, losses);
    else score(&s->block, count * N_TRIALS, losses);
}

/* Take the best length, if it lowers the loss. False if the descent has converged. */
FUNCTION bool take_step(Search *s, Descent *d, const double *losses, double tolerance) {
    const double before = *d->loss;
    int best = 0;
    for (int c = 1; c < N_TRIALS; c++)
        if (losses[c] < losses[best]) best = c;
    const double length = losses[best] < before ? STEP_LENGTHS[best] : 0;
    damp(d, length);
    if (length == 0) return true;
    for (int64_t i = 0; i < s->n_free; i++) d->params[s->free[i]] = moved(s, d, i, best);
    *d->loss = losses[best];
    d->n_steps++;
    return !(before - *d->loss < tolerance * *d->loss && length > 0.6);
}

INLINE bool can_improve(double loss) { return loss > PERFECT_LOSS && isfinite(loss); }

/* Whether a descent has come so near its series' first minimum that it would end there. */
INLINE bool has_merged(const Search *s, const Descent *d) {
    const double *minimum = d->series->minimum;
    bool near = minimum && *d->loss >= d->series->least;
    for (int k = 0; near && k < N_CONSTANTS; k++) near = fabs(d->params[k] - minimum[k]) < s->merge_radius;
    return near;
}

/* Rows of parameters, each with its loss and its series. */
typedef struct {
    double *rows, *losses;
    const Series **series;
    int64_t count;
} StartPoints;

/* Move the points downhill, and their losses with them. Each takes the path that it would
   take alone. */
FUNCTION void descend(Search *s, StartPoints *points, int64_t max_steps, double tolerance) {
    for (int64_t next = 0; max_steps > 0 && !must_stop(s->block.data->interrupt, 0);) {
        Descent *ds[TOGETHER];
        int n = 0, n_moving = 0;
        for (int k = 0; k < TOGETHER; k++) {
            Descent *d = s->descents + k;
            for (; !d->params && next < points->count; next++) {
                if (!can_improve(points->losses[next])) continue;
                d->params = points->rows + next * s->block.data->width;
                d->loss = points->losses + next;
                d->has_gram &= d->series == points->series[next];
                d->series = points->series[next];
                d->damping = 1e-3;
                d->n_steps = 0;
            }
            if (d->params) ds[n++] = d;
        }
        if (!n) return;
        linearise(s, ds, n);
        for (int k = 0; k < n; k++) {
            if (find_move(s, ds[k], tolerance)) ds[n_moving++] = ds[k];
            else ds[k]->params = NULL;
        }
        double trials[TOGETHER * N_TRIALS];
        if (n_moving) try_lengths(s, ds, n_moving, trials);
        for (int k = 0; k < n_moving; k++) {
            Descent *d = ds[k];
            const bool goes_on = take_step(s, d, trials + k * N_TRIALS, tolerance);
            if (!goes_on || d->n_steps == max_steps || !can_improve(*d->loss) || has_merged(s, d))
                d->params = NULL;
        }
    }
}
