"""Dates, periods and numbers in their many forms, as plain ticks and back."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import narwhals.stable.v2 as nw
import numpy as np

from .._recursion.layout import Ints
from .columns import as_array, is_missing, is_pandas, read_numbers

TICK = "datetime64[us]"
_ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d(:[\d:.]+)? ?(Z|[+-][\d:]+)?)?)?")


@dataclass(frozen=True)
class Style:
    """The form in which times came, so that they can be handed back in it."""

    dtype: str
    zone: str | tzinfo | None = None
    freq: str | None = None  # as pandas spells it
    periods: bool = False
    pandas: bool = False
    name: Any = None

    @property
    def dated(self) -> bool:
        return self.dtype.startswith("datetime64")

    @property
    def tzinfo(self) -> tzinfo | None:
        return ZoneInfo(self.zone) if isinstance(self.zone, str) else self.zone


@dataclass(frozen=True)
class Times:
    """Numbers, or microseconds since 1970, which are in UTC if there is a zone."""

    ticks: np.ndarray
    style: Style
    wall: Ints | None = None  # what local clocks showed, if only offsets are known
    rows: Ints | None = None  # where they stood in a longer frame

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: Any) -> "Times":
        return Times(
            self.ticks[rows], self.style, None if self.wall is None else self.wall[rows]
        )

    def on_wall(self, style: Style) -> np.ndarray:
        """The ticks as clocks in the zone of `style` showed them."""
        zone = style.tzinfo
        if self.wall is not None and isinstance(zone, timezone):
            return self.wall
        if zone is None or zone is UTC:
            return self.ticks
        moments = self.ticks.view(TICK).tolist()
        offsets = (m.replace(tzinfo=UTC).astimezone(zone).utcoffset() for m in moments)
        return self.ticks + _microseconds(list(offsets))

    @classmethod
    def from_wall(cls, wall: Ints, style: Style) -> "Times":
        zone = style.tzinfo
        if zone is None or zone is UTC:
            return cls(wall, style)
        offsets = [m.replace(tzinfo=zone).utcoffset() for m in wall.view(TICK).tolist()]
        return cls(wall - _microseconds(offsets), style)

    def row(self, item: int) -> int:
        """The row number to show in a message."""
        return item if self.rows is None else int(self.rows[item])

    def describe(self, row: int) -> str:
        """One time, for a message."""
        if not self.style.dated:
            return f"{self.ticks[row]:.15g}"
        wall = self[[row]].on_wall(self.style).view(TICK)
        return str(np.datetime_as_string(wall, unit="auto")[0])

    def locate(self, item: int) -> str:
        """One time and its row, for a message."""
        return f"{self.describe(item)} (row {self.row(item)})"

    def to_numpy(self) -> np.ndarray:
        """In the dtype that they came in; UTC if they have a zone."""
        if self.style.dated:
            return self.ticks.view(TICK).astype(self.style.dtype)
        return self.ticks.astype(self.style.dtype)

    def to_pandas(self) -> Any:
        import pandas as pd

        style = self.style
        index = pd.Index(self.to_numpy(), name=style.name)
        if style.periods:
            return index.to_period(style.freq)
        if style.zone is not None:
            index = index.tz_localize("UTC").tz_convert(style.zone)
        return index

    def to_user(self) -> Any:
        """An array, unless it takes pandas to keep the zone or the periods."""
        style = self.style
        needs_pandas = style.pandas and (style.periods or style.zone is not None)
        return self.to_pandas().array if needs_pandas else self.to_numpy()

    def with_values(self, values: np.ndarray, name: Any) -> Any:
        """A pandas series on these times, with their frequency if it still holds."""
        import pandas as pd

        index = self.to_pandas()
        if self.style.freq and not self.style.periods:
            with suppress(ValueError):
                index = pd.DatetimeIndex(index, freq=self.style.freq)
        return pd.Series(values, index=index, name=name)


def _microseconds(offsets: list[Any]) -> Ints:
    return np.array(
        [offset // timedelta(microseconds=1) for offset in offsets], dtype=np.int64
    )


def holds_dates(column: Any) -> bool:
    """Whether the column is of dates or periods. Text does not count."""
    if isinstance(column, nw.Series):
        return column.dtype in (nw.Date, nw.Datetime)
    dtype = column.dtype
    if dtype.kind != "O":
        return dtype.kind == "M"
    if is_pandas(dtype, "CategoricalDtype"):
        return holds_dates(dtype.categories)
    if not isinstance(dtype, np.dtype):
        return is_pandas(dtype, "PeriodDtype")
    first = next((item for item in column if not is_missing(item)), None)
    return isinstance(first, date | np.datetime64) or is_pandas(first, "Period")


def read_times(column: Any, what: str) -> Times:
    """Dates, periods, ISO text or numbers. The ticks may share the column's memory."""
    times = _read(column, what)
    if is_pandas(column, "Series", "Index"):
        return replace(times, style=replace(times.style, pandas=True, name=column.name))
    return times


