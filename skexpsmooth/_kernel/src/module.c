/* Python bindings: check sizes, pick the instruction set, release the GIL. */
#include "arguments.h"
#include "bank.h"
#include "series.h"

/* Raise this with INTERFACE in native.py, so that a stale build is not used. */
enum { INTERFACE = 11 };

static const char *const NAMES[] = {"avx512", "avx2", "baseline"};

static const Kernel *kernel_named(const char *name) {
#ifdef HAS_X86_VARIANTS
    if (!strcmp(name, "avx512") && __builtin_cpu_supports("avx512f")) return &kernel_avx512;
    if (!strcmp(name, "avx2") && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return &kernel_avx2;
#endif
    return strcmp(name, "baseline") ? NULL : &kernel_baseline;
}

/* Calls on jobs start with the same arguments, and end with arrays of its own. */
enum { JOBS, VALUES, REGRESSORS, PARAMS, EXTRA, MOST_ARRAYS = EXTRA + 13 };
#define COMMON_FORMAT "sniff" /* and the parameters, to read or to write */
#define COMMON_TARGETS(c)                                                           \
    &(c).name, &(c).width, (c).arrays + JOBS, (c).arrays + VALUES, (c).arrays + REGRESSORS, \
        (c).arrays + PARAMS

typedef struct {
    const char *name;
    int64_t width;
    Py_buffer arrays[MOST_ARRAYS];
    const Kernel *kernel;
    const Job *jobs;
    int64_t n_jobs;
    Data data;
    Interrupt interrupt;
    double *params;
} Call;

static int64_t count(const Py_buffer *array) { return array->len / 8; }

static bool are_below(const Py_buffer *numbers, int64_t limit) {
    const int64_t *number = numbers->buf;
    for (int64_t i = 0; i < count(numbers); i++)
        if (number[i] < 0 || number[i] >= limit) return false;
    return true;
}

static bool suits(const Job *job, int64_t n_slots, int64_t n_values) {
    bool fits = true;
    int64_t used = SEASON;
    for (int k = 0; k < MOST_SEASONS; k++) {
        used += job->sizes[k];
        fits &= job->sizes[k] >= (k == 0) && job->cycles[k] >= 0;
        if (job->cycles[k]) fits &= job->sizes[k] % 2 == 0 && job->sizes[k] <= 2 * MOST_HARMONICS;
    }
    return fits && used <= n_slots && 0 <= job->begin && job->begin <= job->end &&
           job->end <= n_values && job->idle >= 0 && job->horizon >= 1 && job->spacing >= 0 &&
           job->warm_up >= 0 && !(job->spacing && job->loss == RELATIVE);
}

/* Runs Python's signal handlers. True if one has raised, as that of Ctrl-C does. */
static bool handler_raised(void) {
    const PyGILState_STATE state = PyGILState_Ensure();
    const bool raised = PyErr_CheckSignals() != 0;
    PyGILState_Release(state);
    return raised;
}

/* `params` has a vector for each job, so many times over. */
static bool read_jobs(Call *call, int64_t times) {
    const int64_t n_values = count(call->arrays + VALUES);
    const int64_t n_regressors = n_values ? count(call->arrays + REGRESSORS) / n_values : 0;
    call->jobs = call->arrays[JOBS].buf;
    call->n_jobs = call->arrays[JOBS].len / (Py_ssize_t)sizeof(Job);
    call->params = call->arrays[PARAMS].buf;
    call->data = (Data){call->arrays[VALUES].buf, call->arrays[REGRESSORS].buf, n_regressors,
                        call->width, &call->interrupt};
    call->interrupt.ask = handler_raised;
    bool fits = count(call->arrays + PARAMS) == times * call->n_jobs * call->width;
    for (int64_t j = 0; j < call->n_jobs; j++)
        fits &= suits(call->jobs + j, call->width - n_regressors, n_values);
    return fits;
}

static bool prepare(Call *call) {
    call->kernel = kernel_named(call->name);
    return call->kernel && read_jobs(call, 1);
}

static bool read_members(Call *call, Members *members, const Py_buffer *idle) {
    bool fits = read_jobs(call, count(idle));
    *members = (Members){call->jobs, call->n_jobs, count(idle), .idle = idle->buf};
    for (int64_t m = 0; m < call->n_jobs; m++) fits &= !call->jobs[m].spacing;
    for (int64_t s = 0; s < members->n_series; s++) fits &= members->idle[s] >= 0;
    return fits;
}

static bool is_trace(int64_t rows) { return rows == 1 || (rows >= 4 && rows <= 4 + MOST_SEASONS); }

/* Give the arrays back. False, with an exception set, if the call has failed. */
static bool close_call(Call *call, bool fits, bool had_memory) {
    for (int i = 0; i < MOST_ARRAYS; i++)
        if (call->arrays[i].obj) PyBuffer_Release(call->arrays + i);
    if (PyErr_Occurred()) return false;
    if (!fits) PyErr_Format(PyExc_SystemError, "the kernel's arguments disagree");
    else if (!had_memory) PyErr_NoMemory();
    return fits && had_memory;
}

static PyObject *finish(Call *call, bool fits, bool had_memory) {
    return close_call(call, fits, had_memory) ? Py_NewRef(Py_None) : NULL;
}

static PyObject *run(ARGUMENTS) {
    Call c = {0};
    Py_buffer *trace = c.arrays + EXTRA;
    int64_t rows;
    if (!parse(args, n_args, COMMON_FORMAT "FFn", COMMON_TARGETS(c), trace, &rows)) return finish(&c, false, true);
    bool fits = prepare(&c) && is_trace(rows), done = false;
    const Record record = {trace->buf, rows, rows > 0 ? count(trace) / rows : 0, NULL};
    for (const Job *job = c.jobs; fits && job < c.jobs + c.n_jobs; job++) {
        int64_t written = job->end - job->begin;
        if (job->spacing) {
            const int64_t left = job->end - job->begin - job->warm_up;
            written = left > 0 ? (left + job->spacing - 1) / job->spacing * job->horizon : 0;
            fits &= rows == 1;
        }
        fits &= job->out >= 0 && job->out + written <= record.length;
    }
    Py_BEGIN_ALLOW_THREADS
    if (fits) done = run_jobs(c.jobs, c.n_jobs, &c.data, c.params, &record);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, done);
}

