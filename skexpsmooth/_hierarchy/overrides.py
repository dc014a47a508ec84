"""Numbers that a planner has fixed, and how the other series adjust to them."""

from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import optimize, sparse

from .._base.arrays import Bools, Floats, Ints
from .._frames.columns import Table, check_finite, read_columns
from .._frames.panel_queries import panel_rows
from .._frames.series_index import SeriesIndex
from .._series.batch import members_of
from .hierarchy import HierarchyState
from .reconciler import Reconciler

MAX_OVERRIDES = 2000  # at one time
_TOLERANCE = 1e-9  # of the largest value
_MOST_SHOWN = 10


class Overrides(NamedTuple):
    """Arrays have an item for each row of the user's frame."""

    series: Ints
    steps: Ints  # of the calendar
    values: Floats

    @classmethod
    def read(cls, fitted: HierarchyState, frame: Any) -> Self | None:
        """None if it has no rows."""
        index, table = fitted.index, Table.of(frame, "overrides")
        if not table.n_rows:
            return None
        schema = index.schema
        assert schema.time is not None or schema.time_in_index
        time = () if schema.time is None else (schema.time,)
        wanted = [*map(schema.key, (*schema.ids, *time)), "forecast"]
        table = table.with_levels(wanted)
        if missing := [key for key in wanted if key not in (table.names or ())]:
            raise ValueError(
                f"overrides lacks the column {missing[0]!r}: it has {table.found()}. "
                f"Give it {wanted}, with null for a key that is summed over."
            )
        table = table.select([table.find(key, "overrides") for key in wanted])
        last = (len(wanted) - 1,)
        try:
            values = check_finite(read_columns(table, last), table, last)[:, 0]
            series, periods = _cells(index, table, fitted.has_fit)
        except ValueError as error:
            raise ValueError(
                f"In overrides, which stands for X here: {error}"
            ) from None
        return cls(series, periods + index.origins[series], values)

    def applied(
        self, reconciler: Reconciler, steps: Ints, forecasts: Floats, may_sell: Bools
    ) -> Floats:
        """Arrays are by series and each of `steps`."""
        if len(rows := np.flatnonzero(~np.isin(self.steps, steps))):
            raise ValueError(
                f"overrides has a time that is not being forecast, at {_rows(rows)}. "
                "Correct it, or ask for more steps."
            )
        tree, adjusted = reconciler.tree, forecasts.copy()
        for place, rows in members_of(steps.searchsorted(self.steps)):
            if len(rows) > MAX_OVERRIDES:
                raise ValueError(
                    f"overrides has {len(rows):,} rows for one time, and the limit is "
                    f"{MAX_OVERRIDES:,}. Fix their totals in their place."
                )
            series, values = self.series[rows], self.values[rows]
            # An item that is closed or has ended stays at zero, unless it is fixed itself.
            is_free = may_sell[tree.items, place] | np.isin(tree.items, series)
            bounds = np.where(is_free, reconciler.item_bounds(), 0)
            start, sums = forecasts[tree.items, place], tree.summing[series]
            unit = max(abs(values).max(), abs(start).max(), 1e-300)
            _check_possible(sums, values / unit, bounds / unit, rows)
            responses = reconciler.responses(series, start) * is_free[:, None]
            effects = sums @ responses
            scales = np.sqrt(abs(effects.diagonal())) + 1e-300
            amounts = np.linalg.lstsq(
                effects / scales / scales[:, None],
                (values - sums @ start) / scales,
                1e-12,
            )[0]
            moved = start + responses @ (amounts / scales)
            items = unit * _within(
                bounds / unit, moved / unit, start / unit, sums, values / unit
            )
            adjusted[:, place] = tree.summed(items)
            adjusted[series, place] = values
        return adjusted


def _cells(index: SeriesIndex, table: Table, has_fit: Bools) -> tuple[Ints, Ints]:
    """The series and the period of each row. The table has the keys, then any time."""
    n_ids, schema = len(index.schema.ids), index.schema
    bare = replace(
        schema,
        n_columns=len(table.columns),
        names=table.names,
        ids=tuple(range(n_ids)),
        time=None if schema.time is None else n_ids,
        regressors=(),
        labels=(),
    )
    query, keys, failures = panel_rows(
        replace(index, schema=bare), table, has_fit, True
    )
    for row in np.flatnonzero(query.series < 0)[:1]:
        assert keys.ids is not None
        raise ValueError(
            f"Row {row} has the keys {keys.ids[keys.id_codes[row]]}, which are no item and "
            "no total. Give a total the keys above it too, and null for those below."
        )
    for text in failures.values():
        raise ValueError(text)
    return query.series, query.periods


def _check_possible(sums: Any, values: Floats, bounds: Floats, rows: Ints) -> None:
    """A linear program finds the least violation. Its duals show which rows cause it."""
    count, slack = len(values), sparse.eye(len(values))
    found = optimize.linprog(
        np.r_[np.zeros(sums.shape[1]), np.ones(2 * count)],
        A_eq=sparse.hstack([sums, slack, -slack], format="csc"),
        b_eq=values,
        bounds=np.vstack([bounds.T, np.tile([0, np.inf], (2 * count, 1))]),
        options={"primal_feasibility_tolerance": _TOLERANCE},
    )
    if found.fun > 10 * _TOLERANCE:
        raise ValueError(
            f"The overrides at {_rows(rows[abs(found.eqlin.marginals) > 1e-6])} "
            "cannot all hold: each total must be the sum of its items, and those must "
            "stay within their bounds, which are zero for one that is closed or has "
            "ended. Change or drop one."
        )


def _within(
    bounds: Floats, moved: Floats, start: Floats, sums: Any, values: Floats
) -> Floats:
    """The items nearest to `moved` that have these sums, each moving by its size."""
    sizes = abs(start) + 1e-3 * (abs(start).mean() + abs(values).mean()) + 1e-300

    def items_at(prices: Floats) -> Floats:
        return np.clip(moved + sizes * (sums.T @ prices), *bounds)

    # The dual problem has no bounds, and its gradient is what the sums miss by.
    def dual(prices: Floats) -> tuple[float, Floats]:
        items = items_at(prices)
        misses = sums @ items - values
        return prices @ misses - ((items - moved) ** 2 / sizes).sum() / 2, misses

    def hessian(prices: Floats) -> Floats:
        items = items_at(prices)
        return (
            sums * (sizes * (bounds[0] < items) * (items < bounds[1])) @ sums.T
        ).toarray()

    found = optimize.minimize(
        dual,
        np.zeros(len(values)),
        jac=True,
        hess=hessian,
        method="trust-ncg",
        options={"gtol": 1e-12, "max_trust_radius": 1e9},
    )
    return items_at(found.x)


def _rows(rows: Ints) -> str:
    shown = ", ".join(map(str, rows[:_MOST_SHOWN].tolist()))
    return f"row{'s' * (len(rows) > 1)} {shown}{', ...' * (len(rows) > _MOST_SHOWN)}"
