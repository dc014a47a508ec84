"""The columns of `explain` and `effects`, for one series or a panel."""

from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import Floats
from .._base.labels import are_labels, label_code
from .._base.terms import Columns, Query
from .._base.warn import warn
from .._engine.explaining import calendar_left, has_calendar_end, parts_of, ranges_left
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
    labels = fitted.index.schema.labels
    for row in np.flatnonzero(table["kind"] == "regressor"):
        k, shape, code = table["name"][row]
        if code is not None:
            texts = (text for text in labels[k] or () if label_code(text) == code)
            shape = f" = {next(texts, 'a label that came later')}"
        table["name"][row] = names[k] + shape
    return table


def warn_of_extrapolation(fitted: BatchedState, query: Query, is_auto: bool) -> None:
    """Of regressors unlike any seen, and of dates past a calendar's end."""
    index = fitted.index

    def whose(row: int) -> str:
        return (
            f" for series {index.name(query.series[row])}" if index.schema.ids else ""
        )

    if query.regressors.size:
        ask = partial(ranges_left, is_auto=is_auto)
        (which, low, high), _ = fitted.panel.answer(query, 3, ask)
        for row in np.flatnonzero(which >= 0)[:1]:
            k = int(which[row])
            name, value = regressor_names(index.schema)[k], query.regressors[row, k]
            if are_labels(value):
                warn(
                    f"The regressor {name!r} has a label at row {row}{whose(row)} that "
                    "training did not. It counts as the average of the others, unless the "
                    "series' pool knows it. Check its spelling."
                )
                continue
            outcome = (
                "Its effect goes on as a line, with wider limits. Check the value."
                if is_auto
                else "The forecast extrapolates its effect, and the limits do not allow "
                "for that. Those of AutoES do."
            )
            warn(
                f"The regressor {name!r} is {value:g} at row {row}{whose(row)}, but only "
                f"went from {low[row]:g} to {high[row]:g} in training. {outcome}"
            )
    if is_auto and any(map(has_calendar_end, fitted.panel.batches)):
        (years,), _ = fitted.panel.answer(query, 1, calendar_left)
        for row in np.flatnonzero(years > 0)[:1]:
            warn(
                f"The holidays are known up to {years[row]:.0f}, and row {row}{whose(row)} "
                "is later, so some or all are missing there. Upgrade the package holidays "
                "and fit again, or give the dates yourself, as {name: dates}."
            )