static PyObject *advance(ARGUMENTS) {
    Call c = {0};
    Members members;
    Py_buffer *idle = c.arrays + EXTRA, *begin = idle + 1, *end = idle + 2, *units = idle + 3;
    Py_buffer *sums = idle + 4;
    if (!parse(args, n_args, "niFifiifF", &c.width, c.arrays + JOBS, c.arrays + PARAMS,
                          idle, c.arrays + VALUES, begin, end, units, sums))
        return finish(&c, false, true);
    bool fits = read_members(&c, &members, idle), done = false;
    fits &= begin->len == idle->len && end->len == idle->len && units->len == idle->len;
    fits &= count(sums) == N_SUMS * c.n_jobs * members.n_series;
    members.begin = begin->buf;
    members.end = end->buf;
    members.units = units->buf;
    for (int64_t s = 0; fits && s < members.n_series; s++)
        fits = members.begin[s] >= 0 && members.end[s] <= count(c.arrays + VALUES);
    const Record record = {.sums = sums->buf};
    Py_BEGIN_ALLOW_THREADS
    if (fits) done = run_members(&members, &c.data, c.params, &record);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, done);
}

static PyObject *forecast(ARGUMENTS) {
    Call c = {0};
    Members members;
    Py_buffer *idle = c.arrays + EXTRA, *trace = idle + 1;
    int64_t horizon, rows;
    if (!parse(args, n_args, "niFinnF", &c.width, c.arrays + JOBS, c.arrays + PARAMS, idle,
                          &horizon, &rows, trace))
        return finish(&c, false, true);
    bool fits = read_members(&c, &members, idle) && is_trace(rows), done = false;
    members.horizon = horizon;
    const Record record = {trace->buf, rows, c.n_jobs * members.n_series * horizon, NULL};
    fits &= count(trace) == rows * record.length;
    Py_BEGIN_ALLOW_THREADS
    if (fits) done = run_members(&members, &c.data, c.params, &record);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, done);
}

