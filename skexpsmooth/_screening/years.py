"""What only a comparison of years can tell: a first peak, and a past that is over."""

import numpy as np

from .._base.arrays import Bools, Ints
from .._kernel.layout import Episodes
from .._seasons.find_waves import LARGEST_PEAK
from .._series.batch import Batch

_MANIFOLD = (
    3  # times the year before, or as many times less: then it is another business
)
_COLLAPSE = 1.7  # a fall, and later a rise, of so many times
_AGREEMENT = 0.8  # periods that moved that way, less those that did not, as a share
_LEAST_YEARS, _LEAST_PERIODS = 1.5, 16  # that have to follow


def keep_seasonal_peaks(
    batch: Batch, found: Episodes, year: float, logarithmic: Bools
) -> None:
    """Take back what was set aside, where a short history cannot tell it from a season.

    In 18 months with one December, a doubling then is more likely a season than a slip.
    So is any value that is near that of the other year. `batch` is as it was screened.
    """
    lag = round(year)
    suspects = (
        batch.total(found.set_aside) * logarithmic * (batch.summary.n_values < 3 * lag)
    )
    for i in np.flatnonzero(suspects).tolist():
        rows = slice(batch.offsets[i], batch.offsets[i + 1])
        y, set_aside = batch.values[rows], found.set_aside[rows]
        (kept,) = ((set_aside == 0) & ~np.isnan(y)).nonzero()
        depths = y - np.interp(np.arange(len(y)), kept, y[kept])
        changes = y[lag:] - y[: max(len(y) - lag, 0)]
        if (~np.isnan(changes)).any():
            changes = abs(changes - np.nanmedian(changes))
        nearest = np.full(len(y), np.nan)
        nearest[lag:] = changes
        nearest[: len(changes)] = np.fmin(nearest[: len(changes)], changes)
        once = np.isnan(nearest) & (abs(depths) < np.log(LARGEST_PEAK))
        is_season = (once | (nearest < abs(depths) / 2)) & (set_aside > 0)
        set_aside[is_season] = found.sizes[rows][is_season] = 0


def may_have_regimes(batch: Batch, year: int) -> bool:
    """False for most lone series, at next to no cost."""
    if len(batch) > 1:
        return True
    if batch.summary.highest[0] / _COLLAPSE <= batch.summary.lowest[0]:
        return False
    sums = batch.values.cumsum()
    totals = sums[year:] - sums[:-year]
    now, then = totals[year:], totals[:-year]
    return not (np.maximum(now, then) / _COLLAPSE < np.minimum(now, then)).all()


@np.errstate(all="ignore")
def last_regime(batch: Batch, year: int) -> tuple[Ints, Bools]:
    """The period from which each series has been as it is now; 0 if it always was.

    Also returns whether it ever moved far within a year.

    Visitors fell to 2% for two years, and have been back for two. The errors of that time
    say nothing of next year's, so the history begins with the recovery.
    """
    now = batch.values / batch.spread(batch.scale)
    then = batch.with_values(now).lagged(year)
    # Sums over the year up to each period, of the periods that both years have.
    terms = np.array([now, then, np.sign(now - then), np.ones(len(now))])
    sums = np.where(np.isnan(now + then), 0, terms).cumsum(axis=1)
    sums[:, year:] -= sums[:, :-year].copy()
    this_year, last_year, signs, counts = sums
    is_clear = (2 * counts > year) & (abs(signs) >= _AGREEMENT * counts)
    ratios = np.where(is_clear, this_year / last_year, np.nan)
    periods = batch.periods()
    ratios[periods < 2 * year] = np.nan

    def last(marked: Bools) -> Ints:
        return batch.reduce(np.maximum, periods * marked)

    fall, rise = last(ratios < 1 / _COLLAPSE), last(ratios > _COLLAPSE)
    manifold = last((ratios > _MANIFOLD) | (ratios < 1 / _MANIFOLD))
    end = np.maximum(manifold, np.maximum(fall, rise) * (fall * rise > 0))
    # The change lies in the year before `end`. Half of that year goes too, if two remain.
    reach = batch.summary.reach
    begins = np.clip(reach - 2 * year, end - year, end - year // 2)
    room = reach - begins >= max(_LEAST_YEARS * year, _LEAST_PERIODS)
    return begins * (room & (end > 0) & (batch.summary.lowest >= 0)), fall + rise > 0
