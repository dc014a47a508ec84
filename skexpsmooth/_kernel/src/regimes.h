/* One step of Harrison and Stevens' (1976) multi-process filter, for a member in each lane.
   Twin of reference/regimes.py, which explains the model. */
#include "bank.h"
#include "lanes.h"

#if LANES > 1
INLINE lanes choose(lane_bits mask, lanes a, lanes b) {
    return (lanes)((mask & (lane_bits)a) | (~mask & (lane_bits)b));
}
#else
INLINE lanes choose(bool mask, lanes a, lanes b) { return mask ? a : b; }
#endif

/* The second, if either is NaN, as on x86. There it is one instruction and not two. */
#ifdef HIGHEST
INLINE lanes highest(lanes a, lanes b) { return HIGHEST(a, b); }
INLINE lanes lowest(lanes a, lanes b) { return LOWEST(a, b); }
#else
INLINE lanes highest(lanes a, lanes b) { return choose(a > b, a, b); }
INLINE lanes lowest(lanes a, lanes b) { return choose(a < b, a, b); }
#endif

INLINE lanes root(lanes x) {
    lanes out;
    for (int i = 0; i < LANES; i++) LANE(out, i) = sqrt(LANE(x, i));
    return out;
}

static const double JUMP = 30, FREEDOM = 7, MOST_SURPRISE = 9, FIRST_OUTLIER = 10;
static const double START_COUNT = 10, MOST_COUNT = 25, LEAST_VARIANCE = 1e-4;
static const double LEAST_DECAY = 0.5, NEAR_FORMER = 0.3, NO_FORMER = 1e40, TINY = 1e-150;

typedef struct { lanes l, b, u, ll, lb, lu, bb, bu, uu, p; } Hypothesis;

typedef struct {
    Hypothesis regimes[N_REGIMES];
    lanes level, slope, ar, age, variance, count, squares, former;
} State;

/* What a value tells, besides the new states. */
typedef struct { lanes density, outlier_before; } Verdict;

INLINE lanes squared_size(const lanes *c, lanes level) {
    const lanes size = choose(c[C_RELATIVE] > 0, highest(level, c[C_LEAST_LEVEL]), splat(1));
    return size * size;
}

INLINE lanes damping(const lanes *c, lanes level, lanes slope) {
    const lanes growth = 1 + slope / highest(level, splat(TINY));
    const lanes decay = highest(lowest(growth, splat(1)), splat(LEAST_DECAY));
    return c[C_PHI] * choose((c[C_DECAYS] > 0) & (level > 0), decay, splat(1));
}

INLINE void start(State *s, const lanes *c, lanes z) {
    const lanes size = squared_size(c, z);
    const lanes ar = size * c[C_AR_NOISE] / (1 - c[C_RHO] * c[C_RHO]);
    for (int j = 0; j < N_REGIMES; j++)
        s->regimes[j] = (Hypothesis){.l = z, .ll = ar, .lu = -ar, .bb = size * c[C_START_SLOPE], .uu = ar};
    s->regimes[OUTLIER].p = FIRST_OUTLIER * c[C_OUTLIER_CHANCE];
    s->regimes[STEADY].p = 1 - s->regimes[OUTLIER].p;
    s->regimes[OUTLIER].ll += JUMP * size + 1 / c[C_START_VARIANCE];
    s->variance = c[C_START_VARIANCE];
    s->count = splat(START_COUNT);
    s->former = splat(NO_FORMER);
}

INLINE Hypothesis predicted(Hypothesis h, const lanes *c, lanes phi) {
    const lanes rho = c[C_RHO];
    Hypothesis next = {.b = phi * h.b, .u = rho * h.u, .p = h.p};
    next.l = h.l + next.b;
    const lanes size = squared_size(c, next.l + next.u);
    next.bb = phi * phi * h.bb + c[C_SLOPE_NOISE] * size;
    next.lb = phi * h.lb + next.bb;
    next.ll = h.ll + phi * h.lb + next.lb + c[C_LEVEL_NOISE] * size;
    next.bu = phi * rho * h.bu;
    next.lu = rho * h.lu + next.bu;
    next.uu = rho * rho * h.uu + c[C_AR_NOISE] * size;
    return next;
}