static PyObject *losses(ARGUMENTS) {
    Call c = {0};
    Py_buffer *slots = c.arrays + EXTRA, *values = slots + 1, *gammas = slots + 2, *out = slots + 3;
    int64_t n_points;
    if (!parse(args, n_args, COMMON_FORMAT "fifnfF", COMMON_TARGETS(c), slots, values, &n_points, gammas, out))
        return finish(&c, false, true);
    const Points points = {slots->buf, count(slots), values->buf, n_points};
    bool fits = prepare(&c) && n_points >= 0 && are_below(slots, count(gammas) ? SEASON : c.width);
    fits &= count(values) == points.n_slots * n_points;
    fits &= count(out) == c.n_jobs * n_points * (count(gammas) ? count(gammas) : 1);
    bool done = false;
    Py_BEGIN_ALLOW_THREADS
    if (fits)
        done = c.kernel->losses(c.jobs, c.n_jobs, &c.data, c.params, points, gammas->buf,
                                count(gammas), out->buf);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, done);
}

static PyObject *slopes(ARGUMENTS) {
    Call c = {0};
    Py_buffer *slots = c.arrays + EXTRA, *units = slots + 1, *values = slots + 2, *out = slots + 3;
    double base, share = NAN;
    if (!parse(args, n_args, COMMON_FORMAT "fiffxF", COMMON_TARGETS(c), slots, units, values, &base, out))
        return finish(&c, false, true);
    bool fits = prepare(&c) && c.n_jobs == 1 && are_below(slots, c.width), done = false;
    fits &= units->len == slots->len && values->len == slots->len && out->len == slots->len;
    const Points at = {slots->buf, count(slots), values->buf, 1};
    Py_BEGIN_ALLOW_THREADS
    if (fits) done = c.kernel->slopes(c.jobs, &c.data, c.params, at, units->buf, base, &share, out->buf);
    Py_END_ALLOW_THREADS
    return close_call(&c, fits, done) ? PyFloat_FromDouble(share) : NULL;
}

static PyObject *search(ARGUMENTS) {
    Call c = {0};
    Py_buffer *lower = c.arrays + EXTRA, *upper = lower + 1, *out = lower + 2;
    Py_buffer *starts = lower + 3, *axes = lower + 4, *sizes = lower + 5;
    int64_t n_minima, max_steps, simplex;
    double tolerance, rough_tolerance, merge_radius;
    if (!parse(args, n_args, COMMON_FORMAT "FffFffinnxxxn", COMMON_TARGETS(c), lower,
                          upper, out, starts, axes, sizes, &n_minima,
                          &max_steps, &tolerance, &rough_tolerance, &merge_radius, &simplex))
        return finish(&c, false, true);
    SearchSettings settings = {.n_minima = n_minima, .starts = starts->buf,
                     .n_starts = count(starts) / N_CONSTANTS, .max_steps = max_steps,
                     .tolerance = tolerance, .rough_tolerance = rough_tolerance,
                     .merge_radius = merge_radius, .simplex = simplex != 0};
    bool fits = prepare(&c) && lower->len == c.arrays[PARAMS].len && upper->len == lower->len &&
                count(out) == c.n_jobs && n_minima >= 1;
    bool done = false;
    fits &= count(sizes) == N_CONSTANTS;
    for (int64_t k = 0, used = 0; fits && k < N_CONSTANTS; used += settings.axis_sizes[k++]) {
        settings.axes[k] = (const double *)axes->buf + used;
        settings.axis_sizes[k] = ((const int64_t *)sizes->buf)[k];
        fits &= settings.axis_sizes[k] >= 1 && used + settings.axis_sizes[k] <= count(axes);
    }
    Py_BEGIN_ALLOW_THREADS
    if (fits)
        done = c.kernel->search(c.jobs, c.n_jobs, &c.data, c.params, lower->buf, upper->buf,
                                &settings, out->buf);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, done);
}

/* The passes over series all take values and offsets first, and what they write last. */
enum { SERIES_VALUES, SERIES_OFFSETS, SERIES_OUT, SERIES_EXTRA };
#define SERIES_TARGETS(c) (c).arrays + SERIES_VALUES, (c).arrays + SERIES_OFFSETS

