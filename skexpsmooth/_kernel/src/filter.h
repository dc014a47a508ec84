/* Run a bank's members through each series, LANES at a time. Twin of reference/filter.py. */
#include "regimes.h"

static const double LEAST_FACTOR = 0.05, LEAST_SHARE_OF_VALUE = 0.3;
static const double LEAST_MEMORY = 1e-3, LEAST_BOUND_CHANCE = 1e-3;

/* Some members on one series. */
typedef struct {
    const Bank *bank;
    int64_t series, member, first_trial;
    lanes c[CONSTANT_ROWS], weights;
    int64_t profile_starts[LANES];
    lanes *drifts;
} Pass;

typedef struct { lanes factor, offset; } Season;

INLINE lanes profile_at(const Pass *p, const double *profiles, int64_t t) {
    lanes out;
    for (int i = 0; i < LANES; i++) LANE(out, i) = profiles[p->profile_starts[i] + t];
    return out;
}

INLINE int64_t period_of(const Pass *p, int64_t t) {
    return p->bank->phases[p->series] + t - p->bank->offsets[p->series];
}

INLINE lanes drift_at(const Pass *p, int64_t t) {
    const lanes *drifts = p->drifts;
    lanes sum = splat(0);
    for (int k = 0; k < p->bank->n_seasons; drifts += p->bank->lengths[k++])
        sum += drifts[period_of(p, t) % p->bank->lengths[k]];
    return sum;
}

INLINE Season season_at(const Pass *p, const double *profiles, int64_t t, lanes drift) {
    const lanes profile = profile_at(p, profiles, t), relative = p->c[C_RELATIVE];
    return (Season){choose(relative > 0, profile * highest(1 + drift, splat(LEAST_FACTOR)), splat(1)),
                    choose(relative > 0, splat(0), profile + drift)};
}

/* Each index takes in a share of the noise, which leaves out outliers and new levels. */
INLINE void move_indices(const Pass *p, const State *s, int64_t t, lanes z, lanes drift) {
    const lanes *c = p->c;
    lanes level = highest(highest(s->level, magnitude(s->ar)), LEAST_SHARE_OF_VALUE * z);
    level = highest(level, c[C_LEAST_LEVEL]);
    const lanes share = s->ar * highest(1 + drift, splat(LEAST_FACTOR)) / level;
    const lanes move = choose(c[C_RELATIVE] > 0, share, s->ar);
    lanes *drifts = p->drifts;
    for (int k = 0; k < p->bank->n_seasons; drifts += p->bank->lengths[k++])
        drifts[period_of(p, t) % p->bank->lengths[k]] += c[k ? C_LATER_GAMMA : C_GAMMA] * move;
}

/* Member by member, so that the sum does not depend on the number of lanes. */
INLINE void add_weighted(const Pass *p, double *sum, lanes terms) {
    lanes weighted = choose(p->weights > 0, p->weights * terms, splat(0));
    for (int i = 0; i < LANES; i++) *sum += LANE(weighted, i);
}

INLINE void record(const Pass *p, int row, int64_t t, lanes terms) {
    if (p->bank->trace) add_weighted(p, p->bank->trace + row * p->bank->n_values + t, terms);
}

/* Make the forecasts whose origin is t, from trial k on. Returns the next trial. */
INLINE int64_t try_forecasts(const Pass *p, const State *s, int64_t t, int64_t k, lanes *errors) {
    const Bank *bank = p->bank;
    const lanes *c = p->c, phi = damping(c, s->level, s->slope);
    lanes level = s->level, slope = s->slope, ar = s->ar;
    for (int64_t lead = 0; k < bank->n_trials && bank->origins[k] == t; k++) {
        for (; lead < bank->leads[k]; lead++) {
            slope *= phi;
            level += slope;
            ar *= c[C_RHO];
        }
        const int64_t target = t + lead;
        const Season season = season_at(p, bank->trial_profiles, target, drift_at(p, target));
        const lanes forecast = highest((level + ar) * season.factor + season.offset, c[C_FLOOR]);
        if (bank->forecasts) add_weighted(p, bank->forecasts + k, forecast);
        if (!bank->memory || isnan(bank->values[target])) continue;
        const lanes error = bank->values[target] - forecast;
        const bool is_bound = bank->bounds && bank->bounds[target];
        const lanes size = is_bound ? highest(error, splat(0)) : magnitude(error);
        *errors += bank->memory[target] * lowest(size, c[C_ERROR_CAP]);
    }
    return k;
}

INLINE lanes logarithm(lanes x) {
    for (int i = 0; i < LANES; i++) LANE(x, i) = log(LANE(x, i));
    return x;
}

