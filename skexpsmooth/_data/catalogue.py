"""A panel's series: their ids, and where each stands on its calendar."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._models.batch import members_of
from .._models.track import MAX_HORIZON
from .._recursion.layout import Bools, Floats, Ints
from .calendars import Calendar, OneTime
from .clock import Clock
from .columns import Table, read_finite
from .labels import FrameStyle
from .long_rows import LongRows
from .schema import Schema
from .timeline import Timeline
from .times import Times


@dataclass(frozen=True)
class Catalogue:
    """Series are numbered as they arrive. Part of the format of saved models."""

    schema: Schema
    id_position: int
    style: FrameStyle
    y_name: Any
    calendars: tuple[Calendar, ...]
    # An item for each series:
    ids: np.ndarray
    calendar_of: Ints
    origins: Ints
    lengths: Ints

    @classmethod
    def empty(
        cls, table: Table, id_col: Any, time_col: Any, regressors: Any, y_name: Any
    ) -> Self:
        """A catalogue for frames like this one, with no series yet."""
        position = table.find(id_col, "id_col")
        schema = Schema.of(table, time_col, regressors, reserved=(position,))
        if schema.time == position or not schema.has_time:
            raise ValueError(
                f"time_col must name a column of X other than id_col, not {time_col!r}."
            )
        none = np.empty(0, dtype=np.int64)
        style = FrameStyle.of(table.columns[position])
        return cls(schema, position, style, y_name, (), none, none, none, none)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def numbers(self) -> dict[Any, int]:
        return dict(zip(self.ids.tolist(), range(len(self)), strict=True))

    def find(self, ids: np.ndarray) -> Ints:
        """The number of each id, or -1."""
        if not len(self):
            return np.full(len(ids), -1)
        return np.array([self.numbers.get(label, -1) for label in ids.tolist()])

    def name(self, series: int) -> str:
        return repr(self.ids[series : series + 1].tolist()[0])

    def with_ids(self, ids: np.ndarray) -> tuple["Catalogue", Ints]:
        """The catalogue with a blank entry for each new id, and every id's number."""
        series = self.find(ids)
        new = np.flatnonzero(series < 0)
        if not len(new):
            return self, series
        series[new] = len(self) + np.arange(len(new))
        if len(self):
            ids = np.concatenate([self.ids, ids[new]])
        self.style.order(ids)  # refuses a mix of types
        columns: dict[str, Any] = {
            name: np.pad(getattr(self, name), (0, len(new)))
            for name in ("calendar_of", "origins", "lengths")
        }
        return replace(self, ids=ids, **columns), series

    def clock(self, series: int) -> Clock:
        return Clock(
            self.calendars[self.calendar_of[series]], int(self.origins[series])
        )

    def season_lengths(self) -> Ints:
        """What each series' calendar suggests."""
        return np.array([c.season_length() for c in self.calendars])[self.calendar_of]

    def timeline(self, series: int) -> Timeline:
        """As if the series had been fitted alone, on X without the id column."""
        clock = self.clock(series)
        dates = clock if clock.calendar.style.dated else None
        return Timeline(
            self.schema.without(self.id_position), clock, dates, self.y_name
        )

    def check_kind(self, rows: LongRows) -> None:
        if self.calendars:
            Clock(self.calendars[0], 0).check_kind(rows.times, rows.what)

    def periods(self, series: Ints, times: Times, codes: Ints) -> tuple[Ints, Bools]:
        """The period of ``times[codes]`` in each series, and whether it has one."""
        steps, fits = np.empty(len(series), np.int64), np.empty(len(series), bool)
        for calendar, rows in members_of(self.calendar_of[series]):
            used, places = np.unique(codes[rows], return_inverse=True)
            found, on_step = self.calendars[calendar].match(times[used])
            steps[rows], fits[rows] = found[places], (on_step & (used >= 0))[places]
        return steps - self.origins[series], fits

    def asked(self, rows: LongRows, has_fit: Bools) -> tuple[Ints, Ints]:
        """The series and the period of each row to predict."""
        self.check_kind(rows)
        known = self.find(rows.ids)
        if (known < 0).any():
            unknown = rows.ids[known < 0].tolist()
            raise ValueError(
                f"X has {len(unknown)} id(s) that the model was not fitted on: "
                f"{listed(unknown)}. Drop their rows, or add the series with partial_fit."
            )
        series = known[rows.id_codes]
        periods, fits = self.periods(series, rows.times, rows.time_codes)
        fits &= (periods >= 0) & (periods - self.lengths[series] < MAX_HORIZON)
        # The series' own clock finds a way, or says what is wrong.
        doubtful = np.flatnonzero(np.isin(series, series[~fits & has_fit[series]]))
        for one, part in members_of(series[doubtful]):
            at = doubtful[part]
            try:
                periods[at] = self.clock(one).asked(
                    rows.times_at(at), int(self.lengths[one]), rows.what
                )
            except ValueError as error:
                raise ValueError(f"Series {self.name(one)}: {error}") from None
        return series, periods

    def future_regressors(self, X: Any, h: int, has_fit: Bools) -> Floats:
        """Those of the next `h` steps, by series and step."""
        schema = self.schema
        if X is None:
            raise schema.lacks_regressors()
        table = schema.completed(Table.of(X), self.id_position)
        rows = LongRows(table, schema, self.id_position)
        series, periods = self.asked(rows, has_fit)
        steps = periods - self.lengths[series]
        used = has_fit[series] & (steps >= 0) & (steps < h)
        cells = series[used] * h + steps[used]
        counts = np.bincount(cells, minlength=len(self) * h).reshape(-1, h)
        for one, step in np.argwhere((counts != 1) & has_fit[:, None])[:1]:
            time = self.clock(one).describe(self.lengths[one] + step)
            raise ValueError(
                f"X has {counts[one, step]} rows for series {self.name(one)} at "
                f"{time}. Give one row of regressors for each series and each of the "
                f"{h} steps after its last time."
            )
        regressors = np.zeros((counts.size, len(schema.regressors)))
        regressors[cells] = read_finite(table, schema.regressors, ~used)[used]
        return regressors.reshape(len(self), h, -1)

    def frame(self, series: Ints, h: int, numbers: dict[str, Floats]) -> Any:
        """A frame with the next `h` times of each of these series."""
        style = self.calendars[0].style
        fractions = any(c.style.dtype == "float64" for c in self.calendars)
        style = replace(style, dtype="float64") if fractions else style
        ticks = np.empty((len(series), h), np.float64 if fractions else np.int64)
        ends = (self.origins + self.lengths)[series]
        for number, rows in members_of(self.calendar_of[series]):
            calendar = self.calendars[number]
            if isinstance(calendar, OneTime):
                raise ValueError(
                    f"Series {self.name(series[rows][0])} has a single time, so the "
                    "dates of its forecasts are unknown. Ask for them with predict(X)."
                )
            distinct, places = np.unique(ends[rows], return_inverse=True)
            steps = (distinct[:, None] + np.arange(h)).ravel()
            ticks[rows] = calendar.times_at(steps).ticks.reshape(-1, h)[places]
        schema = self.schema
        id_name = schema.key(self.id_position)
        time_name = style.name if schema.time is None else schema.key(schema.time)
        if clash := {id_name, time_name} & set(numbers):
            raise ValueError(f"The result needs the column name {clash}. Rename X's.")
        times = Times(ticks.ravel(), style)
        return self.style.frame((id_name, time_name), self.ids[series], times, numbers)


def listed(labels: list[Any], most: int = 5) -> str:
    return ", ".join([*map(repr, labels[:most]), *["..."] * (len(labels) > most)])
