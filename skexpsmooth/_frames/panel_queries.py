"""From a question about a panel, rows or a number of steps, to series and periods."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._base.terms import MAX_HORIZON, Query
from .._series.batch import members_of
from .._time.axis import IN_A_SEARCH
from .._time.calendars import OneTime
from .._time.times import Times
from .columns import Table, not_finite, not_finite_cells
from .ids import listed, lookalikes
from .keys import Keys, read_keys
from .series_index import Repeats, SeriesIndex
from .time_columns import read_time
from .upcoming import check_horizon, next_periods, next_times

MAX_ROWS = 200_000_000  # of one answer
# `after` may lie so many times the longest series past the data, or so many steps.
_AFTER_SPANS, _AFTER_STEPS = 10, 1000

Failures = dict[int, str]  # why each of some series has no answer


class PanelRows(NamedTuple):
    """A query in which a row of an unknown id has the series -1."""

    query: Query
    keys: Keys
    failures: Failures


@record
class Steps:
    """The `h` steps that some series of a panel are asked for."""

    index: SeriesIndex  # of those series alone, each ending where its steps begin
    numbers: Ints  # theirs in the whole panel
    h: int
    after: Any = None

    @classmethod
    def of(
        cls, index: SeriesIndex, h: Any, numbers: Ints | None = None, after: Any = None
    ) -> "Steps":
        """`numbers` must increase. Without `after`, each series goes on from its end."""
        if numbers is None:
            numbers = np.arange(len(index))
        elif len(numbers) < len(index):
            index = index.take(numbers)
        if check_horizon(h) * len(numbers) > MAX_ROWS:
            raise ValueError(
                f"{h:,} steps of {len(numbers):,} series are over the limit of "
                f"{MAX_ROWS:,} rows. Ask for fewer steps, or for some series at a time "
                "with ids."
            )
        return cls(
            index if after is None else _ending_at(index, after), numbers, h, after
        )

    @cached_property
    def series(self) -> Ints:
        """In the whole panel, sorted by id."""
        return self.numbers[self.index.order]

    def times(self) -> Times:
        return next_times(self.index, self.h)

    def periods(self) -> Ints:
        """A row for each of `series`."""
        return next_periods(self.index, self.h)[self.index.order]


def find_ids(index: SeriesIndex, ids: Any, what: str = "ids") -> Ints:
    """The series that a user lists, in increasing order."""
    if isinstance(ids, str | bytes) or not isinstance(ids, Iterable):
        raise TypeError(f"ids must be a list of ids, such as [{ids!r}].")
    labels = [tuple(label) if isinstance(label, list) else label for label in ids]
    series = index.find(np.fromiter(labels, object, len(labels)))
    index.check_types(np.fromiter(labels, object, len(labels))[series < 0])
    if unknown := [labels[k] for k in np.flatnonzero(series < 0)]:
        raise ValueError(
            f"{what} lists {len(unknown)} id(s) that the model was not fitted on: "
            f"{listed(unknown)}. Its own are like {index.name(0)}."
        )
    return np.unique(series).astype(np.int64)


def undated(index: SeriesIndex) -> Failures:
    """The series whose next times are unknown."""
    lacking = [
        k for k, calendar in enumerate(index.calendars) if isinstance(calendar, OneTime)
    ]
    text = (
        "It has a single time, so the dates of its forecasts are unknown. Ask for them "
        "with predict(X)."
    )
    return dict.fromkeys(
        np.flatnonzero(np.isin(index.calendar_of, lacking)).tolist(), text
    )


def check_after(index: SeriesIndex, after: Any) -> None:
    """Refuse a time that is so far past all the data that it must be mistyped."""
    time, lengths = _lengths_up_to(index, after)
    limit = max(_AFTER_SPANS * int(index.lengths.max()), _AFTER_STEPS)
    if (steps := int((lengths - index.lengths).min())) > limit:
        raise ValueError(
            f"after is {time.describe(0)}, which is {steps:,} steps past the end of the "
            f"data, and the limit is {limit:,}. Check it for a typing error. To forecast "
            "that far, give predict the rows of those times."
        )


def _lengths_up_to(index: SeriesIndex, after: Any) -> tuple[Times, Ints]:
    """That time, and how many periods each series would have up to it."""
    time = read_time(after, "after", index.time_format)
    index.axis().check_kind(time, "after")
    lengths = index.lengths.copy()
    for number, series in members_of(index.calendar_of):
        calendar = index.calendars[number]
        near = calendar.match(time)[0] + np.arange(-1, 3)
        limit = time.ticks[0] + calendar.tolerance
        if calendar.format.dtype == "float64":  # fractions may be rounded
            limit += 0.02 * np.diff(calendar.ticks_at(near))[0]
        first = near[np.searchsorted(calendar.times_at(near).ticks, limit, "right")]
        lengths[series] = first - index.origins[series]
    return time, lengths


def _ending_at(index: SeriesIndex, after: Any) -> SeriesIndex:
    """The index as if each series ended with its last step up to that time."""
    time, lengths = _lengths_up_to(index, after)
    if lengths.max() < 0 or (lengths - index.lengths).max() >= MAX_HORIZON:
        raise ValueError(
            f"after is {time.describe(0)}, which is before the data or over "
            f"{MAX_HORIZON:,} steps past it. Check it for a typing error."
        )
    repeats = Repeats()
    if index.meets_clock_changes:  # this tells the two passes of an hour apart
        series = np.arange(len(index))
        ticks = time.ticks.repeat(len(index))
        repeats = Repeats(series, lengths, lengths, ticks, np.zeros(len(index)))
    return replace(index, lengths=lengths, repeats=repeats)


def panel_rows(
    index: SeriesIndex, table: Table, has_fit: Bools, unseen_allowed: bool = False
) -> PanelRows:
    """Each row of a long frame."""
    keys = read_keys(index, table)
    assert keys.ids is not None
    known = index.find(keys.ids)
    index.check_types(keys.ids[known < 0])
    if (known < 0).any() and not unseen_allowed:
        unknown = keys.ids[known < 0].tolist()
        raise ValueError(
            f"X has {len(unknown)} id(s) that the model was not fitted on: "
            f"{listed(unknown)}. Drop their rows, add the series with partial_fit, or "
            f"set unseen='nan'. {IN_A_SEARCH}"
        )
    series = known[keys.id_codes]
    periods, failures = _periods(index, keys, series, has_fit)
    regressors = index.schema.read_regressors(table)
    rows = np.arange(len(series))
    failures = _gaps_in(regressors, table, index, rows, series, has_fit) | failures
    return PanelRows(Query(series, periods, regressors), keys, failures)


def at_the_same_times(
    index: SeriesIndex, asked: PanelRows, rows: Ints, fitted: Ints
) -> tuple[Query, Ints, Ints]:
    """These fitted series at each distinct time and regressors of these rows.

    Also returns the distinct case that each item of the query is for, and each row is.
    """
    keys = asked.keys
    keys.times_at(rows)  # refuses a missing time
    assert keys.times is not None
    cases = np.c_[keys.time_codes[rows], asked.query.regressors[rows]]
    cases, case_of_row = np.unique(cases, axis=0, return_inverse=True)
    case = np.arange(len(cases)).repeat(len(fitted))
    series = np.tile(fitted, len(cases))
    periods, fits = index.periods(series, keys.times, cases[case, 0].astype(np.int64))
    fits &= (periods >= 0) & (periods - index.lengths[series] < MAX_HORIZON)
    lacking = np.bincount(case[fits], minlength=len(cases))[case_of_row.ravel()] == 0
    if lacking.any():
        time = keys.times_at(rows[lacking]).locate(0)
        raise ValueError(
            f"No known series has the time {time}, so there is no mean to give an unseen "
            "id. Correct the time, or set unseen='nan'."
        )
    query = Query(series[fits], periods[fits], cases[case[fits], 1:])
    return query, case[fits], case_of_row.ravel()


def panel_steps(steps: Steps, X: Any, has_fit: Bools) -> tuple[Query, Failures]:
    """Their query, sorted by id. X holds any regressors."""
    index, periods = steps.index, steps.periods()
    schema, series = index.schema, steps.series.repeat(steps.h)
    regressors: Floats = np.empty((periods.size, 0))
    failures: Failures = {}
    if schema.regressors:
        if X is None:
            raise schema.lacks_regressors()
        table = schema.completed(Table.of(X))
        rows, failures = future_rows(steps, table, has_fit)
        regressors = schema.read_regressors(table)[rows]
        failures = _gaps_in(regressors, table, index, rows, series, has_fit) | failures
    for one in np.flatnonzero(index.lengths < 0).tolist():
        failures[int(steps.numbers[one])] = (
            f"It starts at {index.axis(one).describe(0)}, later than the steps that were "
            "asked for. Choose a later time for after, or leave it out of ids."
        )
    return Query(series, periods.ravel(), regressors), failures


def future_rows(steps: Steps, table: Table, has_fit: Bools) -> tuple[Ints, Failures]:
    """The table's row for each step, sorted by id. Its other rows are passed over."""
    index, h = steps.index, steps.h
    has_fit = has_fit[steps.numbers]
    keys = read_keys(index, table)
    assert keys.ids is not None
    assert keys.times is not None
    known = index.find(keys.ids)
    index.check_types(keys.ids[known < 0])
    series = known[keys.id_codes]
    periods, failures = _periods(index, keys, series, has_fit)
    ahead = periods - index.lengths[series]
    if index.meets_clock_changes:
        ticks = steps.times().ticks.reshape(-1, h)[np.argsort(index.order)]
        slack = max(calendar.tolerance for calendar in index.calendars)
        given = keys.times.ticks[keys.time_codes]
        for one, at in members_of(series):
            ahead[at] = np.searchsorted(ticks[one], given[at] - slack)
            ahead[at] -= given[at] + slack < ticks[one, 0]
    used = (
        (series >= 0) & (ahead >= 0) & (ahead < h) & ~_are_closed(index, keys, series)
    )
    cells = series[used] * h + ahead[used]
    counts = np.bincount(cells, minlength=len(index) * h).reshape(-1, h)
    if len(faulty := np.flatnonzero((counts != 1).any(axis=1) & has_fit)):
        wanted = next_periods(index, h)
        alike = lookalikes([*index.ids[faulty].tolist(), *keys.ids[known < 0].tolist()])
        hint = f" These ids look alike, but differ: {alike}." if alike else ""
        for one in faulty.tolist():
            step = (counts[one] != 1).argmax()
            failures.setdefault(
                one,
                f"X has {counts[one, step]} rows for it at "
                f"{index.axis(one).describe(wanted[one, step])}. Give one row of "
                f"regressors for each series and each of its {h} steps.{hint}",
            )
    rows = np.zeros(counts.size, dtype=np.int64)
    rows[cells] = np.flatnonzero(used)
    in_panel = {int(steps.numbers[one]): text for one, text in failures.items()}
    return rows.reshape(-1, h)[index.order].ravel(), in_panel


