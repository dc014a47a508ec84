"""Find each series' terms, and estimate their effects."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.labels import are_labels
from .._base.terms import Query
from .._series.batch import Batch
from .._time.dating import Dating
from . import terms as kinds
from .closures import longest_whole
from .effects import (
    CLOSED_AT,
    COEF,
    HIGH,
    LOW,
    N_COLUMNS,
    ORIGIN,
    PARAMETER,
    Effects,
    SharedColumns,
    term_columns,
)
from .group_effects import (
    NO_EFFECTS,
    NO_EFFECTS_PRIOR,
    EffectsPrior,
    EffectsSummary,
    keys_of,
)
from .selection import calendar_terms, clearest_events
from .shapes import plain_terms, shape_terms
from .table import FittedTable, Observations, fit_table

_MOST_VALUES = 20_000
# So few values of a regressor, so many ranges beyond the others.
_RARE, _WILD = 0.005, 3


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
    for i, data in _observations(batch, dating, seasons, from_dates, prior, True):
        if group_season is not None:
            data = data._replace(
                group_season=group_season[batch.starts[i] + data.periods]
            )
        expected = None
        if prior.keys:
            expected = prior.of_series(data.terms, data.columns, data.holidays)
        found = fit_table(data, seasons, relative, expected)
        effects = effects or Effects.none(len(batch))
        _keep(effects, i, found)
    return effects


def _keep(effects: Effects, i: int, found: FittedTable) -> None:
    effects.terms[i], effects.tables[i], effects.loadings[i] = found.compact()
    effects.relative[i], effects.units[i] = found.relative, found.unit


def summarize_effects(
    batch: Batch, dating: Dating, seasons: tuple[float, ...]
) -> tuple[Effects, EffectsSummary]:
    """The effects of regressors and holidays in percent, and their evidence for a pool."""
    effects, summary = Effects.none(len(batch)), NO_EFFECTS
    for i, data in _observations(
        batch, dating, seasons, False, NO_EFFECTS_PRIOR, False
    ):
        found = fit_table(data, seasons, True, learns=False)
        _keep(effects, i, found)
        _, table, covariance, _, _, sizes = found
        if sizes is not None:
            keys, units = keys_of(data.terms, data.columns, data.holidays)
            summary += EffectsSummary.of_series(
                keys,
                table[:, COEF] * units,
                covariance * units * units[:, None],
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
    with_shapes: bool,
) -> Iterator[tuple[int, Observations]]:
    """Each series that has terms, with its values and their columns."""
    length = dating.days_a_period() if dating else 0
    by_dates: dict[int, Ints] = {}
    if dating and length and from_dates:
        by_dates = calendar_terms(batch, dating, longest_whole(seasons))
    width = batch.regressors.shape[1]
    has_holidays = bool(dating and length and any(map(bool, dating.holidays)))
    day = round(1 / length) if 0 < length < 1 else 1
    shared: SharedColumns = {}
    for i in range(len(batch)) if width or has_holidays or prior.keys else by_dates:
        y = batch.series(i)
        periods = np.flatnonzero(~np.isnan(y))[-_MOST_VALUES:]
        given = batch.regressors[batch.starts[i] + periods]
        low, high = _ranges(given)
        regressors = given.clip(low, high)
        query = Query(np.full(len(periods), i), periods, regressors)
        terms = plain_terms(regressors) + prior.label_terms()
        shapes = shape_terms(regressors, periods, length) if with_shapes else {}
        terms += shapes
        holidays = dating.holidays[i] if dating and length else None
        if dating and holidays:
            first, last = dating.days(query.series[[0, -1]], periods[[0, -1]]).first
            found = kinds.holiday_terms(holidays, length, first, last)
            terms += clearest_events(found, batch, dating, i, longest_whole(seasons))
        terms += map(tuple, by_dates[i].tolist()) if i in by_dates else ()
        terms += prior.date_terms(holidays)
        if not (terms := list(dict.fromkeys(terms))):
            continue
        rows, table = np.array(terms, dtype=np.int64), np.zeros((len(terms), N_COLUMNS))
        table[:, PARAMETER] = [shapes.get(term, 0) for term in terms] if shapes else 0
        table[:width, LOW], table[:width, HIGH] = low, high
        is_flag = ((regressors == 0) | (regressors == 1)).all(axis=0)
        table[:width, ORIGIN] = np.where(is_flag, 0, regressors.mean(axis=0))
        columns = term_columns(rows, table, query, dating, shared)
        if not (kept := ~_is_a_holiday(rows, columns)).all():
            rows, table, columns = rows[kept], table[kept], columns[:, kept]
        is_sound = (regressors == given).all(axis=1)
        yield (
            i,
            Observations(
                rows, table, periods, y[periods], columns, day, holidays, is_sound
            ),
        )


def _ranges(regressors: Floats) -> tuple[Floats, Floats]:
    """Of each regressor, but for a few wild values. A category's is that of all codes."""
    ordered = np.sort(regressors, axis=0)
    count = min(max(int(_RARE * len(ordered)), 1), (len(ordered) - 1) // 10)
    low, high = ordered[count], ordered[-1 - count]
    reach = np.where(high > low, _WILD * (high - low), np.inf)
    is_sound = (ordered >= low - reach) & (ordered <= high + reach)
    low = np.where(is_sound, ordered, np.inf).min(axis=0)
    high = np.where(is_sound, ordered, -np.inf).max(axis=0)
    is_category = are_labels(ordered[0])
    return np.where(is_category, -np.inf, low), np.where(is_category, np.inf, high)


def _is_a_holiday(terms: Ints, columns: Floats) -> Bools:
    """Which terms are dates that were always a holiday. They would take its credit."""
    is_date = terms[:, 0] == kinds.DATE
    if is_date.any():
        is_named = np.isin(terms[:, 0], (kinds.HOLIDAY, kinds.HOLIDAY_PERIOD))
        named, dates = columns[:, is_named & (terms[:, 2] == 0)], columns[:, is_date]
        is_date[is_date] = (dates.T @ (named == 0) == 0).any(axis=1) & dates.any(axis=0)
    return is_date
