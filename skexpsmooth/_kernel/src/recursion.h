/* One period of each model, a candidate in each lane. Twin of reference/recursion.py. */
#include "lanes.h"

/* Where these are compile-time constants, no branch is left in the loop. */
typedef struct {
    int trend, season, n_seasons;
    bool smooth, autocorrelated; /* whether any season may be smooth; whether RHO counts */
    bool undamped;               /* if PHI is known to be 1 */
    bool keeps_miss;             /* an index gives way to what gamma would multiply */
    bool keeps_index;            /* as no forecast will read it again */
} Model;

/* What all candidates share of the seasons. A smooth one has pairs of harmonic states. */
typedef struct {
    int64_t size[MOST_SEASONS], phase[MOST_SEASONS];
    double gain[MOST_SEASONS]; /* 0 for a season of whole length */
    double cosine[MOST_SEASONS][MOST_HARMONICS], sine[MOST_SEASONS][MOST_HARMONICS];
} Seasons;

/* Each season's states, from the one that is due. */
typedef struct {
    lanes *at[MOST_SEASONS];
} Due;

FUNCTION Model model_of(const Job *job) {
    Model m = {(int)job->trend, (int)job->season, 1, false, job->autocorrelated != 0};
    for (int k = 0; k < MOST_SEASONS && job->sizes[k]; k++) {
        m.n_seasons = k + 1;
        m.smooth |= job->cycles[k] != 0;
    }
    return m;
}

FUNCTION void begin_seasons(Seasons *s, const Job *job) {
    for (int k = 0; k < MOST_SEASONS; k++) {
        const double length = job->cycles[k] ? (double)job->cycles[k] / MICRO : 0;
        s->size[k] = job->sizes[k];
        s->phase[k] = 0;
        s->gain[k] = length ? 2 / length : 0;
        for (int j = 0; length && j < s->size[k] / 2; j++) {
            s->cosine[k][j] = cos(6.283185307179586 * (j + 1) / length);
            s->sine[k][j] = sin(6.283185307179586 * (j + 1) / length);
        }
    }
}

INLINE bool is_smooth(const Seasons *s, Model m, int k) { return m.smooth && s->gain[k]; }

INLINE Due due_in(lanes *vector, const Seasons *s, const int64_t *phase, Model m) {
    Due due = {{NULL}};
    lanes *first = vector + SEASON;
    for (int k = 0; k < m.n_seasons; first += s->size[k++]) due.at[k] = first + phase[k];
    return due;
}

INLINE void next_phase(int64_t *phase, const Seasons *s, Model m) {
    for (int k = 0; k < m.n_seasons; k++)
        if (!is_smooth(s, m, k) && ++phase[k] == s->size[k]) phase[k] = 0;
}

INLINE lanes index_of(Due due, const Seasons *s, Model m, int k) {
    if (!is_smooth(s, m, k)) return *due.at[k];
    lanes sum = splat(m.season == MULTIPLICATIVE);
    for (int64_t j = 0; j < s->size[k]; j += 2) sum += due.at[k][j];
    return sum;
}

/* Correct a smooth season by `change`, and turn its harmonics on by one period. */
INLINE void turn(lanes *pair, const Seasons *s, int k, lanes change) {
    for (int64_t j = 0; j < s->size[k] / 2; j++, pair += 2) {
        const lanes now = pair[0] + s->gain[k] * change, later = pair[1];
        pair[0] = s->cosine[k][j] * now + s->sine[k][j] * later;
        pair[1] = s->cosine[k][j] * later - s->sine[k][j] * now;
    }
}

/* Croston's method and its kin. The forecast is kept, as most periods do not change it. */
enum { SIZE = LEVEL, INTERVAL = TREND, CHANCE = TREND, WAITED = LAST_ERROR };

INLINE lanes demand_rate(const lanes *p, int kind) {
    if (kind == TSB) return p[SIZE] * p[CHANCE];
    return (kind == SBA ? 1 - p[BETA] / 2 : splat(1)) * p[SIZE] / p[INTERVAL];
}

INLINE void take_sale(lanes *p, lanes *rate, int kind, lanes y, bool may_be_first) {
    const bool is_first = may_be_first && first_lane(p[SIZE]) == 0;
    p[SIZE] = is_first ? y : p[SIZE] + p[ALPHA] * (y - p[SIZE]);
    if (kind == TSB) return;
    p[INTERVAL] = is_first ? p[WAITED] : p[INTERVAL] + p[BETA] * (p[WAITED] - p[INTERVAL]);
    p[WAITED] = splat(0);
    *rate = demand_rate(p, kind);
}

INLINE lanes demand_step(lanes *p, lanes *rate, int kind, bool observed, lanes y) {
    const lanes forecast = kind == TSB ? demand_rate(p, kind) : *rate;
    if (!observed) return forecast;
    const bool sold = first_lane(y) > 0;
    if (kind == TSB) p[CHANCE] += p[BETA] * ((double)sold - p[CHANCE]);
    else p[WAITED] += 1;
    if (sold) take_sale(p, rate, kind, y, true);
    return forecast;
}

