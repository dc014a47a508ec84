"""Zeros that are no ordinary demand: closed seasons, a launch, stock-outs, an end."""

from typing import NamedTuple

import numpy as np

from .._base.arrays import Bools, Ints
from .._series.batch import Batch
from .findings import NEVER
from .recurring_zeros import LEAST_SALES, closed_times, off_season_zeros

# The most that a zero may follow a sale, as a share of them, for each of these to be found:
_AT_LAUNCH, _AT_STOCK_OUT, _AT_END = 0.3, 0.05, 0.15
# The odds against a run that it takes. Any sale might be followed by a stock-out.
_LAUNCH_SURPRISE, _END_SURPRISE, _STOCK_OUT_ODDS = np.log(50), np.log(1000), 20


class Zeros(NamedTuple):
    closed: Bools  # by series and season
    set_aside: Bools  # by value
    ended: Ints  # by series


def classify_zeros(batch: Batch, period: int, year: float, long_run: int) -> Zeros:
    """A run of zeros is judged by its chance, given how often the series has others.

    No series is negative.
    """
    values = batch.values
    owners = batch.owners()
    periods = batch.periods()
    sold = values > 0
    launch = batch.reduce(np.minimum, np.where(sold, periods, NEVER))
    last_sale = batch.reduce(np.maximum, np.where(sold, periods, -1))
    zero = values == 0
    cells = owners * period + periods % period
    launched = periods >= launch[owners]
    selling = launched & (periods <= last_sale[owners] + long_run)
    n_zero, n_sold, n_early = (
        np.bincount(cells, marked, len(batch) * period).reshape(-1, period)
        for marked in (zero & selling, sold, zero & ~launched)
    )
    closed = closed_times(n_zero, n_sold, n_early)
    is_open = (zero | sold) & ~closed.ravel()[cells]
    off_season = off_season_zeros(batch, zero, is_open, launch, last_sale, year)

    open_rows = np.flatnonzero(is_open)
    ranks = np.flatnonzero(zero[open_rows])  # a run goes on over closed times
    rows = open_rows[ranks]
    run_of, firsts = batch.runs(rows, ranks)
    series = owners[firsts]
    lengths = np.bincount(run_of, ~off_season[rows])
    leads = periods[firsts] < launch[series]
    trails = periods[firsts] > last_sale[series]

    inner = ~leads & ~trails

    sales = n_sold.sum(axis=1)
    others = np.bincount(series[inner], minlength=len(batch))[series] - inner
    rate = (others + 0.5) / (sales[series] + 1)
    chances = np.where(off_season[rows], 1, rate[run_of])
    surprise = np.bincount(run_of, -np.log(chances)) * (sales[series] >= LEAST_SALES)

    launches = leads & (rate < _AT_LAUNCH) & (surprise > _LAUNCH_SURPRISE)
    ends = (
        trails & (rate < _AT_END) & (surprise > _END_SURPRISE) & (lengths >= long_run)
    )
    stock_outs = (rate < _AT_STOCK_OUT) & (
        surprise > np.log(_STOCK_OUT_ODDS * sales[series] + 1)
    )
    stock_outs &= ~leads & ~(trails & (lengths >= long_run))
    set_aside = np.zeros(len(values), dtype=bool)
    ended = np.full(len(batch), NEVER)
    set_aside[rows[(launches | stock_outs)[run_of]]] = True
    ended[series[ends]] = periods[firsts[ends]]
    # Before a season that had no sales yet, an off-season is part of the launch.
    early = set_aside & ~off_season & ~launched
    last_early = batch.reduce(np.maximum, np.where(early, periods, -1))
    off_season &= periods > last_early[owners]
    return Zeros(closed, set_aside & ~off_season, ended)
