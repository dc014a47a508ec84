"""The members that each series has kept: their states, updates and forecasts."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from ...._base.arrays import Bools, Floats, Ints
from ...._base.record import record
from ...._kernel.bank_layout import (
    NO_FLOATS,
    Constant,
    Filtered,
    FilterState,
    FilterTrace,
    Moment,
    Observations,
    Trials,
)
from ...._kernel.dispatch import kernel
from ...._kernel.layout import Trace
from ...._seasons.profile import cycle_at
from ...._seasons.swing import limited_factors
from ...._series.batch import Batch, Observed, ranges
from ...._series.checks import check_update
from ..part import Part
from .calibration import Calibration
from .window import as_profiles, in_units

_LEAST_FACTOR, _LEAST_DECAY = 0.05, 0.5  # as in the kernel
_N_PARAMETERS = 2
_CLEAR_SLOPE = 2  # standard errors, at which half of a slope goes on for good


class Paths(NamedTuple):
    """By series, member and step, in the series' unit."""

    rest: Floats  # the forecast without its season
    forecast: Floats


@record
class Filters(Part):
    """The states stand at the last value."""

    unit: Floats  # that the filters count in
    member_constants: Floats  # by series, `Constant` and member
    weights: Floats
    combine: bool
    member_states: Floats  # by series, `FilterState` and member
    # By series, additive or logarithmic, and period: each season's profile in turn.
    cycles: Floats
    anchor: Ints  # the period that those begin at: the one after the fit's last value
    begin: Ints  # the first period that the states stand on
    elapsed: Ints  # the periods up to the last value
    first_value: Floats
    calibration: Calibration
    recent_errors: Floats  # the running means of its `Volatility`
    group_error: Floats  # the usual one in its pool, in its own unit; or 0
    n_confirmed: Ints  # outliers before the last value
    last_is_outlier: Bools

    def n_parameters(self) -> Ints:
        return np.full(len(self), _N_PARAMETERS)

    def n_outliers(self) -> Ints:
        return self.n_confirmed + self.last_is_outlier

    def updated(self, batch: Batch) -> Self:
        check_update(batch, self.scale)
        observed = Observed(batch)
        fit = replace(self, **self._counters_after(observed, observed.counts))
        (series,) = observed.counts.nonzero()
        if not len(series):
            return fit
        moving = fit if len(series) == len(self) else fit.take(series)
        run = _after_gaps(batch.take(series), self.gap[series])
        found = moving._filtered(run, moving.elapsed, moving.member_states)
        moved = moving._after(run, found)._tracking(run, found, moving.elapsed)
        return moved if len(series) == len(self) else fit.put(series, moved)

    def restarted(self, batch: Batch) -> Self:
        zeros = np.zeros(len(self), dtype=np.int64)
        end = np.maximum(batch.summary.reach, self.begin + 1)
        fit = replace(
            self,
            gap=batch.lengths - end,
            n_values=batch.summary.n_values,
            n_errors=batch.summary.n_values,
            elapsed=self.begin,
            n_confirmed=zeros,
            recent_errors=self.calibration.volatility.means,
        )
        run = batch.between(self.begin, end)
        found = self._filtered(run, self.begin)
        return fit._after(run, found)._tracking(run, found, self.begin)

    def _tracking(self, batch: Batch, found: Filtered, first_periods: Ints) -> Self:
        """With the errors of those values that the calibration has not seen."""
        first_steps = first_periods - self.anchor
        is_new = batch.periods() + batch.repeat(first_steps) >= 0
        if batch.censored is not None:
            is_new &= ~batch.censored
        values = np.where(
            is_new, in_units(batch.values, batch.spread(self.unit)), np.nan
        )
        means = self.calibration.volatility.means_after(
            self.recent_errors,
            batch.with_values(values),
            found.trace[FilterTrace.FORECAST],
            first_steps,
        )
        return replace(self, recent_errors=means)

    def _after(self, batch: Batch, found: Filtered) -> Self:
        is_outlier = found.trace[FilterTrace.OUTLIER :] > 0.5
        summary = batch.summary
        last = is_outlier[0, batch.starts + np.maximum(summary.reach - 1, 0)]
        return replace(
            self,
            member_states=found.states,
            elapsed=self.elapsed + batch.lengths,
            n_confirmed=self.n_confirmed + batch.reduce(np.add, 1 * is_outlier[1]),
            last_is_outlier=np.where(summary.n_values, last, self.last_is_outlier),
        )

    def _filtered(
        self,
        batch: Batch,
        phases: Ints,
        states: Floats | None = None,
        trials: tuple[Ints, Ints] | None = None,
    ) -> Filtered:
        """A pass over values from the period `phases` on; by default, a first one."""
        periods = batch.periods() + batch.repeat(phases)
        profiles = self._profiles(batch.owners(), periods)
        values = in_units(batch.values, batch.spread(self.unit))
        bounds = NO_FLOATS if batch.censored is None else 1.0 * batch.censored
        return kernel().filter(
            Observations(
                values, batch.offsets, phases, self._sizes(), profiles, bounds
            ),
            Trials() if trials is None else Trials(*trials, profiles),
            self.member_constants,
            self.weights,
            np.zeros(self.member_states.shape) if states is None else states,
        )

    def _sizes(self) -> Ints:
        return np.array(list(map(round, self.seasons.lengths)), dtype=np.int64)

    def _profiles(self, series: Ints, periods: Ints) -> Floats:
        """The kernel's rows of start seasons, for these series' periods."""
        sums = np.zeros((2, len(self.seasons) + 1, len(series)))
        cycles, steps = self.cycles.swapaxes(0, 1), periods - self.anchor[series]
        for k, length in enumerate(self.seasons.lengths):
            cycle, cycles = cycles[..., : round(length)], cycles[..., round(length) :]
            sums[:, k + 1] = sums[:, k] + cycle_at(cycle, length, series, steps)
        return as_profiles(sums)

    def _seasons_at(self, periods: Ints) -> tuple[Floats, Floats]:
        """Factors and offsets, by series, member and each of its row of periods."""
        c, series = self.member_constants, np.arange(len(self))[:, None]
        profiles = self._profiles(series.repeat(periods.shape[1]), periods.ravel())
        rows = c[:, Constant.PROFILE].astype(np.int64)
        profiles = profiles.reshape(-1, *periods.shape)[rows, series]
        drifts, first = np.zeros(profiles.shape), FilterState.DRIFTS
        for size in self._sizes().tolist():
            drifts += self.member_states[series, first + periods % size].swapaxes(1, 2)
            first += size
        relative = c[:, Constant.RELATIVE, :, None] > 0
        factors = profiles * np.maximum(1 + drifts, _LEAST_FACTOR)
        return np.where(relative, factors, 1), np.where(relative, 0, profiles + drifts)

    def _damping(self) -> Floats:
        """By series and member. Where a fall goes on in percent, it is that rate."""
        c, states = self.member_constants, self.member_states
        level, slope = states[:, FilterState.LEVEL], states[:, FilterState.SLOPE]
        decay = np.clip(1 + slope / np.maximum(level, 1e-150), _LEAST_DECAY, 1)
        decays = (c[:, Constant.DECAYS] > 0) & (level > 0)
        return c[:, Constant.PHI] * np.where(decays, decay, 1)

    def _hypotheses(self) -> Floats:
        """By moment, series, regime and member."""
        states = self.member_states[:, : FilterState.FIRST]
        shaped = states.reshape(len(self), -1, Moment.ROWS, states.shape[-1])
        return np.moveaxis(shaped, 2, 0)

    def _slope_steps(self, count: int) -> Floats:
        """How many times its slope a member has added, by series, member and lead.

        Beyond the leads that it was tried on, the part of a slope that is in doubt stops.
        Else a stormy fortnight would set the course for a year.
        """
        steps = powers(self._damping(), count).cumsum(axis=2)
        tried = np.minimum(self.calibration.volatility.reach(), count)
        if tried.min() == count:
            return steps
        within = np.take_along_axis(steps, tried[:, None, None] - 1, axis=2)
        return steps - self._slope_doubt()[..., None] * np.maximum(steps - within, 0)

    def _slope_doubt(self) -> Floats:
        """The share that neither stands out from its error nor held all along."""
        h, states = self._hypotheses(), self.member_states
        level, slope = states[:, FilterState.LEVEL], states[:, FilterState.SLOPE]
        variance = (h[Moment.BB] * h[Moment.P]).sum(1) * states[:, FilterState.VARIANCE]
        scores = (abs(slope) / (np.sqrt(abs(variance)) + 1e-30)).clip(max=1e9)
        rise = level - in_units(self.first_value, self.unit)[:, None]
        drift = rise / (self.elapsed - self.first)[:, None]
        held = np.clip(drift * np.sign(slope) / (abs(slope) + 1e-30), 0, 1)
        return (1 - held) / (1 + (scores / _CLEAR_SLOPE) ** 4)

    @lru_cache(maxsize=1)  # noqa: B019, as one interval asks for them several times
    def _paths(self, horizon: int) -> Paths:
        rows = slice(FilterState.LEVEL, FilterState.AR + 1)
        level, slope, ar = self.member_states[:, rows, :, None].swapaxes(0, 1)
        rho = self.member_constants[:, Constant.RHO]
        count = horizon + int(self.gap.max())
        rest = level + self._slope_steps(count) * slope + powers(rho, count) * ar
        steps = self.gap[:, None] + np.arange(horizon)
        if count > horizon:
            rest = np.take_along_axis(rest, steps[:, None], axis=2)
        if not self.seasons:
            return Paths(rest, rest)
        last = self.elapsed[:, None] - 1
        factors, offsets = self._seasons_at(np.hstack([last, last + 1 + steps]))
        largest = (self.scale / self.unit)[:, None, None]
        factors = limited_factors(factors[..., 1:], rest, factors[..., :1], largest)
        return Paths(rest, rest * factors + offsets[..., 1:])

    def _mixed(self, by_member: Floats) -> Floats:
        """The weighted mean over axis 1. A member without weight may hold anything."""
        weights, leader = self.weights[..., None], by_member[:, :1]
        terms = np.where(weights > 0, by_member - leader, 0) * weights
        # A sum would round differently for one step than for several.
        return leader[:, 0] + terms.cumsum(axis=1, out=terms)[:, -1]

    @np.errstate(over="ignore")  # the engine reports it
    def forecast(self, horizon: int) -> Floats:
        return self._mixed(self._paths(horizon).forecast) * self.unit[:, None]

    def _traced(self, history: Batch) -> Floats:
        """The rows of `FilterTrace`, with each outlier's last odds. NaN before a value.

        What came before the states' first period gets a pass of its own.
        """
        trace = np.full((FilterTrace.ROWS, len(history.values)), np.nan)
        window = history.between(self.begin, history.lengths)
        rows = ranges(history.starts + self.begin, window.lengths)
        trace[:, rows] = _completed(window, self._filtered(window, self.begin).trace)
        (long,) = (self.begin > history.summary.lead).nonzero()
        if len(long):
            zeros = np.zeros(len(long), dtype=np.int64)
            # It goes on to the first value of the window, which has no forecast yet.
            stops = self.begin[long] + window.summary.lead[long] + 1
            early = history.take(long).between(
                zeros, np.minimum(stops, history.lengths[long])
            )
            rows = ranges(history.starts[long], early.lengths)
            found = _completed(early, self.take(long)._filtered(early, zeros).trace)
            trace[: FilterTrace.OUTLIER, rows] = found[: FilterTrace.OUTLIER]
        return trace

    def outlier_marks(self, history: Batch) -> Bools:
        return self._traced(history)[FilterTrace.OUTLIER] > 0.5

    def replay(self, history: Batch) -> Floats:
        trace = self._traced(history)[: Trace.ROWS] * history.spread(self.unit)
        trace[Trace.TREND :][~history.repeat(self._has_trend_and_season()).T] = np.nan
        trace[Trace.SEASON] = self._index(
            trace[Trace.SEASON], trace[Trace.LEVEL], history.owners()
        )
        return trace

    def _has_trend_and_season(self) -> Bools:
        """By series."""
        traits = self.member_constants[:, [Constant.START_SLOPE, Constant.GAMMA]] > 0
        return np.asarray((traits & (self.weights[:, None] > 0)).any(axis=2))

    def _index(self, season: Floats, level: Floats, series: Ints) -> Floats:
        """An amount; but for a lone member in proportion to the level, a factor."""
        if self.combine:
            return season
        relative = self.member_constants[series, Constant.RELATIVE, 0] > 0
        with np.errstate(all="ignore"):
            return np.where(relative, 1 + season / level, season)

    def opening(self, series: Ints, periods: Ints) -> Floats:
        return self.first_value[series]


