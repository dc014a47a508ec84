"""Dates as people spell them. The standard library does the parsing."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from .._base.arrays import Ints
from .calendars import MONTH_NAMES
from .date_formats import conversion_of
from .inference import filled_share
from .times import TICK

DAY_FIRST, MONTH_FIRST = "day first", "month first"
_ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d(:[\d:.]+)? ?(Z|[+-][\d:]+)?)?)?")
_BASIC_ISO = re.compile(r"\d{8}T(\d\d){1,3}(\.\d+)?(Z|[+-][\d:]+)?")
_CLOCK = re.compile(
    r"[T ,]+(\d\d?)(:\d\d(?::\d\d(?:\.\d+)?)?) ?([AP]M)? ?(Z|UTC|GMT|[+-][\d:]{2,5})?$"
)
_WORDS = re.compile(r"\d+|[A-Z]+")
_PLAIN = re.compile(r"[A-Z\d ,./_-]+")
_FILLER = re.compile(
    r"ST|ND|RD|TH|OF|(MON|TUES?|WED(NES)?|THU(RS?)?|FRI|SAT(UR)?|SUN)(DAY)?"
)
# `strptime` reads names in the locale's language, so a month becomes "#1" to "#12".
_SYNONYMS = {"SEPT": "#9", "WK": "W", "WEEK": "W", "QTR": "Q"} | {
    name.upper(): f"#{number}"
    for number, month in enumerate(MONTH_NAMES, 1)
    for name in (month, month[:3])
}
# Of words with single spaces between them. `%Y` takes four digits and no fewer.
_UNAMBIGUOUS = (
    *("%Y %m %d", "%Y%m%d", "%Y %m", "%m %Y", "%Y M %m"),
    *("%d #%m %Y", "#%m %d %Y", "#%m %Y", "%Y #%m %d", "%Y #%m"),
)
_ORDERS = {DAY_FIRST: "%d %m %Y", MONTH_FIRST: "%m %d %Y"}
_YEAR_LAST = re.compile(r"\d\d? \d\d? \d{4}")
_PART_OF_YEAR = re.compile(r"(\d{4}) ([QHW]) (\d\d?)(?: (\d))?|([QHW]) (\d\d?) (\d{4})")


def wall_ticks(moments: list[datetime]) -> Ints:
    naive = [moment.replace(tzinfo=None) for moment in moments]
    return np.array(naive, dtype=TICK).view(np.int64)


def looks_like_date(text: str) -> bool:
    """Also if its year has two digits, so that it is refused and not passed over."""
    short_year = re.fullmatch(r"\d\d?([/.-])\w{1,3}\1\d\d", text.strip())
    return bool(short_year) or any(_moment(text, order) for order in _ORDERS)


def is_no_date(label: object) -> bool:
    """Whether it is text that no reading makes a date or a number of."""
    if not isinstance(label, str) or label.strip().isdecimal():
        return False
    return not any(_moment(label, order) for order in _ORDERS)


def parse(
    texts: list[str], rows: Ints, what: str, known: str | None
) -> tuple[list[datetime], str | None]:
    """The moments, and the order of day and month if the texts needed one.

    The whole column settles that order, unless it is `known` from earlier rows.
    """
    first = [_moment(text, None) for text in texts]
    open_places = [place for place, moment in enumerate(first) if moment is None]
    if not open_places:
        return first, None  # type: ignore[return-value]
    readings, failures = {}, []
    for order in [known] if known in _ORDERS else _ORDERS:
        moments = first.copy()
        for place in open_places:
            moments[place] = _moment(texts[place], order)
        if None in moments:
            failures.append((moments.count(None), moments.index(None), order))
        else:
            readings[order] = [moment for moment in moments if moment]
    if not readings:
        _, place, order = min(failures)
        raise unreadable_error(texts[place], rows[place], what, order, texts)
    if len(readings) == 1:
        ((order, only),) = readings.items()
        return only, order
    by_day, by_month = readings[DAY_FIRST], readings[MONTH_FIRST]
    if by_day == by_month:
        return by_day, None
    shares = {order: filled_share(wall_ticks(m)) for order, m in readings.items()}
    worse, better = sorted(shares, key=shares.__getitem__)
    if shares[better] > 0.5 >= shares[worse]:
        return readings[better], better
    place = next(p for p in open_places if by_day[p] != by_month[p])
    raise ValueError(
        f"{what} has {texts[place]!r} at row {rows[place]}, which is "
        f"{by_day[place]:%Y-%m-%d} day-first and {by_month[place]:%Y-%m-%d} month-first, "
        "and the column does not settle which. Parse it yourself, as with "
        "pandas.to_datetime(..., format='%d/%m/%Y') or format='%m/%d/%Y'."
    )


def unreadable_error(
    text: str, row: int, what: str, order: str | None, column: list[str]
) -> ValueError:
    if any(_moment(text, other) for other in _ORDERS):
        why = f"which is no date if read {order}, as the other dates are"
    elif not re.search(r"\d{4}", text):
        why = "which is no date with a year of four digits"
    else:
        why = "which is no date in a known spelling, such as ISO's 2024-12-31"
    call = conversion_of(column) or "pandas.to_datetime and its format"
    return ValueError(
        f"{what} has {text!r} at row {row}, {why}. Correct it, or parse the column "
        f"yourself, as with {call}."
    )


def _moment(text: str, order: str | None) -> datetime | None:
    """None if the text is no date, or needs an order and has none."""
    text = " ".join(text.upper().split())
    with suppress(ValueError):
        if _ISO.fullmatch(text) or _BASIC_ISO.fullmatch(text):
            return datetime.fromisoformat(text + "-01" if len(text) == 7 else text)
        clock = _CLOCK.search(text)
        day = _day(text[: clock.start()] if clock else text, order)
        if day is None or clock is None:
            return day
        hour, rest, half, zone = clock.groups(default="")
        if half:
            if not 1 <= int(hour) <= 12:
                return None
            hour = str(int(hour) % 12 + 12 * (half == "PM"))
        zone = "Z" if zone in ("UTC", "GMT") else zone
        return datetime.fromisoformat(f"{day.date()}T{hour:0>2}{rest}{zone}")
    return None


def _day(text: str, order: str | None) -> datetime | None:
    if not _PLAIN.fullmatch(text):
        return None
    words = (_SYNONYMS.get(word, word) for word in _WORDS.findall(text))
    plain = " ".join(word for word in words if not _FILLER.fullmatch(word))
    if part := _PART_OF_YEAR.fullmatch(plain):
        year, unit, number = part.group(1, 2, 3) if part[1] else part.group(7, 5, 6)
        if unit == "W":
            return datetime.fromisocalendar(int(year), int(number), int(part[4] or 1))
        months = 3 if unit == "Q" else 6
        return (
            None if part[4] else datetime(int(year), months * (int(number) - 1) + 1, 1)
        )
    if _YEAR_LAST.fullmatch(plain):
        return datetime.strptime(plain, _ORDERS[order]) if order else None
    if re.fullmatch(r"\d{1,7}|\d{4}\.\d", text):
        return None  # 2019.1 may be January, October or a tenth of the year
    for layout in _LAYOUTS[plain.count(" ")] if plain.count(" ") < 3 else ():
        with suppress(ValueError):
            return datetime.strptime(plain, layout)
    return None


_LAYOUTS = [
    [layout for layout in _UNAMBIGUOUS if layout.count(" ") == n] for n in range(3)
]
