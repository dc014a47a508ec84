"""Set up one series' regression: its columns, their priors, and what closes it."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.blas import one_blas_thread
from .._base.rules import Rule
from .._seasons.structural import spectrum, wave_columns
from .._time.holidays import Holidays
from . import terms as kinds
from .effects import CLOSED_AT, COEF, COVARIANCE, IS_FLAG, ORIGIN, USUAL
from .estimate import estimate
from .regression import differs_by_rounding
from .ridge import Regression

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
_FEWEST_VALUES, _RECENT = 4, 60
_SMALL_COUNT = 5
_LOADING = 0.5  # by how much a series' share in its group's season may differ from 1


class Observations(NamedTuple):
    """Of one series. `columns` has one for each term."""

    terms: Ints
    periods: Ints
    y: Floats
    columns: Floats
    day: int  # its periods, in data that is finer
    holidays: Holidays | None
    group_season: Floats | None = None  # its logarithm


class FittedTable(NamedTuple):
    table: Floats
    relative: bool  # the effects are in percent
    unit: float  # of y
    sizes: Floats | None  # the variances before the evidence; None if there was none


def longest_whole(seasons: tuple[float, ...]) -> int:
    """The longest season of a whole number of periods, or 1."""
    return max((int(length) for length in seasons if length % 1 == 0), default=1)


@one_blas_thread()
def fit_table(
    data: Observations,
    seasons: tuple[float, ...],
    relative: bool | None,
    expected: Floats | None = None,
    learns: bool = True,
) -> FittedTable:
    """`expected` is the group's prior, as `EffectsPrior.of_series` gives it.

    Unless it `learns`, each kind of effect keeps its likely size.
    """
    terms, periods, y, columns, day, _, group_season = data
    if expected is None:
        expected = np.full((3, len(terms)), np.nan)
    prior_means, prior_variances = np.nan_to_num(expected[:2])
    table = np.zeros((len(terms), COVARIANCE + len(terms)))
    is_regressor = terms[:, 0] == kinds.REGRESSOR
    is_flag = ((columns == 0) | (columns == 1)).all(axis=0)
    table[:, IS_FLAG] = is_flag | ~is_regressor
    is_flag &= terms[:, 0] != kinds.WEEKDAYS
    table[:, CLOSED_AT], kept = _closures(
        y, columns, is_flag, is_regressor, expected[2]
    )
    kept &= _in_trade(periods, y, seasons)
    if np.count_nonzero(kept) < _FEWEST_VALUES or not np.ptp(y[kept] / 2):
        table[:, USUAL] = columns.mean(axis=0)
        table[:, ORIGIN] = table[:, USUAL] * ~is_flag
        table[:, COEF], table[:, COVARIANCE:] = prior_means, np.diag(prior_variances)
        if relative is False or y.min() < 0:
            return FittedTable(table, False, float(abs(y).mean()) or 1.0, None)
        return FittedTable(table, bool(relative or prior_variances.any()), 1.0, None)

    periods, y, columns = periods[kept], y[kept], columns[kept]
    means, is_amount = columns.mean(axis=0), is_regressor & ~is_flag
    table[:, ORIGIN] = np.where(
        is_amount | (terms[:, 0] == kinds.WEEKDAYS), means, is_regressor & (means == 1)
    )
    table[:, USUAL] = columns[-_RECENT * day :].mean(axis=0)
    scaled, spreads = columns - table[:, ORIGIN], np.ones(len(terms))
    if is_amount.any():
        amounts = columns[:, is_amount]
        sizes = np.maximum(amounts.std(axis=0), _USUAL_CHANGE * abs(means[is_amount]))
        spreads[is_amount] = np.where(sizes > 0, sizes, 1)
        scaled[:, is_amount] *= ~differs_by_rounding(amounts) / spreads[is_amount]

    sizes = np.array([_SIZES[kind] for kind in terms[:, 0].tolist()])
    sizes[terms[:, 2] != 0] *= _NEIGHBOUR
    variances = np.where(prior_variances > 0, prior_variances * spreads**2, sizes**2)
    others, of_others, cycle = _season_columns(periods, seasons)
    other_means = np.zeros(len(of_others))
    if group_season is not None:
        others = np.c_[others, group_season[kept]]
        other_means, of_others = np.r_[other_means, 1], np.r_[of_others, _LOADING**2]
    # A mean that no giant moves.
    unit = float(np.median(abs(y[y != 0])) * np.mean(y != 0))
    regression = Regression(
        periods,
        np.clip(y, -1e6 * unit, 1e6 * unit) / unit,
        np.hstack([scaled, others]),
        np.r_[prior_means * spreads, other_means],
        np.r_[variances, of_others],
        _groups(terms),
        int(is_regressor.sum()),
        day,
        cycle,
        learns and bool(Rule.LEARNED_PRIORS),
    )
    found = estimate(regression, relative, unit < _SMALL_COUNT and not (y % 1).any())
    table[:, COEF] = found.coef / spreads
    table[:, COVARIANCE:] = found.covariance / spreads / spreads[:, None]
    return FittedTable(table, found.relative, unit, variances / spreads**2)


def _groups(terms: Ints) -> Ints:
    """Terms of one kind and distance learn their size together, and regressors alone."""
    numbers: dict[tuple[int, int], int] = {}
    keys = (
        (kind, which if kind == kinds.REGRESSOR else abs(lag))
        for kind, which, lag in terms.tolist()
    )
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _closures(
    y: Floats, columns: Floats, is_flag: Bools, is_regressor: Bools, expected: Floats
) -> tuple[Floats, Bools]:
    """The value of each flag at which nothing ever sold, or NaN; and the other rows.

    What is `expected` to close the series does so, unless it has sold there.
    """
    closed_at, is_open = np.full(len(is_flag), np.nan), np.ones(len(y), dtype=bool)
    zero = y == 0
    for k in np.flatnonzero(is_flag & ~np.isnan(expected)).tolist():
        marked = columns[:, k] == expected[k]
        if zero[marked].all() and (is_open & ~marked).any():
            closed_at[k] = expected[k]
            is_open &= ~marked
    if zero.all() or not (zero.any() and Rule.CLOSING_FLAGS):
        return closed_at, is_open
    usual = columns[zero.argmin()]  # at the first sale
    differs = columns != usual
    only_at_zeros = differs.any(axis=0) & ~differs[~zero].any(axis=0)
    for k in np.flatnonzero(is_flag & only_at_zeros).tolist():
        if not (unexplained := zero & is_open).any():
            break
        value = 1 - usual[k]
        marked = is_open & (columns[:, k] == value)
        n_others = np.count_nonzero(unexplained & ~marked)
        rate = (n_others + 0.5) / np.count_nonzero(is_open)
        # Many holidays have the chance to meet a zero by luck.
        most = _CLOSING_CHANCE / (1 if is_regressor[k] else len(is_flag))
        if (value or is_regressor[k]) and rate ** np.count_nonzero(marked) < most:
            closed_at[k] = value
            is_open &= ~marked
    return closed_at, is_open


def _in_trade(periods: Ints, y: Floats, seasons: tuple[float, ...]) -> Bools:
    """From the first sale on, at the times of a cycle that ever sold."""
    cycle = longest_whole(seasons)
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
