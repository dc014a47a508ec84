"""Set up one series' regression: its columns, their priors, and what closes it."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.blas import one_blas_thread
from .._seasons.structural import spectrum, wave_columns
from .._time.holidays import Holidays
from . import terms as kinds
from .choice import supported
from .closures import closures, in_trade
from .effects import CLOSED_AT, COEF, IS_FLAG, ORIGIN, USUAL, VARIANCE
from .estimate import Estimate, estimate, rough_estimate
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
    kinds.WORKDAY: 0.5,
    kinds.WEEK_BY_YEAR: 0.08,
    kinds.CATEGORY: 0.3,
    kinds.LABEL: 0.3,
    kinds.BEND: 0.15,
    kinds.LOGARITHM: 0.5,
    kinds.LAG: 0.1,
    kinds.DRIFT: 0.1,
}
_NEIGHBOUR = 0.4  # times that, for the days beside a holiday
_SEASON, _YEAR, _DRIFT = 0.3, 0.2, 1  # and of what the effects are told apart from
_YEAR_WAVES, _MOST_INDICES = 6, 13  # a longer whole season has its means taken out
_USUAL_CHANGE = 0.1  # of a regressor's mean: a cent says little of a price
_FEWEST_VALUES, _RECENT = 4, 60
_SMALL_COUNT = 5
_SHAPES = kinds.BEND, kinds.LOGARITHM, kinds.LAG, kinds.DRIFT
_SHAPE_BAR = 4  # the log Bayes factor that a shape needs
_MANY_REGRESSORS = 5  # from so many on, each has to show that it is more than luck
_NEGLIGIBLE = 0.5  # standard errors, below which a day beside a holiday is not kept
_LOADING = 0.5  # by how much a series' share in its group's season may differ from 1


class Observations(NamedTuple):
    """Of one series. `columns` has one for each term."""

    terms: Ints
    table: Floats  # with what the columns needed: parameters, ranges and origins
    periods: Ints
    y: Floats
    columns: Floats
    day: int  # its periods, in data that is finer
    holidays: Holidays | None
    is_sound: Bools  # the rows whose regressors are not wild
    group_season: Floats | None = None  # its logarithm


class FittedTable(NamedTuple):
    terms: Ints
    table: Floats
    covariance: Floats
    relative: bool  # the effects are in percent
    unit: float  # of y
    sizes: Floats | None  # the variances before the evidence; None if there was none

    def compact(self) -> tuple[Ints, Floats, np.ndarray]:
        """Terms, table and loadings, whose size is linear in the number of events.

        The errors of the many particular dates are tied only through the general terms.
        """
        terms, table, covariance = self.terms, self.table.copy(), self.covariance
        kind, errors = terms[:, 0], np.sqrt(abs(covariance.diagonal()))
        is_minor = (kind == kinds.WEEKEND_HOLIDAY) | (
            (kind == kinds.HOLIDAY) & (terms[:, 2] != 0)
        )
        kept = (
            ~is_minor
            | (abs(table[:, COEF]) > _NEGLIGIBLE * errors)
            | ~np.isnan(table[:, CLOSED_AT])
        )
        is_general = (
            kinds.of_regressors(terms)
            | (kind <= kinds.HOLIDAY_WEEKDAY)
            | (kind == kinds.WEEKDAYS)
        )
        general = np.flatnonzero(is_general & (errors > 0))
        scaled = covariance[:, general] / errors[general]
        values, vectors = np.linalg.eigh(scaled[general] / errors[general, None])
        loadings = scaled @ (
            vectors[:, values > 1e-10] / np.sqrt(values[values > 1e-10])
        )
        table[:, VARIANCE] = np.maximum(errors**2 - (loadings**2).sum(axis=1), 0)
        return terms[kept], table[kept], loadings[kept].astype(np.float32)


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
    terms, table, periods, y, columns, day, _, kept, group_season = data
    if expected is None:
        expected = np.full((3, len(terms)), np.nan)
    prior_means, prior_variances = np.nan_to_num(expected[:2])
    kind, is_regressor = terms[:, 0], kinds.of_regressors(terms)
    is_shape = np.isin(kind, _SHAPES)
    is_flag = ((columns == 0) | (columns == 1)).all(axis=0)
    table[:, IS_FLAG] = is_flag | ~is_regressor
    is_flag &= kind != kinds.WEEKDAYS
    may_close = (kind == kinds.REGRESSOR) | (is_flag & ~is_shape)
    table[:, CLOSED_AT], is_open = closures(
        y, columns, may_close, is_regressor, expected[2]
    )
    kept = kept & is_open & in_trade(periods, y, seasons)
    if np.count_nonzero(kept) < _FEWEST_VALUES or not np.ptp(y[kept] / 2):
        table[:, USUAL] = columns.mean(axis=0)
        table[:, ORIGIN], table[:, COEF] = table[:, USUAL] * ~is_flag, prior_means
        plain = terms[~is_shape], table[~is_shape], np.diag(prior_variances[~is_shape])
        if relative is False or y.min() < 0:
            return FittedTable(*plain, False, float(abs(y).mean()) or 1.0, None)
        return FittedTable(*plain, bool(relative or prior_variances.any()), 1.0, None)

    periods, y, columns = periods[kept], y[kept], columns[kept]
    means, is_amount = columns.mean(axis=0), is_regressor & ~is_flag
    is_centred = is_amount | (kind == kinds.WEEKDAYS) | (kind == kinds.LABEL)
    # A drift is measured from its regressor's origin, which has to stay as it is.
    is_set = (kind == kinds.DRIFT) | np.isin(
        np.arange(len(kind)), terms[kind == kinds.DRIFT, 1]
    )
    origins = np.where(is_centred, means, is_regressor & (means == 1))
    table[:, ORIGIN] = np.where(
        is_set & ~(is_flag & (means == 1)), table[:, ORIGIN], origins
    )
    table[:, USUAL] = columns[-_RECENT * day :].mean(axis=0)
    scaled, spreads = columns - table[:, ORIGIN], np.ones(len(terms))
    if is_amount.any():
        amounts = columns[:, is_amount]
        sizes = np.maximum(amounts.std(axis=0), _USUAL_CHANGE * abs(means[is_amount]))
        spreads[is_amount] = np.where(sizes > 0, sizes, 1)
        spreads[is_shape] = np.where(
            kind == kinds.LOGARITHM, 1, spreads[terms[:, 1] * is_shape]
        )[is_shape]
        scaled[:, is_amount] *= ~differs_by_rounding(amounts) / spreads[is_amount]

    sizes = np.array([_SIZES[one] for one in kind.tolist()])
    sizes[(terms[:, 2] != 0) & (kind <= kinds.HOLIDAY_PERIOD)] *= _NEIGHBOUR
    variances = np.where(prior_variances > 0, prior_variances * spreads**2, sizes**2)
    others, of_others, cycle = _season_columns(periods, seasons)
    other_means = np.zeros(len(of_others))
    if group_season is not None:
        others = np.c_[others, group_season[kept]]
        other_means, of_others = np.r_[other_means, 1], np.r_[of_others, _LOADING**2]
    # A mean that no giant moves.
    unit = float(np.median(abs(y[y != 0])) * np.mean(y != 0))
    is_small = unit < _SMALL_COUNT and not (y % 1).any()
    is_plain = (kind == kinds.REGRESSOR) | (kind == kinds.CATEGORY)

    def regression(chosen: Bools) -> Regression:
        return Regression(
            periods,
            np.clip(y, -1e6 * unit, 1e6 * unit) / unit,
            np.hstack([scaled[:, chosen], others]),
            np.r_[(prior_means * spreads)[chosen], other_means],
            np.r_[variances[chosen], of_others],
            _groups(terms[chosen]),
            int(is_plain.sum()),
            day,
            cycle,
            learns,
        )

    chosen = np.ones(len(terms), dtype=bool)
    is_doubtful = (
        is_plain
        & (prior_variances == 0)
        & (is_plain.sum() >= _MANY_REGRESSORS)
        & learns
    )
    if is_shape.any() or is_doubtful.any():
        is_main = is_regressor | ((terms[:, 2] == 0) & (kind != kinds.WEEKEND_HOLIDAY))
        rough = rough_estimate(regression(is_main), is_small)
        count = np.count_nonzero(is_regressor)
        has_support = _with_support(
            terms[:count], rough, variances[:count], is_doubtful[:count]
        )
        chosen[:count] = has_support | is_plain[:count]
        variances[:count] *= np.where(has_support, 1, 1e-6)

    found = estimate(regression(chosen), relative, is_small)
    table, spreads = table[chosen], spreads[chosen]
    table[:, COEF] = found.coef / spreads
    covariance = found.covariance / spreads / spreads[:, None]
    sizes = variances[chosen] / spreads**2
    return FittedTable(terms[chosen], table, covariance, found.relative, unit, sizes)


def _with_support(
    terms: Ints, rough: Estimate, variances: Floats, is_doubtful: Bools
) -> Bools:
    """Which of the regressors' terms to keep. Lags beyond the first count together."""
    count = len(terms)
    coef, covariance = rough.coef[:count], rough.covariance[:count, :count]
    groups: dict[tuple[int, int, bool], list[int]] = {}
    for place, (kind, k, number) in enumerate(terms.tolist()):
        if kind in _SHAPES or is_doubtful[place]:
            groups.setdefault((kind, k, kind == kinds.LAG and number > 1), []).append(
                place
            )
    # The fewer of the regressors are clear, the likelier it is that another one is luck.
    n_clear = np.count_nonzero(is_doubtful & (coef**2 > 9 * covariance.diagonal()))
    bar = np.log((np.count_nonzero(is_doubtful) - n_clear + 1) / (n_clear + 1))
    bars = np.array(
        [_SHAPE_BAR + max(bar, 0) if key[0] in _SHAPES else bar for key in groups]
    )
    places = list(map(np.array, groups.values()))
    kept = np.ones(count, dtype=bool)
    for group, holds in zip(
        places, supported(coef, covariance, variances, places, bars), strict=True
    ):
        kept[group] = holds
    return kept


def _groups(terms: Ints) -> Ints:
    """Terms of one kind and distance learn their size together; or of one regressor."""
    numbers: dict[tuple[int, int], int] = {}
    which = np.where(
        terms[:, 0] == kinds.WEEK_BY_YEAR, terms[:, 2] // 2, abs(terms[:, 2])
    )
    which = np.where(kinds.of_regressors(terms), terms[:, 1], which)
    keys = zip(terms[:, 0].tolist(), which.tolist(), strict=True)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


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
