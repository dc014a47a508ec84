"""A fit together with the data it has seen, which answers for any period."""

from collections.abc import Callable
from dataclasses import field
from typing import NamedTuple, Self

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._base.terms import Columns, Query
from .._distributions.distribution import (
    Distribution,
    Family,
    Variance,
    is_whole,
    symmetric_family,
)
from .._distributions.paths import Future
from .._distributions.shape import LEVELS, diluted, widths
from .._kernel.layout import Trace
from .._models.fit import Fit
from .._series.batch import Batch, offsets_of
from .._series.checks import all_finite, overflow_advice
from .._series.faults import Fault, SeriesError
from .._series.history import History
from .._tuning.retuning import constant_periods, first_values, tuning_periods
from .._tuning.start import Start

_BLOCK_STEPS = 100_000  # series times steps forecast at once, which bounds the memory

Statistics = tuple[float | str, ...]  # levels of quantiles, or STD alone
STD = "std"
_MOST_COUNT_WIDTH = 2  # that of a shape which a count's distribution can stand for


class Smoothed(NamedTuple):
    """Predictions without the effects. Each array runs beside the query."""

    means: Floats
    spread: Floats  # the rows of `Variance`, if they were asked for
    shapes: Floats | None


@record
class FittedBatch:
    fit: Fit
    history: History
    tuned: Ints  # the periods of each series' first fit; later ones came as updates
    _cache: dict[str, Columns] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, fit: Fit, data: Batch, tuned: Ints | None = None) -> Self:
        return cls(fit, History.of(data), data.lengths if tuned is None else tuned)

    @property
    def lengths(self) -> Ints:
        return self.history.lengths

    def extended(self, series: Ints, batch: Batch) -> "FittedBatch":
        """This after `batch`, which continues `series` (in increasing order)."""
        history = self.history.extended(series, batch)

        def whole(items: Ints) -> Batch:
            return history.whole().take(series[items])

        if len(series) == len(self.fit):
            fit = self.fit.extended(batch, whole)
        else:
            fit = self.fit.put(series, self.fit.take(series).extended(batch, whole))
        grown = FittedBatch(fit, history, self.tuned)
        # Carry on what would otherwise take a pass over the history after each update.
        if counts := self._cache.get("counts"):
            grown._cache["counts"] = {
                name: counts[name] + np.bincount(series, new, len(self.fit))
                for name, new in _counts(batch).items()
            }
        if self.fit.keeps_constants():
            constant = self._constant_start()
            periods = constant["periods"].copy()
            if (goes_on := (periods == self.lengths)[series]).any():
                added = constant_periods(batch, constant["value"][series])
                periods[series] += np.where(goes_on, added, 0)
            grown._cache["constant"] = constant | {"periods": periods}
        return grown

    def outdated(self, earlier: "FittedBatch") -> Ints:
        """Its first fit's periods, where a series is to be fitted afresh; else 0."""
        if not self.fit.keeps_constants():
            return np.where(self.fit.outdated(earlier.fit), self.tuned, 0)
        n_constant = self._constant_start()["periods"]
        periods = tuning_periods(self.lengths, n_constant, self.tuned)
        is_due = (periods > earlier.lengths) & (periods > n_constant)
        return np.where(is_due, self.tuned, 0)

    def tuning_data(self) -> Batch:
        """The periods that the constants were last tuned on, if updates keep those."""
        n_constant = self._constant_start()["periods"]
        periods = tuning_periods(self.lengths, n_constant, self.tuned)
        return self.data().between(np.zeros_like(periods), periods)

    def _constant_start(self) -> Columns:
        """Each series' first value, and for how many periods it has had no other."""

        def find() -> Columns:
            data = self.data()
            value = first_values(data)
            return {"value": value, "periods": constant_periods(data, value)}

        return self.remembered("constant", find)

    def take(self, series: Ints) -> "FittedBatch":
        return FittedBatch(
            self.fit.take(series), self.history.take(series), self.tuned[series]
        )

    def data(self) -> Batch:
        """All that has been seen, as one batch."""
        return self.history.whole()

    def remembered(self, name: str, compute: Callable[[], Columns]) -> Columns:
        """Columns that are costly to compute, kept for as long as this object is."""
        if name not in self._cache:
            self._cache[name] = compute()
        return self._cache[name]

    def worksheet(self) -> Columns:
        """Columns with a row for each period. Callers must not write to them."""
        return self.remembered("worksheet", self._replay)

    def shown(self, sheet: Columns | None = None) -> Columns:
        """The columns of a worksheet that users see; by default, of a fresh one."""
        hidden = ("smooth",) if self.fit.has_effects() else ("smooth", "regression")
        return {n: c for n, c in (sheet or self._replay()).items() if n not in hidden}

    def errors(self) -> Floats:
        """The one-step error of each period."""
        return self._replay()["error"]

    def _replay(self) -> Columns:
        history = self.data()
        rest = self.fit.without_effects(history)
        smooth, level, trend, seasonal = self.fit.replay(rest)
        effect = np.zeros(len(smooth))
        query = Query(history.owners(), history.periods(), history.regressors)
        if applied := self.fit.effects_at(query):
            effect = np.nan_to_num(smooth) * (applied.factor - 1) + applied.offset
        fitted, errors = smooth + effect, rest.values - smooth
        if applied:
            errors = np.where(
                applied.factor > 0, errors * applied.factor, history.values - fitted
            )
        if self.fit.range() or self.fit.floors() is not None:
            bounded = self.fit.bounded(fitted, history.owners())
            fitted, errors = bounded, errors + (fitted - bounded)
        if history.censored is not None:
            errors = np.where(history.censored, np.nan, errors)
        sheet = {
            "y": history.values,
            "level": level,
            "trend": trend,
            "seasonal": seasonal,
            "regression": effect,
            "smooth": smooth,
            "fitted": fitted,
            "error": errors,
        }
        return sheet | self.fit.extra_columns(sheet, history)

    def with_history(self, query: Query) -> Query:
        return query._replace(history=self.data()) if self.fit.has_lags() else query

    def answer(self, query: Query, statistics: Statistics = ()) -> Floats:
        """A row of predictions, then a row for each statistic."""
        means, distribution = self._predicted(query, bool(statistics))
        out = self.fit.bounded(means, query.series)[None]
        if distribution is None:
            return out
        if statistics == (STD,):
            return np.vstack([out, distribution.std()])
        with np.errstate(all="ignore"):
            quantiles = distribution.quantiles(np.array(statistics)).T
        self._check_overflow(quantiles, query.series, query.periods)
        return np.vstack([out, quantiles])

    def features(self, query: Query, lead: int, start: Start | None) -> Floats:
        """The rows of `Trace`, as known `lead` periods before, or at the data's end."""
        fit, (series, periods, *_) = self.fit, query
        out = np.empty((Trace.ROWS, len(series)))
        steps = periods - self.lengths[series]
        if (past := steps < 0).any():
            known = fit.features_known(fit.without_effects(self.data()), lead, start)
            out[:, past] = known[:, (offsets_of(self.lengths)[series] + periods)[past]]
        if not past.all():
            out[:, ~past] = fit.features_ahead(series[~past], steps[~past])
        if applied := fit.effects_at(self.with_history(query)):
            out[Trace.FORECAST] = out[Trace.FORECAST] * applied.factor + applied.offset
        out[Trace.FORECAST] = fit.bounded(out[Trace.FORECAST], series)
        return out

    def next_steps(self, h: int) -> Floats | None:
        """A row of forecasts for each series: `answer`'s commonest case, in fewer steps.

        None if it takes `answer`, to bound the memory or to say what overflows.
        """
        if len(self.lengths) * h > _BLOCK_STEPS or self.fit.has_effects():
            return None
        forecasts = self.fit.forecast(h)
        if not all_finite(forecasts):
            return None
        return self.fit.bounded(forecasts.T, slice(None)).T

    def of_future(
        self, query: Query, h: int, ask: Callable[[Future], Floats]
    ) -> Floats:
        """What `ask` makes of a query with `h` rows for each of its series, in a run."""
        future = self._future(query, h)
        series, last = query.series[::h], query.periods[h - 1 :: h]
        try:
            with np.errstate(all="ignore"):
                out = ask(future)
        except SeriesError as error:
            raise error.renumbered(series) from None
        self._check_overflow(out.reshape(len(series), -1).T, series, last)
        return out

    def _future(self, query: Query, h: int) -> Future:
        steps = self._predicted(query, True)[1]
        assert steps is not None
        series = query.series[::h]
        rows = np.arange(len(query.series)).reshape(-1, h)
        fit = self.fit.take(series)
        ahead = np.maximum(query.periods[rows] - self.lengths[series, None], 0)
        lags, horizon = ahead + fit.gap[:, None], int(ahead.max()) + 1
        shared = np.broadcast_to(fit.shared_variance(horizon), (len(series), horizon))
        responses = fit.responses(int(lags.max()) + 1)
        shared = np.take_along_axis(shared, ahead, 1)
        if applied := self.fit.effects_at(self.with_history(query), with_errors=True):
            # The steps share the error of the effects' estimate.
            deviation = np.hypot(
                applied.error, steps.mean * np.sqrt(applied.relative_variance)
            )
            share = np.minimum(deviation / (steps.scale + 1e-300), 1)[rows] ** 2
            shared = shared + (1 - shared) * share
        return Future(steps.take(rows), lags, responses, shared)

    def smoothed(self, query: Query, with_spread: bool = False) -> Smoothed:
        series, periods, *_ = query
        steps = periods - self.lengths[series]
        means = np.empty(len(series))
        spread = np.zeros((3 * with_spread, len(series)))
        shapes = None
        # A past period gets the variance of the first step.
        ahead = np.maximum(steps, 0)
        for chosen, rows, local in self._blocks(series, ahead):
            fit = self.fit if len(chosen) == len(self.fit) else self.fit.take(chosen)
            cells = local, ahead[rows]
            horizon = int(cells[1][cells[1].argmax()]) + 1
            means[rows] = fit.forecast(horizon)[cells]
            if with_spread:
                try:
                    fit.check_freedom()
                except SeriesError as error:
                    raise error.renumbered(chosen) from None
                for row, term in zip(spread, fit.variance(horizon), strict=True):
                    row[rows] = term[cells] if isinstance(term, np.ndarray) else term
                if (by_step := fit.shapes(horizon)) is not None:
                    if shapes is None:
                        shapes = np.empty((len(series), len(LEVELS)))
                    shapes[rows] = by_step[cells]
        past = steps < 0
        if np.count_nonzero(past):
            means[past] = self._one_step(series[past], periods[past])
        return Smoothed(means, spread, shapes)

    def _predicted(
        self, query: Query, with_spread: bool
    ) -> tuple[Floats, Distribution | None]:
        series, periods, *_ = query
        means, spread, shapes = self.smoothed(query, with_spread)
        own = spread[:1].copy()
        if applied := self.fit.effects_at(self.with_history(query), with_spread):
            factor, offset, error, relative = applied
            means = means * factor + offset
            if with_spread:
                spread *= np.array([factor**2, factor, factor > 0])
                own *= factor**2
                spread[0] += (error / self.fit.scale[series]) ** 2
                spread[2] += relative * (factor > 0)
        self._check_overflow(means[None], series, periods)
        if query.centers is not None:
            # The distance from the model's forecast adds to the variance.
            shift = query.centers - self.fit.bounded(means, series)
            means = np.where(shift == 0, means, query.centers)
            spread[:1] += (shift / self.fit.scale[series]) ** 2
        if not with_spread:
            return means, None
        with np.errstate(all="ignore"):  # an overflow is reported below
            variance = Variance(*spread)
            if shapes is not None and (applied or query.centers is not None):
                total = variance.at(means / self.fit.scale[series]) + 1e-300
                shapes = diluted(shapes, np.minimum(own[0] / total, 1))
            distribution = self._distribution(series, means, variance, shapes)
        self._check_overflow(distribution.scale[None], series, periods)
        return means, distribution

    def _check_overflow(self, out: Floats, series: Ints, periods: Ints) -> None:
        """`out` has a column for each of these series and periods."""
        if all_finite(out):
            return
        steps = periods - self.lengths[series]
        usual = "Ask for fewer steps, or use a damped or additive trend."
        faults = {}
        for row in np.flatnonzero(~np.isfinite(out).all(axis=0))[::-1]:
            advice = overflow_advice(self.fit.scale[series[row]], usual)
            text = f"The forecast overflows {steps[row] + 1:,} steps ahead. {advice}"
            faults[int(series[row])] = Fault(text)
        raise SeriesError(faults)

    def _distribution(
        self, series: Ints, means: Floats, variance: Variance, shapes: Floats | None
    ) -> Distribution:
        fit = self.fit
        family, least = fit.families()
        family, least = family[series], least[series]
        freedom = fit.tail_freedom()[series]
        unit = fit.scale[series]
        zeros: Floats = np.zeros(len(series))
        width = 1.0 if shapes is None else widths(shapes)
        if (family >= Family.COUNT).any():
            zeros = self._share_of_zeros()[series]
            # With errors far larger than its mean, a count would be all zeros.
            errors = fit.steady_share()[series] * np.sqrt(variance.at(means / unit))
            dwarfed = errors > np.maximum(means, 0.5 * is_whole(family)) / unit
            dwarfed |= (means <= 0) & (least == 0)
            dwarfed |= (width > _MOST_COUNT_WIDTH) & (least == 0)
            family = np.where(dwarfed, symmetric_family(family), family)
        skewed = family >= Family.COUNT
        raised = (
            skewed & (variance.at(least / unit) > 0) & (means < least) & (least > 0)
        )
        rise = np.where(raised, least - np.maximum(means, 0), 0)
        means = np.where(raised, least, means)
        # What Student's t would add for a variance that is only estimated.
        widening = np.where(skewed, width**2 * (1 + 2 / np.maximum(freedom - 2, 2)), 1)
        # The rise counts as an error too, so that the limits still hold the forecast.
        scale = unit * np.sqrt(
            variance.at(means / unit) * widening + (rise / unit) ** 2
        )
        floors = fit.floors()
        floor = np.full(len(series), -np.inf) if floors is None else floors[series]
        bounds = fit.range()
        bounds = bounds and bounds.take(series)
        return Distribution(
            means, scale, 1.0 * freedom, floor, family, zeros, bounds, shapes
        )

    def _share_of_zeros(self) -> Floats:
        """In each series of amounts."""
        counts = self.remembered("counts", lambda: _counts(self.data()))
        return 1 - counts["positive"] / counts["values"]

    def _blocks(self, series: Ints, ahead: Ints) -> list[tuple]:
        """Groups of series to forecast together: them, their rows, each row's series."""
        if len(self.fit) == 1:
            return [(series[:1], slice(None), series)]
        size = max(_BLOCK_STEPS // int(ahead.max() + 1 + self.fit.gap.max()), 1)
        asked = np.bincount(series, minlength=len(self.fit)) > 0
        distinct = np.flatnonzero(asked)
        inverse = (np.cumsum(asked) - 1).take(series)
        if len(distinct) <= size:
            return [(distinct, slice(None), inverse)]
        blocks = []
        for first in range(0, len(distinct), size):
            rows = np.flatnonzero(inverse // size == first // size)
            blocks.append((distinct[first : first + size], rows, inverse[rows] - first))
        return blocks

    def _one_step(self, series: Ints, periods: Ints) -> Floats:
        if len(self.fit) == 1:
            smooth = self.worksheet()["smooth"]
        else:
            smooth, *_ = self.fit.replay(self.fit.without_effects(self.data()))
        values = smooth[offsets_of(self.lengths)[series] + periods]
        early = periods < self.fit.first[series]
        values[early] = self.fit.opening(series[early], periods[early])
        return values


def _counts(batch: Batch) -> dict[str, np.ndarray]:
    return {"positive": batch.summary.n_positive, "values": batch.summary.n_values}
