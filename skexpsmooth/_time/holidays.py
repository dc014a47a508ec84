"""Holidays as plain arrays, so that a saved model needs no package to know them."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NotRequired, TypedDict

import numpy as np

from .._base.arrays import Bools, Ints
from .calendars import THURSDAY
from .public_holidays import CalendarObject, Weekends, calendar_objects, public_calendar

MAX_EVENTS = 5000

# A code, an object of the package, or the user's events with their days since 1970.
Source = str | CalendarObject | tuple[tuple[str, tuple[int, ...]], ...]


class Holidays(TypedDict):
    """Models saved by 0.3 or earlier lack the keys that are not required."""

    names: tuple[str, ...]
    n_alike: int  # so many of the first are taken to be of one kind
    days: np.ndarray  # since 1970, an item for each occurrence
    events: np.ndarray  # its place in `names`
    weekend: tuple[int, ...]  # from 0 for Monday; the latest, if it has changed
    weekends: NotRequired[Weekends]
    workdays: NotRequired[np.ndarray]  # that fall on a weekend
    last_year: NotRequired[int | None]
    codes: NotRequired[tuple[str, ...]]  # those that it was looked up by


def holiday_sources(value: Any) -> tuple[Source, ...]:
    """The parameter `holidays`, checked but for its codes."""
    items = (
        value if isinstance(value, list | tuple) else [] if value is None else [value]
    )
    sources: list[Source] = []
    for item in items:
        if isinstance(item, str):
            sources.append(item)
        elif objects := calendar_objects(item):
            sources += objects
        elif not isinstance(item, Mapping):
            raise TypeError(
                "holidays must be a code such as 'DE-BY', an object of the package "
                "holidays, a mapping from an event's name to its dates, or a list of "
                f"those, not {item!r}."
            )
        else:
            _check_count(len(item))
            sources.append(
                tuple((str(k), _days(k, dates)) for k, dates in item.items())
            )
    return tuple(sources)


def _check_count(n_events: int) -> None:
    if n_events > MAX_EVENTS:
        raise ValueError(
            f"holidays names {n_events:,} events, and the limit is {MAX_EVENTS:,}. Give "
            "events of one kind one name, with a list of their dates."
        )


def _days(name: Any, dates: Any) -> tuple[int, ...]:
    is_list = isinstance(dates, Iterable) and not isinstance(dates, str)
    days = []
    for date in dates if is_list else [dates]:
        # The text of any date starts with its local day.
        day = re.match(r"\d{4}-\d\d-\d\d(?!\d)", str(date))
        try:
            days.append(int(np.datetime64(day[0] if day else "?").astype(np.int64)))
        except ValueError:
            raise ValueError(
                f"holidays maps {name!r} to {date!r}, which is no date. Map each event's "
                "name to its dates, as in {'fair': ['2024-05-01', '2025-04-30']}."
            ) from None
    return tuple(days)


@lru_cache(maxsize=256)
def holidays_of(sources: tuple[Source, ...]) -> Holidays | None:
    """The order of codes does not matter. The first in the alphabet gives the weekend."""
    codes = tuple(sorted({source for source in sources if isinstance(source, str)}))
    objects = [source for source in sources if isinstance(source, CalendarObject)]
    objects.sort(key=lambda source: repr(source.key))
    calendars = list(map(public_calendar, (*codes, *objects)))
    public: dict[str, set[int]] = {}
    others: dict[str, set[int]] = {}
    for calendar in calendars:
        for name, dates in calendar.events.items():
            public.setdefault(name, set()).update(dates)
    for source in sources:
        for name, given in source if isinstance(source, tuple) else ():
            (public if name in public else others).setdefault(name, set()).update(given)
    ramadan = {day for calendar in calendars for day in calendar.ramadan}
    if ramadan and "Ramadan" not in public | others:
        others["Ramadan"] = ramadan
    joined = {name: sorted(days) for name, days in (public | others).items()}
    _check_count(len(joined))
    if not any(joined.values()):
        return None
    weekends = calendars[0].weekends if calendars else ((0, (5, 6)),)
    workdays = {day for calendar in calendars for day in calendar.workdays}
    names, days, events = _as_arrays(joined)
    return Holidays(
        names=names,
        n_alike=len(public or others),
        days=days,
        events=events,
        weekend=weekends[-1][1],
        weekends=weekends,
        workdays=np.array(sorted(workdays), dtype=np.int32),
        last_year=min((calendar.last_year for calendar in calendars), default=None),
        codes=codes,
    )


def weekend_days(holidays: Holidays, days: Ints) -> tuple[Bools, Bools]:
    """Which fall on the weekend and are free; and which do, but are worked."""
    (_, first), *changes = holidays.get("weekends", [(0, holidays["weekend"])])
    weekdays = (days + THURSDAY) % 7
    weekend = np.isin(weekdays, first)
    for since, later in changes:
        weekend = np.where(days >= since, np.isin(weekdays, later), weekend)
    worked = weekend & np.isin(days, holidays.get("workdays", ()))
    return weekend & ~worked, worked


def shared_holidays(calendars: list[Holidays | None]) -> Holidays | None:
    """Those of a sum of series. A day that only some have off is an event of its own."""
    known = [one for one in calendars if one]
    if not known or len(calendars) == 1:
        return calendars[0]
    common: dict[str, list[int]] = {}
    others: dict[str, list[int]] = {}
    alike = {name for one in known for name in one["names"][: one["n_alike"]]}
    for name in sorted({name for one in known for name in one["names"]}):
        by_calendar = [
            set(one["days"][one["events"] == one["names"].index(name)].tolist())
            if one and name in one["names"]
            else set()
            for one in calendars
        ]
        everywhere = set.intersection(*by_calendar)
        (common if name in alike else others)[name] = sorted(everywhere)
        others[f"{name} (in part)"] = sorted(set.union(*by_calendar) - everywhere)
    common, others = ({k: v for k, v in part.items() if v} for part in (common, others))
    years = [year for one in known if (year := one.get("last_year"))]
    shared = min(known, key=lambda one: one.get("codes", ())).copy()
    shared["names"], shared["days"], shared["events"] = _as_arrays(common | others)
    shared["n_alike"], shared["last_year"] = (
        len(common or others),
        min(years, default=None),
    )
    shared["codes"] = (
        "total",
        *sorted({c for one in known for c in one.get("codes", ())}),
    )
    return shared


def _as_arrays(
    events: dict[str, list[int]],
) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
    days = np.array([day for days in events.values() for day in days], np.int32)
    counts = list(map(len, events.values()))
    return tuple(events), days, np.arange(len(events), dtype=np.int16).repeat(counts)
