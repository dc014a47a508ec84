"""Set up each series' regression: its columns, their priors, and what closes it."""

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.rules import Rule
from .._base.terms import Query
from .._seasons.structural import spectrum, wave_columns
from .._series.batch import Batch
from .._time.dating import Dating
from . import terms as kinds
from .effects import (
    CLOSED_AT,
    COEF,
    COVARIANCE,
    IS_FLAG,
    ORIGIN,
    USUAL,
    Effects,
    term_columns,
)
from .estimate import Regression, estimate
from .regression import differs_by_rounding
from .selection import calendar_terms

# The likely size of each kind of effect, as a share of the level.
_SIZES = {
    kinds.REGRESSOR: 0.3,
    kinds.ANY_HOLIDAY: 0.2,
    kinds.BRIDGE_DAY: 0.1,
    kinds.HOLIDAY_WEEKDAY: 0.08,
    kinds.HOLIDAY_HOURS: 0.08,
    kinds.HOLIDAY: 0.1,
    kinds.WEEKEND_HOLIDAY: 0.05,
    kinds.HOLIDAY_PERIOD: 0.05,
    kinds.DAY_OF_MONTH: 0.1,
    kinds.DATE: 0.1,
    kinds.WEEKDAYS: 0.02,
}
_NEIGHBOUR = 0.4  # times that, for the days beside a holiday
_SEASON, _YEAR, _DRIFT = 0.3, 0.2, 1  # and of what the effects are told apart from
_YEAR_WAVES, _MOST_INDICES = 6, 13  # a longer whole season has its means taken out
_USUAL_CHANGE = 0.1  # of a regressor's mean: a cent says little of a price
_CLOSING_CHANCE = 0.01  # that a flag's zeros are luck
_MOST_VALUES, _FEWEST_VALUES, _RECENT = 20_000, 4, 60
_SMALL_COUNT = 5


def find_effects(
    batch: Batch,
    dating: Dating | None,
    seasons: tuple[float, ...],
    relative: bool | None,
    from_dates: bool,
) -> Effects | None:
    """None if no series has any. `from_dates` allows for what dates alone show."""
    length = dating.days_a_period() if dating else 0
    by_dates: dict[int, Ints] = {}
    if dating and length and from_dates:
        by_dates = calendar_terms(batch, dating, _longest_whole(seasons))
    width = batch.regressors.shape[1]
    has_holidays = bool(dating and length and any(map(bool, dating.holidays)))
    if not (width or has_holidays or by_dates):
        return None
    empty = np.empty(len(batch), dtype=object)
    effects = Effects(
        empty, empty.copy(), np.zeros(len(batch), bool), np.ones(len(batch))
    )
    day = round(1 / length) if 0 < length < 1 else 1
    for i in range(len(batch)) if width or has_holidays else by_dates:
        y = batch.series(i)
        periods = np.flatnonzero(~np.isnan(y))[-_MOST_VALUES:]
        query = Query(
            np.full(len(periods), i),
            periods,
            batch.regressors[batch.starts[i] + periods],
        )
        parts = [
            np.array([(kinds.REGRESSOR, k, 0) for k in range(width)], np.int64).reshape(
                -1, 3
            )
        ]
        if dating and length and (holidays := dating.holidays[i]):
            first, last = dating.days(query.series[[0, -1]], periods[[0, -1]]).first
            parts.append(kinds.holiday_terms(holidays, length, first, last))
        terms = np.vstack([*parts, by_dates.get(i, parts[0][:0])])
        if len(terms):
            columns = term_columns(terms, query, dating)
            kept = ~_is_a_holiday(terms, columns)
            terms, columns = terms[kept], columns[:, kept]
            found = _table(terms, periods, y[periods], columns, seasons, day, relative)
            effects.terms[i] = terms
            effects.tables[i], effects.relative[i], effects.units[i] = found
    return effects


def _longest_whole(seasons: tuple[float, ...]) -> int:
    """The longest season of a whole number of periods, or 1."""
    return max((int(length) for length in seasons if length % 1 == 0), default=1)


def _is_a_holiday(terms: Ints, columns: Floats) -> Bools:
    """Which terms are dates that were always a holiday. They would take its credit."""
    is_date = terms[:, 0] == kinds.DATE
    is_named = np.isin(terms[:, 0], (kinds.HOLIDAY, kinds.HOLIDAY_PERIOD))
    named = columns[:, is_named & (terms[:, 2] == 0)]
    is_date[is_date] = (columns[:, is_date].T @ (named == 0) == 0).any(axis=1)
    return is_date


