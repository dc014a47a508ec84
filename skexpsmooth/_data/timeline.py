"""Between one series as the user holds it and as the models take it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._models.batch import Batch
from .._models.track import MAX_HORIZON
from .._recursion.layout import Floats, Ints
from .clock import Clock
from .columns import Table, read_finite
from .schema import Schema, has_date_index, one_dimensional
from .target import Target
from .times import TICK, Times, holds_dates, read_times

_Y_INDEX = "y's index"


@dataclass(frozen=True)
class Timeline:
    """What `fit` learned about X. Field names are part of the format of saved models."""

    schema: Schema
    clock: Clock | None  # of X's time, or of y's dates if X has no time
    dates: Clock | None  # that date the forecast: X's, or else y's
    y_name: Any = None

    @classmethod
    def read(
        cls, schema: Schema, table: Table | None, y: Target
    ) -> tuple["Timeline", Batch]:
        """The timeline of training data, and the data with a value for each period."""
        clock = dates = periods = None
        if found := _training_times(schema, table, y):
            clock, periods = Clock.infer(*found)
            dates = clock if found[0].style.dated else None
        batch = _placed(schema, table, y, periods)
        if clock is not None and dates is None and (y_dates := y.dates()):
            dates, steps = Clock.infer(y_dates, _Y_INDEX)
            dates = _ending_at(dates, steps, periods)
        if dates is not None and dates is clock and y.table.index is not None:
            dates = _handed_back_as_pandas(dates, y)
        return cls(schema, clock, dates, y.name), batch

    def read_more(
        self, table: Table | None, y: Target, length: int
    ) -> tuple["Timeline", Batch]:
        """As `read`, for the observations that follow `length` periods."""
        if table is None and self.schema.regressors:
            raise self.schema.lacks_regressors()
        clock, dates, periods = self.clock, self.dates, None
        found = _training_times(self.schema, table, y)
        # Dates on y alone place the rows only if the clock is one of dates.
        if found and clock and (clock.calendar.style.dated or found[1] != _Y_INDEX):
            clock = clock.settled(*found)
            periods = clock.following(found[0], length, found[1])
        batch = _placed(self.schema, table, y, periods)
        if dates is not None and clock is not None:
            if clock.calendar.style.dated:
                dates = dates if dates.knows_step else clock
            elif y_dates := y.dates():
                steps = dates.periods(y_dates, _Y_INDEX)
                rows = np.arange(len(steps)) if periods is None else periods
                dates = _ending_at(dates, steps, length + rows)
        return replace(self, clock=clock, dates=dates), batch

    def season_length(self) -> int:
        return 1 if self.dates is None else self.dates.calendar.season_length()

    def takes_as_it_is(self, table: Table) -> bool:
        """Whether a table can be asked about without having the fitted columns."""
        if self.schema.n_columns is None:
            return True
        return (
            self.dates is not None and not self.schema.regressors and _only_dates(table)
        )

    def asked(self, table: Table, length: int) -> tuple[Ints, Floats]:
        """The period and the regressors of each row to predict."""
        if not table.n_rows:
            raise ValueError("X has no rows. Give a row for each time to predict.")
        clock, found = self.clock, None
        if self.takes_as_it_is(table):
            clock, found = self.dates, _any_dates(table)
        elif self.schema.has_time:
            found = self.schema.times(table)
        else:
            check_plain(table)
        if clock is None or found is None:
            periods = steps_after(length, table.n_rows)
        else:
            periods = clock.asked(found[0], length, found[1])
        return periods, read_finite(table, self.schema.regressors)

    def ahead(self, h: Any, table: Table | None, length: int) -> tuple[Ints, Floats]:
        """The next `h` periods, and their regressors from a table of future rows."""
        periods = steps_after(length, h)
        if table is None:
            if self.schema.regressors:
                raise self.schema.lacks_regressors()
            return periods, np.empty((len(periods), 0))
        if table.n_rows != h:
            raise ValueError(
                f"X has {table.n_rows} rows, but h is {h}. Give a row a step."
            )
        regressors = np.empty((h, 0))
        if self.schema.regressors:
            regressors = self.schema.future_regressors(table)
        clock, found = self.dates, _any_dates(table)
        if self.schema.time is not None and self.schema.matches(table):
            clock, found = self.clock, self.schema.times(table)
        if clock is None or found is None:
            return periods, regressors
        given = clock.asked(found[0], length, found[1])
        order = np.argsort(given)
        if not np.array_equal(given[order], periods):
            raise ValueError(
                f"The times in {found[1]} are not the {h} steps that follow "
                f"{clock.describe(length - 1)}. For other times, use predict(X)."
            )
        return periods, regressors[order]

    def scored(self, y: Target, length: int) -> tuple[Ints, Floats]:
        """As `asked`, for a bare series: by its dates, or else the next steps."""
        periods, regressors = self.ahead(len(y.values), None, length)
        if self.dates is not None and (dates := y.dates()):
            periods = self.dates.asked(dates, length, _Y_INDEX)
        return periods, regressors

    def dated(self, values: Floats, periods: Ints) -> Any:
        """The values as a dated series, if the model was fitted on one."""
        dates = self.dates
        if dates is None or not (dates.calendar.style.pandas and dates.knows_step):
            return values
        return dates.times(periods).with_values(values, self.y_name)

    def time_column(self, length: int) -> Any:
        """The times of the first periods as the user gave them, or else their numbers."""
        periods = np.arange(length)
        if self.clock is None or (length > 1 and not self.clock.knows_step):
            return periods
        return self.clock.times(periods).to_user()

    def axis(self, periods: Ints) -> np.ndarray:
        """The periods as plain numbers or local dates, for plots."""
        if self.clock is None or not self.clock.knows_step:
            return periods
        times = self.clock.times(periods)
        return (
            times.on_wall(times.style).view(TICK) if times.style.dated else times.ticks
        )

    def place(self, period: int) -> str:
        """How to speak of a period in a message."""
        when = "" if self.clock is None else f" (time {self.clock.describe(period)})"
        return f"position {period}{when}"


def steps_after(length: Any, h: Any) -> Ints:
    """The `h` periods after `length`, if `h` is a sound horizon."""
    if isinstance(h, bool) or not isinstance(h, int | np.integer):
        raise TypeError(f"The horizon h must be an integer number of steps, not {h!r}.")
    if not 1 <= h <= MAX_HORIZON:
        raise ValueError(f"The horizon h must be from 1 to {MAX_HORIZON:,}, not {h:,}.")
    return length + np.arange(h)


def check_plain(table: Table) -> None:
    """An array with no time in it has to be numeric and finite, as for any regressor."""
    if table.flat and not has_date_index(table):
        raise one_dimensional()
    if table.names is None and not table.flat:
        read_finite(table, tuple(range(len(table.columns))))


def _training_times(
    schema: Schema, table: Table | None, y: Target
) -> tuple[Times, str] | None:
    if table is not None:
        y.check_rows(table)
        if schema.has_time:
            times, what = schema.times(table)
            y.check_times(times)
            return times, what
        if not schema.regressors and schema.n_columns is not None:
            check_plain(table)
        if schema.n_columns is None and (found := _any_dates(table)):
            return found
    dates = y.dates()
    return None if dates is None else (dates, _Y_INDEX)


def _placed(
    schema: Schema, table: Table | None, y: Target, periods: Ints | None
) -> Batch:
    """A copy of the rows in time order, with NaN for the periods that they skip."""
    values = y.values
    regressors = np.empty((len(values), 0))
    if table is not None and schema.regressors:
        regressors = read_finite(table, schema.regressors, optional=np.isnan(values))
    if periods is None:
        return Batch.of(values.copy(), regressors)
    return Batch.scattered(values, regressors, periods, periods.max(keepdims=True) + 1)


def _ending_at(dates: Clock, steps: Ints, periods: Any) -> Clock:
    """y's clock, set so that its last date falls on X's last period."""
    if (np.diff(steps[np.argsort(periods)]) <= 0).any():
        raise ValueError(
            "The dates in y's index are not in the order of X's time column. Sort y "
            "by date, or pass its dates as X."
        )
    return replace(dates, origin=dates.origin + int(steps.max() - periods.max()))


def _handed_back_as_pandas(dates: Clock, y: Target) -> Clock:
    """A dated pandas y makes a dated forecast, whatever X came as."""
    if dates.calendar.style.pandas or (y_dates := y.dates()) is None:
        return dates
    return replace(dates, calendar=replace(dates.calendar, style=y_dates.style))


def _only_dates(table: Table) -> bool:
    if not table.columns:
        return has_date_index(table)
    return (
        len(table.columns) == 1
        and holds_dates(table.columns[0])
        and table.names is None
    )


def _any_dates(table: Table) -> tuple[Times, str] | None:
    """The table's one date column, or else its date index."""
    dated = [column for column in table.columns if holds_dates(column)]
    if len(dated) == 1:
        return read_times(dated[0], "X"), "X"
    return (
        (read_times(table.index, "X's index"), "X's index")
        if has_date_index(table)
        else None
    )