def _after_gaps(batch: Batch, gaps: Ints) -> Batch:
    """Each series up to its last value, after so many periods that have none."""
    reach = batch.summary.reach
    if not gaps.any() and (reach == batch.lengths).all():
        return batch
    known = batch.between(0 * reach, reach)
    rows = np.arange(len(known.values)) + known.repeat(gaps.cumsum())
    return known.scattered(rows, gaps + reach)


def powers(bases: Floats, count: int) -> Floats:
    """From the first power on, along a new last axis."""
    return bases[..., None].repeat(count, axis=-1).cumprod(axis=-1)


def last_odds(batch: Batch, trace: Floats) -> Floats:
    """The probability that each value is an outlier, given the next one too."""
    known = np.flatnonzero(~np.isnan(batch.values))
    owners = batch.owners()[known]
    has_next = owners[1:] == owners[:-1]
    odds = trace[FilterTrace.OUTLIER].copy()
    odds[known[:-1][has_next]] = trace[FilterTrace.OUTLIER_BEFORE, known[1:][has_next]]
    return odds


def _completed(batch: Batch, trace: Floats) -> Floats:
    """A first pass's trace. The first value stands for its own forecast."""
    trace[FilterTrace.OUTLIER] = last_odds(batch, trace)
    since_first = batch.periods() - batch.repeat(batch.summary.lead)
    level, season = trace[[FilterTrace.LEVEL, FilterTrace.SEASON]][:, since_first == 0]
    trace[FilterTrace.FORECAST, since_first == 0] = level + season
    trace[:, since_first < 0] = np.nan
    return trace
