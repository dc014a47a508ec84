"""Fit any regressor to each series of a panel, in a plain loop."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone, is_regressor
from sklearn.pipeline import Pipeline

from .._base.arrays import Floats, Ints
from .._engine.parallel import in_parallel
from .._engine.passes import Workers
from .._engine.progress import progress
from .._engine.recording import record_rows
from .._engine.state import LoopedState, Member, Outcome
from .._estimators.forecaster import Forecaster
from .._estimators.unwrap import Unwrapped
from .._frames.columns import take_rows
from .._frames.groups import Groups
from .._frames.native import as_frame, stacked
from .._frames.reading import Frame
from .._frames.rows import Rows
from .base import Panel


class Data(NamedTuple):
    """One series' rows, in time order."""

    X: Any
    y: Floats
    ticks: np.ndarray

    @classmethod
    def of(cls, member: Member) -> "Data":
        return cls(member.X, member.y, member.ticks)

    def take(self, rows: Ints) -> "Data":
        return Data(take_rows(self.X, rows), self.y[rows], self.ticks[rows])

    def present(self) -> tuple[Any, Floats]:
        """X and y where y is not missing, which few regressors allow."""
        return self.take(np.flatnonzero(~np.isnan(self.y)))[:2]


def check_regressor(estimator: Any) -> None:
    is_estimator = hasattr(estimator, "__sklearn_tags__") and not isinstance(
        estimator, type
    )
    if isinstance(estimator, Panel) or not (is_estimator and is_regressor(estimator)):
        raise TypeError(
            "estimator must be a regressor for one series, such as AutoES(), not "
            f"{estimator!r}."
        )


def update_members(
    before: LoopedState, frame: Frame, rows: Rows, replaces: bool, workers: Workers
) -> Outcome[LoopedState]:
    """Fit new series, and give the others their new rows."""
    outcome = record_rows(before, rows, replaces)
    if outcome.failures and workers.stop_at_failure:
        return outcome
    index, keys = outcome.fitted.index, rows.keys
    assert frame.table is not None
    assert keys.ids is not None
    assert keys.times is not None
    schema = index.schema.without(index.schema.ids)
    X = as_frame(index.schema.conformed(frame.table).without(index.schema.ids))
    if keys.numbers is not None:
        X = take_rows(X, keys.numbers)
    data = Data(X, rows.values, keys.times.ticks[keys.time_codes])
    template = clone(before.template)
    if schema.time is not None:
        name_the_time(template, schema.key(schema.time))

    members = [*before.members, *[None] * (len(index) - len(before.members))]
    groups, series = Groups(keys), index.find(keys.ids).tolist()
    calls = {
        one: (template, members[one], data.take(groups.in_time_order(group)))
        for group, one in enumerate(series)
        if one not in outcome.failures
    }
    if failures := _run(_taken_in, calls, members, workers):
        # Their rows must stay out of the history too.
        faults = {k: failures[one] for k, one in enumerate(series) if one in failures}
        refused = replace(rows, faults=rows.faults | faults)
        outcome = record_rows(before, refused, replaces)
    return replace(outcome, fitted=replace(outcome.fitted, members=tuple(members)))


def refit_members(
    before: LoopedState, series: Ints, workers: Workers
) -> Outcome[LoopedState]:
    members = list(before.members)
    calls = {
        one: (before.member(one).model, Data.of(before.member(one)))
        for one in series.tolist()
    }
    failures = _run(_fitted, calls, members, workers)
    return Outcome(replace(before, members=tuple(members)), series, failures)


def name_the_time(estimator: Any, time_col: Any) -> None:
    """Tell the forecasters in it, but not those in a Pipeline, whose X may be another."""
    if isinstance(estimator, Forecaster):
        if estimator.time_col is None:
            estimator.time_col = time_col
    elif isinstance(estimator, list | tuple):
        for inner in estimator:
            name_the_time(inner, time_col)
    elif hasattr(estimator, "get_params") and not isinstance(
        estimator, Pipeline | type
    ):
        name_the_time(list(estimator.get_params(deep=False).values()), time_col)


def _run(
    work: Callable[..., Member],
    calls: dict[int, tuple],
    members: list[Member | None],
    workers: Workers,
) -> dict[int, str]:
    """Put each series' result in `members`, and return the failures."""
    failures = {}
    attempts = ((work, *arguments) for arguments in calls.values())
    with (
        progress(len(calls), "series", workers.verbose) as advance,
        in_parallel(_attempt, attempts, workers.n_jobs) as results,
    ):
        for series, result in zip(calls, results, strict=True):
            advance(1)
            if isinstance(result, str):
                failures[series] = result
                if workers.stop_at_failure:
                    break
            else:
                members[series] = result
    return failures


def _attempt(work: Callable[..., Member], *arguments: Any) -> Member | str:
    try:
        return work(*arguments)
    except Exception as error:  # another library's estimator may raise anything
        return f"{type(error).__name__}: {error}"


def _fitted(template: Any, data: Data) -> Member:
    return Member(clone(template).fit(*data.present()), *data)


def _taken_in(template: Any, member: Member | None, new: Data) -> Member:
    """A forecaster inside takes later rows as an update. All else is fitted afresh."""
    if member is None:
        return _fitted(template, new)
    model, old = member.model, Data.of(member)
    kept = old.take(np.flatnonzero(~np.isin(old.ticks, new.ticks)))
    ticks = np.r_[kept.ticks, new.ticks]
    data = Data(stacked(kept.X, new.X), np.r_[kept.y, new.y], ticks)
    data = data.take(np.argsort(ticks, kind="stable"))
    is_corrected = not np.array_equal(data.y[: len(old.y)], old.y, equal_nan=True)
    if is_corrected or not isinstance(Unwrapped(model).model, Forecaster):
        return _fitted(template, data)
    if not np.isnan(new.y).all():
        model = deepcopy(model)
        Unwrapped(model).partial_fit(*new.present(), overlap="replace")
    return Member(model, *data)
