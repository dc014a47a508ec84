"""The forecasts of `AutoES`: a blend of families, with all that was taken out put back."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._base.record import record
from ..._base.terms import Query
from ..._distributions.distribution import Variance
from ..._distributions.value_range import ValueRange
from ..._effects.effects import Applied, Effects
from ..._kernel.layout import Trace
from ..._screening.findings import NEVER
from ..._screening.screen import Screen
from ..._seasons.swing import limited_factors
from ..._series.batch import Batch
from ..._time.dating import Dating
from ..._tuning.start import Start
from ..fit import Fit
from .adjustments import Adjustments
from .part import Part


@record
class Blend(Fit):
    """Its counters are those of its first part."""

    parts: tuple[Part, ...]
    shares: Floats  # by series and part
    used: Bools  # by series and season
    adjustments: Adjustments
    screen: Screen | None  # None if every value is taken as it is
    elapsed: Ints  # periods so far
    floor: Floats
    fixed_floor: bool  # else it goes if a value falls below it
    family: Ints
    least_mean: Floats  # of a skewed distribution; 0 unless the series is lumpy
    lumpiness: Floats
    largest: Floats  # of the values that it was fitted to, without effects
    value_range: ValueRange | None
    effects: Effects | None  # `coef` is then zeros
    dating: Dating | None

    def without_effects(self, batch: Batch) -> Batch:
        if self.effects is None:
            return super().without_effects(batch)
        return self.effects.removed(batch, self.dating, None)

    def effects_at(self, query: Query, with_errors: bool = False) -> Applied | None:
        if self.effects is None:
            return super().effects_at(query)
        return self.effects.at(query, self.dating, with_errors)

    def effect_shares(self, query: Query, rest: Floats) -> Floats:
        if self.effects is None:
            return np.pad(super().effect_shares(query, rest), ((0, 2), (0, 0)))
        return self.effects.shares(query, self.dating, rest)

    def known_zeros(self, query: Query) -> Bools:
        zeros = self.adjustments.findings.at(query.series, query.periods)[0] == 0
        applied = self.effects and self.effects.at(query, self.dating)
        return (
            zeros & (applied.offset == 0) | (applied.factor == 0) if applied else zeros
        )

    def has_lags(self) -> bool:
        return bool(self.effects and self.effects.has_lags)

    def has_effects(self) -> bool:
        return bool(self.effects or self.coef.size)

    def holidays(self) -> np.ndarray:
        return self.dating.holidays if self.dating else super().holidays()

    def _limit_shares(self) -> Floats:
        """Those of the parts in the limits."""
        return self.shares

    def _blend(self, by_part: list[Any], shares: Floats | None = None) -> Floats:
        """The weighted mean of arrays that have a row for each series."""
        if len(by_part) == 1:
            return by_part[0]
        pairs = zip((self.shares if shares is None else shares).T, by_part, strict=True)
        return reduce(np.add, (share[:, None] * item for share, item in pairs))

    def _cells(self, horizon: int) -> tuple[Ints, Ints]:
        """The series and the period of each step of each series."""
        periods = self.elapsed[:, None] + np.arange(horizon)
        return np.arange(len(self)).repeat(horizon), periods.ravel()

    def _rest(self, horizon: int) -> Floats:
        return self._blend([part.forecast(horizon) for part in self.parts])

    def _ahead(self, rest: Floats) -> tuple[Floats, Floats]:
        """The factors and offsets for the parts' forecasts, by series and step."""
        factor, offset = self.adjustments.at(*self._cells(rest.shape[1]))
        latest, _ = self.adjustments.at(
            np.arange(len(self)), self.elapsed - self.gap - 1
        )
        factor = limited_factors(
            factor.reshape(rest.shape), rest, latest[:, None], self.largest[:, None]
        )
        return factor, offset.reshape(rest.shape)

    def forecast(self, horizon: int) -> Floats:
        rest = self._rest(horizon)
        if not self.adjustments.moves_values:
            return rest
        factor, offset = self._ahead(rest)
        return rest * factor + offset

    def _parts_variance(self, horizon: int) -> Variance:
        variances = [part.variance(horizon) for part in self.parts]
        shares = self._limit_shares()
        return Variance(
            *(
                self._blend(list(terms), shares)
                for terms in zip(*variances, strict=True)
            )
        )

    def variance(self, horizon: int) -> Variance:
        variance = self._parts_variance(horizon)
        if self.adjustments.moves_values:
            factor, _ = self._ahead(self._rest(horizon))
            constant, linear, quadratic = variance
            variance = Variance(
                constant * factor**2, linear * factor, quadratic * (factor != 0)
            )
        if not self._has_added_errors():
            return variance
        added, absolute, relative = self._added_errors(horizon)
        raised = variance.shifted(added)
        return Variance(
            raised.constant + absolute, raised.linear, raised.quadratic + relative
        )

    def _has_added_errors(self) -> bool:
        return bool(self.adjustments.steps or self.adjustments.shared)

    def _added_errors(self, horizon: int) -> tuple[Floats, Floats, Floats]:
        """The steps' added constant, and the absolute and the relative variance that the
        members know nothing of. By series and step, in units of `scale`.
        """
        series, periods = self._cells(horizon)
        origins = self.elapsed[series] - 1
        rows = self.adjustments.added_and_variance(series, periods, origins)
        added, error, relative = rows.reshape(3, -1, horizon)
        return added / self.scale[:, None], (error / self.scale[:, None]) ** 2, relative

    def _of_leader(self, by_part: list[np.ndarray]) -> np.ndarray:
        """Each series' item from its part with the largest share."""
        return np.array(by_part)[self.shares.argmax(axis=1), np.arange(len(self))]

    def tail_freedom(self) -> Ints:
        by_part = np.array([part.tail_freedom() for part in self.parts])
        return by_part[self._limit_shares().argmax(axis=1), np.arange(len(self))]

    def responses(self, horizon: int) -> Floats:
        return self._blend([part.responses(horizon) for part in self.parts])

    def shared_variance(self, horizon: int) -> Floats:
        shared = self._blend([part.shared_variance(horizon) for part in self.parts])
        if not self._has_added_errors():
            return shared
        forecast = self.forecast(horizon) / self.scale[:, None]
        _, absolute, relative = self._added_errors(horizon)
        added = absolute + relative * forecast**2
        return shared + (1 - shared) * added / (
            self.variance(horizon).at(forecast) + 1e-300
        )

    def floors(self) -> Floats:
        return self.floor

    def range(self) -> ValueRange | None:
        return self.value_range

    def families(self) -> tuple[Ints, Floats]:
        return self.family, self.least_mean

    def steady_share(self) -> Floats:
        steady = self._blend([part.steady_share()[:, None] for part in self.parts])
        return np.where(
            self.least_mean > 0, steady[:, 0], 1
        )  # all, if none of it is lumpy

    def replay(self, history: Batch) -> Floats:
        rest = self.adjustments.to_smooth(history)
        traces = np.array([part.replay(rest) for part in self.parts])
        weights = history.repeat(self.shares).T[:, None]
        trace = np.where(
            np.isnan(traces).all(axis=0), np.nan, np.nansum(traces * weights, axis=0)
        )
        if self.adjustments.moves_values:
            trace = self.in_users_units(trace, history.owners(), history.periods())
        if not (self.coef.size or self.effects):
            trace[Trace.FORECAST] = np.maximum(
                trace[Trace.FORECAST], history.repeat(self.floor)
            )
        return trace

    def features_ahead(self, series: Ints, steps: Ints) -> Floats:
        parts = [part.features_ahead(series, steps) for part in self.parts]
        mean = (np.array(parts) * self.shares[series].T[:, None]).sum(axis=0)
        rows = self.in_users_units(mean, series, self.elapsed[series] + steps)
        if self.adjustments.moves_values:  # the season may have been limited
            cut = (
                rows[Trace.FORECAST]
                - self.forecast(int(steps.max()) + 1)[series, steps]
            )
            rows[[Trace.FORECAST, Trace.SEASON]] -= cut
        return rows

    def features_known(self, history: Batch, lead: int, start: Start | None) -> Floats:
        # An end of sales is known only in hindsight, so the members have to follow it.
        findings = replace(self.adjustments.findings, ended=np.full(len(self), NEVER))
        fit = replace(self, adjustments=replace(self.adjustments, findings=findings))
        rest = fit.adjustments.to_smooth(history)
        parts = [part.features_known(rest, lead, start) for part in self.parts]
        mean = (np.array(parts) * history.repeat(self.shares).T[:, None]).sum(axis=0)
        return fit.in_users_units(mean, history.owners(), history.periods())

    def in_users_units(self, trace: Floats, series: Ints, periods: Ints) -> Floats:
        """The smooth season and closed periods count as part of the season."""
        forecast, level, trend, seasonal = trace
        factor, offset = self.adjustments.at(series, periods)
        scaling, _ = self.adjustments.findings.levels(series, periods)
        users_level = self.adjustments.level(level, series, periods)
        swing = (level + np.nan_to_num(seasonal)) * factor + offset - users_level
        if self.parts[0].combine or not self.parts[0].seasons:
            has_none = np.isnan(seasonal) & ~self.used[series].any(axis=1)
            seasonal = np.where(has_none, np.nan, swing)
        return np.array(
            [forecast * factor + offset, users_level, trend * scaling, seasonal]
        )

    def opening(self, series: Ints, periods: Ints) -> Floats:
        values = np.array([part.opening(series, periods) for part in self.parts])
        factor, offset = self.adjustments.at(series, periods)
        return (values * self.shares[series].T).sum(axis=0) * factor + offset
