"""What regressors, holidays and the calendar do to some series."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._base.terms import Columns, Query
from .._series.batch import Batch, members_of
from .._series.by_series import BySeries
from .._time.dating import Dating
from .shapes import regressor_columns, shape_name
from .terms import (
    ANY_HOLIDAY,
    HOLIDAY,
    LABEL,
    LAG,
    columns_of,
    groups_of,
    name_of,
    of_regressors,
)

# The columns of a series' table, which has a row for each term. LOW and HIGH are a
# regressor's range. A coefficient's error is its `loadings` times errors that all
# share, plus one of its own with VARIANCE.
N_COLUMNS = 9
COEF, ORIGIN, USUAL, CLOSED_AT, IS_FLAG, PARAMETER, LOW, HIGH, VARIANCE = range(9)
_MOST_LOG = 7  # of a factor, however far a regressor goes
_MOST_VARIANCE = 4  # of that logarithm
_USUAL_CHANGE = 0.3  # of a regressor, that its range spans at least
_LEEWAY = 0.1  # of a range, by which it counts as wider than it was seen
_EXTRAPOLATION_ERROR = 0.4  # of what a regressor adds beyond that


class Applied(NamedTuple):
    """For each of some rows. A value is ``factor * rest + offset``."""

    factor: Floats
    offset: Floats
    error: Floats  # the standard error of the offset
    relative_variance: Floats  # that of the factor, over its square


SharedColumns = dict[tuple[Any, ...], Floats]


class RegressorName(NamedTuple):
    position: int
    shape: str = ""  # what follows its name
    code: float | None = None  # of a label


class _Rows(NamedTuple):
    """One series' part of a query."""

    series: int
    rows: Ints
    columns: Floats
    beyond: Floats  # what the regressors add by being outside their range
    rise: Floats  # where that is positive: the share that a line adds in its place


@record
class Effects(BySeries):
    """A term's effect is its coefficient times its column's distance from its origin."""

    terms: np.ndarray  # of arrays, or None: the regressors come first
    tables: np.ndarray
    loadings: np.ndarray
    relative: np.ndarray  # the effects are on the logarithm
    units: Floats  # of the others, so that no covariance overflows

    @classmethod
    def none(cls, count: int) -> "Effects":
        terms, tables, loadings = np.empty((3, count), dtype=object)
        return cls(terms, tables, loadings, np.zeros(count, dtype=bool), np.ones(count))

    @cached_property
    def has_lags(self) -> bool:
        return any(one is not None and (one[:, 0] == LAG).any() for one in self.terms)

    def _by_series(self, query: Query, dating: Dating | None) -> Iterator[_Rows]:
        """For each series that has effects."""
        shared: SharedColumns = {}
        for i, rows in members_of(query.series):
            if (terms := self.terms[i]) is None:
                continue
            table, own = self.tables[i], query.take(rows)
            columns = term_columns(terms, table, own, dating, shared)
            yield _Rows(
                i, rows, columns, *_beyond(terms, table, own, dating, shared, columns)
            )

    def at(
        self, query: Query, dating: Dating | None, with_errors: bool = False
    ) -> Applied:
        out = Applied(np.ones(len(query.series)), *np.zeros((3, len(query.series))))
        for i, rows, columns, beyond, rise in self._by_series(query, dating):
            table = self.tables[i]
            total = (columns - table[:, ORIGIN]) @ table[:, COEF]
            variance: Floats = np.zeros(len(rows))
            if with_errors:
                # The level has taken in the error of the usual effect.
                variance = self.variances(i, columns - table[:, USUAL])
            is_open = ~(columns == table[:, CLOSED_AT]).any(axis=1)
            if self.relative[i]:
                out.factor[rows] = is_open * _factor(total, beyond, rise)
                doubt = _EXTRAPOLATION_ERROR * beyond / (1 + abs(beyond))
                variance /= (1 + rise) ** 2
                out.relative_variance[rows] = np.expm1(
                    np.minimum(variance + doubt**2, _MOST_VARIANCE)
                )
            else:
                out.factor[rows] = is_open
                out.offset[rows] = is_open * total * self.units[i]
                error = np.hypot(np.sqrt(variance), _EXTRAPOLATION_ERROR * beyond)
                out.error[rows] = is_open * error * self.units[i]
        return out

    def variances(self, i: int, weights: Floats) -> Floats:
        """Of each row's weighted sum of a series' coefficients."""
        own = weights**2 @ self.tables[i][:, VARIANCE]
        return own + ((weights @ self.loadings[i]) ** 2).sum(axis=1)

    def removed(
        self,
        batch: Batch,
        dating: Dating | None,
        elapsed: Ints | None,
        history: Batch | None = None,
    ) -> Batch:
        """What is left of series that begin after so many periods; NaN where closed."""
        periods = batch.periods() + (0 if elapsed is None else batch.repeat(elapsed))
        query = Query(batch.owners(), periods, batch.regressors, history=history)
        factor, offset, *_ = self.at(query, dating)
        rest = (batch.values - offset) / np.where(factor > 0, factor, np.nan)
        return Batch(rest, batch.offsets, batch.regressors[:, :0], batch.censored)

    def shares(self, query: Query, dating: Dating | None, rest: Floats) -> Floats:
        """What each regressor, the holidays and the calendar add to `rest`, in rows."""
        width = query.regressors.shape[1]
        out = np.zeros((width + 2, len(rest)))
        for i, rows, columns, beyond, rise in self._by_series(query, dating):
            terms, table = self.terms[i], self.tables[i]
            parts = (columns - table[:, ORIGIN]) * table[:, COEF]
            if self.relative[i]:  # each gets its share of the logarithm
                total = parts.sum(axis=1)
                change = _factor(total, beyond, rise) - 1
                slope = np.divide(
                    change, total, out=np.ones(len(rows)), where=total != 0
                )
                parts *= (rest[rows] * slope)[:, None]
            else:
                parts *= self.units[i]
            closes = columns == table[:, CLOSED_AT]
            (closed,) = closes.any(axis=1).nonzero()
            parts[closed] = 0
            parts[closed, closes[closed].argmax(axis=1)] = -rest[rows[closed]]
            groups = groups_of(terms)
            places = np.where(
                groups == "regressor", terms[:, 1], width + (groups == "calendar")
            )
            out[:, rows] = (places == np.arange(width + 2)[:, None]) @ parts.T
        return out

    def described(self, i: int, dating: Dating | None) -> Columns:
        """One series' rows of `effects()`. A regressor's name is a `RegressorName`."""
        terms, table = self.terms[i], self.tables[i]
        # A holiday's effect is that of any, and its own on top.
        sums = np.eye(len(terms))
        holidays = dating.holidays[i] if dating else None
        if holidays:
            is_named = (terms[:, [0, 2]] == (HOLIDAY, 0)).all(axis=1)
            is_named &= terms[:, 1] < holidays["n_alike"]
            sums += np.outer(is_named, (terms == (ANY_HOLIDAY, 0, 0)).all(axis=1))
        effect = sums @ table[:, COEF]
        error = np.sqrt(self.variances(i, sums))
        if self.relative[i]:
            is_flag = table[:, IS_FLAG] > 0
            factor = np.exp(np.clip(effect * is_flag, -_MOST_LOG, _MOST_LOG))
            effect, error = np.where(is_flag, factor - 1, effect), error * factor
        else:
            effect, error = effect * self.units[i], error * self.units[i]
        closed_at = table[:, CLOSED_AT]
        closes = sums @ ~np.isnan(closed_at) > 0
        effect[closes], error[closes] = (
            np.where(closed_at < table[:, USUAL], 1, -1)[closes],
            0,
        )
        is_regressor = of_regressors(terms)
        # Where any holiday closes, the list of them says nothing more.
        shown = is_regressor | ((abs(effect) > error) & ~(closes & np.isnan(closed_at)))
        names = np.empty(np.count_nonzero(shown), dtype=object)
        for row, k in enumerate(np.flatnonzero(shown).tolist()):
            kind, which, number = term = tuple(terms[k].tolist())
            if is_regressor[k]:
                code = number if kind == LABEL else None
                names[row] = RegressorName(
                    which, shape_name(term, table[k, PARAMETER]), code
                )
            else:
                names[row] = name_of(term, holidays)
        return {
            "name": names,
            "kind": groups_of(terms)[shown].astype(object),
            "effect": effect[shown],
            "std_error": error[shown],
            "relative": (closes | self.relative[i])[shown],
        }