/* Take in y, and return the forecast that was made for it. These are the textbook's
   equations, rearranged to correct each state by the error: a third fewer operations.
   `newest`, if given, gets each season's index for this period, once corrected. */
INLINE lanes step(lanes *p, Due due, const Seasons *s, Model m, bool observed, lanes y,
                  lanes *newest) {
    if (m.trend >= CROSTON) return demand_step(p, due.at[0], m.trend, observed, y);
    lanes drift = p[TREND], projected = p[LEVEL];
    if (m.trend == ADDITIVE) {
        if (!m.undamped) drift *= p[PHI];
        projected = p[LEVEL] + drift;
    } else if (m.trend == MULTIPLICATIVE) {
        if (!m.undamped) drift = power(p[TREND], p[PHI]);
        projected = p[LEVEL] * drift;
    }
    const int n_seasons = m.season == NONE ? 0 : m.n_seasons;
    lanes indices[MOST_SEASONS] = {0}, index = splat(0);
    for (int k = 0; k < n_seasons; k++) {
        indices[k] = index_of(due, s, m, k);
        index = k == 0 ? indices[k] : m.season == ADDITIVE ? index + indices[k] : index * indices[k];
    }
    const lanes plain = m.season == NONE       ? projected
                        : m.season == ADDITIVE ? projected + index
                                               : projected * index;
    const lanes carried = m.autocorrelated ? p[RHO] * p[LAST_ERROR] : splat(0);
    const lanes forecast = m.autocorrelated ? plain + carried : plain;
    if (!observed) {
        p[LEVEL] = projected;
        p[TREND] = drift;
        if (m.autocorrelated) p[LAST_ERROR] = carried;
        for (int k = 0; k < n_seasons; k++) {
            if (is_smooth(s, m, k)) turn(due.at[k], s, k, splat(0));
            if (newest) newest[k] = indices[k];
        }
        return forecast;
    }
    const lanes error = y - plain;
    const lanes rise = (m.season == MULTIPLICATIVE ? p[ALPHA] / index : p[ALPHA]) * error;
    const lanes level = projected + rise;
    if (m.trend == ADDITIVE) p[TREND] = drift + p[BETA] * rise;
    if (m.trend == MULTIPLICATIVE) p[TREND] = drift + p[BETA] * rise / p[LEVEL];
    if (m.autocorrelated) p[LAST_ERROR] = error;
    p[LEVEL] = level;
    if (m.keeps_index) return forecast;
    const lanes miss = m.season == ADDITIVE ? sum_on_multiplier(error, -1, rise)
                       : m.season == NONE   ? error
                       : n_seasons == 1     ? y / level - index
                                            : y / (level * index) - 1;
    for (int k = 0; k < n_seasons; k++) {
        lanes change = p[k ? GAMMA_2 + k - 1 : GAMMA] * miss;
        if (m.season == MULTIPLICATIVE && n_seasons > 1) change *= indices[k];
        if (is_smooth(s, m, k)) turn(due.at[k], s, k, change);
        else if (m.keeps_miss) *due.at[k] = miss;
        else *due.at[k] = m.season == ADDITIVE ? sum_on_multiplier(indices[k], 1, change) : indices[k] + change;
        if (newest) newest[k] = indices[k] + change;
    }
    return forecast;
}

/* A copy of the states that forecasting moves, so that the originals stay. */
typedef struct {
    lanes head[SEASON], harmonics[MOST_SEASONS][2 * MOST_HARMONICS];
    int64_t phase[MOST_SEASONS];
} Ahead;

INLINE void look_ahead(Ahead *a, lanes *vector, const Seasons *s, Model m) {
    const Due due = due_in(vector, s, s->phase, m);
    for (int i = 0; i < SEASON; i++) a->head[i] = vector[i];
    for (int k = 0; k < m.n_seasons; k++) {
        a->phase[k] = s->phase[k];
        for (int64_t j = 0; is_smooth(s, m, k) && j < s->size[k]; j++)
            a->harmonics[k][j] = due.at[k][j];
    }
}

INLINE lanes step_ahead(Ahead *a, lanes *vector, const Seasons *s, Model m) {
    Due due = due_in(vector, s, a->phase, m);
    for (int k = 0; k < m.n_seasons; k++)
        if (is_smooth(s, m, k)) due.at[k] = a->harmonics[k];
    next_phase(a->phase, s, m);
    return step(a->head, due, s, m, false, splat(0), NULL);
}

/* Turn parameters as users give them into those that `step` takes. */
INLINE void prepare_vector(lanes *p, const Job *job) {
    if (job->trend == NONE) p[BETA] = p[TREND] = splat(0);
    if (job->brown) {
        p[BETA] = p[ALPHA] / (2 - p[ALPHA]);
        p[ALPHA] = p[ALPHA] * (2 - p[ALPHA]);
    }
    if (job->trend >= CROSTON) p[SEASON] = demand_rate(p, (int)job->trend);
}

INLINE bool is_origin(const Job *job, int64_t t) {
    const int64_t after = t - job->begin - job->warm_up;
    return after >= 0 && (job->spacing == 1 || after % job->spacing == 0);
}
