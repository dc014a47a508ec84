"""Zeros that are no ordinary demand: closed seasons, a launch, stock-outs, an end."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._recursion.layout import Bools, Floats, Ints
from .._series.batch import Batch
from .findings import NEVER

# The most that a zero may follow a sale, as a share of them, for each of these to be found:
_AT_LAUNCH, _AT_STOCK_OUT, _AT_END = 0.3, 0.05, 0.05
_LEAST_SALES = 3  # to be left with, as intervals need
_WEEKS = 52
_IDLE = 0.7  # the share of zeros in a week without trade
_LEAST_OFF_SEASON, _LEEWAY = 2, 3  # weeks: its length, and how far its dates may move


class Zeros(NamedTuple):
    closed: Bools  # by series and season
    set_aside: Bools  # by value
    ended: Ints  # by series
    quiet: Bools  # by value: a zero at a time of day or week that often has one
    off_season: Bools  # by value: a zero at a time of year that is usually idle


def classify_zeros(
    batch: Batch, period: int, day: int, year: float, long_run: int, explained: Bools
) -> Zeros:
    """A run of zeros is judged by its chance, given how often the series has others.

    No series is negative. Zeros that are `explained`, by regressors, are passed over.
    """
    values = batch.values
    owners = batch.owners()
    periods = batch.periods()
    sold = values > 0
    launch = batch.reduce(np.minimum, np.where(sold, periods, NEVER))
    last_sale = batch.reduce(np.maximum, np.where(sold, periods, -1))
    zero = (values == 0) & ~explained
    cells = owners * period + periods % period
    selling = (periods >= launch[owners]) & (periods <= last_sale[owners] + long_run)
    n_zero, n_sold, n_early = (
        np.bincount(cells, marked, len(batch) * period).reshape(-1, period)
        for marked in (zero & selling, sold, zero & (periods < launch[owners]))
    )
    # A history may begin in its closed season, if none of those times ever sold.
    n_zero += n_early * ~((n_early > 0) & (n_sold > 0)).any(axis=1, keepdims=True)
    closed = _closed(n_zero, n_sold)
    # A time of day has more cycles to show it.
    if 1 < day < period and period % day == 0:
        by_day = (
            counts.reshape(len(batch), -1, day).sum(axis=1)
            for counts in (n_zero, n_sold)
        )
        closed |= np.tile(_closed(*by_day), period // day)

    is_open = (zero | sold) & ~closed.ravel()[cells]
    near_sales = (periods > launch[owners] - 0.75 * year) & (
        periods < last_sale[owners] + 0.75 * year
    )
    off_season = _off_season(batch, zero, is_open & near_sales, year)
    open_rows = np.flatnonzero(is_open)
    ranks = np.flatnonzero(zero[open_rows])  # a run goes on over closed times
    rows = open_rows[ranks]
    run_of, firsts = batch.runs(rows, ranks)
    series = owners[firsts]
    lengths = np.bincount(run_of, ~off_season[rows])
    leads = periods[firsts] < launch[series]
    trails = periods[firsts] > last_sale[series]

    often = _often_zero(
        owners, periods, zero & selling, sold & selling, {period: 0.3, day: 0.1}
    )
    quiet = zero & (often > 0) & (day > 1)
    inner = ~leads & ~trails & (np.bincount(run_of, ~quiet[rows]) > 0)

    sales = n_sold.sum(axis=1)
    others = np.bincount(series[inner], minlength=len(batch))[series] - inner
    rate = (others + 0.5) / (sales[series] + 1)
    # Small counts have zeros by chance, whatever the history has shown so far.
    whole = batch.total(abs(values - np.rint(values))) == 0
    by_poisson = whole * np.exp(-batch.total(values) / np.maximum(sales, 1))
    rate = np.maximum(rate, by_poisson[series])
    chances = np.where(off_season[rows], 1, np.maximum(rate[run_of], often[rows]))
    surprise = np.bincount(run_of, -np.log(chances)) * (sales[series] >= _LEAST_SALES)

    launches = leads & (rate < _AT_LAUNCH) & (surprise > np.log(50))
    ends = trails & (rate < _AT_END) & (surprise > np.log(1000)) & (lengths >= long_run)
    stock_outs = (rate < _AT_STOCK_OUT) & (surprise > np.log(20 * sales[series] + 1))
    stock_outs &= ~leads & ~(trails & (lengths >= long_run))
    set_aside = np.zeros(len(values), dtype=bool)
    ended = np.full(len(batch), NEVER)
    set_aside[rows[(launches | stock_outs)[run_of]]] = True
    ended[series[ends]] = periods[firsts[ends]]
    # An off-season counts from the last zeros that show the item was not yet on sale.
    unlaunched = set_aside & ~off_season & (periods < launch[owners])
    off_season &= (
        periods > batch.reduce(np.maximum, np.where(unlaunched, periods, -1))[owners]
    )
    return Zeros(closed, set_aside & ~off_season, ended, quiet, off_season)


def _off_season(batch: Batch, zero: Bools, counted: Bools, year: float) -> Bools:
    """Zeros in weeks that were idle in most years, and at least in two."""
    if not year or batch.lengths.max() <= year:
        return np.zeros(len(zero), dtype=bool)
    owners = batch.owners()
    weeks = (batch.periods() * (_WEEKS / year)).astype(np.int64)
    shape = len(batch), weeks.max() // _WEEKS + 1, _WEEKS
    cells = owners * shape[1] * _WEEKS + weeks
    n_zero, n_known = (
        np.bincount(cells, marked, np.prod(shape)).reshape(shape)
        for marked in (zero & counted, counted)
    )
    n_idle = (n_zero > _IDLE * n_known).sum(axis=1)
    idle = (n_idle >= 2) & (2 * n_idle > (n_known > 0).sum(axis=1))
    idle = ndimage.minimum_filter1d(idle, _LEAST_OFF_SEASON, mode="wrap")
    idle = ndimage.maximum_filter1d(
        idle, _LEAST_OFF_SEASON + 2 * _LEEWAY, mode="wrap", origin=-1
    )
    return zero & counted & idle[owners, weeks % _WEEKS]


def _often_zero(
    owners: Ints,
    periods: Ints,
    zero: Bools,
    sold: Bools,
    least_shares: dict[int, float],
) -> Floats:
    """How often each value's time is zero in the other cycles, where that is often."""
    often = np.zeros(len(zero))
    for length, least in least_shares.items():
        if length > 1:
            cells = owners * length + periods % length
            n_others = np.maximum(np.bincount(cells, zero | sold) - 1, 1)
            shares = (np.bincount(cells, zero) - 1) / n_others
            often = np.maximum(often, np.where(shares > least, shares, 0)[cells])
    return often


def _closed(n_zero: np.ndarray, n_sold: np.ndarray) -> Bools:
    """Seasons that never sold, if that is beyond the chance of zeros in the others."""
    never = (n_sold == 0) & (n_zero >= 2)
    open_zeros = n_zero * (n_sold > 0)
    rate = (open_zeros.sum(axis=1) + 0.5) / ((open_zeros + n_sold).sum(axis=1) + 1)
    expected = n_zero.shape[1] * rate[:, None] ** n_zero
    limit = np.where(rate < 0.1, 0.01 * never.sum(axis=1) ** 2, 1e-6)
    has_sold = n_sold.sum(axis=1, keepdims=True) >= _LEAST_SALES
    return never & (expected < limit[:, None]) & has_sold
