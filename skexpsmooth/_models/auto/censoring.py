"""Demand where sales are only a lower bound, by stochastic EM (Nielsen, 2000).

Each such value is replaced by one from the model's distribution above it. So every
later step sees ordinary values, with their due spread. The draws are evenly spaced, and
not random.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ..._base.arrays import GOLDEN, Bools, Floats, Ints
from ..._base.terms import Query
from ..._kernel.layout import Trace
from ..._series.batch import Batch
from ..spec import Fits

_ROUNDS = 2  # fits of the model
_TOBIT_STEPS = 40  # for the mean and the spread, in each round
_POWER = 0.85  # of demand, that is taken to be normal
# So that the estimate exists if every day sold out.
_PRIOR_SPREAD, _PRIOR_VALUES = 0.05, 2
_MOST_SCORE = 4  # standard deviations that one error counts for


def without_empty_shelves(batch: Batch) -> Batch:
    """At least zero says nothing."""
    if batch.censored is None:
        return batch
    is_empty = batch.censored & (batch.values == 0)
    return batch.with_values(np.where(is_empty, np.nan, batch.values))


def imputed(batch: Batch, fit_all: Callable[[Batch, Ints], Fits], most: float) -> Batch:
    """The batch with no censored value left. None goes beyond `most`.

    `fit_all` is given some of its series, and their numbers.
    """
    batch = without_empty_shelves(batch)
    demand = replace(batch, censored=None)
    if batch.censored is None:
        return demand
    is_bound = batch.censored & ~np.isnan(batch.values)
    if not len(series := np.flatnonzero(batch.reduce(np.logical_or, is_bound))):
        return demand
    rows = np.isin(batch.owners(), series)
    sales = drawn = demand.take(series)
    for _ in range(_ROUNDS):
        expected = _fitted_values(drawn, fit_all(drawn, series))
        drawn = sales.with_values(
            np.minimum(_drawn(sales, is_bound[rows], expected), most)
        )
    values = demand.values.copy()
    values[rows] = drawn.values
    return demand.with_values(values)


def by_series(batch: Batch, demand: Batch) -> np.ndarray:
    """For each series, a row of its censored periods over one of their demand; or None."""
    found = np.empty(len(batch), dtype=object)
    if batch.censored is not None:
        for i in np.flatnonzero(batch.reduce(np.logical_or, batch.censored)).tolist():
            periods = np.flatnonzero(
                batch.censored[batch.starts[i] : batch.offsets[i + 1]]
            )
            found[i] = np.array([periods, demand.series(i)[periods]])
    return found


def with_demand(history: Batch, found: np.ndarray) -> Batch:
    """Whole series, with what `by_series` has kept. Later bounds stay as they are."""
    if history.censored is None:
        return history
    history = without_empty_shelves(history).copy()
    assert history.censored is not None
    for start, pair in zip(history.starts.tolist(), found, strict=True):
        if pair is not None:
            rows = start + pair[0].astype(np.int64)
            history.values[rows], history.censored[rows] = pair[1], False
    return history


def _fitted_values(batch: Batch, fits: Fits) -> Floats:
    fitted = np.empty(len(batch.values))
    for series, fit in fits:
        part = batch.take(series)
        values = fit.replay(fit.without_effects(part))[Trace.FORECAST]
        if applied := fit.effects_at(
            Query(part.owners(), part.periods(), part.regressors)
        ):
            values = values * applied.factor + applied.offset
        fitted[part.repeat(batch.starts[series]) + part.periods()] = values
    return fitted


def _drawn(sales: Batch, is_bound: Bools, expected: Floats) -> Floats:
    """Tobit's model on a power of the values, around these expected ones."""
    # A count stands for all that would be rounded to it.
    width = sales.repeat(1.0 * (sales.summary.n_fractions == 0))
    unit = sales.repeat(
        sales.mean(abs(sales.values) / sales.repeat(sales.scale)) * sales.scale
    )
    unit += 1e-300
    within = np.where(is_bound, 0, (sales.periods() * GOLDEN) % 1)
    centre = _power((expected + width / 2) / unit)
    gaps = _power((sales.values + width * within) / unit) - centre
    gaps[(expected == 0) & ~is_bound] = np.nan  # closed
    counts = sales.total(~np.isnan(gaps)) + _PRIOR_VALUES

    shift, spread = np.zeros(len(sales)), np.sqrt(sales.mean(gaps**2)) + 1e-3
    for _ in range(_TOBIT_STEPS):
        scores = ((gaps - sales.repeat(shift)) / sales.repeat(spread)).clip(
            -_MOST_SCORE, _MOST_SCORE
        )
        # Above a bound, the mean of a standard normal is the inverse Mills ratio.
        mills = np.sqrt(2 / np.pi) / special.erfcx(scores / np.sqrt(2))
        move = sales.total(np.where(is_bound, mills, scores)) / counts
        squares = (
            sales.total(np.where(is_bound, 1 + scores * mills, scores**2)) * spread**2
        )
        variance = (squares + _PRIOR_VALUES * _PRIOR_SPREAD**2) / counts
        shift, spread = shift + move * spread, np.sqrt(variance)

    ranks: Ints = np.cumsum(is_bound, dtype=np.int64)
    ranks -= sales.repeat(np.r_[0, ranks][sales.starts])
    above = special.ndtr(-scores) * (0.01 + 0.98 * (ranks * GOLDEN % 1))
    rise = (-special.ndtri(above) - scores) * sales.repeat(spread)
    demand = unit * _power(centre + gaps + rise, 1 / _POWER)
    demand = np.fmax(np.where(width > 0, np.floor(demand), demand), sales.values)
    return np.where(is_bound, demand, sales.values)


def _power(values: Floats, power: float = _POWER) -> Floats:
    return np.sign(values) * abs(values) ** power
