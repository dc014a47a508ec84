/* The errors of the forecasts from one origin, over the horizon. */
#include "block.h"

/* Charge the errors of the steps from origin t. Returns how many there were. */
INLINE int64_t charge_ahead(Block *block, int64_t t, lanes *errors, Model m, int loss,
                            int64_t n_regressors) {
    const Data data = *block->data;
    const int64_t end = smaller(t + block->job->horizon, block->job->end);
    int64_t row = 0;
    for (int64_t v = 0; v < block->n_vectors; v++) {
        lanes *const p = vector_at(block, v), totals[N_TOTALS] = {0};
        Ahead ahead;
        look_ahead(&ahead, p, &block->seasons, m);
        row = 0;
        for (int64_t u = t; u < end; u++) {
            const lanes forecast = step_ahead(&ahead, p, &block->seasons, m);
            if (isnan(data.values[u])) continue;
            lanes error = rest_of(data.values[u], &data, n_regressors, p, u) - forecast;
            error = charge(totals + N_TOTALS, loss, data.values[u], error);
            if (errors) errors[row * block->n_vectors + v] = error;
            row++;
        }
        p[SUM] += totals[N_TOTALS + SUM];
    }
    return row;
}

/* With an undamped trend, a season's forecasts from one origin lie on a line. So their squared
   errors are those of the best line through the values, plus the distance between the two lines:
   two errors stand for all that season's, however long the horizon. */
INLINE bool goes_by_lines(const Block *block) {
    const Job *job = block->job;
    return job->spacing == 1 && job->loss == SQUARED && job->horizon >= 3 * job->sizes[0] + 16 &&
           (block->undamped || !job->trend) && !job->sizes[1] && !job->autocorrelated;
}

FUNCTION Line line_through(const double *values, int64_t first, int64_t end, int64_t period) {
    Line line = {0};
    double spread = 0, product = 0;
    for (int64_t u = first; u < end; u += period)
        if (!isnan(values[u])) line.count++, line.time += (double)u, line.value += values[u];
    if (!line.count) return line;
    line.time /= line.count;
    line.value /= line.count;
    for (int64_t u = first; u < end; u += period) {
        const double apart = isnan(values[u]) ? 0 : (double)u - line.time;
        spread += apart * apart;
        product += apart ? apart * (values[u] - line.value) : 0;
    }
    line.slope = spread ? product / spread : 0;
    for (int64_t u = first; u < end; u += period) {
        const double left = values[u] - line.value - line.slope * ((double)u - line.time);
        line.squares += isnan(left) ? 0 : left * left;
    }
    line.of_value = sqrt(line.count);
    line.of_slope = sqrt(spread);
    return line;
}

/* As `charge_ahead`. Counts its errors in the block, and returns the number of rows. */
APART int64_t charge_lines(Block *block, int64_t t, lanes *errors) {
    const Job *job = block->job;
    const int64_t period = job->sizes[0], end = smaller(t + job->horizon, job->end);
    const int64_t n_vectors = block->n_vectors, phase = (t - job->begin) % period;
    double squares = 0;
    for (int64_t i = 0; i < period; i++) {
        Line *line = block->lines + (phase + i) % period;
        /* Since the origin before, one season has lost a value and one has gained one. */
        if (!block->has_lines || i == period - 1 || i == (job->horizon - 1) % period)
            *line = line_through(block->data->values, t + i, end, period);
        squares += line->squares;
        block->n_errors += (int64_t)line->count;
    }
    block->has_lines = true;
    for (int64_t v = 0; v < n_vectors; v++) {
        lanes *const p = vector_at(block, v), sum = splat(squares);
        if (errors) errors[v] = splat(sqrt(squares));
        for (int64_t k = 0; k < period; k++) {
            const Line *line = block->lines + k;
            lanes value = p[LEVEL] + (line->time - (double)(t - 1)) * p[TREND], slope = p[TREND];
            if (job->season == ADDITIVE) value += p[SEASON + k];
            if (job->season == MULTIPLICATIVE) value *= p[SEASON + k], slope *= p[SEASON + k];
            const lanes of_value = line->of_value * (line->value - value);
            const lanes of_slope = line->of_slope * (line->slope - slope);
            sum += of_value * of_value + of_slope * of_slope;
            if (errors) errors[(2 * k + 1) * n_vectors + v] = of_value;
            if (errors) errors[(2 * k + 2) * n_vectors + v] = of_slope;
        }
        p[SUM] += sum;
    }
    return 2 * period + 1;
}
