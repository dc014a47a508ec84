"""Periods that a user names, such as "W" or "15min", to gather moments into."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from .._base.arrays import Ints
from .times import TICK, Times
from .zones import DAY, HOUR

_TICKS = {"s": HOUR // 3600, "min": HOUR // 60, "h": HOUR, "D": DAY}
_MONTHS = {"M": 1, "Q": 3, "Y": 12}
_OF_POLARS = {
    "m": "min",
    "d": "D",
    "w": "WS",
    "mo": "MS",
    "q": "QS",
    "y": "YS",
    "H": "h",
}
_WEEKDAYS = "MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"
_A_MONDAY = 4 * DAY  # 5 January 1970


class Frequency(NamedTuple):
    """So many ticks or months. A period is dated by its first day, or by its last."""

    unit: int
    multiple: int
    in_months: bool = False
    by_last_day: bool = False
    start: int = 0  # of some period

    @classmethod
    def of(cls, name: Any) -> Self:
        found = re.fullmatch(r"([1-9]\d*)?([A-Za-z]+)(?:-(\w+))?", str(name))
        count, unit, anchor = found.groups() if found else ("", "", "")
        multiple, unit = int(count or 1), _OF_POLARS.get(unit, unit)
        if unit == "W" and (anchor or "SUN") in _WEEKDAYS:
            start = _A_MONDAY + (_WEEKDAYS.index(anchor or "SUN") + 1) * DAY
            return cls(7 * DAY, multiple, False, True, start)
        if not anchor:
            if unit == "WS":
                return cls(7 * DAY, multiple, start=_A_MONDAY)
            if unit in _TICKS:
                return cls(_TICKS[unit], multiple)
            if unit[:1] in _MONTHS and unit[1:] in ("", "S", "E"):
                return cls(_MONTHS[unit[0]], multiple, True, unit[1:] != "S")
        raise ValueError(
            "freq must be one such as '15min', 'h', 'D', 'W', 'W-SAT', 'MS', 'ME', 'QS' "
            f"or 'YS', or '1d', '1w' or '1mo', not {name!r}."
        )

    def periods(self, times: Times) -> tuple[Ints, Callable[[Ints], Times]]:
        """Each time's period, from 0; and what dates any periods."""
        format, step = times.format, self.unit * self.multiple
        wall = times.on_wall(format)
        if not self.in_months and HOUR % step == 0:
            # These follow real time, so that an hour that comes twice is two periods.
            starts = times.ticks - wall % step
            first = starts.min()
            return (starts - first) // step, lambda steps: Times(
                first + step * steps, format
            )
        counted = _in(wall, TICK, "datetime64[M]") if self.in_months else wall
        whole = self.unit if self.in_months else max(self.unit, DAY)
        first = counted.min() - (counted.min() - self.start) % whole
        first += (counted.min() - first) // step * step

        def dates(periods: Ints) -> Times:
            edges = first + step * (periods + self.by_last_day)
            if self.in_months:
                edges = _in(edges, "datetime64[M]", TICK)
            return Times.from_wall(edges - DAY * self.by_last_day, format)

        return (counted - first) // step, dates


def _in(counts: Ints, unit: str, other: str) -> Ints:
    return counts.view(unit).astype(other).view(np.int64)
