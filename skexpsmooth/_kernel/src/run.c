/* Run one candidate for each job, and record it. Twin of reference/run.py.
   One candidate needs no vectors, so every instruction set shares this scalar code. */
#include "kernel.h"

#define LANES 1
#include "recursion.h"

enum { FORECAST_ROW, LEVEL_ROW, TREND_ROW, SEASON_ROW, EACH_SEASON_ROW };

INLINE void run_as(const Job *job, const double *values, double *p, Seasons *s,
                   const Record *record, double unit, double *sums, Model m) {
    const int64_t rows = record->rows, length = record->length;
    double *out = rows ? record->trace + job->out : NULL;
    double head[SEASON], newest[MOST_SEASONS] = {0}, totals[N_SUMS] = {0};
    memcpy(head, p, sizeof head);
    for (int64_t t = job->begin - job->idle; t < job->end; t++) {
        const double y = t < job->begin || !values ? NAN : values[t];
        if (job->spacing && is_origin(job, t)) {
            Ahead ahead;
            memcpy(p, head, sizeof head);
            look_ahead(&ahead, p, s, m);
            for (int64_t k = 0; k < job->horizon; k++) *out++ = step_ahead(&ahead, p, s, m);
        }
        const double forecast = step(head, due_in(p, s, s->phase, m), s, m, !isnan(y), y, newest);
        next_phase(s->phase, s, m);
        if (sums && !isnan(y)) {
            const double error = (y - forecast) / unit, share = (y - forecast) / forecast;
            totals[SQUARES] += error * error;
            totals[RELATIVE_SQUARES] += share * share;
            if (job->loss == RELATIVE) totals[LOG_FORECASTS] += log(forecast / unit);
        }
        if (t < job->begin || !rows || job->spacing) continue;
        *out++ = forecast;
        if (rows == 1) continue;
        double *column = out - 1, index = m.trend >= CROSTON ? demand_rate(head, m.trend) : newest[0];
        for (int k = 1; k < m.n_seasons; k++)
            index = m.season == ADDITIVE ? index + newest[k] : index * newest[k];
        column[LEVEL_ROW * length] = head[LEVEL];
        column[TREND_ROW * length] = head[TREND];
        column[SEASON_ROW * length] = index;
        for (int k = 0; EACH_SEASON_ROW + k < rows; k++)
            column[(EACH_SEASON_ROW + k) * length] = newest[k];
    }
    memcpy(p, head, sizeof head);
    if (sums) memcpy(sums, totals, sizeof totals);
}

FUNCTION void run_job(const Job *job, const Data *data, double *params, double *p,
                      const Record *record, double unit, double *sums) {
    const Model m = model_of(job);
    Seasons s;
    begin_seasons(&s, job);
    memcpy(p, params, (size_t)(SEASON + s.size[0] + s.size[1] + s.size[2]) * sizeof(double));
    prepare_vector(p, job);
#define RUN_AS(...) run_as(job, data->values, p, &s, record, unit, sums, (Model){__VA_ARGS__})
    if (m.smooth || m.n_seasons > 2) RUN_AS(m.trend, m.season, m.n_seasons, true, m.autocorrelated);
    else if (m.n_seasons == 2) RUN_AS(m.trend, m.season, 2, false, m.autocorrelated);
    else if (m.trend == NONE && m.season == NONE && !m.autocorrelated) RUN_AS(NONE, NONE, 1, false, false);
    else if (m.trend == SBA) RUN_AS(SBA, NONE, 1, false, false);
    else if (m.trend > ADDITIVE || m.autocorrelated) RUN_AS(m.trend, m.season, 1, false, m.autocorrelated);
    /* Without a trend, its slots are zero. */
    else if (m.season == NONE) RUN_AS(ADDITIVE, NONE, 1, false, false);
    else if (m.season == ADDITIVE) RUN_AS(ADDITIVE, ADDITIVE, 1, false, false);
    else RUN_AS(ADDITIVE, MULTIPLICATIVE, 1, false, false);
#undef RUN_AS

    for (int i = LEVEL; i < SEASON; i++) params[i] = p[i];
    for (int64_t k = 0, first = SEASON; m.season && k < m.n_seasons; first += s.size[k++]) {
        const int64_t due = s.phase[k], rest = s.size[k] - due;
        memcpy(params + first, p + first + due, (size_t)rest * sizeof(double));
        memcpy(params + first + rest, p + first, (size_t)due * sizeof(double));
    }
}

bool run_jobs(const Job *jobs, int64_t n_jobs, const Data *data, double *params,
              const Record *record) {
    Arena arena = {0};
    double *scratch = reserve(&arena, data->width, sizeof(double));
    for (int64_t j = 0; j < n_jobs && !arena.failed; j++)
        run_job(jobs + j, data, params + j * data->width, scratch, record, 1, NULL);
    return release(&arena);
}

bool run_members(const Members *members, const Data *data, double *params, const Record *record) {
    Arena arena = {0};
    double *scratch = reserve(&arena, data->width, sizeof(double));
    for (int64_t s = 0, j = 0; s < members->n_series && !arena.failed; s++)
        for (int64_t m = 0; m < members->n_models; m++, j++) {
            Job job = members->models[m];
            job.begin = members->begin ? members->begin[s] : 0;
            job.end = members->end ? larger(members->end[s], job.begin) : members->horizon;
            job.idle = members->idle[s];
            job.out = j * members->horizon;
            run_job(&job, data, params + j * data->width, scratch, record,
                    record->sums ? members->units[s] : 1, record->sums ? record->sums + j * N_SUMS : NULL);
        }
    return release(&arena);
}