/* Whether the offsets lie in order within the values, and `out` has so much for each series. */
static bool read_batch(Call *call, Batch *batch, int64_t per_series, int64_t per_value) {
    const Py_buffer *values = call->arrays + SERIES_VALUES, *offsets = call->arrays + SERIES_OFFSETS;
    *batch = (Batch){values->buf, offsets->buf, count(offsets) - 1};
    if (batch->count < 0 || batch->offsets[0] != 0 || batch->offsets[batch->count] != count(values))
        return false;
    for (int64_t i = 0; i < batch->count; i++)
        if (batch->offsets[i] > batch->offsets[i + 1]) return false;
    return count(call->arrays + SERIES_OUT) == per_series * batch->count + per_value * count(values);
}

static PyObject *summary(ARGUMENTS) {
    Call c = {0};
    Batch batch;
    Py_buffer *counts = c.arrays + SERIES_EXTRA;
    if (!parse(args, n_args, "fiIF", SERIES_TARGETS(c), counts, c.arrays + SERIES_OUT))
        return finish(&c, false, true);
    const bool fits = read_batch(&c, &batch, SIZE_ROWS, 0) && count(counts) == COUNT_ROWS * batch.count;
    Py_BEGIN_ALLOW_THREADS
    if (fits) summarise(&batch, counts->buf, c.arrays[SERIES_OUT].buf);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, true);
}

static PyObject *indices(ARGUMENTS) {
    Call c = {0};
    Batch batch;
    int64_t period, multiplicative;
    if (!parse(args, n_args, "finnF", SERIES_TARGETS(c), &period, &multiplicative,
                          c.arrays + SERIES_OUT))
        return finish(&c, false, true);
    const bool fits = period >= 1 && read_batch(&c, &batch, period, 0);
    bool done = false;
    Py_BEGIN_ALLOW_THREADS
    if (fits) done = seasonal_indices(&batch, period, multiplicative != 0, c.arrays[SERIES_OUT].buf);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, done);
}

static PyObject *lines(ARGUMENTS) {
    Call c = {0};
    Batch batch;
    Py_buffer *given = c.arrays + SERIES_EXTRA;
    int64_t period, season, trend;
    if (!parse(args, n_args, "finfnnF", SERIES_TARGETS(c), &period, given, &season, &trend,
                          c.arrays + SERIES_OUT))
        return finish(&c, false, true);
    const bool fits = read_batch(&c, &batch, 3, 0) && period >= 1 && count(given) == period * batch.count;
    Py_BEGIN_ALLOW_THREADS
    if (fits)
        early_lines(&batch, period, given->buf, (int)season, (int)trend, c.arrays[SERIES_OUT].buf);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, true);
}

static Filter *filter_named(const char *name) {
    const Kernel *kernel = kernel_named(name);
#ifdef HAS_X86_VARIANTS
    if (kernel == &kernel_avx512) return filter_avx512;
    if (kernel == &kernel_avx2) return filter_avx2;
#endif
    return kernel ? filter_baseline : NULL;
}

/* Whether every member's profile exists, and the trials lie in order within their series. */
static bool stays_within(const Bank *b, int64_t n_profiles) {
    for (int64_t s = 0; s < b->n_series; s++) {
        const double *profile = b->constants + (s * CONSTANT_ROWS + C_PROFILE) * b->n_members;
        for (int64_t m = 0; m < b->n_members; m++)
            if (!(profile[m] >= 0 && profile[m] < n_profiles) || b->phases[s] < 0) return false;
    }
    for (int64_t k = 0, s = 0, last = 0; k < b->n_trials; last = b->origins[k++]) {
        if (b->origins[k] < last || b->origins[k] >= b->n_values) return false;
        while (b->origins[k] >= b->offsets[s + 1]) s++;
        if (b->leads[k] < 1 || b->leads[k] >= b->offsets[s + 1] - b->origins[k]) return false;
    }
    return true;
}

static void *unless_empty(const Py_buffer *array) { return array->len ? array->buf : NULL; }

