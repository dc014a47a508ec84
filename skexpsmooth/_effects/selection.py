"""Which of some four hundred terms that dates alone give are worth estimating."""

from functools import cache

import numpy as np

from .._base.arrays import Floats, Ints
from .._series.batch import Batch, ranges
from .._time.calendars import THURSDAY, first_days
from .._time.dating import Dating
from .terms import (
    DATE,
    DAY_OF_MONTH,
    HOLIDAY,
    HOLIDAY_PERIOD,
    N_DATES,
    N_DAYS_OF_MONTH,
    N_YEAR_TERMS,
    WEEK_BY_YEAR,
    WEEKDAYS,
    WEEKEND_HOLIDAY,
    Term,
    dates_of_year,
    days_of_month,
    year_terms,
)

_CAP = 3.2  # standard deviations that one value counts for: a term has to recur
# The standard errors by which a term has to stand out. Noise passes in one series of 30.
_BARS = {DAY_OF_MONTH: 3.6, DATE: 4.2, WEEKDAYS: 3.2, WEEK_BY_YEAR: 5}
_NEARBY = 14, 3  # days, and the least periods, on each side that give the level
_FEWEST_DAYS, _FEWEST_MONTHS = 56, 36
_MONTHS_A_ROUND = 4800  # after which the weekdays repeat
_MOST_TERMS = 60
_YEARS_FOR_WEEK = 1.9  # for a weekly pattern to show that it differs by time of year
# Beyond so many terms of named events, the clearest are kept: up to a number of their
# own days, and the days beside them that stand out by so many standard errors.
_MANY_EVENT_TERMS, _MOST_EVENTS, _BESIDE_BAR = 300, 400, 3


def calendar_terms(batch: Batch, dating: Dating, cycle: int) -> dict[int, Ints]:
    """The terms of the series that have any. `cycle` is the longest whole season."""
    length = dating.days_a_period()
    months = dating.first_months()
    is_months = months is not None
    fewest = _FEWEST_MONTHS if is_months else _FEWEST_DAYS / length
    if (length > 16 and not is_months) or batch.lengths.max() < fewest:
        return {}
    with np.errstate(all="ignore"):
        roots = _roots(batch)
        scores = (
            _by_day(roots, dating, cycle)
            if months is None
            else _by_weekday(roots, months)
        )
    sizes = np.concatenate(
        [np.fmax(abs(score), 0) / _BARS[k] for k, score in scores.items()], 1
    )
    found = {}
    for i in np.flatnonzero(
        (sizes.max(axis=1) > 1) & (batch.lengths >= fewest)
    ).tolist():
        terms = np.array(
            [(k, n, 0) for k, score in scores.items() for n in range(score.shape[1])]
        )
        best = np.sort(np.argsort(-sizes[i], kind="stable")[:_MOST_TERMS])
        chosen = terms if is_months else terms[best[sizes[i, best] > 1]]
        if (is_week := chosen[:, 0] == WEEK_BY_YEAR).any():
            week = [(WEEK_BY_YEAR, *pair) for pair in np.ndindex(7, N_YEAR_TERMS)]
            chosen = np.vstack([chosen[~is_week], week])
        found[i] = chosen
    return found


def _standardised(batch: Batch, errors: Floats) -> Floats:
    """Capped, and 0 where there is none."""
    known = ~np.isnan(errors)
    errors, counts = (
        np.where(known, errors, 0),
        batch.reduce(np.add, 1.0 * known) + 1e-9,
    )

    def mean(terms: Floats) -> Floats:
        return batch.spread(batch.reduce(np.add, terms) / counts)

    spread = mean(np.sqrt(abs(errors))) ** 2 / 0.676 + 1e-9  # as for normal errors
    capped = np.minimum(np.maximum(errors / spread, -_CAP), _CAP)
    capped -= mean(capped) * known
    return capped / np.sqrt(np.maximum(mean(capped**2), 1))


def _by_weekday(batch: Batch, first_months: Ints) -> dict[int, Floats]:
    """How a month's change on the year before goes with its number of each weekday."""
    yearly = batch.with_values(batch.values - batch.lagged(12))
    changes = yearly.values - yearly.lagged(1)
    months = (batch.spread(first_months) + batch.periods()) % _MONTHS_A_ROUND
    columns = _weekday_changes()[:, months] * ~np.isnan(changes)
    products = batch.reduce(np.add, columns * _standardised(batch, changes))
    # Errors that are differenced twice count about half.
    return {WEEKDAYS: (products / np.sqrt(2 * batch.reduce(np.add, columns**2))).T}


@cache
def _weekday_changes() -> Floats:
    """By weekday and month since 1970. Each weekday is taken with the next, its like."""
    first = first_days(np.arange(_MONTHS_A_ROUND + 1, dtype=np.int64))
    extra = 1.0 * (
        (np.arange(7)[:, None] - first[:-1] - THURSDAY) % 7 < np.diff(first) - 28
    )
    pairs = extra + np.roll(extra, -1, axis=0)
    yearly = pairs - np.roll(pairs, 12, axis=1)
    return yearly - np.roll(yearly, 1, axis=1)


