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
    N_DATES,
    N_DAYS_OF_MONTH,
    WEEKDAYS,
    dates_of_year,
    days_of_month,
)

_CAP = 3.2  # standard deviations that one value counts for: a term has to recur
# The standard errors by which a term has to stand out. Noise passes in one series of 30.
_BARS = {DAY_OF_MONTH: 3.6, DATE: 4.2, WEEKDAYS: 3.2}
_NEARBY = 14, 3  # days, and the least periods, on each side that give the level
_FEWEST_DAYS, _FEWEST_MONTHS = 56, 36
_MONTHS_A_ROUND = 4800  # after which the weekdays repeat
_MOST_TERMS = 60


def calendar_terms(batch: Batch, dating: Dating, cycle: int) -> dict[int, Ints]:
    """The terms of the series that have any. `cycle` is the longest whole season."""
    length = dating.days_a_period()
    months = dating.first_months()
    is_months = months is not None
    fewest = _FEWEST_MONTHS if is_months else _FEWEST_DAYS / length
    if (length > 16 and not is_months) or batch.lengths.max() < fewest:
        return {}
    with np.errstate(all="ignore"):
        values = batch.values / batch.spread(batch.scale)
        # Roots suit effects in units and in percent alike, and they allow for zeros.
        roots = batch.with_values(np.copysign(np.sqrt(abs(values)), values))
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
        found[i] = terms if is_months else terms[best[sizes[i, best] > 1]]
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


def _by_day(batch: Batch, dating: Dating, cycle: int) -> dict[int, Floats]:
    """How far the periods that hold each day stand from those around them."""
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
    owners, days = owners.repeat(count), ranges(first, count)
    span = np.arange(days.min(), days.max() + 1)

    def scores(ids: Ints, size: int, chosen: Ints | slice = slice(None)) -> Floats:
        cells = owners[chosen] * size + ids
        sums, counts = (
            np.bincount(cells, w[chosen], len(batch) * size) for w in weights
        )
        return (sums / np.sqrt(counts)).reshape(-1, size)

    marked, which = days_of_month(span)[days - span[0]].nonzero()
    return {
        DAY_OF_MONTH: scores(which, N_DAYS_OF_MONTH, marked),
        DATE: scores(dates_of_year(span)[days - span[0]], N_DATES),
    }