static PyObject *filter(ARGUMENTS) {
    Call c = {.interrupt.ask = handler_raised};
    Batch batch;
    Py_buffer *phases = c.arrays + SERIES_OUT, *lengths = phases + 1, *profiles = phases + 2;
    Py_buffer *bounds = phases + 3, *origins = phases + 4, *leads = phases + 5, *held_out = phases + 6;
    Py_buffer *constants = phases + 7, *memory = phases + 8, *evidence = phases + 9;
    Py_buffer *weights = phases + 10, *states = phases + 11, *trace = phases + 12, *forecasts = phases + 13;
    if (!parse(args, n_args, "snfiiiffiifffFfFFF", &c.name, &c.width, SERIES_TARGETS(c), phases, lengths, profiles,
               bounds, origins, leads, held_out, constants, memory, evidence, weights, states, trace, forecasts))
        return finish(&c, false, true);
    Filter *run_filter = filter_named(c.name);
    if (!run_filter || !read_batch(&c, &batch, 1, 0)) return finish(&c, false, true);
    const int64_t n_values = count(c.arrays + SERIES_VALUES), n_cells = batch.count * c.width;
    Bank b = {.n_series = batch.count, .n_values = n_values, .n_members = c.width,
              .n_seasons = count(lengths), .n_trials = count(origins),
              .values = batch.values, .profiles = profiles->buf, .bounds = unless_empty(bounds),
              .offsets = batch.offsets, .phases = phases->buf, .lengths = lengths->buf,
              .constants = constants->buf, .origins = origins->buf, .leads = leads->buf,
              .trial_profiles = held_out->buf, .memory = unless_empty(memory), .weights = weights->buf,
              .states = unless_empty(states), .trace = unless_empty(trace),
              .forecasts = unless_empty(forecasts), .interrupt = &c.interrupt};
    bool fits = n_values > 0 && c.width > 0 && c.width % MEMBER_BLOCK == 0, done = false;
    for (int64_t k = 0; k < b.n_seasons; b.n_drifts += b.lengths[k++]) fits &= b.lengths[k] > 0;
    fits &= count(constants) == CONSTANT_ROWS * n_cells && (!b.bounds || count(bounds) == n_values);
    fits &= leads->len == origins->len && (!b.n_trials || held_out->len == profiles->len);
    if (b.memory) {
        fits &= count(memory) == n_values && count(evidence) == 2 * n_cells;
        b.log_likelihood = evidence->buf;
        b.error = b.log_likelihood + n_cells;
    }
    if (b.states || b.trace || b.forecasts) {
        fits &= count(weights) == n_cells && count(states) == (STATE_ROWS + b.n_drifts) * n_cells;
        fits &= count(trace) == TRACE_ROWS * n_values && count(forecasts) == b.n_trials;
    }
    fits = fits && stays_within(&b, count(profiles) / n_values);
    Py_BEGIN_ALLOW_THREADS
    if (fits) done = run_filter(&b);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, done);
}

static PyObject *lay_out(ARGUMENTS) {
    Call c = {0};
    Batch batch;
    Py_buffer *scale = c.arrays + SERIES_EXTRA, *extent = scale + 1, *series = scale + 2;
    Py_buffer *chosen = scale + 3, *first = scale + 4, *states = scale + 5, *models = scale + 6;
    Py_buffer *bounds = scale + 7, *jobs = scale + 8, *tables = scale + 9;
    int64_t width;
    if (!parse(args, n_args, "fiffiiififnIFF", SERIES_TARGETS(c), scale, extent, first, series, chosen,
               states, models, bounds, &width, jobs, tables, c.arrays + SERIES_OUT))
        return finish(&c, false, true);
    const Pairs pairs = {series->buf, chosen->buf, first->buf, states->buf, count(series), width};
    const Templates templates = {models->buf, bounds->buf, models->len / (Py_ssize_t)sizeof(Job)};
    bool fits = read_batch(&c, &batch, 0, 1) && count(scale) == batch.count && first->len == scale->len;
    fits = fits && are_below(series, batch.count) && are_below(chosen, templates.count);
    fits &= (!extent->len || extent->len == scale->len) && chosen->len == series->len;
    fits &= width > LEVEL && count(states) == pairs.count * (width - LEVEL);
    fits &= count(bounds) == (UNITS + 1) * templates.count * width;
    fits &= jobs->len == pairs.count * (Py_ssize_t)sizeof(Job) && count(tables) == N_TABLES * pairs.count * width;
    const double *extents = extent->len ? extent->buf : NULL;
    Py_BEGIN_ALLOW_THREADS
    if (fits) {
        scale_values(&batch, scale->buf, extents, c.arrays[SERIES_OUT].buf);
        lay_out_jobs(&batch, scale->buf, extents, &pairs, &templates, jobs->buf, tables->buf);
    }
    Py_END_ALLOW_THREADS
    return finish(&c, fits, true);
}