def _read(column: Any, what: str) -> Times:
    if is_pandas(column, "Series", "Index") and (
        column.dtype.kind == "M" or is_pandas(column.dtype, "PeriodDtype")
    ):
        return _from_pandas(column, what)
    array = as_array(column)
    if array.dtype.kind == "M":
        zone = getattr(column.dtype, "time_zone", None)
        return _from_datetime64(array, what, zone=zone and _named_zone(zone))
    if array.dtype.kind in "iu":
        return Times(array.astype(np.int64, copy=False), Style("int64"))
    if array.dtype.kind in "OUT" and len(array):
        first = next((item for item in array if not is_missing(item)), None)
        if isinstance(first, str) or holds_dates(array):
            return _from_objects(array, what)
    numbers = read_numbers(column, what)
    check_present(~np.isfinite(numbers), what)
    return Times(numbers, Style("float64"))


def check_present(missing: np.ndarray, what: str, rows: Ints | None = None) -> None:
    if missing.any():
        row = missing.argmax() if rows is None else rows[missing.argmax()]
        raise ValueError(
            f"The time in {what} is missing (NaT, NaN or inf) at row {row}. "
            "Fill it in, or drop the row."
        )


def _from_datetime64(array: np.ndarray, what: str, **style: Any) -> Times:
    check_present(np.isnat(array), what)
    ticks = array.astype(TICK, copy=False).view(np.int64)
    return Times(ticks, Style(str(array.dtype), **style))


def _from_pandas(column: Any, what: str) -> Times:
    import pandas as pd

    if isinstance(column.dtype, pd.PeriodDtype):
        periods = pd.PeriodIndex(column)
        starts = periods.to_timestamp().to_numpy()
        return _from_datetime64(starts, what, freq=periods.freqstr, periods=True)
    if isinstance(column.dtype, np.dtype):
        freq = getattr(column, "freqstr", None)
        return _from_datetime64(column.to_numpy(), what, freq=freq)
    index = pd.DatetimeIndex(column)
    naive = index if index.tz is None else index.tz_convert(None)
    zone = _portable_zone(index.tz)
    return _from_datetime64(naive.to_numpy(), what, zone=zone, freq=index.freqstr)


def _named_zone(name: str) -> str | tzinfo | None:
    if name == "UTC":
        return UTC
    return datetime.strptime(name, "%z").tzinfo if name[0] in "+-" else name


def _portable_zone(zone: tzinfo | None) -> str | tzinfo | None:
    """A zone by its name where it has one, so that saved models need no pytz."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name:
        return _named_zone(name)
    fixed = None if zone is None else zone.utcoffset(None)
    return zone if fixed is None else timezone(fixed)


def _from_objects(array: np.ndarray, what: str) -> Times:
    items = array.tolist()
    check_present(np.array([is_missing(item) or item == "" for item in items]), what)
    if is_pandas(items[0], "Period"):
        import pandas as pd

        return _from_pandas(pd.PeriodIndex(items), what)
    if isinstance(items[0], str):
        # A long frame repeats each date many times: parse it once.
        firsts: dict[str, int] = {}
        for row, item in enumerate(items):
            firsts.setdefault(item, row)
        numbers = {item: number for number, item in enumerate(firsts)}
        moments = [_moment(item, row, what) for item, row in firsts.items()]
        return _from_moments(moments, what)[np.array([numbers[item] for item in items])]
    return _from_moments(
        [_moment(item, row, what) for row, item in enumerate(items)], what
    )


def _moment(item: Any, row: int, what: str) -> datetime:
    if isinstance(item, np.datetime64):
        item = item.astype(TICK).item()
    if isinstance(item, date):
        return item if isinstance(item, datetime) else datetime(*item.timetuple()[:3])
    if isinstance(item, str) and _ISO.fullmatch(text := item.strip()):
        try:
            return datetime.fromisoformat(text + "-01" if len(text) == 7 else text)
        except ValueError:
            pass
    raise ValueError(
        f"{what} has {item!r} at row {row}, which is not an ISO date (2024-12-31). "
        "Other spellings are not guessed at, as they can be day-first or month-first. "
        "Parse them yourself, as with pandas.to_datetime(..., format='%d/%m/%Y')."
    )


def _from_moments(moments: list[datetime], what: str) -> Times:
    offsets = [moment.utcoffset() for moment in moments]
    wall = np.array([m.replace(tzinfo=None) for m in moments], dtype=TICK).view(
        np.int64
    )
    if all(offset is None for offset in offsets):
        return Times(wall, Style(TICK))
    if None in offsets:
        raise ValueError(
            f"{what} mixes times with a time zone and times without, such as "
            f"{moments[offsets.index(None)]}. Give all of them a zone, or none."
        )
    ticks = wall - _microseconds(offsets)
    zone = _portable_zone(moments[ticks.argmax()].tzinfo)
    return Times(ticks, Style(TICK, zone), wall if isinstance(zone, timezone) else None)
