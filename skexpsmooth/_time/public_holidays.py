"""Read the calendars of the package holidays."""

import copy
import difflib
import re
import warnings
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

_YEARS = range(1900, 2101)
_EPOCH = date(1970, 1, 1)
_LABELS = (
    "observed_estimated_label",
    "observed_label_before",
    "observed_label",
    "estimated_label",
)
_REMARK = re.compile(r"\s*\([^)]*(observed|estimated)[^)]*\)")
_SUBSTITUTED = "Substituted day off"
_EID, _RAMADAN_DAYS = re.compile(r"(Eid|Id).(al|ul).Fit(?!.*Eve)", re.IGNORECASE), 30
_MOST_A_YEAR = 40  # days of one name; more are a weekend
# An event that came every year and stops after the first of these has run out of dates.
_TABLES_REACH, _REGULAR_YEARS = 2026, 8

Weekends = tuple[tuple[int, tuple[int, ...]], ...]  # from which day on, which weekdays


class PublicCalendar(NamedTuple):
    """Days count from 1970."""

    events: dict[str, list[int]]
    ramadan: list[int]
    weekends: Weekends
    workdays: list[int]  # on a weekend
    last_year: int  # that it knows all holidays of


@dataclass(frozen=True)
class CalendarObject:
    """One of the package's, which is a dict that fills itself as it is asked."""

    key: tuple[Any, ...]
    table: Any = field(compare=False)

    @classmethod
    def of(cls, table: Any) -> "CalendarObject":
        settings = (
            table.subdiv,
            sorted(table.categories),
            table.observed,
            table.language,
        )
        key = type(table), repr(settings), tuple(sorted(table.items()))
        return cls(key, copy.deepcopy(table))


def calendar_objects(item: Any) -> list[CalendarObject]:
    """Those that it consists of; none unless it comes from the package."""
    if "HolidayBase" not in (cls.__name__ for cls in type(item).__mro__):
        return []
    return list(map(CalendarObject.of, getattr(item, "holidays", [item])))


@lru_cache(maxsize=256)
def public_calendar(source: str | CalendarObject) -> PublicCalendar:
    table = _of_code(source) if isinstance(source, str) else copy.deepcopy(source.table)
    events = _events(table)
    in_english = events
    if not isinstance(source, str) and (country := getattr(table, "country", None)):
        in_english = public_calendar(country).events if len(country) == 2 else events
    feasts = {
        day for name, days in in_english.items() if _EID.search(name) for day in days
    }
    firsts = [day for day in sorted(feasts) if feasts.isdisjoint(range(day - 10, day))]
    return PublicCalendar(
        events,
        [day for first in firsts for day in range(first - _RAMADAN_DAYS, first)],
        _weekends(table),
        sorted(map(_number, table.weekend_workdays)),
        min(
            table.end_year,
            _YEARS[-1],
            *(
                _last_year(days)
                for name, days in events.items()
                if name != _SUBSTITUTED
            ),
        ),
    )


def _number(day: date) -> int:
    return (day - _EPOCH).days


def _of_code(code: str) -> Any:
    try:
        import holidays
    except ImportError as error:
        raise ImportError(
            f"holidays={code!r} needs the package holidays: pip install holidays. Or "
            "give the dates yourself, as {name: dates}."
        ) from error
    supported = holidays.list_supported_countries()
    country, _, region = code.partition("-")
    if country not in supported or (region and region not in supported[country]):
        codes = [
            *supported,
            *(f"{country}-{one}" for one in supported.get(country, ())),
        ]
        near = difflib.get_close_matches(code.upper().replace("_", "-"), codes, 4, 0.4)
        hint = f"Near ones are {', '.join(near)}." if near else "An example is 'DE-BY'."
        raise ValueError(
            f"{code!r} is no ISO 3166 code that the package holidays knows. {hint}"
        )
    blank = holidays.country_holidays(country, region or None)
    # Without a language, the names would follow the locale.
    english = [one for one in blank.supported_languages if one.startswith("en")]
    language = "en_US" if "en_US" in english else (*english, blank.default_language)[0]
    return holidays.country_holidays(country, region or None, language=language)


def _events(table: Any) -> dict[str, list[int]]:
    """Fills the table. A day in lieu goes by the name of its holiday."""
    # A forecast past `last_year` warns. Unlike catch_warnings, this is thread-safe.
    warnings.filterwarnings(
        "ignore", "Requested Holidays are available only", module="skexpsmooth|holidays"
    )
    table.expand = True
    for year in _YEARS:
        table.get(date(year, 1, 1))
    patterns = [
        re.compile("(.+)".join(map(re.escape, table.tr(label).split("%s"))))
        for name in (*_LABELS, "substituted_label")
        if "%s" in (label := getattr(table, name, None) or "") and label != "%s"
    ]
    substituted = patterns.pop() if getattr(table, "substituted_label", None) else None
    events: dict[str, list[int]] = {}
    for day in sorted(table):
        for name in table.get_list(day):
            if substituted and substituted.fullmatch(name):
                name = _SUBSTITUTED
            found = next(filter(None, (one.fullmatch(name) for one in patterns)), None)
            name = _REMARK.sub("", found[1] if found else name)
            events.setdefault(name, []).append(_number(day))
    return {
        name: days
        for name, days in events.items()
        if len(days) <= _MOST_A_YEAR * ((days[-1] - days[0]) / 365 + 1)
    }


def _last_year(days: list[int]) -> int:
    years = {(_EPOCH + timedelta(day)).year for day in days}
    last = max(years)
    is_regular = years.issuperset(range(last - _REGULAR_YEARS, last))
    return last if is_regular and last >= _TABLES_REACH else _YEARS[-1]


def _weekends(table: Any) -> Weekends:
    # Older versions of the package know one weekend for all years.
    is_weekend = getattr(table, "is_weekend", lambda d: d.weekday() in table.weekend)

    def from_day(first: date) -> tuple[int, ...]:
        week = (first + timedelta(days) for days in range(7))
        return tuple(sorted(day.weekday() for day in week if is_weekend(day)))

    day = date(_YEARS[0], 1, 1)
    found = [(_number(day), from_day(day))]
    for year in _YEARS[1:]:
        if (weekend := from_day(day := date(year, 1, 1))) != found[-1][1]:
            earlier = (day - timedelta(days) for days in range(366, -1, -1))
            change = next(one for one in earlier if from_day(one) == weekend)
            found.append((_number(change), weekend))
    return tuple(found)