static PyObject *unexplained(ARGUMENTS) {
    Call c = {0};
    Batch batch;
    Py_buffer *lengths = c.arrays + SERIES_EXTRA;
    int64_t n_lengths;
    if (!parse(args, n_args, "fiinF", SERIES_TARGETS(c), lengths, &n_lengths,
                          c.arrays + SERIES_OUT))
        return finish(&c, false, true);
    bool fits = read_batch(&c, &batch, 2 * n_lengths, 0), done = false;
    fits = fits && count(lengths) == batch.count * n_lengths;
    Py_BEGIN_ALLOW_THREADS
    if (fits) done = try_cycles(&batch, lengths->buf, n_lengths, c.arrays[SERIES_OUT].buf);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, done);
}

static PyObject *tridiagonal(ARGUMENTS) {
    Call c = {0};
    Py_buffer *diagonal = c.arrays, *multipliers = diagonal + 1, *table = diagonal + 2, *out = diagonal + 3;
    if (!parse(args, n_args, "fffF", diagonal, multipliers, table, out)) return finish(&c, false, true);
    const int64_t n = count(diagonal);
    const bool fits = n && count(multipliers) >= n - 1 && count(table) % n == 0 && out->len == table->len;
    Py_BEGIN_ALLOW_THREADS
    if (fits) solve_tridiagonal(diagonal->buf, multipliers->buf, n, table->buf, count(table) / n, out->buf);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, true);
}

static PyObject *products(ARGUMENTS) {
    Call c = {0};
    Py_buffer *table = c.arrays, *solved = table + 1, *out = table + 2;
    if (!parse(args, n_args, "nffF", &c.width, table, solved, out)) return finish(&c, false, true);
    const bool fits = c.width > 0 && count(table) % c.width == 0 && solved->len == table->len &&
                      count(out) / c.width == c.width;
    Py_BEGIN_ALLOW_THREADS
    if (fits) solved_products(table->buf, solved->buf, count(table) / c.width, c.width, out->buf);
    Py_END_ALLOW_THREADS
    return finish(&c, fits, true);
}

static PyObject *instruction_sets(PyObject *self, PyObject *unused) {
    PyObject *names = PyList_New(0);
    for (size_t i = 0; names && i < sizeof NAMES / sizeof *NAMES; i++) {
        if (!kernel_named(NAMES[i])) continue;
        PyObject *name = PyUnicode_FromString(NAMES[i]);
        if (!name || PyList_Append(names, name) < 0) Py_CLEAR(names);
        Py_XDECREF(name);
    }
    return names;
}

#define METHOD(name, doc) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, doc}

static PyMethodDef methods[] = {
    METHOD(run, "Run jobs to their end, recording each period."),
    METHOD(advance, "Run the same models through each series."),
    METHOD(forecast, "Run them on through periods with no value."),
    METHOD(losses, "The loss of each job at many points."),
    METHOD(slopes, "The loss of one job at a point, and its slopes."),
    METHOD(search, "Minimise each job's loss within its bounds."),
    METHOD(summary, "The range, counts and total of each series."),
    METHOD(indices, "Seasonal indices from each series' first cycles."),
    METHOD(lines, "A line through each series' first values."),
    METHOD(filter, "Run a bank of filters through each series."),
    METHOD(lay_out, "A search's values, jobs and tables, over each series' scale."),
    METHOD(unexplained, "What seasons of some lengths leave."),
    METHOD(tridiagonal, "Solve a factored tridiagonal system for many columns."),
    METHOD(products, "Those columns times their solutions."),
    {"instruction_sets", instruction_sets, METH_NOARGS, "What this CPU runs, fastest first."},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_native", NULL, 0, methods};

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *module = import_numpy() ? PyModule_Create(&definition) : NULL;
    if (module && PyModule_AddIntConstant(module, "INTERFACE", INTERFACE) < 0) Py_CLEAR(module);
#ifdef Py_GIL_DISABLED /* it keeps no state but what `import_numpy` has set */
    if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
    return module;
}
