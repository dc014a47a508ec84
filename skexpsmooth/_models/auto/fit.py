"""The fit of `AutoES`: a blend of ensembles, on a series with its adjustments taken out."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import compress
from typing import Any, Self

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._base.record import record
from ..._base.rules import Rule
from ..._base.terms import Columns, Query
from ..._distributions.distribution import Variance, family_after
from ..._distributions.value_range import ValueRange, check_range
from ..._effects.effects import Applied, Effects
from ..._kernel.layout import CONSTANTS, GAMMA_2, LEVEL, SQUARES, Trace
from ..._screening.findings import NEVER
from ..._screening.screen import Screen
from ..._seasons.find_waves import BEGINS
from ..._series.batch import Batch
from ..._series.checks import check_update
from ..._time.dating import Dating
from ..._tuning.start import Start
from ..fit import Fit, States
from .adjustments import Adjustments
from .ensemble import EnsembleFit
from .plan import MATURE

# A new squared error of so many times the usual calls for a new screening.
_SURPRISE = 9
_DWARFS = 5  # times the largest value that is kept
_EXACT = 1e-20  # squared errors that are only rounding, in units of the scale
_REFITS_A_CYCLE = 13
_NEW_LEVEL_ERROR = 0.55  # of its distance, so that a 95% interval just holds it


@record
class AutoFit(Fit):
    """Its counters are those of its first part."""

    parts: tuple[EnsembleFit, ...]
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
    # The seasons that had few cycles at the fit. None never to fit afresh for the better.
    growing: tuple[float, ...] | None
    begin: Ints  # the first period that was learned from
    unconfirmed: (
        Floats  # how far the last values, which are set aside, lie from the level
    )
    value_range: ValueRange | None = None
    effects: Effects | None = None  # `coef` is then zeros
    dating: Dating | None = None

    @classmethod
    def of(cls, parts: tuple[EnsembleFit, ...], **fields: Any) -> Self:
        return cls(parts=parts, scale=parts[0].scale, **_counters(parts[0]), **fields)

    def _with_parts(self, parts: list[EnsembleFit], **changes: Any) -> Self:
        return self.changed(parts=tuple(parts), **_counters(parts[0]), **changes)

    def updated(self, batch: Batch) -> Self:
        check_update(batch, self.scale)
        if self.value_range:
            check_range(batch, self.value_range.low, self.value_range.high)
        rest = self.adjustments.to_smooth(
            self.without_effects(batch, self.elapsed), self.elapsed
        )
        fit = self._with_parts([part.updated(rest) for part in self.parts])
        return fit._having_seen(batch)

    def without_effects(self, batch: Batch, elapsed: Ints | None = None) -> Batch:
        if self.effects is None:
            return super().without_effects(batch)
        return self.effects.removed(batch, self.dating, elapsed)

    def effects_at(self, query: Query, with_errors: bool = False) -> Applied | None:
        if self.effects is None:
            return super().effects_at(query)
        return self.effects.at(query, self.dating, with_errors)

    def effect_shares(self, query: Query, rest: Floats) -> Floats:
        if self.effects is None:
            return np.pad(super().effect_shares(query, rest), ((0, 2), (0, 0)))
        return self.effects.shares(query, self.dating, rest)

    def effects_table(self, series: int) -> Columns:
        if self.effects is None or self.effects.terms[series] is None:
            return super().effects_table(series)
        return self.effects.described(series, self.dating)

    def has_effects(self) -> bool:
        return bool(self.effects or self.coef.size)

    def holidays(self) -> np.ndarray:
        return self.dating.holidays if self.dating else super().holidays()

    def _having_seen(self, batch: Batch) -> Self:
        falls = (batch.summary.lowest < 0) & (not self.fixed_floor)
        return self.changed(
            elapsed=self.elapsed + batch.lengths,
            value_range=self.value_range and self.value_range.having_seen(batch),
            floor=np.where(falls, -np.inf, self.floor),
            family=family_after(self.family, batch.summary.n_fractions == 0, ~falls),
        )

    def extended(self, batch: Batch, whole: Callable[[Ints], Batch]) -> Self:
        """A series with a surprise, or a recent one, is screened and smoothed afresh."""
        fit = self.updated(batch)
        if self.screen is None or not Rule.SCREEN_UPDATES:
            return fit
        (before, _), (after, n_new) = self._squares(), fit._squares()
        usual, n_new = before / np.maximum(self.n_errors, 1), n_new - self.n_errors
        calm = after - before <= usual * (_SURPRISE + 2 * np.maximum(n_new - 1, 0))
        findings = self.adjustments.findings
        unsettled = self.screen.is_unsettled(
            findings, self.without_effects(batch, self.elapsed), self.elapsed
        )
        unsettled |= (
            self.least_mean > 0
        )  # a few more sales can turn its zeros into a launch
        (series,) = (~calm | unsettled).nonzero()
        if not len(series):
            return fit
        stale = self.take(series)
        data = whole(series)
        rest = stale.without_effects(data)
        findings = self.screen.again(stale.adjustments.findings, rest, stale.elapsed)
        adjustments = stale.adjustments.changed(findings=findings)
        rest = adjustments.to_smooth(rest)
        fresh = stale._with_parts(
            [part.restarted(rest) for part in stale.parts], adjustments=adjustments
        )
        fresh = fresh._having_seen(batch.take(series))
        return fit.put(series, fresh.with_unconfirmed_level(data))

    def with_unconfirmed_level(self, history: Batch) -> Self:
        """In 1010, 1021, 314, 332 the last two are set aside, but may be a new level."""
        if not (np.count_nonzero(self.gap) or np.count_nonzero(self.unconfirmed)):
            return self
        unconfirmed = np.zeros(len(self))
        if Rule.POSSIBLE_NEW_LEVEL:
            last = history.periods() >= history.repeat(history.lengths - self.gap)
            last &= self.adjustments.findings.marks(history)
            if len(series := np.flatnonzero(history.total(last) > 1)):
                rest = self.without_effects(history)
                errors = np.where(last, rest.values - self.replay(rest)[0], np.nan)
                lowest, highest = (
                    history.reduce(f, errors) for f in (np.fmin, np.fmax)
                )
                unconfirmed[series] = np.fmax(np.fmax(lowest, -highest), 0)[series]
        return self.changed(unconfirmed=unconfirmed)

    def outdated(self, earlier: Self, history: Callable[[], Batch]) -> Ints:
        periods = np.zeros(len(self), dtype=np.int64)
        for length in self.growing or () if Rule.REFIT_YOUNG_SEASONS else ():
            # At fixed lengths, so that it does not matter how the updates were cut.
            step = max(int(length / _REFITS_A_CYCLE), 1)
            most = step * math.ceil(MATURE * length / step)
            span = np.minimum(self.elapsed - self.begin, most) // step * step
            is_due = self.begin + span > earlier.elapsed
            is_due &= (span > BEGINS[0] * length) | (step == 1)
            periods = np.maximum(periods, is_due * (self.begin + span))
        return np.where(self._is_misled(earlier, history), self.elapsed, periods)

    def _is_misled(self, earlier: Self, history: Callable[[], Batch]) -> Bools:
        """What it learned from had no errors, or most or a giant of it is set aside."""
        was_exact, is_exact = (fit._squares()[0] < _EXACT for fit in (earlier, self))
        marks = (2 * self.n_values < earlier.n_values) | (was_exact & ~is_exact)
        marks &= bool(Rule.REFIT_AFTER_LAUNCH)
        if self.screen and self.growing is not None and Rule.REFIT_AFTER_RETIREMENT:
            marks |= self._n_members() < earlier._n_members()
        before, after = (fit.adjustments.findings.n_outliers for fit in (earlier, self))
        (series,) = (before != after).nonzero()
        if len(series) and Rule.REFIT_AFTER_GIANT:
            # A giant that is set aside only now is still in the start states.
            data = self.take(series).without_effects(history().take(series))
            kept = self.adjustments.take(series).to_smooth(data)
            marks[series] |= self.scale[series] / _DWARFS > kept.scale
        return marks

    def _n_members(self) -> Ints:
        return np.sum(
            [np.count_nonzero(part.weights, axis=1) for part in self.parts], 0
        )

    def _squares(self) -> tuple[Floats, Ints]:
        """The first part's squared one-step errors, and their number."""
        part = self.parts[0]
        return part._mixed(part.totals[..., SQUARES, None])[:, 0], part.n_errors

    def _blend(self, by_part: list[Any]) -> Floats:
        """The weighted mean of arrays that have a row for each series."""
        if len(by_part) == 1:
            return by_part[0]
        pairs = zip(self.shares.T, by_part, strict=True)
        return reduce(np.add, (share[:, None] * item for share, item in pairs))

    def _cells(self, horizon: int) -> tuple[Ints, Ints]:
        """The series and the period of each step of each series."""
        periods = self.elapsed[:, None] + np.arange(horizon)
        return np.arange(len(self)).repeat(horizon), periods.ravel()

    def _ahead(self, horizon: int) -> tuple[Floats, Floats]:
        """The adjustments' factors and offsets, by series and step."""
        factor, offset = self.adjustments.at(*self._cells(horizon))
        return factor.reshape(-1, horizon), offset.reshape(-1, horizon)

    def forecast(self, horizon: int) -> Floats:
        forecast = self._blend([part.forecast(horizon) for part in self.parts])
        if not self.adjustments.moves_values:
            return forecast
        factor, offset = self._ahead(horizon)
        return forecast * factor + offset

    def variance(self, horizon: int) -> Variance:
        variances = [part.variance(horizon) for part in self.parts]
        constant, linear, quadratic = (
            self._blend(list(terms)) for terms in zip(*variances, strict=True)
        )
        widening = self.adjustments.findings.widening[:, None] * np.ones(horizon)
        if len(variances) > 1 and Rule.GEOMETRIC_BLEND:
            # Or a small part whose variance runs away would set the limits alone.
            sizes = self._blend([part.forecast(horizon) for part in self.parts])
            own = [each.at(sizes / self.scale[:, None]) + 1e-300 for each in variances]
            ratio = np.exp(self._blend(list(map(np.log, own)))) / self._blend(own)
            widening *= np.where(self.least_mean[:, None] > 0, 1, ratio)
        factor = self._ahead(horizon)[0] if self.adjustments.moves_values else 1.0
        variance = Variance(
            constant * widening * factor**2,
            linear * widening * factor,
            quadratic * widening * (factor != 0),
        )
        if not self._has_own_errors():
            return variance
        added, absolute, relative = self._own_errors(horizon)
        raised = variance.shifted(added)
        return Variance(
            raised.constant + absolute, raised.linear, raised.quadratic + relative
        )

    def _has_own_errors(self) -> bool:
        return bool(self.adjustments.steps or np.count_nonzero(self.unconfirmed))

    def _own_errors(self, horizon: int) -> tuple[Floats, Floats, Floats]:
        """The steps' added constant, and the absolute and the relative variance that the
        members know nothing of. By series and step, in units of `scale`.
        """
        series, periods = self._cells(horizon)
        origins = self.elapsed[series] - 1
        rows = self.adjustments.added_and_variance(series, periods, origins)
        added, error, relative = rows.reshape(3, -1, horizon)
        error = np.hypot(error, _NEW_LEVEL_ERROR * self.unconfirmed[:, None])
        return added / self.scale[:, None], (error / self.scale[:, None]) ** 2, relative

    def responses(self, horizon: int) -> Floats:
        return self._blend([part.responses(horizon) for part in self.parts])

    def shared_variance(self, horizon: int) -> Floats:
        shared = self._blend([part.shared_variance(horizon) for part in self.parts])
        if not self._has_own_errors():
            return shared
        forecast = self.forecast(horizon) / self.scale[:, None]
        _, absolute, relative = self._own_errors(horizon)
        own = absolute + relative * forecast**2
        return shared + (1 - shared) * own / (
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
        return self.in_users_units(mean, series, self.elapsed[series] + steps)

    def features_known(self, history: Batch, lead: int, start: Start | None) -> Floats:
        # A change of level is known only in hindsight, so the smoothers have to follow it.
        findings = self.adjustments.findings
        findings = findings.changed(
            n_shifts=0 * findings.n_shifts, ended=np.full(len(self), NEVER)
        )
        fit = self.changed(adjustments=self.adjustments.changed(findings=findings))
        rest = fit.adjustments.to_smooth(history)
        parts = [part.features_known(rest, lead, start) for part in self.parts]
        mean = (np.array(parts) * history.repeat(self.shares).T[:, None]).sum(axis=0)
        return fit.in_users_units(mean, history.owners(), history.periods())

    def in_users_units(self, trace: Floats, series: Ints, periods: Ints) -> Floats:
        """The smooth season and closed periods count as part of the season."""
        forecast, level, trend, seasonal = trace
        factor, offset = self.adjustments.at(series, periods)
        scaling, _ = self.adjustments.findings.levels(series, periods)
        own = self.adjustments.level(level, series, periods)
        swing = (level + np.nan_to_num(seasonal)) * factor + offset - own
        if self.parts[0].combine or not self.parts[0].seasons:
            has_none = np.isnan(seasonal) & ~self.used[series].any(axis=1)
            seasonal = np.where(has_none, np.nan, swing)
        return np.array([forecast * factor + offset, own, trend * scaling, seasonal])

    def opening(self, series: Ints, periods: Ints) -> Floats:
        values = np.array([part.opening(series, periods) for part in self.parts])
        factor, offset = self.adjustments.at(series, periods)
        return (values * self.shares[series].T).sum(axis=0) * factor + offset

    def states(self) -> States:
        lengths = self.season_lengths()
        period = round(min(lengths, default=1))
        states = [part.states() for part in self.parts]
        trace = np.full((len(states), Trace.ROWS, period), np.nan)
        for rows, (level, trend, seasonal) in zip(trace, states, strict=True):
            rows[Trace.LEVEL] = level
            rows[Trace.TREND] = np.nan if trend is None else trend
            if seasonal is not None:
                rows[Trace.SEASON] = np.resize(seasonal, period)
        mean = np.nansum(trace * self.shares[0, :, None, None], axis=0)
        mean[np.isnan(trace).all(axis=0)] = np.nan
        if self.adjustments.moves_values:
            mean = self.in_users_units(
                mean, np.zeros(period, np.int64), self.elapsed[0] + np.arange(period)
            )
        level, trend, seasonal = mean[Trace.LEVEL :]
        if lengths and self.parts[0].combine:
            seasonal = np.nan_to_num(seasonal)
        return States(
            float(level[0]),
            None if np.isnan(trend[0]) else float(trend[0]),
            None if np.isnan(seasonal[0]) or not lengths else seasonal,
        )

    def season_lengths(self, series: int = 0) -> tuple[float, ...]:
        return tuple(compress(self.seasons.lengths, self.used[series]))

    def _of_leader(self, by_part: list[np.ndarray]) -> np.ndarray:
        """Each series' item from its part with the largest share."""
        return np.array(by_part)[self.shares.argmax(axis=1), np.arange(len(self))]

    def leading_part(self) -> EnsembleFit:
        """The first series'."""
        return self.parts[int(self.shares[0].argmax())]

    def n_parameters(self) -> Ints:
        return self._of_leader([part.n_parameters() for part in self.parts])

    def criterion(self, sse: Floats) -> Floats:
        return self._of_leader([part.criterion(sse) for part in self.parts])

    def constants(self) -> dict[str, Floats]:
        tables = [part.constants() for part in self.parts]
        return {
            name: self._of_leader([table[name] for table in tables])
            for name in CONSTANTS
        }

    def names(self) -> np.ndarray:
        if len(self.parts) == 1:
            return self.parts[0].names()
        counts = self._n_members()
        return np.array([f"{n} models combined" for n in counts.tolist()], object)

    def details(self) -> dict[str, Any]:
        details = self.leading_part().details()
        if self.screen is None:
            return details
        return details | {"Set aside": self.adjustments.findings.describe()}

    def own_columns(
        self, sheet: dict[str, Floats], history: Batch
    ) -> dict[str, np.ndarray]:
        return {"outlier": self.adjustments.findings.marks(history)}

    def own_results(self) -> dict[str, np.ndarray]:
        lengths = np.where(self.used, self.seasons.lengths, np.inf).min(
            axis=1, initial=np.inf
        )
        return {
            "season_length": np.rint(np.where(lengths < np.inf, lengths, 1)).astype(
                np.int64
            ),
            "n_outliers": self.adjustments.findings.n_outliers,
        }

    def candidates(self) -> dict[str, np.ndarray]:
        """The first series' members of all parts, best first."""
        pairs = zip(self.parts, self.shares[0], strict=True)
        rows = [
            row._replace(weight=row.weight * share)
            for part, share in pairs
            for row in part.candidates()
        ]
        names, forms, params, aicc, weights, reasons = zip(*rows, strict=True)
        in_use = np.array(reasons) == ""
        n_seasons = len(self.leading_part().seasons)
        exist = (
            np.array([form.has_constant(n_seasons) for form in forms]) & in_use[:, None]
        )
        constants = np.where(exist, [vector[:LEVEL] for vector in params], np.nan).T
        columns = {
            "model": np.array(names),
            **{
                name: constants[k]
                for k, name in enumerate(CONSTANTS)
                if k < GAMMA_2 or exist[:, k].any()
            },
            "aicc": np.where(in_use, aicc, np.nan),
            "weight": np.array(weights),
            "reason": np.array(reasons),
        }
        order = np.lexsort((columns["aicc"], -columns["weight"]))
        return {name: column[order] for name, column in columns.items()}


def _counters(part: EnsembleFit) -> dict[str, Any]:
    return {
        name: getattr(part, name) for name in ("first", "gap", "n_values", "n_errors")
    }
