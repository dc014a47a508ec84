"""Dates, periods and numbers as plain ticks, and the format to hand them back in."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base.arrays import Ints
from .zones import Zone, from_wall, is_fixed, rules_of, to_wall

TICK = "datetime64[us]"
# Ticks: nanoseconds end in 2262, less a day for zones.
_MOST_IN_NS = 2**63 // 1000 - 10**11


@dataclass(frozen=True)
class TimeFormat:
    """The form in which times came."""

    dtype: str
    zone: Zone | None = field(default=None, hash=False)  # dateutil's have no hash
    freq: str | None = None  # as pandas spells it
    periods: bool = False
    pandas: bool = False
    name: Any = None
    spelling: str | None = None  # the reading that text or numbers were settled on

    @property
    def dated(self) -> bool:
        return self.dtype.startswith("datetime64")


@dataclass(frozen=True)
class Times:
    """Numbers, or microseconds since 1970, which are in UTC if there is a zone."""

    ticks: np.ndarray
    format: TimeFormat
    wall: Ints | None = None  # what local clocks showed, if only offsets are known
    rows: Ints | None = None  # where they stood in a longer frame
    offset: Any = None  # pandas' own frequency, of which `format` only has the name

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, items: Any) -> "Times":
        wall, rows = (a if a is None else a[items] for a in (self.wall, self.rows))
        return Times(self.ticks[items], self.format, wall, rows, self.offset)

    def take(self, items: Ints) -> "Times":
        """As indexing, but they remember where they stood."""
        return replace(
            self[items], rows=items if self.rows is None else self.rows[items]
        )

    def on_wall(self, format: TimeFormat) -> np.ndarray:
        """The ticks as clocks in the zone of `format` showed them."""
        if self.wall is not None and is_fixed(format.zone):
            return self.wall
        return to_wall(self.ticks, format.zone)

    @classmethod
    def from_wall(cls, wall: Ints, format: TimeFormat) -> "Times":
        return cls(from_wall(wall, format.zone), format)

    def row(self, item: int) -> int:
        """The row number to show in a message."""
        return row_number(self.rows, item)

    def describe(self, row: int) -> str:
        """One time, for a message."""
        if not self.format.dated:
            return f"{self.ticks[row]:.15g}"
        wall = self[[row]].on_wall(self.format).view(TICK)
        return str(np.datetime_as_string(wall, unit="auto")[0])

    def locate(self, item: int) -> str:
        """One time and its row, for a message."""
        return f"{self.describe(item)} (row {self.row(item)})"

    def to_numpy(self) -> np.ndarray:
        """In the dtype that they came in, if it holds them; UTC if they have a zone."""
        dtype = self.format.dtype
        if not self.format.dated:
            return self.ticks.astype(dtype)
        if dtype.endswith("[ns]") and abs(self.ticks).max(initial=0) > _MOST_IN_NS:
            dtype = TICK
        return self.ticks.view(TICK).astype(dtype)

    def to_pandas(self) -> Any:
        import pandas as pd

        format = self.format
        make = pd.DatetimeIndex if format.dated else pd.Index
        index = make(self.to_numpy(), name=format.name)
        if format.periods:
            return index.to_period(format.freq)
        if format.zone is not None:
            index = index.tz_localize("UTC").tz_convert(rules_of(format.zone))
        return index

    def to_user(self) -> Any:
        """An array, unless it takes pandas to keep the zone or the periods."""
        format = self.format
        needs_pandas = format.pandas and (format.periods or format.zone is not None)
        return self.to_pandas().array if needs_pandas else self.to_numpy()

    def with_values(self, values: np.ndarray, name: Any) -> Any:
        """A pandas series on these times, with their frequency if it still holds."""
        import pandas as pd

        index = self.to_pandas()
        if self.format.freq and not self.format.periods:
            with suppress(ValueError):
                index = pd.DatetimeIndex(index, freq=self.format.freq)
        return pd.Series(values, index=index, name=name)


def row_number(rows: Ints | None, item: Any) -> int:
    """Where an item stood in the user's frame."""
    return int(item if rows is None else rows[item])


def check_present(missing: np.ndarray, what: str, rows: Ints | None = None) -> None:
    if missing.any():
        raise ValueError(
            f"The time in {what} is missing (NaT, NaN or inf) at row "
            f"{row_number(rows, missing.argmax())}. Fill it in, or drop the row."
        )
