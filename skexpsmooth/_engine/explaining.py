"""Take predictions apart, and tell when their regressors are unlike any seen."""

import numpy as np

from .._base.arrays import Floats
from .._base.labels import are_labels
from .._base.terms import Query
from .._effects.effects import usual_range
from .._kernel.layout import Trace
from .._models.auto.blend import Blend
from .._series.batch import members_of, offsets_of
from .fitted_batch import FittedBatch

_FAR, _FAR_FOR_AUTO = 2, 0.5  # times the range that was seen, beyond its end


def parts_of(batch: FittedBatch, query: Query) -> Floats:
    """Rows of level, trend, season, each of `Fit.effect_shares`, bounds, and their sum."""
    fit, (series, periods, *_) = batch.fit, query
    forecast, rest = batch.answer(query)[0], batch.smoothed(query).means
    steps = periods - batch.lengths[series]
    past = steps < 0
    level, seasonal = np.empty((2, len(series)))
    if not past.all():
        ahead = fit.as_amounts(fit.features_ahead(series[~past], steps[~past]))
        level[~past], seasonal[~past] = ahead[[Trace.LEVEL, Trace.SEASON]]
    if past.any():  # a one-step forecast comes from the states of the period before
        states = fit.as_amounts(fit.replay(fit.without_effects(batch.data())))
        before = states[:, (offsets_of(batch.lengths)[series] + periods - 1)[past]]
        before[:, periods[past] == 0] = np.nan
        level[past] = np.where(
            np.isnan(before[Trace.LEVEL]), rest[past], before[Trace.LEVEL]
        )
        seasonal[past] = rest[past] - level[past] - np.nan_to_num(before[Trace.TREND])
    distinct, places = np.unique(series, return_inverse=True)
    has_season = np.array([bool(fit.season_lengths(i)) for i in distinct.tolist()])
    seasonal = np.where(has_season[places], np.nan_to_num(seasonal), 0)
    shares = fit.effect_shares(batch.with_history(query), rest)
    bounds = forecast - rest - shares.sum(axis=0)
    bounds[abs(bounds) <= 1e-9 * (abs(rest) + abs(forecast))] = 0
    return np.vstack(
        [level, rest - level - seasonal, seasonal, shares, bounds, forecast]
    )


def ranges_left(batch: FittedBatch, query: Query, is_auto: bool) -> Floats:
    """For each row, its first regressor that is far out of range, or -1; that range."""

    def ranges() -> dict[str, Floats]:
        history = batch.data()
        columns = np.where(np.isnan(history.values), np.nan, history.regressors.T)
        return {
            "low": history.reduce(np.fmin, columns).T,
            "high": history.reduce(np.fmax, columns).T,
        }

    low, high = (
        bound[query.series] for bound in batch.remembered("ranges", ranges).values()
    )
    least, most, slack = low, high, float(_FAR)
    if is_auto:
        (least, most), slack = usual_range(query.regressors, low, high), _FAR_FOR_AUTO
    reach = slack * (most - least) + 1e-6 * abs(most)
    far = (query.regressors > most + reach) | (query.regressors < least - reach)
    for k in np.flatnonzero(are_labels(query.regressors[0])):
        history = batch.data()
        for i, rows in members_of(query.series):
            seen = history.regressors[history.starts[i] : history.offsets[i + 1], k]
            far[rows, k] = ~np.isin(query.regressors[rows, k], seen)
    cells = np.arange(len(far)), far.argmax(axis=1)
    return np.array([np.where(far[cells], cells[1], -1), low[cells], high[cells]])


def _last_years(batch: FittedBatch) -> Floats:
    """Of each series' calendar of holidays; infinite if it has no end."""

    def find() -> dict[str, Floats]:
        years = [one and one.get("last_year") for one in batch.fit.holidays()]
        return {"year": np.array([year or np.inf for year in years], dtype=float)}

    return batch.remembered("calendar", find)["year"]


def has_calendar_end(batch: FittedBatch) -> bool:
    return bool(np.isfinite(_last_years(batch)).any())


def calendar_left(batch: FittedBatch, query: Query) -> Floats:
    """For each row: the last year of its calendar, if it lies beyond that; else 0."""
    last = _last_years(batch)[query.series]
    years = np.zeros(len(last))
    if isinstance(batch.fit, Blend) and batch.fit.dating and np.isfinite(last).any():
        days = batch.fit.dating.days(query.series, query.periods).first
        years += 1970 + days.view("datetime64[D]").astype("datetime64[Y]").view(
            np.int64
        )
    return np.where(years > last, last, 0)[None]