def usual_range(values: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """The range seen; but a flag may be on or off, and a fixed price a little off."""
    is_flag = ((values == 0) | (values == 1)) & (low >= 0) & (high <= 1)
    return (
        np.where(
            is_flag,
            0,
            np.minimum(low, high - _USUAL_CHANGE * np.minimum(abs(high), 1e300)),
        ),
        np.where(
            is_flag,
            1,
            np.maximum(high, low + _USUAL_CHANGE * np.minimum(abs(low), 1e300)),
        ),
    )


def _beyond(
    terms: Ints,
    table: Floats,
    query: Query,
    dating: Dating | None,
    shared: SharedColumns,
    columns: Floats,
) -> tuple[Floats, Floats]:
    """Those of `_Rows`. The line is no steeper than the one through the range's ends."""
    values = query.regressors
    low, high = usual_range(values, *table[: values.shape[1], [LOW, HIGH]].T)
    width = high - low
    inside = values.clip(low - _LEEWAY * width, high + _LEEWAY * width)
    if not (is_out := inside != values).any():
        return np.zeros(len(values)), np.zeros(len(values))
    opposite = np.where(is_out, np.where(values > inside, low, high), values)
    near, far = (
        term_columns(terms, table, query._replace(regressors=x), dating, shared)
        @ table[:, COEF]
        for x in (inside, opposite)
    )
    beyond = columns @ table[:, COEF] - near
    distance = (abs(values - inside) / np.where(width > 0, width, 1e-100)).max(axis=1)
    secant = -np.expm1(np.minimum(far - near, 0)) * distance
    return beyond, np.where(
        (far < near) & (beyond > secant), secant, np.maximum(beyond, 0)
    )


def _factor(total: Floats, beyond: Floats, rise: Floats) -> Floats:
    """Of effects on the logarithm."""
    logs = total - np.maximum(beyond, 0) + np.log1p(rise)
    return np.exp(logs.clip(-_MOST_LOG, _MOST_LOG))


def term_columns(
    terms: Ints,
    table: Floats,
    query: Query,
    dating: Dating | None,
    shared: SharedColumns,
) -> Floats:
    """For rows of one series. `shared` keeps the last one's dates, for reuse."""
    count, width = np.count_nonzero(of_regressors(terms)), query.regressors.shape[1]
    columns = regressor_columns(
        terms[:count],
        table[:, PARAMETER],
        query,
        table[:width, ORIGIN],
        table[:width, HIGH],
    )
    if count == len(terms):
        return columns
    assert dating is not None
    i, dated = query.series[0], terms[count:]
    holidays = dating.holidays[i]
    steps = dating.origins[i] + query.periods
    key = id(holidays), dating.calendar_of[i], steps.tobytes(), dated.tobytes()
    if key not in shared:
        shared.clear()
        shared[key] = columns_of(
            dated, dating.days(query.series, query.periods), holidays
        )
    return np.hstack([columns, shared[key]])
