"""Between UTC and local clocks, for whole arrays of ticks (microseconds since 1970)."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from importlib import import_module
from importlib.util import find_spec
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np

from .._base.arrays import Ints

SECOND = 1_000_000
MINUTE, HOUR, DAY, WEEK = (SECOND * n for n in (60, 3600, 86_400, 604_800))
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPAN = 64 * WEEK  # of time whose changes are looked up together
_FIRST_SPAN, _LAST_SPAN = -1600, 6540  # within the years that datetime can hold
_PYTZ = "pytz/"  # before the name of such a zone

Zone = str | tzinfo


def in_ticks(offset: timedelta | None) -> int:
    return 0 if offset is None else offset // timedelta(microseconds=1)


def is_fixed(zone: Zone | None) -> bool:
    """Whether nothing is known of any change of clocks."""
    return zone is None or isinstance(zone, timezone)


def named_zone(name: str) -> Zone | None:
    if name == "UTC":
        return UTC
    return datetime.strptime(name, "%z").tzinfo if name[0] in "+-" else name


def rules_of(zone: Zone) -> tzinfo:
    """Those of pytz end with 2037, so its zones stay its own where it is installed."""
    if not isinstance(zone, str):
        return zone
    if zone.startswith(_PYTZ) and find_spec("pytz"):
        return import_module("pytz").timezone(name_of(zone))
    try:
        return ZoneInfo(name_of(zone))
    except ZoneInfoNotFoundError:
        raise ValueError(
            f"This system does not know the time zone {name_of(zone)!r}. Install the "
            "zones with pip install tzdata, or convert the times to UTC."
        ) from None


def name_of(zone: Zone) -> str:
    return str(zone).removeprefix(_PYTZ)


def portable_zone(zone: tzinfo | None) -> Zone | None:
    """A zone by its name where it has one, so that saved models need no pytz."""
    if name := getattr(zone, "key", None):
        return named_zone(name)
    if name := getattr(zone, "zone", None):
        return UTC if name == "UTC" else _PYTZ + name
    fixed = None if zone is None else zone.utcoffset(None)
    return zone if fixed is None else timezone(fixed)


def _changes_in(zone: Zone, span: int) -> list[tuple[int, int]]:
    """The span's start and each change of clocks in it, with the offset from then on."""
    rules = rules_of(zone)

    def offset(tick: int) -> int:
        moment = (_EPOCH + timedelta(microseconds=tick)).astimezone(rules)
        return in_ticks(moment.replace(tzinfo=UTC) - _EPOCH) - tick

    found = [(span * _SPAN, offset(span * _SPAN))]
    for low in range(span * _SPAN, (span + 1) * _SPAN, WEEK):
        high = low + WEEK
        before = found[-1][1]
        if offset(high) != before:
            while high - low > SECOND:
                middle = (low + high) // (2 * SECOND) * SECOND
                low, high = (
                    (middle, high) if offset(middle) == before else (low, middle)
                )
            found.append((high, offset(high)))
    return found


_named_changes_in = lru_cache(maxsize=4096)(_changes_in)


def changes(zone: Zone, ticks: Ints) -> tuple[Ints, Ints]:
    """When the clocks change around these ticks; and the offsets, which are one more."""
    ends = np.array([ticks.min() - DAY, ticks.max() + DAY]) // _SPAN
    first, last = np.clip(ends, _FIRST_SPAN, _LAST_SPAN).tolist()
    look_up = _named_changes_in if isinstance(zone, str) else _changes_in
    table = [row for span in range(first, last + 1) for row in look_up(zone, span)]
    when, offsets = np.array(table).T
    return when[1:], offsets


def to_wall(ticks: Ints, zone: Zone | None) -> Ints:
    """What local clocks showed."""
    if zone is None or zone is UTC or not len(ticks):
        return ticks
    if isinstance(zone, timezone):
        return ticks + in_ticks(zone.utcoffset(None))
    when, offsets = changes(zone, ticks)
    return ticks + offsets[np.searchsorted(when, ticks, "right")]


def from_wall(wall: Ints, zone: Zone | None, second: bool = False) -> Ints:
    """When clocks first showed these times, or showed them for the `second` time."""
    if zone is None or zone is UTC or not len(wall):
        return wall
    if isinstance(zone, timezone):
        return wall - in_ticks(zone.utcoffset(None))
    when, offsets = changes(zone, wall)
    edges = when + (np.minimum if second else np.maximum)(offsets[:-1], offsets[1:])
    return wall - offsets[np.searchsorted(edges, wall, "right")]


@lru_cache(maxsize=1)
def _all_zones() -> list[ZoneInfo]:
    return list(map(ZoneInfo, sorted(available_timezones())))


@lru_cache(maxsize=4096)
def shown_twice_somewhere(wall: int) -> bool:
    """Whether the clocks of any zone went back over this time."""
    if HOUR * 5 <= wall % DAY < HOUR * 22:
        return False
    moment = _EPOCH + timedelta(microseconds=wall)
    return any(
        in_ticks(moment.replace(tzinfo=zone).utcoffset())
        > in_ticks(moment.replace(tzinfo=zone, fold=1).utcoffset())
        for zone in _all_zones()
    )
