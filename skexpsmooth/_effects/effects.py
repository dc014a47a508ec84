"""What regressors, holidays and the calendar do to some series."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.arrays import Floats, Ints
from .._base.record import record
from .._base.terms import Columns, Query
from .._series.batch import Batch, members_of
from .._series.by_series import BySeries
from .._time.dating import Dating
from .terms import ANY_HOLIDAY, HOLIDAY, REGRESSOR, columns_of, groups_of, name_of

# The columns of a series' table, which has a row for each term. Then come the covariances.
COEF, ORIGIN, USUAL, CLOSED_AT, IS_FLAG, COVARIANCE = range(6)
_MOST_LOG = 7  # of a factor, however far a regressor goes
_MOST_VARIANCE = 4  # of that logarithm


class Applied(NamedTuple):
    """For each of some rows. A value is ``factor * rest + offset``."""

    factor: Floats
    offset: Floats
    error: Floats  # the standard error of the offset
    relative_variance: Floats  # that of the factor, over its square


@record
class Effects(BySeries):
    """A term's effect is its coefficient times its column's distance from its origin."""

    terms: np.ndarray  # of arrays, or None: the regressors come first
    tables: np.ndarray
    relative: np.ndarray  # the effects are on the logarithm
    units: Floats  # of the others, so that no covariance overflows

    @classmethod
    def none(cls, count: int) -> "Effects":
        terms, tables = np.empty((2, count), dtype=object)
        return cls(terms, tables, np.zeros(count, dtype=bool), np.ones(count))

    def _by_series(
        self, query: Query, dating: Dating | None
    ) -> Iterator[tuple[int, Ints, Floats]]:
        """Each series that has effects, its rows of the query, and their columns."""
        for i, rows in members_of(query.series):
            if (terms := self.terms[i]) is not None:
                yield i, rows, term_columns(terms, query.take(rows), dating)

    def at(
        self, query: Query, dating: Dating | None, with_errors: bool = False
    ) -> Applied:
        out = Applied(np.ones(len(query.series)), *np.zeros((3, len(query.series))))
        for i, rows, columns in self._by_series(query, dating):
            table = self.tables[i]
            total = (columns - table[:, ORIGIN]) @ table[:, COEF]
            variance = np.zeros(len(rows))
            if with_errors:
                # The level has taken in the error of the usual effect.
                apart = columns - table[:, USUAL]
                variance = abs((apart @ table[:, COVARIANCE:] * apart).sum(axis=1))
            is_open = ~(columns == table[:, CLOSED_AT]).any(axis=1)
            out.factor[rows] = is_open
            if self.relative[i]:
                out.factor[rows] *= np.exp(total.clip(-_MOST_LOG, _MOST_LOG))
                out.relative_variance[rows] = np.expm1(variance.clip(0, _MOST_VARIANCE))
            else:
                out.offset[rows] = is_open * total * self.units[i]
                out.error[rows] = is_open * np.sqrt(variance) * self.units[i]
        return out

    def removed(
        self, batch: Batch, dating: Dating | None, elapsed: Ints | None
    ) -> Batch:
        """What is left of series that begin after so many periods; NaN where closed."""
        periods = batch.periods() + (0 if elapsed is None else batch.repeat(elapsed))
        factor, offset, *_ = self.at(
            Query(batch.owners(), periods, batch.regressors), dating
        )
        rest = (batch.values - offset) / np.where(factor > 0, factor, np.nan)
        return Batch(rest, batch.offsets, batch.regressors[:, :0])

    def shares(self, query: Query, dating: Dating | None, rest: Floats) -> Floats:
        """What each regressor, the holidays and the calendar add to `rest`, in rows."""
        width = query.regressors.shape[1]
        out = np.zeros((width + 2, len(rest)))
        for i, rows, columns in self._by_series(query, dating):
            terms, table = self.terms[i], self.tables[i]
            parts = (columns - table[:, ORIGIN]) * table[:, COEF]
            if self.relative[i]:  # each gets its share of the logarithm
                total = parts.sum(axis=1)
                change = np.expm1(total.clip(-_MOST_LOG, _MOST_LOG))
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
        """One series' rows of `effects()`. A regressor's name is its position."""
        terms, table = self.terms[i], self.tables[i]
        # A holiday's effect is that of any, and its own on top.
        sums = np.eye(len(terms))
        holidays = dating.holidays[i] if dating else None
        if holidays:
            is_named = (terms[:, [0, 2]] == (HOLIDAY, 0)).all(axis=1)
            is_named &= terms[:, 1] < holidays["n_alike"]
            sums += np.outer(is_named, (terms == (ANY_HOLIDAY, 0, 0)).all(axis=1))
        effect = sums @ table[:, COEF]
        error = np.sqrt(abs((sums @ table[:, COVARIANCE:] * sums).sum(axis=1)))
        if self.relative[i]:
            is_flag = table[:, IS_FLAG] > 0
            factor = np.exp(np.clip(effect * is_flag, -_MOST_LOG, _MOST_LOG))
            effect, error = np.where(is_flag, factor - 1, effect), error * factor
        else:
            effect, error = effect * self.units[i], error * self.units[i]
        closed_at = table[:, CLOSED_AT]
        closes = sums @ ~np.isnan(closed_at) > 0
        effect[closes], error[closes] = np.where(closed_at == 0, 1, -1)[closes], 0
        is_regressor = terms[:, 0] == REGRESSOR
        # Where any holiday closes, the list of them says nothing more.
        shown = is_regressor | ((abs(effect) > error) & ~(closes & np.isnan(closed_at)))
        names = [
            term[1] if term[0] == REGRESSOR else name_of(term, holidays)
            for term in terms[shown].tolist()
        ]
        return {
            "name": np.array(names, dtype=object),
            "kind": groups_of(terms)[shown].astype(object),
            "effect": effect[shown],
            "std_error": error[shown],
            "relative": (closes | self.relative[i])[shown],
        }


def term_columns(terms: Ints, query: Query, dating: Dating | None) -> Floats:
    """For rows of one series."""
    dated = terms[query.regressors.shape[1] :]
    if not len(dated):
        return query.regressors
    assert dating is not None
    days = dating.days(query.series, query.periods)
    columns = columns_of(dated, days, dating.holidays[query.series[0]])
    return np.hstack([query.regressors, columns])
