/* Search and run each kind of model on one series, and print every result in full.
 * Builds that round alike print the same. Nothing here reaches pow or log, whose last
 * bits depend on the C library. */
#include <stdio.h>

#include "kernel.h"

enum { N = 96, PERIOD = 4, WIDTH = SEASON + PERIOD };

static bool fit(Job job, const Data *data) {
    static const double axis[] = {0.1, 0.5, 0.9};
    SearchSettings settings = {.n_minima = 2, .max_steps = 40, .tolerance = 1e-9,
                               .rough_tolerance = 1e-3, .simplex = job.loss == ABSOLUTE};
    for (int k = 0; k < N_CONSTANTS; k++) {
        settings.axes[k] = axis;
        settings.axis_sizes[k] = 3;
    }
    double params[WIDTH] = {[PHI] = 0.9, [LEVEL] = 0.5}, lower[WIDTH], upper[WIDTH], loss;
    for (int i = SEASON; i < WIDTH; i++) params[i] = job.season == MULTIPLICATIVE;
    if (job.trend >= CROSTON) params[TREND] = 1;
    memcpy(lower, params, sizeof params);
    memcpy(upper, params, sizeof params);
    upper[ALPHA] = upper[LEVEL] = 1;
    upper[BETA] = job.trend != NONE;
    upper[GAMMA] = job.season != NONE;
    upper[RHO] = 0.9 * job.autocorrelated;
    if (!kernel_baseline.search(&job, 1, data, params, lower, upper, &settings, &loss))
        return false;
    const int64_t idle = 0;
    const double unit = 1;
    const Members members = {&job, 1, 1, 0, &idle, &job.begin, &job.end, &unit};
    double sums[N_SUMS];
    job.spacing = 0; /* forecasts from origins would need a trace to go to */
    if (!run_members(&members, data, params, &(Record){.sums = sums})) return false;
    printf("%.17g %.17g", loss, sums[SQUARES]);
    for (int i = 0; i < WIDTH; i++) printf(" %.17g", params[i]);
    printf("\n");
    return isfinite(loss) && loss > 0;
}

int main(void) {
    double values[N];
    for (int t = 0; t < N; t++)
        values[t] = t == 30 ? NAN : (500 + 2 * t + 40 * (t % PERIOD) + t * t % 37) / 1000.0;
    const Data data = {.values = values, .width = WIDTH};
    for (int trend = NONE; trend <= ADDITIVE; trend++)
        for (int season = NONE; season <= MULTIPLICATIVE; season++)
            for (int variant = 0; variant < 4; variant++) {
                const Job job = {.trend = trend, .season = season, .sizes = {PERIOD},
                                 .loss = variant == 1 ? ABSOLUTE : SQUARED,
                                 .autocorrelated = variant == 2,
                                 .horizon = variant == 3 ? 5 : 1, .spacing = variant == 3,
                                 .end = N};
                if (!fit(job, &data)) return 1;
            }
    for (int t = 0; t < N; t++) values[t] *= t * t % 7 < 2; /* demand, with zeros */
    for (int method = CROSTON; method <= TSB; method++)
        if (!fit((Job){.trend = method, .sizes = {1}, .horizon = 1, .end = N}, &data)) return 1;
    return 0;
}
