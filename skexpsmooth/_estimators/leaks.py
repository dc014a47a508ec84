"""Tell when a model is scored on rows that it was fitted past."""

import numpy as np

from .._base.terms import Query
from .._base.warn import warn
from .._engine.state import BatchedState, FittedState
from .._frames.answers import last_times
from .._series.batch import members_of
from .._time.axis import IN_A_SEARCH


def warn_if_trained_on_the_future(fitted: FittedState, query: Query) -> None:
    """Scoring the training rows themselves is no leak, and draws no warning."""
    index = fitted.index
    known = np.flatnonzero(np.append(fitted.has_fit, False)[query.series])
    series, periods = query.series[known], query.periods[known]
    if not len(known) or not index.axis().has_times:
        return
    is_past = periods < index.lengths[series]
    if is_past.any():
        history = fitted.values()
        rows = history.starts[series[is_past]] + periods[is_past]
        has_leaked = bool(np.isnan(history.values[rows]).any())
    else:
        has_leaked = _others_know_more(fitted, series, periods)
    if has_leaked:
        warn(
            "The model was fitted on times later than some that it is scored on, so the "
            f"score does not say how well it forecasts. {IN_A_SEARCH}"
        )


def _others_know_more(
    fitted: FittedState, series: np.ndarray, periods: np.ndarray
) -> bool:
    """Whether other series have seen all the tested times, as when rows are split by id.

    Series that end at times of their own may each be tested on their last rows. That
    leaks nothing, unless they are pooled.
    """
    index = fitted.index
    others = fitted.has_fit.copy()
    is_pooled = isinstance(fitted, BatchedState) and fitted.pools is not None
    if not is_pooled:
        others[series] = False
    if not others.any() or len(index) == 1:
        return False
    steps = periods + index.origins[series]
    latest = max(
        index.calendars[number].times_at(steps[rows].max(keepdims=True)).ticks[0]
        for number, rows in members_of(index.calendar_of[series])
    )
    ends, counts = np.unique(last_times(index).ticks[others], return_counts=True)
    is_shared = 2 * counts > counts.sum()
    return bool((ends >= latest)[is_pooled | is_shared].any())
