"""Warn of an X that one series can be fitted on, but hardly as the user meant."""

import numpy as np

from .._base.arrays import Floats
from .._base.warn import warn
from .._frames.columns import as_array, is_numeric, is_text, varies
from .._frames.reading import Frame
from .._frames.rows import Rows
from .._time.date_formats import conversion_of
from .base import warn_of_unused

_MOST_COLUMNS, _MOST_LAGS = 20, 20  # to compare with y
_LEAST_OVERLAP = 8  # values, so that a match is no chance


def warn_of_lost_dates(frame: Frame, has_time: bool, rows: Rows) -> None:
    """An X that is the same in every row is only a placeholder."""
    if frame.table is None or has_time or rows.keys.times is None:
        return
    if any(map(varies, frame.table.columns)):
        warn(
            "y has dates and X has none, so predict will take the rows of X as the next "
            "periods, whatever their dates are. In a Pipeline, keep the dates with "
            "set_output(transform='pandas'). Otherwise give X a date column or index, or "
            "pass y.to_numpy() if rows are meant to follow one another."
        )


def warn_of_unused_columns(frame: Frame, has_time: bool, unused: list[str]) -> None:
    """With the likely cause, where they are dates that were not read, or lags of y."""
    table = frame.table
    if not unused or table is None:
        return
    positions = [c for c in range(len(table.columns)) if table.label(c) in unused]
    for c in positions[:_MOST_COLUMNS]:
        column = table.columns[c]
        if is_text(column):
            texts = list(map(str, as_array(column).tolist()))
            if not has_time and (call := conversion_of(texts)):
                warn(
                    f"X's {table.label(c)} looks like dates, in a spelling that is not "
                    "read, so the rows are taken as consecutive periods. Convert it, as "
                    f"with {call}, or pass regressors=[] to leave it unused."
                )
                return
        elif is_numeric(column) and (
            lag := _lag_of(as_array(column), frame.target.values)
        ):
            warn(
                f"X's {table.label(c)} is y from {lag} row(s) earlier. If this estimator "
                "is the regressor inside a forecaster of sktime, skforecast or darts, it "
                "cannot work there: it is a forecaster itself, does not use X's lags, and "
                "would give every step the same value. Call its own fit(y) and "
                "forecast(h), or wrap it as the manual's page on searching and serving "
                "shows. If the lags are meant to be unused, pass regressors=[]."
            )
            return
    warn_of_unused(unused)


def _lag_of(column: np.ndarray, y: Floats) -> int:
    """By how many rows the column lags y; 0 if it does not."""
    lags = np.flatnonzero(y[-2::-1] == column[-1])[:_MOST_LAGS] + 1
    for lag in lags[lags <= len(y) - _LEAST_OVERLAP].tolist():
        if np.array_equal(column[lag:].astype(float), y[:-lag], equal_nan=True):
            return lag
    return 0
