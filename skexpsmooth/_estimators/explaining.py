"""The columns of `explain` and `effects`, for one series or a panel."""

from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.terms import Columns, Query
from .._base.warn import warn
from .._engine.explaining import parts_of, ranges_left
from .._engine.fitted_batch import FittedBatch
from .._engine.fitted_panel import Faults
from .._engine.state import BatchedState
from .._frames.schema import Schema

_RESERVED_NAMES = {
    "time",
    "level",
    "trend",
    "seasonal",
    "holidays",
    "calendar",
    "bounds",
    "reconciliation",
    "forecast",
}


def regressor_names(schema: Schema) -> list[str]:
    labels = schema.regressor_labels()
    return [label if isinstance(label, str) else f"x{label}" for label in labels]


def explanation(
    fitted: BatchedState, query: Query, has_calendar: bool
) -> tuple[Columns, Faults]:
    """A regressor with the name of another column gets a suffix."""
    regressors = [
        f"{name}_regressor" if name in _RESERVED_NAMES else name
        for name in regressor_names(fitted.index.schema)
    ]
    of_dates = ["holidays", "calendar"] if has_calendar else []
    names = ["level", "trend", "seasonal", *regressors, *of_dates, "bounds", "forecast"]

    def ask(batch: FittedBatch, part: Query) -> Floats:
        parts = parts_of(batch, part)
        # A classical model among others lacks the rows of the calendar.
        lacking = np.zeros((len(names) - len(parts), len(part.series)))
        return np.vstack([parts[:-2], lacking, parts[-2:]])

    rows, faults = fitted.panel.answer(query, len(names), ask)
    columns = dict(zip(names, rows, strict=True))
    if not has_calendar:  # such a model has no bounds either
        del columns["bounds"]
    return columns, faults


def effects_of(fitted: BatchedState, series: int) -> dict[str, Any]:
    panel, names = fitted.panel, regressor_names(fitted.index.schema)
    table = panel.batches[panel.batch_of[series]].fit.effects_table(
        panel.places[series]
    )
    table["name"][: len(names)] = names
    return table


def warn_of_far_regressors(fitted: BatchedState, query: Query) -> None:
    """For a model whose limits take its coefficients as known."""
    (which, low, high), _ = fitted.panel.answer(query, 3, ranges_left)
    for row in np.flatnonzero(which >= 0)[:1]:
        index, k = fitted.index, int(which[row])
        whose = (
            f" for series {index.name(query.series[row])}" if index.schema.ids else ""
        )
        warn(
            f"The regressor {regressor_names(index.schema)[k]!r} is "
            f"{query.regressors[row, k]:g} at row {row}{whose}, but only went from "
            f"{low[row]:g} to {high[row]:g} in training. The forecast extrapolates its "
            "effect, and the limits do not allow for that. Those of AutoES do."
        )
