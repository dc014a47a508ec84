"""Find each series' terms, and estimate their effects."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.terms import Query
from .._series.batch import Batch
from .._time.dating import Dating
from . import terms as kinds
from .effects import CLOSED_AT, COEF, COVARIANCE, Effects, term_columns
from .group_effects import (
    NO_EFFECTS,
    NO_EFFECTS_PRIOR,
    EffectsPrior,
    EffectsSummary,
    keys_of,
)
from .selection import calendar_terms
from .table import Observations, fit_table, longest_whole

_MOST_VALUES = 20_000


def find_effects(
    batch: Batch,
    dating: Dating | None,
    seasons: tuple[float, ...],
    relative: bool | None,
    from_dates: bool,
    prior: EffectsPrior = NO_EFFECTS_PRIOR,
    group_season: Floats | None = None,
) -> Effects | None:
    """None if no series has any. `from_dates` allows for what dates alone show.

    In a pool, `group_season` has the logarithm of the group's season at each value.
    """
    effects = None
    if not (dating or batch.regressors.size):
        return None
    for i, data in _observations(batch, dating, seasons, from_dates, prior):
        if group_season is not None:
            data = data._replace(
                group_season=group_season[batch.starts[i] + data.periods]
            )
        expected = None
        if prior.keys:
            expected = prior.of_series(data.terms, data.columns, data.holidays)
        found = fit_table(data, seasons, relative, expected)
        effects = effects or Effects.none(len(batch))
        effects.terms[i], effects.tables[i] = data.terms, found.table
        effects.relative[i], effects.units[i] = found.relative, found.unit
    return effects


def summarize_effects(
    batch: Batch, dating: Dating, seasons: tuple[float, ...]
) -> tuple[Effects, EffectsSummary]:
    """The effects of regressors and holidays in percent, and their evidence for a pool."""
    effects, summary = Effects.none(len(batch)), NO_EFFECTS
    for i, data in _observations(batch, dating, seasons, False, NO_EFFECTS_PRIOR):
        table, relative, unit, sizes = fit_table(data, seasons, True, learns=False)
        effects.terms[i], effects.tables[i] = data.terms, table
        effects.relative[i], effects.units[i] = relative, unit
        if sizes is not None:
            keys, units = keys_of(data.terms, data.columns, data.holidays)
            summary += EffectsSummary.of_series(
                keys,
                table[:, COEF] * units,
                table[:, COVARIANCE:] * units * units[:, None],
                sizes * units**2,
                table[:, CLOSED_AT],
            )
    return effects, summary


def _observations(
    batch: Batch,
    dating: Dating | None,
    seasons: tuple[float, ...],
    from_dates: bool,
    prior: EffectsPrior,
) -> Iterator[tuple[int, Observations]]:
    """Each series that has terms, with its values and their columns."""
    length = dating.days_a_period() if dating else 0
    by_dates: dict[int, Ints] = {}
    if dating and length and from_dates:
        by_dates = calendar_terms(batch, dating, longest_whole(seasons))
    width = batch.regressors.shape[1]
    has_holidays = bool(dating and length and any(map(bool, dating.holidays)))
    day = round(1 / length) if 0 < length < 1 else 1
    for i in range(len(batch)) if width or has_holidays or prior.keys else by_dates:
        y = batch.series(i)
        periods = np.flatnonzero(~np.isnan(y))[-_MOST_VALUES:]
        regressors = batch.regressors[batch.starts[i] + periods]
        query = Query(np.full(len(periods), i), periods, regressors)
        terms = [(kinds.REGRESSOR, k, 0) for k in range(width)]
        holidays = dating.holidays[i] if dating and length else None
        if dating and holidays:
            first, last = dating.days(query.series[[0, -1]], periods[[0, -1]]).first
            terms += kinds.holiday_terms(holidays, length, first, last)
        terms += map(tuple, by_dates[i].tolist()) if i in by_dates else ()
        terms += prior.date_terms(holidays)
        if terms:
            table = np.array(list(dict.fromkeys(terms)), dtype=np.int64)
            columns = term_columns(table, query, dating)
            if not (kept := ~_is_a_holiday(table, columns)).all():
                table, columns = table[kept], columns[:, kept]
            yield i, Observations(table, periods, y[periods], columns, day, holidays)


def _is_a_holiday(terms: Ints, columns: Floats) -> Bools:
    """Which terms are dates that were always a holiday. They would take its credit."""
    is_date = terms[:, 0] == kinds.DATE
    if is_date.any():
        is_named = np.isin(terms[:, 0], (kinds.HOLIDAY, kinds.HOLIDAY_PERIOD))
        named, dates = columns[:, is_named & (terms[:, 2] == 0)], columns[:, is_date]
        is_date[is_date] = (dates.T @ (named == 0) == 0).any(axis=1) & dates.any(axis=0)
    return is_date
