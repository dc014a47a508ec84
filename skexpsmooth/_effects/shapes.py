"""The terms of regressors: labels, bends, a logarithm, lags and drift.

Each term has a parameter: where a bend is, what is added before the logarithm, or over how
many periods a drift fades. Beyond the values seen, every column goes on as a line.
"""

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.labels import are_labels
from .._base.terms import Query
from .terms import BEND, CATEGORY, DRIFT, LABEL, LAG, LOGARITHM, REGRESSOR, Term

_BENDS = np.array([0.15, 0.38, 0.62, 0.85])  # quantiles
_FEWEST_VALUES, _VALUES_A_REGRESSOR, _FEWEST_DISTINCT = 30, 15, 8
_LEAST_RATIO, _OFFSET = 3, 1e-3  # of highest to lowest for a logarithm; and of the mean
_LAGS, _DAILY_LAGS = 2, 6
_DRIFT_MEMORIES = 20, 100  # days, or periods if those are longer
_MOST_SHAPED = 30  # regressors; with more, each is a straight line


def plain_terms(regressors: Floats) -> list[Term]:
    """One for each regressor, and then one for each label."""
    is_category = are_labels(regressors[0]).tolist()
    terms = [
        (CATEGORY if is_one else REGRESSOR, k, 0)
        for k, is_one in enumerate(is_category)
    ]
    for k in np.flatnonzero(is_category).tolist():
        terms += [
            (LABEL, k, int(code)) for code in np.unique(regressors[:, k]).tolist()
        ]
    return terms


def shape_terms(
    regressors: Floats, periods: Ints, days_a_period: float
) -> dict[Term, float]:
    """Those worth trying, with their parameters."""
    found: dict[Term, float] = {}
    day, width = 1 / min(days_a_period or 1, 1), regressors.shape[1]
    if (
        len(periods) < max(_FEWEST_VALUES, _VALUES_A_REGRESSOR * width) * day
        or width > _MOST_SHAPED
    ):
        return found
    for k, values in enumerate(regressors.T):
        distinct = np.unique(values)
        if len(distinct) < 2 or are_labels(distinct[0]):
            continue
        n_lags = _DAILY_LAGS if days_a_period == 1 else _LAGS
        found |= {(LAG, k, lag): 0 for lag in range(1, n_lags + 1)}
        for memory in np.multiply(_DRIFT_MEMORIES, day):
            if len(periods) > 3 * memory:  # the memories differ in their last period
                found[
                    DRIFT, k, int(periods[-1]) - ((DRIFT, k, periods[-1]) in found)
                ] = memory
        if len(distinct) >= _FEWEST_DISTINCT:
            bends = np.quantile(values[values > distinct[0]], _BENDS)
            found |= {(BEND, k, number): at for number, at in enumerate(bends.tolist())}
            if 0 <= _LEAST_RATIO * distinct[0] < distinct[-1]:
                found[LOGARITHM, k, 0] = _OFFSET * values.mean()
    return found


def regressor_columns(
    terms: Ints, parameters: Floats, query: Query, origins: Floats, highest: Floats
) -> Floats:
    """For rows of one series. `origins` and `highest` have an item for each regressor."""
    values, width = query.regressors, query.regressors.shape[1]
    columns = np.empty((len(values), len(terms)))
    columns[:, :width] = np.where(terms[:width, 0] == CATEGORY, 0, values)
    for place, (kind, k, number) in enumerate(terms[width:].tolist(), width):
        x, parameter = values[:, k], parameters[place]
        if kind == LABEL:
            column = 1.0 * (x == number)
        elif kind == BEND:
            column = np.maximum(x - parameter, 0)
        elif kind == LOGARITHM:
            inside = x.clip(0, highest[k]) + parameter
            column = np.log(inside) + np.maximum(x - highest[k], 0) / inside
        elif kind == LAG:
            column = np.nan_to_num(_earlier(query, k, number), nan=origins[k])
        else:
            ages = np.maximum(number - query.periods, 0)
            column = (x - origins[k]) * np.exp(-ages / parameter)
        columns[:, place] = column
    return columns


def _earlier(query: Query, k: int, lag: int) -> Floats:
    """A regressor so many periods before each row: from the rows, else from the history."""
    periods, wanted = query.periods, query.periods - lag
    order = np.argsort(periods, kind="stable")
    places = order[periods[order].searchsorted(wanted)]
    found = np.where(periods[places] == wanted, query.regressors[places, k], np.nan)
    if query.history is not None:
        history, series = query.history, query.series[0]
        past = np.isnan(found) & (wanted >= 0) & (wanted < history.lengths[series])
        found[past] = history.regressors[history.starts[series] + wanted[past], k]
    return found


def shape_name(term: Term, parameter: float) -> str:
    """What follows the regressor's own name. A label's text is not known here."""
    kind, _, number = term
    return {
        BEND: f" above {parameter:.4g}",
        LOGARITHM: ", its logarithm",
        LAG: f", {number} period{'s' * (number > 1)} later",
        DRIFT: f", change over the last {parameter:.0f} periods",
    }.get(kind, "")