def _table(
    terms: Ints,
    periods: Ints,
    y: Floats,
    columns: Floats,
    seasons: tuple[float, ...],
    day: int,
    relative: bool | None,
) -> tuple[Floats, bool, float]:
    """One series' table, whether its effects are in percent, and the unit of y."""
    table = np.zeros((len(terms), COVARIANCE + len(terms)))
    is_regressor = terms[:, 0] == kinds.REGRESSOR
    is_flag = ((columns == 0) | (columns == 1)).all(axis=0)
    table[:, IS_FLAG] = is_flag | ~is_regressor
    is_flag &= terms[:, 0] != kinds.WEEKDAYS
    table[:, CLOSED_AT], kept = _closures(y, columns, is_flag, is_regressor)
    kept &= _in_trade(periods, y, seasons)
    if np.count_nonzero(kept) < _FEWEST_VALUES or not np.ptp(y[kept] / 2):
        table[:, ORIGIN] = columns.mean(axis=0) * ~is_flag
        return table, bool(relative), 1.0
    periods, y, columns = periods[kept], y[kept], columns[kept]
    means, is_amount = columns.mean(axis=0), is_regressor & ~is_flag
    table[:, ORIGIN] = np.where(
        is_amount | (terms[:, 0] == kinds.WEEKDAYS), means, is_regressor & (means == 1)
    )
    table[:, USUAL] = columns[-_RECENT * day :].mean(axis=0)
    spreads = np.maximum(columns.std(axis=0), _USUAL_CHANGE * abs(means))
    spreads = np.where(is_amount & (spreads > 0), spreads, 1)
    scaled = (columns - table[:, ORIGIN]) / spreads
    scaled[:, is_amount & differs_by_rounding(columns)] = 0
    sizes = np.array([_SIZES[kind] for kind in terms[:, 0].tolist()])
    sizes[terms[:, 2] != 0] *= _NEIGHBOUR
    # Terms of one kind and distance learn their size together, and regressors each alone.
    keys = np.c_[terms[:, 0], terms[:, 1] * is_regressor, abs(terms[:, 2])]
    groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    others, variances, cycle = _season_columns(periods, seasons)
    unit = float(
        np.median(abs(y[y != 0])) * np.mean(y != 0)
    )  # a mean that no giant moves
    data = Regression(
        periods,
        np.clip(y, -1e6 * unit, 1e6 * unit) / unit,
        np.hstack([scaled, others]),
        np.r_[sizes**2, variances],
        groups,
        int(is_regressor.sum()),
        day,
        cycle,
    )
    found = estimate(data, relative, unit < _SMALL_COUNT and not (y % 1).any())
    table[:, COEF] = found.coef / spreads
    table[:, COVARIANCE:] = found.covariance / spreads / spreads[:, None]
    return table, found.relative, unit


def _closures(
    y: Floats, columns: Floats, is_flag: Bools, is_regressor: Bools
) -> tuple[Floats, Bools]:
    """The value of each flag at which nothing ever sold, or NaN; and the other rows."""
    closed_at, is_open = np.full(len(is_flag), np.nan), np.ones(len(y), dtype=bool)
    zero = y == 0
    if zero.all() or not (zero.any() and Rule.CLOSING_FLAGS):
        return closed_at, is_open
    on_sales = columns[~zero]
    for k in np.flatnonzero(is_flag & (on_sales == on_sales[0]).all(axis=0)).tolist():
        value = 1 - on_sales[0, k]
        marked = is_open & (columns[:, k] == value)
        rate = (np.count_nonzero(zero & is_open & ~marked) + 0.5) / np.count_nonzero(
            is_open
        )
        # Many holidays have the chance to meet a zero by luck.
        most = _CLOSING_CHANCE / (1 if is_regressor[k] else len(is_flag))
        if (value or is_regressor[k]) and rate ** np.count_nonzero(marked) < most:
            closed_at[k] = value
            is_open &= ~marked
    return closed_at, is_open


def _in_trade(periods: Ints, y: Floats, seasons: tuple[float, ...]) -> Bools:
    """From the first sale on, at the times of a cycle that ever sold."""
    cycle = _longest_whole(seasons)
    cycle = cycle if 3 * cycle <= len(y) else 1
    sells = np.bincount(periods % cycle, y != 0) > 0
    return sells[periods % cycle] & (np.arange(len(y)) >= (y != 0).argmax())


def _season_columns(
    periods: Ints, seasons: tuple[float, ...]
) -> tuple[Floats, Floats, int]:
    """Those of the drift and the seasons, their variances, and a cycle that has none."""
    span = periods[-1] - periods[0] + 1
    columns, variances = (
        [(periods[:, None] - periods[0]) / span],
        [np.array([_DRIFT**2])],
    )
    long = [m for m in seasons if m % 1 == 0 and _MOST_INDICES < m <= span / 3]
    cycle = int(max(long, default=1))
    for length in seasons:
        if cycle % length and span > length / 2:
            is_short = length <= _MOST_INDICES
            count = int(length // 2) if is_short else min(_YEAR_WAVES, int(length // 2))
            columns.append(wave_columns(periods, length, count))
            size, decay = (_SEASON, 0) if is_short else (_YEAR, 2)
            variances.append(size**2 * spectrum(count, decay))
    return np.hstack(columns), np.concatenate(variances), cycle
