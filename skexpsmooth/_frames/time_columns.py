"""Read a column of dates, periods, text or numbers as `Times`."""

from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from .._base.arrays import Ints
from .._time import date_numbers, date_text
from .._time.times import TICK, TimeFormat, Times, check_present, row_number
from .._time.zones import in_ticks, is_fixed, named_zone, portable_zone
from .columns import arrow_type, as_array, is_blank, is_missing, is_pandas, read_numbers


def holds_dates(column: Any) -> bool:
    """Whether the column is of dates or periods. Text does not count."""
    if isinstance(column, nw.Series):
        return (
            column.dtype in (nw.Date, nw.Datetime) or arrow_type(column) == "date64[ms]"
        )
    dtype = column.dtype
    if dtype.kind != "O":
        return dtype.kind == "M"
    if is_pandas(dtype, "CategoricalDtype"):
        return holds_dates(dtype.categories)
    if not isinstance(dtype, np.dtype):
        return is_pandas(dtype, "PeriodDtype")
    first = next((item for item in column if not is_missing(item)), None)
    return isinstance(first, date | np.datetime64) or is_pandas(first, "Period")


def holds_date_text(column: Any) -> bool:
    """Whether the column is of text that starts with a date."""
    if isinstance(column, nw.Series):
        if column.dtype not in (nw.String, nw.Categorical, nw.Enum):
            return False
    elif column.dtype.kind not in "OUT":
        return False
    first = next((item for item in column if not is_blank(item)), None)
    if not isinstance(first, str):
        return False
    if first.strip().isdecimal():
        return date_numbers.could_be_date(int(first))
    return date_text.looks_like_date(first)


def read_times(
    column: Any, what: str, like: TimeFormat | None = None, rows: Ints | None = None
) -> Times:
    """The ticks may share the column's memory.

    `like` is the format of the times that a model was fitted on, which settles how text
    and numbers are read. `rows` are the row numbers for messages.
    """
    times = _Reader(what, like, rows).read(column)
    format = times.format
    offset = None
    if is_pandas(column, "Series", "Index"):
        format = replace(format, pandas=True, name=column.name)
        offset = column.freq if is_pandas(column, "DatetimeIndex") else None
    return Times(times.ticks, format, times.wall, rows, offset)


def read_time(time: Any, what: str, like: TimeFormat | None) -> Times:
    """A single time. One that has no zone is on the clocks of `like`."""
    if np.ndim(time):
        raise TypeError(f"{what} must be a single time, not {time!r}.")
    found = read_times(np.array([time], dtype=object), what, like)
    if like and like.zone is not None and found.format.dated and not found.format.zone:
        return Times.from_wall(found.ticks, like)
    return found


@dataclass(frozen=True)
class _Reader:
    what: str
    like: TimeFormat | None
    rows: Ints | None

    def read(self, column: Any) -> Times:
        if is_pandas(column, "Series", "Index") and (
            column.dtype.kind == "M" or is_pandas(column.dtype, "PeriodDtype")
        ):
            return self._from_pandas(column)
        array = as_array(column)
        if array.dtype.kind == "M":
            zone = getattr(column.dtype, "time_zone", None)
            return self._from_datetime64(array, zone=zone and named_zone(zone))
        if array.dtype.kind in "iu":
            return self._from_numbers(array.astype(np.int64, copy=False))
        if array.dtype.kind in "OUT" and len(array):
            first = next((item for item in array if not is_missing(item)), None)
            if isinstance(first, str) or holds_dates(array):
                return self._from_objects(array.tolist())
        numbers = read_numbers(column, self.what)
        check_present(~np.isfinite(numbers), self.what, self.rows)
        return self._from_numbers(numbers)

    def _from_numbers(self, numbers: np.ndarray) -> Times:
        times = Times(numbers, TimeFormat(numbers.dtype.name), rows=self.rows)
        return date_numbers.decoded(times, self.what, self.like)

    def _from_datetime64(self, array: np.ndarray, **format: Any) -> Times:
        check_present(np.isnat(array), self.what, self.rows)
        ticks = array.astype(TICK, copy=False).view(np.int64)
        return Times(ticks, TimeFormat(str(array.dtype), **format))

    def _from_pandas(self, column: Any) -> Times:
        import pandas as pd

        if isinstance(column.dtype, pd.PeriodDtype):
            periods = pd.PeriodIndex(column)
            starts = periods.to_timestamp().to_numpy()
            return self._from_datetime64(starts, freq=periods.freqstr, periods=True)
        if isinstance(column.dtype, np.dtype):
            freq = getattr(column, "freqstr", None)
            return self._from_datetime64(column.to_numpy(), freq=freq)
        index = pd.DatetimeIndex(column)
        naive = index if index.tz is None else index.tz_convert(None)
        zone = portable_zone(index.tz)
        return self._from_datetime64(naive.to_numpy(), zone=zone, freq=index.freqstr)

    def _from_objects(self, items: list[Any]) -> Times:
        check_present(np.array(list(map(is_blank, items))), self.what, self.rows)
        if is_pandas(items[0], "Period"):
            import pandas as pd

            return self._from_pandas(pd.PeriodIndex(items))
        if not isinstance(items[0], str):
            return self._from_moments(
                [self._moment(*pair) for pair in enumerate(items)]
            )
        # A long frame repeats each date many times: parse it once.
        firsts: dict[Any, int] = {}
        for place, item in enumerate(items):
            firsts.setdefault(item, place)
        texts = list(map(str, firsts))
        rows = np.array([row_number(self.rows, place) for place in firsts.values()])
        if all(text.strip().isdecimal() for text in texts):
            distinct = replace(self, rows=rows)._from_numbers(
                np.array(list(map(int, texts)))
            )
        else:
            known = self.like.spelling if self.like else None
            moments, spelling = date_text.parse(texts, rows, self.what, known)
            distinct = self._from_moments(moments, spelling)
        codes = {item: code for code, item in enumerate(firsts)}
        return distinct[np.array([codes[item] for item in items])]

    def _moment(self, place: int, item: Any) -> datetime:
        if isinstance(item, np.datetime64):
            item = item.astype(TICK).item()
        if isinstance(item, date):
            return (
                item if isinstance(item, datetime) else datetime(*item.timetuple()[:3])
            )
        rows = np.array([row_number(self.rows, place)])
        return date_text.parse([str(item)], rows, self.what, None)[0][0]

    def _from_moments(
        self, moments: list[datetime], spelling: str | None = None
    ) -> Times:
        offsets = [moment.utcoffset() for moment in moments]
        wall = date_text.wall_ticks(moments)
        if all(offset is None for offset in offsets):
            return Times(wall, TimeFormat(TICK, spelling=spelling))
        if None in offsets:
            raise ValueError(
                f"{self.what} mixes times with a time zone and times without, such as "
                f"{moments[offsets.index(None)]}. Give all of them a zone, or none."
            )
        ticks = wall - np.array(list(map(in_ticks, offsets)))
        zone = portable_zone(moments[ticks.argmax()].tzinfo)
        format = TimeFormat(TICK, zone, spelling=spelling)
        return Times(ticks, format, wall if is_fixed(zone) else None)
