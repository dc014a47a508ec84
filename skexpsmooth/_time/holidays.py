"""Holidays as plain arrays, so that a saved model needs no package to know them."""

import difflib
import re
import warnings
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, TypedDict

import numpy as np

from .._base.arrays import Ints

# A code, or the user's events, each with its days since 1970.
Source = str | tuple[tuple[str, tuple[int, ...]], ...]
_YEARS = range(1900, 2101)
_REMARK = re.compile(r"\s*\([^)]*(observed|estimated)[^)]*\)")


class Holidays(TypedDict):
    names: tuple[str, ...]
    n_alike: int  # so many of the first are taken to be of one kind
    days: Ints  # since 1970, an item for each occurrence
    events: Ints  # its place in `names`
    weekend: tuple[int, ...]  # from 0 for Monday


def holiday_sources(value: Any) -> tuple[Source, ...]:
    """The parameter `holidays`, checked but for its codes."""
    items = (
        value if isinstance(value, list | tuple) else [] if value is None else [value]
    )
    for item in items:
        if not isinstance(item, str | Mapping):
            raise TypeError(
                "holidays must be a code such as 'DE-BY', a mapping from an event's name "
                f"to its dates, or a list of those, not {item!r}."
            )
    return tuple(
        item
        if isinstance(item, str)
        else tuple((str(name), _days(name, dates)) for name, dates in item.items())
        for item in items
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
    public: dict[str, set[int]] = {}
    given: dict[str, set[int]] = {}
    weekend: tuple[int, ...] = (5, 6)
    for source in sources:
        if isinstance(source, str):
            events, weekend = _public_holidays(source)
        for name, days in events if isinstance(source, str) else source:
            known = public if isinstance(source, str) or name in public else given
            known.setdefault(name, set()).update(days)
    joined = {name: sorted(days) for name, days in (public | given).items()}
    if not any(joined.values()):
        return None
    return Holidays(
        names=tuple(joined),
        n_alike=len(public or given),
        days=np.array([day for days in joined.values() for day in days], np.int64),
        events=np.arange(len(joined)).repeat(list(map(len, joined.values()))),
        weekend=weekend,
    )


def _public_holidays(code: str) -> tuple[list[tuple[str, list[int]]], tuple[int, ...]]:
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
            *(f"{country}-{region}" for region in supported.get(country, ())),
        ]
        near = difflib.get_close_matches(code.upper().replace("_", "-"), codes, 4, 0.4)
        raise ValueError(
            f"{code!r} is no ISO 3166 code that the package holidays knows. "
            + (
                f"Near ones are {', '.join(near)}."
                if near
                else "An example is 'DE-BY'."
            )
        )
    blank = holidays.country_holidays(country, region or None)
    # Without a language, the names would follow the locale.
    english = [
        region for region in blank.supported_languages if region.startswith("en")
    ]
    language = "en_US" if "en_US" in english else (*english, blank.default_language)[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of years that some lunar calendars lack
        table = holidays.country_holidays(
            country, region or None, _YEARS, language=language
        )
    events: dict[str, list[int]] = {}
    for date in sorted(table):
        day = int(np.datetime64(date).astype(np.int64))
        for name in table.get_list(date):
            events.setdefault(_REMARK.sub("", name), []).append(day)
    return list(events.items()), tuple(sorted(table.weekend))