INLINE void pass_through(const Pass *p, State *state, int count) {
    const Bank *bank = p->bank;
    const lanes *c = p->c;
    State s = *state;
    lanes log_likelihood = splat(0), errors = splat(0);
    int64_t trial = p->first_trial;
    for (int64_t t = bank->offsets[p->series]; t < bank->offsets[p->series + 1]; t++) {
        const double y = bank->values[t];
        const bool started = first_lane(s.count) > 0, is_known = !isnan(y);
        const lanes drift = drift_at(p, t);
        const Season season = season_at(p, bank->profiles, t, drift);
        lanes z = (y - season.offset) / season.factor;
        if (started) {
            const lanes phi = damping(c, s.level, s.slope);
            const lanes rest = s.level + phi * s.slope + c[C_RHO] * s.ar;
            const lanes forecast = rest * season.factor + season.offset;
            record(p, T_FORECAST, t, forecast);
            UNROLLED for (int j = 0; j < count; j++) s.regimes[j] = predicted(s.regimes[j], c, phi);
            if (is_known) {
                const bool is_bound = bank->bounds && bank->bounds[t];
                const lanes variance = s.variance;
                lanes chance = splat(1);
                if (is_bound) {
                    const State copy = s; /* which keeps `s` in registers */
                    z = expected_above(&copy, z, &chance);
                } else s.squares += (y - forecast) * (y - forecast);
                const Verdict verdict = observe(&s, c, z, count);
                lanes density = verdict.density / season.factor;
                if (is_bound) {
                    s.variance = variance;
                    density = chance + LEAST_BOUND_CHANCE;
                }
                record(p, T_OUTLIER_BEFORE, t, verdict.outlier_before);
                if (bank->memory && bank->memory[t] > LEAST_MEMORY)
                    log_likelihood += bank->memory[t] * logarithm(density);
            }
        } else if (is_known) start(&s, c, z);
        if (started || is_known) {
            const lanes outlier = believe(&s, c, count);
            if (is_known) record(p, T_OUTLIER, t, outlier);
            if (is_known && started && bank->n_seasons) move_indices(p, &s, t, z, drift);
        }
        if (bank->trace) {
            const Season moved = season_at(p, bank->profiles, t, drift_at(p, t));
            record(p, T_LEVEL, t, s.level);
            record(p, T_SLOPE, t, s.slope);
            record(p, T_SEASON, t, s.level * (moved.factor - 1) + moved.offset);
        }
        if (trial < bank->n_trials && bank->origins[trial] == t) trial = try_forecasts(p, &s, t, trial, &errors);
    }
    *state = s;
    if (!bank->memory) return;
    const int64_t place = p->series * bank->n_members + p->member;
    memcpy(bank->log_likelihood + place, &log_likelihood, sizeof(lanes));
    memcpy(bank->error + place, &errors, sizeof(lanes));
}

APART void pass_with_new_slopes(const Pass *p, State *s) { pass_through(p, s, N_REGIMES); }
APART void pass_without_new_slopes(const Pass *p, State *s) { pass_through(p, s, NEW_SLOPE); }

/* The pass's members in a table that has `n_rows` for each series. */
INLINE int64_t place_in(const Pass *p, int64_t n_rows, int64_t row) {
    return (p->series * n_rows + row) * p->bank->n_members + p->member;
}

/* `rows` has room for the states, and then the drifts. */
FUNCTION void run_pass(Pass *p, lanes *rows) {
    const Bank *bank = p->bank;
    const int64_t n_rows = STATE_ROWS + bank->n_drifts;
    for (int row = 0; row < CONSTANT_ROWS; row++)
        memcpy(p->c + row, bank->constants + place_in(p, CONSTANT_ROWS, row), sizeof(lanes));
    bool has_new_slopes = false;
    for (int i = 0; i < LANES; i++) {
        p->profile_starts[i] = (int64_t)LANE(p->c[C_PROFILE], i) * bank->n_values;
        has_new_slopes |= LANE(p->c[C_SLOPE_CHANCE], i) > 0;
    }
    if (bank->states) {
        memcpy(&p->weights, bank->weights + place_in(p, 1, 0), sizeof(lanes));
        for (int64_t row = 0; row < n_rows; row++)
            memcpy(rows + row, bank->states + place_in(p, n_rows, row), sizeof(lanes));
    } else memset(rows, 0, n_rows * sizeof(lanes));
    (has_new_slopes ? pass_with_new_slopes : pass_without_new_slopes)(p, (State *)rows);
    for (int64_t row = 0; bank->states && row < n_rows; row++)
        memcpy(bank->states + place_in(p, n_rows, row), rows + row, sizeof(lanes));
}

TARGET bool FILTER(const Bank *bank) {
    Arena arena = {0};
    lanes *rows = reserve(&arena, STATE_ROWS + bank->n_drifts, sizeof(lanes));
    Pass p = {.bank = bank, .drifts = rows ? rows + STATE_ROWS : NULL};
    for (p.series = 0; rows && p.series < bank->n_series; p.series++) {
        const int64_t begin = bank->offsets[p.series], length = bank->offsets[p.series + 1] - begin;
        while (p.first_trial < bank->n_trials && bank->origins[p.first_trial] < begin) p.first_trial++;
        for (p.member = 0; p.member < bank->n_members; p.member += LANES)
            if (!must_stop(bank->interrupt, 32 * length)) run_pass(&p, rows);
    }
    return release(&arena);
}