INLINE Hypothesis updated(Hypothesis h, lanes error, lanes square, lanes extra) {
    const lanes with_l = h.ll + h.lu, with_b = h.lb + h.bu, with_u = h.lu + h.uu;
    const lanes inverse = 1 / (with_l + with_u + extra);
    const lanes gain_l = with_l * inverse, gain_b = with_b * inverse, gain_u = with_u * inverse;
    const lanes tail = 1 + square * inverse * (1 / FREEDOM), tail_2 = tail * tail;
    return (Hypothesis){
        h.l + gain_l * error,   h.b + gain_b * error,   h.u + gain_u * error,
        h.ll - gain_l * with_l, h.lb - gain_l * with_b, h.lu - gain_l * with_u,
        h.bb - gain_b * with_b, h.bu - gain_b * with_u, h.uu - gain_u * with_u,
        h.p * root(inverse) / (tail_2 * tail_2) + TINY};
}

INLINE Hypothesis collapsed(const Hypothesis *parts, int count, lanes precision) {
    Hypothesis sum = {0};
    lanes shares[N_REGIMES];
    UNROLLED for (int i = 0; i < count; i++) sum.p += parts[i].p;
    const lanes inverse = 1 / sum.p;
    UNROLLED for (int i = 0; i < count; i++) {
        shares[i] = parts[i].p * inverse;
        sum.l += shares[i] * parts[i].l;
        sum.b += shares[i] * parts[i].b;
        sum.u += shares[i] * parts[i].u;
    }
    UNROLLED for (int i = 0; i < count; i++) {
        const Hypothesis h = parts[i];
        const lanes l = h.l - sum.l, b = h.b - sum.b, u = h.u - sum.u;
        sum.ll += shares[i] * (h.ll + l * precision * l);
        sum.lb += shares[i] * (h.lb + l * precision * b);
        sum.lu += shares[i] * (h.lu + l * precision * u);
        sum.bb += shares[i] * (h.bb + b * precision * b);
        sum.bu += shares[i] * (h.bu + b * precision * u);
        sum.uu += shares[i] * (h.uu + u * precision * u);
    }
    return sum;
}

INLINE Hypothesis adding_up_to(Hypothesis h, lanes z) {
    h.l = z - h.u;
    h.ll = h.uu;
    h.lb = -h.bu;
    h.lu = -h.uu;
    return h;
}

INLINE lanes distance_from_former(const State *s) {
    const lanes level = s->regimes[NEW_LEVEL].l;
    const lanes step = level - s->regimes[OUTLIER].l, rest = level - s->former;
    return lowest(rest * rest / (NEAR_FORMER * step * step + TINY), splat(1e9));
}