def _are_closed(index: SeriesIndex, keys: Keys, series: Ints) -> Bools:
    """Which rows are at times that their series' calendar has no step for."""
    assert keys.times is not None
    closed = np.array([calendar.is_closed(keys.times) for calendar in index.calendars])
    return closed[index.calendar_of[series], keys.time_codes]


def _periods(
    index: SeriesIndex, keys: Keys, series: Ints, has_fit: Bools
) -> tuple[Ints, Failures]:
    assert keys.times is not None
    index.axis().check_kind(keys.times, keys.what)
    periods, fits = index.periods(series, keys.times, keys.time_codes)
    fits &= (periods >= 0) & (periods - index.lengths[series] < MAX_HORIZON)
    # The series' own axis finds a way, or says what is wrong.
    doubtful = series[~fits & np.append(has_fit, False)[series]]
    rows = np.flatnonzero(np.isin(series, doubtful))
    failures = {}
    for one, part in members_of(series[rows]):
        at = rows[part]
        length = int(index.lengths[one])
        try:
            periods[at] = index.axis(one).asked(keys.times_at(at), length, keys.what)
        except ValueError as error:
            failures[one] = str(error)
    return periods, failures


def _gaps_in(
    regressors: Floats,
    table: Table,
    index: SeriesIndex,
    rows: Ints,
    series: Ints,
    has_fit: Bools,
) -> Failures:
    """The series that lack a regressor's value. An unknown one that does is an error."""
    failures: Failures = {}
    if not regressors.size:
        return failures
    cells = not_finite_cells(regressors, ~np.append(has_fit, True)[series])
    for item, c in cells[np.unique(series[cells[:, 0]], return_index=True)[1]]:
        label = table.label(index.schema.regressors[c])
        text = not_finite(label, rows[item], regressors[item, c])
        if series[item] < 0:
            raise ValueError(text)
        failures[int(series[item])] = text
    return failures