def clearest_events(
    terms: list[Term], batch: Batch, dating: Dating, i: int, cycle: int
) -> list[Term]:
    """Of one series' holiday terms, few enough for the cost to be linear in the events."""
    named = HOLIDAY, HOLIDAY_PERIOD, WEEKEND_HOLIDAY
    general = [term for term in terms if term[0] not in named]
    if len(terms) - len(general) <= _MANY_EVENT_TERMS:
        return terms
    one, holidays = np.array([i]), dating.holidays[i]
    with np.errstate(all="ignore"):
        _, days, weights = _day_errors(_roots(batch.take(one)), dating.take(one), cycle)
    own = [term for term in terms if term[0] in (HOLIDAY, HOLIDAY_PERIOD)]
    kind, events, lags = np.array(own).T
    step = round(dating.days_a_period()) if kind[0] == HOLIDAY_PERIOD else 1
    scores = np.zeros(len(own))
    for lag in np.unique(lags).tolist():
        wanted = holidays["days"] + lag * step
        places = days.searchsorted(wanted).clip(max=len(days) - 1)
        sums, counts = (
            np.bincount(holidays["events"], row[places] * (days[places] == wanted))
            for row in weights
        )
        scores[lags == lag] = (abs(sums) / np.sqrt(counts + 1e-9))[events[lags == lag]]
    order = np.argsort(-scores, kind="stable")
    beside = order[(lags[order] != 0) & (scores[order] > _BESIDE_BAR)][:_MOST_TERMS]
    chosen = np.r_[order[lags[order] == 0][:_MOST_EVENTS], beside]
    return general + [own[k] for k in np.sort(chosen).tolist()]


def _roots(batch: Batch) -> Batch:
    """They suit effects in units and in percent alike, and they allow for zeros."""
    values = batch.values / batch.spread(batch.scale)
    return batch.with_values(np.copysign(np.sqrt(abs(values)), values))


def _day_errors(batch: Batch, dating: Dating, cycle: int) -> tuple[Ints, Ints, Floats]:
    """How far the period that holds each day stands from those around it.

    Returns each day's series and number; and a row of errors over one that marks them.
    """
    owners, periods, length = batch.owners(), batch.periods(), dating.days_a_period()
    known = ~np.isnan(batch.values)
    values = np.where(known, batch.values, 0)
    cells = owners * cycle + periods % cycle
    season = (np.bincount(cells, values) / np.bincount(cells, known))[cells]
    reach = max(round(_NEARBY[0] / length), _NEARBY[1])
    rows = np.arange(len(values))
    low = np.maximum(rows - reach, batch.repeat(batch.starts))
    high = np.minimum(rows + reach + 1, batch.repeat(batch.offsets[1:]))
    errors = batch.values - season
    sums, counts = (
        np.append(0, np.cumsum(terms)) for terms in (np.nan_to_num(errors), known)
    )
    errors -= (sums[high] - sums[low] - errors) / (counts[high] - counts[low] - 1)

    first, count, _ = dating.days(owners, periods)
    if length < 1:  # the hours of a day are one piece of evidence
        (starts,) = ((np.diff(first, prepend=0) != 0) | (periods == 0)).nonzero()
        errors = np.add.reduceat(np.nan_to_num(errors), starts) / np.add.reduceat(
            known, starts
        )
        batch = Batch(
            errors, starts.searchsorted(batch.offsets), np.empty((len(starts), 0))
        )
        owners, first, count = owners[starts], first[starts], count[starts]
    weights = np.array([_standardised(batch, errors), ~np.isnan(errors)]).repeat(
        count, axis=1
    )
    return owners.repeat(count), ranges(first, count), weights


def _by_day(batch: Batch, dating: Dating, cycle: int) -> dict[int, Floats]:
    owners, days, weights = _day_errors(batch, dating, cycle)
    span = np.arange(days.min(), days.max() + 1)

    def scores(ids: Ints, size: int, chosen: Ints | slice = slice(None)) -> Floats:
        cells = owners[chosen] * size + ids
        sums, counts = (
            np.bincount(cells, w[chosen], len(batch) * size) for w in weights
        )
        return (sums / np.sqrt(counts)).reshape(-1, size)

    marked, which = days_of_month(span)[days - span[0]].nonzero()
    by_year = np.zeros((len(batch), 0))
    length = dating.days_a_period()
    is_long = batch.summary.n_values * min(length, 1) > _YEARS_FOR_WEEK * 365
    if length < 2 and is_long.any():
        cells = owners * 7 + (days + THURSDAY) % 7
        waves = year_terms(span)[days - span[0], :2].T
        sums = [np.bincount(cells, wave * weights[0], 7 * len(batch)) for wave in waves]
        counts = np.bincount(cells, weights[1], 7 * len(batch))
        by_year = (np.hypot(*sums) / np.sqrt(counts / 2)).reshape(-1, 7) * is_long[
            :, None
        ]
    return {
        WEEK_BY_YEAR: by_year,
        DAY_OF_MONTH: scores(which, N_DAYS_OF_MONTH, marked),
        DATE: scores(dates_of_year(span)[days - span[0]], N_DATES),
    }
