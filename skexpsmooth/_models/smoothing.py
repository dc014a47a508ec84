"""Fitted exponential smoothing: one model, or a weighted set of them."""

from dataclasses import replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._distributions.distribution import Variance
from .._distributions.variance import variance_factors
from .._kernel.dispatch import kernel
from .._kernel.layout import (
    ADDITIVE,
    CONSTANTS,
    LAST_ERROR,
    LEVEL,
    LOG_FORECASTS,
    MULTIPLICATIVE,
    N_SUMS,
    RELATIVE,
    RELATIVE_SQUARES,
    SEASON,
    SQUARED,
    SQUARES,
    TREND,
    Column,
    Seasons,
    Trace,
)
from .._series.batch import Batch, Observed
from .._series.checks import all_finite, check_update, overflow_advice
from .._series.faults import Fault, refuse
from .._tuning.form import Form
from .fit import Fit, States, blank_fields


@lru_cache(maxsize=256)
def job_rows(forms: tuple[Form, ...], seasons: Seasons) -> Ints:
    """A lone multiplicative model has its kind of errors chosen, which takes logarithms."""
    loss = RELATIVE if len(forms) == 1 and forms[0].multiplicative else SQUARED
    return np.array([form.job(seasons, loss) for form in forms], dtype=np.int64)


