"""Fitted exponential smoothing: one model, or a weighted set of them."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np

from .._recursion.kernels import kernel
from .._recursion.layout import (
    ADDITIVE,
    CONSTANTS,
    LEVEL,
    MULTIPLICATIVE,
    SEASON,
    TREND,
    Bools,
    Column,
    Floats,
    Ints,
    Trace,
)
from .._series.batch import Batch, Observed
from .._series.checks import check_finite
from .._series.faults import Fault, refuse
from .._tuning.form import Form
from .fit import Fit, States, blank_fields
from .variance import variance_factors

# Running totals: squared errors, squared relative errors, logarithms of the forecasts.
SQUARES, RELATIVE_SQUARES, LOG_FORECASTS = range(3)


@lru_cache(maxsize=256)
def _job_rows(forms: tuple[Form, ...], period: int) -> Ints:
    return np.array([form.job(period) for form in forms], dtype=np.int64)


@dataclass(frozen=True)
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
        blank = cls(
            start=start,
            end=start,
            totals=np.zeros((*start.shape[:2], 3)),
            **(fields | blank_fields(fields["scale"], first, fields["coef"])),
        )
        return blank._advanced(observed, first)

    def updated(self, batch: Batch) -> Self:
        check_finite(batch)
        return self._advanced(Observed(batch.without(self.coef)), 0)

    def _jobs(self, begin: Ints | int, end: Ints | int, out: Ints) -> Ints:
        """A job for each series and member. `out` is indexed as they are."""
        jobs = np.empty((*self.weights.shape, Column.OUT + 1), dtype=np.int64)
        jobs[:] = _job_rows(self.forms, self.period)
        by_member = jobs.T
        by_member[Column.BEGIN], by_member[Column.END] = begin, end
        jobs[..., Column.OUT] = out
        return jobs

    def _run(self, jobs: Ints, values: Floats, params: Floats, trace: Floats) -> Floats:
        flat = kernel().run(
            jobs.reshape(-1, jobs.shape[-1]),
            values,
            params.reshape(-1, params.shape[-1]),
            trace.reshape(len(trace), -1),
        )
        return flat.reshape(params.shape)

    def _jobs_over(self, batch: Batch, begin: Ints, end: Ints) -> Ints:
        """Jobs that record each member in a row of its own, beside the values."""
        rows = np.arange(len(self.forms)) * len(batch.values)
        return self._jobs(begin, end, begin[:, None] + rows)

    def _advanced(self, observed: Observed, skip: Ints | int) -> Self:
        batch = observed.batch
        begin = batch.starts + skip
        jobs = self._jobs_over(
            batch, begin, np.maximum(batch.starts + observed.reach, begin)
        )
        jobs.T[Column.IDLE] = np.where(observed.counts, self.gap, 0)
        trace = np.full((1, len(self.forms), len(batch.values)), np.nan)
        end = self._run(jobs, batch.values, self.end, trace)
        n_errors = observed.counts - observed.count_before(skip)
        totals = self.totals + self._totals_of(batch, trace[Trace.FORECAST])
        counters = self._counters_after(observed, n_errors)
        return replace(self, end=end, totals=totals, **counters)._checked()

    def _totals_of(self, batch: Batch, fitted: Floats) -> Floats:
        """Overwrites `fitted`: arrays of its size are dear to allocate."""
        totals = np.zeros((3, len(self.forms), len(batch)))
        scale = batch.repeat(self.scale)
        with np.errstate(all="ignore"):
            squares = batch.values - fitted
            squares /= scale
            absent = np.isnan(squares)
            squares[absent] = 0
            squares *= squares
            totals[SQUARES] = batch.reduce(np.add, squares)
            if len(self.forms) > 1 or self.forms[0].multiplicative:
                fitted /= scale
                fitted[absent] = 1
                squares /= fitted
                squares /= fitted
                totals[RELATIVE_SQUARES] = batch.reduce(np.add, squares)
            if self.forms[0].multiplicative:  # to choose its kind of errors by
                totals[LOG_FORECASTS] = batch.reduce(np.add, np.log(fitted, out=fitted))
        return totals.T

    def _sound(self) -> Bools:
        """Which members have not diverged."""
        return np.isfinite(self.end).all(axis=-1) & np.isfinite(
            self.totals[..., SQUARES]
        )

    def _checked(self) -> Self:
        refuse(
            ~self._sound()[:, 0],
            lambda _: Fault(
                f"The model ({self.forms[0]}) diverges on this series: its states "
                "overflow or become undefined. Use smaller constants, other start "
                "states, or an additive model."
            ),
        )
        return self

    def _paths(self, horizon: int, rows: int) -> Floats:
        """Each member's trace over periods with no value, which is its forecast."""
        trace = np.empty((rows, *self.weights.shape, horizon))
        out = np.arange(self.weights.size).reshape(self.weights.shape) * horizon
        jobs = self._jobs(0, horizon, out)
        if rows == 1:
            jobs.T[Column.IDLE] = self.gap
        self._run(jobs, np.full(horizon, np.nan), self.end, trace)
        return trace

    def _mixed(self, by_member: Floats, weights: Floats | None = None) -> Floats:
        """The weighted mean over axis 1. A member without weight may hold anything."""
        if len(self.forms) == 1:
            return by_member[:, 0]
        weights = (self.weights if weights is None else weights)[..., None]
        return (np.where(weights > 0, by_member, 0) * weights).sum(axis=1)

    def forecast(self, horizon: int) -> Floats:
        return self._mixed(self._paths(horizon, rows=1)[Trace.FORECAST])

    def current(self) -> Floats:
        """The parameter vectors after the last period, with or without a value."""
        jobs = self._jobs(0, 0, np.zeros(1, dtype=np.int64))
        jobs.T[Column.IDLE] = self.gap
        return self._run(jobs, np.empty(0), self.end, np.empty((1, 0)))

    def n_parameters(self) -> Ints:
        return self.forms[0].n_parameters(self.period) + self.rank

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

    def _spread(self, horizon: int, relative: Bools) -> tuple[Floats, Floats]:
        """Each member's forecasts and ``variance * (n - p)``, in units of `scale`."""
        paths = self._paths(horizon + int(self.gap.max()), rows=Trace.ROWS)
        kinds = _job_rows(self.forms, self.period)
        with np.errstate(all="ignore"):
            paths[: Trace.TREND] /= self.scale[:, None, None]
            factors = variance_factors(kinds, self.end, paths, relative)
            squares = np.where(
                relative, self.totals[..., RELATIVE_SQUARES], self.totals[..., SQUARES]
            )
            variances = squares[..., None] * factors
        steps = (self.gap[:, None] + np.arange(horizon))[:, None]
        return (
            np.take_along_axis(paths[Trace.FORECAST], steps, axis=-1),
            np.take_along_axis(variances, steps, axis=-1),
        )

    def deviations(self, horizon: int) -> Floats:
        absolute, proportional = self.log_variances()
        relative = (proportional < absolute) & self.forms[0].multiplicative
        _, variances = self._spread(horizon, relative)
        deviations = np.sqrt(variances[:, 0] / self.degrees_of_freedom()[:, None])
        return self.scale[:, None] * deviations

    def member_traces(self, history: Batch) -> Floats:
        """As `replay`, with an axis for the members before that of the periods."""
        jobs = self._jobs_over(
            history, history.starts + self.first, history.offsets[1:]
        )
        trace = np.full((Trace.ROWS, len(self.forms), len(history.values)), np.nan)
        self._run(jobs, history.values, self.start, trace)
        # States that were derived from the first periods belong in their rows.
        for i in np.flatnonzero(self.first):
            row = history.offsets[i] + self.first[i]
            count = min(self.period, self.first[i])
            trace[Trace.LEVEL : Trace.SEASON, :, row - 1] = self.start[
                i, :, LEVEL:SEASON
            ].T
            trace[Trace.SEASON, :, row - count : row] = self.start[i, :, -count:]
        return trace

    def replay(self, history: Batch) -> Floats:
        trace = self.member_traces(history)[:, 0]
        trace[Trace.TREND :][[not self.forms[0].trend, not self.forms[0].season]] = (
            np.nan
        )
        return trace

    def opening(self, series: Ints, periods: Ints) -> Floats:
        slots = SEASON + (periods - self.first[series]) % self.period
        level, index = self.start[series, :, LEVEL], self.start[series, :, slots]
        seasons = _job_rows(self.forms, self.period)[:, Column.SEASON]
        values = np.select(
            [seasons == ADDITIVE, seasons == MULTIPLICATIVE],
            [level + index, level * index],
            level,
        )
        return self.take(series)._mixed(values[..., None])[:, 0]

    def leader(self) -> int:
        """The first series' member with the most weight."""
        return int(self.weights[0].argmax())

    def constants(self) -> dict[str, Floats]:
        leaders = self.weights.argmax(axis=1)
        values = self.start[np.arange(len(self)), leaders, :LEVEL]
        exist = np.array([form.has_constant for form in self.forms])[leaders]
        return dict(zip(CONSTANTS, np.where(exist, values, np.nan).T, strict=True))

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
        return States(
            float(vector[LEVEL]),
            float(vector[TREND]) if form.trend else None,
            vector[SEASON:] if form.season else None,
        )