/* `count` leaves out the last regime where no lane has it, which saves almost half. */
INLINE Verdict observe(State *s, const lanes *c, lanes z, int count) {
    const lanes precision = 1 / s->variance, zero = splat(0);
    const lanes steady_chance = 1 - c[C_OUTLIER_CHANCE] - c[C_LEVEL_CHANCE] - c[C_SLOPE_CHANCE];
    const lanes jump_chance = c[C_OUTLIER_CHANCE] + c[C_LEVEL_CHANCE];
    Hypothesis steady[N_REGIMES], jumped[N_REGIMES], turned[N_REGIMES];
    lanes total = zero, surprise = zero, by_parent[N_REGIMES];
    UNROLLED for (int i = 0; i < count; i++) {
        Hypothesis h = s->regimes[i];
        const lanes size = squared_size(c, h.l + h.u);
        const lanes error = z - h.l - h.u, square = error * error * precision;
        const lanes standard = square / ((h.ll + h.lu) + (h.lu + h.uu));
        steady[i] = updated(h, error, square, zero);
        jumped[i] = updated(h, error, square, JUMP * size + square);
        lanes share = steady_chance * steady[i].p + jump_chance * jumped[i].p;
        if (count > NEW_SLOPE) {
            const lanes jump = c[C_SLOPE_JUMP] * size;
            h.ll += jump, h.lb += jump, h.bb += jump;
            turned[i] = updated(h, error, square, zero);
            share += c[C_SLOPE_CHANCE] * turned[i].p;
        }
        total += share;
        surprise += share * lowest(standard, splat(MOST_SURPRISE));
        by_parent[i] = share;
    }
    const lanes inverse = 1 / total;
    Hypothesis *regimes = s->regimes;
    const lanes moved = by_parent[NEW_LEVEL] * inverse;
    const lanes left = choose(distance_from_former(s) < 1, splat(NO_FORMER), regimes[OUTLIER].l);
    s->former = choose(moved > 0.5, left, s->former);
    s->age = choose(moved > 0.5, splat(2), s->age + 1);
    regimes[STEADY] = adding_up_to(collapsed(steady, count, precision), z);
    regimes[OUTLIER] = collapsed(jumped, count, precision);
    regimes[NEW_LEVEL] = adding_up_to(regimes[OUTLIER], z);
    regimes[STEADY].p *= steady_chance * inverse;
    regimes[OUTLIER].p *= c[C_OUTLIER_CHANCE] * inverse;
    regimes[NEW_LEVEL].p *= c[C_LEVEL_CHANCE] * inverse;
    if (count > NEW_SLOPE) {
        regimes[NEW_SLOPE] = adding_up_to(collapsed(turned, count, precision), z);
        regimes[NEW_SLOPE].p *= c[C_SLOPE_CHANCE] * inverse;
    }
    s->count = lowest(s->count + 1, splat(MOST_COUNT));
    s->variance *= 1 + (surprise * inverse - 1) / s->count;
    s->variance = highest(s->variance, LEAST_VARIANCE * c[C_START_VARIANCE]);
    return (Verdict){total * root(precision), by_parent[OUTLIER] * inverse};
}

/* Set what the member forecasts from. Returns the probability that it gives an outlier. */
INLINE lanes believe(State *s, const lanes *c, int count) {
    const Hypothesis *regimes = s->regimes, *outlier = regimes + OUTLIER;
    const lanes step = regimes[NEW_LEVEL].l - outlier->l;
    const lanes reach = c[C_BELIEF] * c[C_BELIEF] * s->variance * squared_size(c, outlier->l + outlier->u);
    const lanes far = step * step / reach, jumped = outlier->p + regimes[NEW_LEVEL].p;
    const lanes unlike = distance_from_former(s);
    const lanes believed = highest(regimes[NEW_LEVEL].p / (1 + far * far), jumped / (1 + unlike * unlike));
    const lanes doubted = jumped - believed;
    const lanes shares[] = {regimes[STEADY].p, doubted, believed, regimes[NEW_SLOPE].p};
    s->level = s->slope = s->ar = splat(0);
    UNROLLED for (int j = 0; j < count; j++) {
        s->level += shares[j] * regimes[j].l;
        s->slope += shares[j] * regimes[j].b;
        s->ar += shares[j] * regimes[j].u;
    }
    return doubted;
}

/* The value to expect, given that it is at least `bound`; and the chance that it is. */
APART lanes expected_above(const State *s, lanes bound, lanes *chance) {
    lanes mean = splat(0), spread = splat(0), expected;
    for (const Hypothesis *h = s->regimes; h < s->regimes + N_REGIMES; h++) {
        mean += h->p * (h->l + h->u);
        spread += h->p * ((h->ll + h->lu) + (h->lu + h->uu));
    }
    lanes deviation = root(spread * s->variance), score = (bound - mean) / deviation;
    for (int i = 0; i < LANES; i++) {
        const double a = LANE(score, i), above = erfc(a * sqrt(0.5)) / 2;
        /* The inverse Mills ratio, which nears the score itself. */
        const double rise = a < 30 ? exp(-a * a / 2) * 0.3989422804014327 / above : a;
        LANE(expected, i) = LANE(mean, i) + LANE(deviation, i) * rise;
        LANE(*chance, i) = above;
    }
    return expected;
}