@record
class SmoothingFit(Fit):
    """Arrays are indexed by series, then by member. A plain model has one member."""

    forms: tuple[Form, ...]
    weights: Floats
    start: Floats  # parameter vectors before period `first`
    end: Floats  # and after the last value
    totals: Floats
    rank: Ints  # independent regressors

    @classmethod
    def begin(
        cls, observed: Observed, start: Floats, first: Ints, **fields: Any
    ) -> Self:
        """Run `start` through the series. `observed` is free of regressors."""
        fields |= blank_fields(fields["scale"], first, fields["coef"])
        totals = np.zeros((*start.shape[:2], N_SUMS))
        blank = cls(start=start, end=start, totals=totals, **fields)
        return blank._advanced(observed, first)

    def updated(self, batch: Batch) -> Self:
        check_update(batch, self.scale)
        return self._advanced(Observed(batch.without(self.coef)), 0)

    def jobs(self, begin: Ints | int, end: Ints | int, out: Ints) -> Ints:
        """A job for each series and member. `out` is indexed as they are."""
        jobs = np.empty((*self.weights.shape, Column.OUT + 1), dtype=np.int64)
        jobs[:] = job_rows(self.forms, self.seasons)
        jobs.T[Column.BEGIN], jobs.T[Column.END] = begin, end
        jobs[..., Column.OUT] = out
        return jobs

    def _advanced(self, observed: Observed, skip: Ints | int) -> Self:
        batch = observed.batch
        end, sums = kernel().advance(
            job_rows(self.forms, self.seasons),
            self.end,
            self.gap * (observed.counts > 0) if observed.has_holes else self.gap,
            batch.values,
            batch.starts + skip,
            batch.starts + observed.reach,
            self.scale,
        )
        counters = self._counters_after(
            observed, observed.counts - observed.count_before(skip)
        )
        return replace(self, end=end, totals=self.totals + sums, **counters)._checked()

    def restarted(self, batch: Batch) -> Self:
        """The same constants and start states, run through these series afresh."""
        blank = blank_fields(self.scale, self.first, self.coef)
        fit = replace(self, end=self.start, totals=np.zeros(self.totals.shape), **blank)
        return fit._advanced(Observed(batch), self.first)

    def _sound(self) -> Bools:
        """Which members have not diverged."""
        squares = self.totals[..., SQUARES]
        return np.isfinite(self.end).all(axis=-1) & np.isfinite(squares)

    def _is_sound(self) -> bool:
        return all_finite(self.end) and all_finite(self.totals[..., SQUARES])

    def _checked(self) -> Self:
        if self._is_sound():
            return self
        advice = "Use smaller constants, other start states, or an additive model."
        refuse(
            ~self._sound()[:, 0],
            lambda i: Fault(
                f"The model ({self.forms[0]}) diverges on this series: its states "
                f"overflow or become undefined. {overflow_advice(self.scale[i], advice)}"
            ),
        )
        return self

    def _trace_from(
        self, params: Floats, horizon: int, rows: int, idle: Ints | None = None
    ) -> Floats:
        """Each member's trace over periods with no value, which is its forecast."""
        idle = np.zeros_like(self.gap) if idle is None else idle
        models = job_rows(self.forms, self.seasons)
        return kernel().forecast(models, params, idle, horizon, rows)

    def _mixed(self, by_member: Floats, weights: Floats | None = None) -> Floats:
        """The weighted mean over axis 1. A member without weight may hold anything."""
        if len(self.forms) == 1:
            return by_member[:, 0]
        weights = (self.weights if weights is None else weights)[..., None]
        return (np.where(weights > 0, by_member, 0) * weights).sum(axis=1)

    def member_forecasts(self, horizon: int) -> Floats:
        return self._trace_from(self.end, horizon, 1, self.gap)[Trace.FORECAST]

    def forecast(self, horizon: int) -> Floats:
        return self._mixed(self.member_forecasts(horizon))

    def current(self) -> Floats:
        """The parameter vectors after the last period, with or without a value."""
        models, zeros = job_rows(self.forms, self.seasons), np.zeros_like(self.gap)
        no_data = np.empty(0), zeros, zeros
        return kernel().advance(models, self.end, self.gap, *no_data, self.scale)[0]

    def n_parameters(self) -> Ints:
        return self.forms[0].n_parameters(self.seasons) + self.rank

    def log_variances(self) -> tuple[Floats, Floats]:
        """Log error variances in units of `scale`, comparable as likelihoods.

        The first takes the errors to be of one size, the second in proportion to the
        forecast. That one is NaN where a forecast was not positive.
        """
        means = self.totals / np.maximum(self.n_errors, 1)[:, None, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            relative = (
                np.log(means[..., RELATIVE_SQUARES]) + 2 * means[..., LOG_FORECASTS]
            )
            return np.log(means[..., SQUARES]), relative

    def _member_responses(self, horizon: int) -> Floats:
        """What an error of 1 does to the later forecasts of each member's linear form."""
        trace = np.empty((1, *self.weights.shape, horizon))
        out = np.arange(self.weights.size).reshape(self.weights.shape) * horizon
        jobs = self.jobs(0, horizon, out)
        params = self.end.copy()
        kinds = jobs[..., Column.TREND : Column.BROWN]
        kinds[kinds == MULTIPLICATIVE], params[..., LEVEL:] = ADDITIVE, 0
        kernel().run(jobs, np.r_[1, np.full(horizon - 1, np.nan)], params, trace)
        trace[..., 0] = 1
        return trace[0]

    def responses(self, horizon: int) -> Floats:
        return self._mixed(self._member_responses(horizon))

    def _after_gap(self, by_lag: Floats, horizon: int) -> Floats:
        """The next steps, of an array whose last axis starts after the last value."""
        if not self.gap.any():
            return by_lag
        steps = self.gap.reshape(-1, *[1] * (by_lag.ndim - 1)) + np.arange(horizon)
        return np.take_along_axis(by_lag, steps, axis=-1)

    def _spread(self, horizon: int, relative: Bools) -> tuple[Floats, Floats]:
        """Each member's forecasts and ``variance * (n - p)``, in units of `scale`."""
        reach = horizon + int(self.gap.max())
        paths = self._trace_from(self.end, reach, Trace.ROWS)
        linear = not (relative.any() or any(form.multiplicative for form in self.forms))
        with np.errstate(all="ignore"):
            paths[: Trace.TREND] /= self.scale[:, None, None]
            if linear or not self.seasons.is_simple or self.forms[0].autocorrelated:
                factors = np.cumsum(self._member_responses(reach) ** 2, axis=-1)
                factors *= np.where(relative[..., None], paths[Trace.FORECAST] ** 2, 1)
            else:
                factors = variance_factors(
                    job_rows(self.forms, self.seasons), self.end, paths, relative
                )
            squares = np.where(
                relative, self.totals[..., RELATIVE_SQUARES], self.totals[..., SQUARES]
            )
            variances = squares[..., None] * factors
        return self._after_gap(paths[Trace.FORECAST], horizon), self._after_gap(
            variances, horizon
        )

    def variance(self, horizon: int) -> Variance:
        _, variances = self._spread(horizon, self._has_relative_errors())
        return Variance(variances[:, 0] / self.degrees_of_freedom()[:, None])

    def _has_relative_errors(self) -> Bools:
        """By series and member: whether errors that grow with the forecast are likelier."""
        absolute, proportional = self.log_variances()
        return (proportional < absolute) & self.forms[0].multiplicative

    def member_traces(self, history: Batch, rows: int = Trace.ROWS) -> Floats:
        """As `replay`, with an axis for the members before that of the periods."""
        begin = history.starts + self.first
        size = len(history.values)
        out = begin[:, None] + np.arange(len(self.forms)) * size
        trace = np.full((rows, len(self.forms), size), np.nan)
        kernel().run(
            self.jobs(begin, history.offsets[1:], out),
            history.values,
            self.start,
            trace,
        )
        # States that were derived from the first periods belong in their rows.
        for i in np.flatnonzero(self.first) if rows > 1 else ():
            row = begin[i]
            count = min(self.seasons.period, self.first[i])
            states = self.start[i, :, LEVEL:LAST_ERROR]
            trace[Trace.LEVEL : Trace.SEASON, :, row - 1] = states.T
            if self.seasons.is_simple:
                trace[Trace.SEASON, :, row - count : row] = self.start[i, :, -count:]
        return trace

    def replay(self, history: Batch) -> Floats:
        trace = self.member_traces(history)[:, 0]
        lacks = [not self.forms[0].trend, not self.forms[0].season]
        trace[Trace.TREND :][lacks] = np.nan
        return trace

    def opening(self, series: Ints, periods: Ints) -> Floats:
        level = self.start[series, :, LEVEL]
        kinds = job_rows(self.forms, self.seasons)[:, Column.SEASON]
        for length, slots in zip(
            self.seasons.lengths, self.seasons.slots(), strict=True
        ):
            if length % 1 == 0:
                place = (periods - self.first[series]) % int(length)
                index = self.start[series, :, slots.start + place]
                level = np.select(
                    [kinds == ADDITIVE, kinds == MULTIPLICATIVE],
                    [level + index, level * index],
                    level,
                )
        return self.take(series)._mixed(level[..., None])[:, 0]

    def leader(self) -> int:
        """The first series' member with the most weight."""
        return int(self.weights[0].argmax())

    def constants(self) -> dict[str, Floats]:
        leaders = self.weights.argmax(axis=1)
        values = self.start[np.arange(len(self)), leaders, :LEVEL]
        exist = np.array([form.has_constant(len(self.seasons)) for form in self.forms])
        return dict(
            zip(CONSTANTS, np.where(exist[leaders], values, np.nan).T, strict=True)
        )

    def names(self) -> np.ndarray:
        names = np.array(list(map(str, self.forms)), dtype=object)
        counts = np.count_nonzero(self.weights, axis=1)
        several = [f"{n} models combined" for n in range(len(self.forms) + 1)]
        alone = names[self.weights.argmax(axis=1)]
        return np.where(counts > 1, np.array(several, dtype=object)[counts], alone)

    def details(self) -> dict[str, Any]:
        alone = np.count_nonzero(self.weights[0]) == 1
        constants = {"Constants": self.first_constants()} if alone else {}
        return constants | {"Start states": self.states_in(self.start)}

    def states(self) -> States:
        return self.states_in(self.current())

    def states_in(self, params: Floats) -> States:
        """The first series' states among parameter vectors, as users see them."""
        vector, form = params[0, 0], self.forms[0]
        trend = float(vector[TREND]) if form.trend else None
        if not form.season or self.seasons.is_simple:
            return States(
                float(vector[LEVEL]), trend, vector[SEASON:] if form.season else None
            )
        counts = [round(length) for length in self.seasons.lengths]
        ahead = self._trace_from(params, max(counts), Trace.ROWS + len(counts))
        indices = tuple(
            row[0, 0, :n] for row, n in zip(ahead[Trace.ROWS :], counts, strict=True)
        )
        return States(
            float(vector[LEVEL]), trend, indices if len(counts) > 1 else indices[0]
        )
