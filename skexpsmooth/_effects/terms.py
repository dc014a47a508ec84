"""The columns that dates give: holidays, days of the month, and dates of the year.

A term is a row of three numbers: its kind, and two that say which of that kind. Its column
counts the days in each period that it marks, so one set serves hours, days and months.
"""

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._seasons.structural import wave_columns
from .._time.calendars import MONTH_NAMES, THURSDAY, first_days
from .._time.dating import Days
from .._time.holidays import Holidays, weekend_days

Term = tuple[int, int, int]

# The numbers are part of the format of saved models.
(
    REGRESSOR,  # its position
    ANY_HOLIDAY,  # the days after it, or before it if negative
    BRIDGE_DAY,  # a working day between a holiday and a weekend
    HOLIDAY_WEEKDAY,  # any holiday on this weekday
    HOLIDAY_HOURS,  # a wave in the day of any holiday
    HOLIDAY,  # which, and the days after it
    WEEKEND_HOLIDAY,  # which
    HOLIDAY_PERIOD,  # which, and the periods after it
    DAY_OF_MONTH,  # as `days_of_month` has them
    DATE,  # as `dates_of_year` has them
    WEEKDAYS,  # how many there are of this weekday, beyond four a month
    WORKDAY,  # an official one on this day of a weekend
    WEEK_BY_YEAR,  # a weekday, and a Fourier term of the year
    # The others belong to the regressor at this position. See `shapes.py`.
    CATEGORY,  # stands in the regressor's place, and has no effect itself
    LABEL,  # and its code
    BEND,  # and the number of the bend
    LOGARITHM,
    LAG,  # and the periods
    DRIFT,  # and the period up to which it was seen
) = range(19)
N_YEAR_TERMS = 6
N_DAYS_OF_MONTH, N_DATES = 34, 12 * 31
LAST_DAY, FIRST_BUSINESS_DAY, LAST_BUSINESS_DAY = 31, 32, 33
_AROUND = 4  # days on each side of a holiday
_HOUR_WAVES = 6  # sines and cosines
_WEEKDAYS = (
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
)


def of_regressors(terms: Ints) -> Bools:
    return (terms[:, 0] == REGRESSOR) | (terms[:, 0] >= CATEGORY)


def groups_of(terms: Ints) -> np.ndarray:
    """The word for each term's kind that users see."""
    is_holiday = (terms[:, 0] < DAY_OF_MONTH) | (terms[:, 0] == WORKDAY)
    of_dates = np.where(is_holiday, "holiday", "calendar")
    return np.where(of_regressors(terms), "regressor", of_dates)


def holiday_terms(
    holidays: Holidays, days_a_period: float, first: int, last: int
) -> list[Term]:
    """Those of the holidays that fall between these days, or are still to come."""
    coming = np.unique(holidays["events"][holidays["days"] >= first - _AROUND]).tolist()
    if days_a_period > 4:  # a week may be dated by its start or by its end
        return [(HOLIDAY_PERIOD, event, lag) for event in coming for lag in (-1, 0, 1)]
    within = (holidays["days"] >= first - _AROUND) & (
        holidays["days"] <= last + _AROUND
    )
    seen = np.unique(holidays["events"][within]).tolist()
    terms = [(ANY_HOLIDAY, 0, 0), *((HOLIDAY, event, 0) for event in coming)]
    terms += [(ANY_HOLIDAY, 0, -1), (ANY_HOLIDAY, 0, 1), (BRIDGE_DAY, 0, 0)]
    terms += [(HOLIDAY_WEEKDAY, weekday, 0) for weekday in range(7)]
    terms += [(WEEKEND_HOLIDAY, event, 0) for event in seen]
    workdays = holidays.get("workdays", np.empty(0, dtype=np.int64))
    weekdays = np.unique((workdays[workdays >= first] + THURSDAY) % 7).tolist()
    terms += [(WORKDAY, weekday, 0) for weekday in weekdays]
    lags = [lag for lag in range(-_AROUND, _AROUND + 1) if lag]
    terms += [(HOLIDAY, event, lag) for event in seen for lag in lags]
    if days_a_period < 1 / 3:
        terms += [(HOLIDAY_HOURS, wave, 0) for wave in range(_HOUR_WAVES)]
    return terms


def dates_of_year(days: Ints) -> Ints:
    """31 times the month, plus the day, both from 0."""
    months = days.view("datetime64[D]").astype("datetime64[M]").view(np.int64)
    return months % 12 * 31 + days - first_days(months)


def days_of_month(days: Ints) -> Bools:
    """A row for each day: the 1st to the 31st, and then the three special ones."""
    months = days.view("datetime64[D]").astype("datetime64[M]").view(np.int64)
    first, last = first_days(months), first_days(months + 1) - 1
    opens = first + np.take([0, 0, 0, 0, 0, 2, 1], (first + THURSDAY) % 7)
    closes = last - np.take([0, 0, 0, 0, 0, 1, 2], (last + THURSDAY) % 7)
    special = days[:, None] == np.transpose([last, opens, closes])
    return np.hstack([(days - first)[:, None] == np.arange(31), special])


def year_terms(days: Ints) -> Floats:
    return wave_columns(days, 365.25, N_YEAR_TERMS // 2)


def columns_of(terms: Ints, periods: Days, holidays: Holidays | None) -> Floats:
    """A row for each period. No term is a regressor's."""
    margin = int(periods.length.max()) + _AROUND + 3
    days = np.arange(periods.first.min() - margin, periods.first.max() + 2 * margin)
    marks = _marks(terms, days, holidays)
    starts = periods.first - days[0]
    if periods.length.max() == 1:
        columns = marks[starts].astype(float)
    else:
        totals = marks.cumsum(axis=0, dtype=np.int32)
        lags = terms[:, 2] * (terms[:, 0] == HOLIDAY_PERIOD)
        counts, places = periods.length[:, None], np.arange(len(terms))
        begins = starts[:, None] - lags * counts - 1
        columns = 1.0 * (totals[begins + counts, places] - totals[begins, places])
        columns -= (terms[:, 0] == WEEKDAYS) * 4 * (counts // 28)
    if (by_year := terms[:, 0] == WEEK_BY_YEAR).any():
        waves = year_terms(periods.first)[:, terms[by_year, 2]]
        columns[:, by_year] = (columns[:, by_year] - 1 / 7) * waves
    for k in np.flatnonzero(terms[:, 0] == HOLIDAY_HOURS).tolist():
        harmonic, quarter = divmod(int(terms[k, 1]), 2)
        columns[:, k] *= np.cos(
            2 * np.pi * ((harmonic + 1) * periods.time_of_day - quarter / 4)
        )
    return columns


def _marks(terms: Ints, days: Ints, holidays: Holidays | None) -> Bools:
    """A row for each of some consecutive days. Those at the ends mean nothing."""
    kinds, which, lags = terms.T
    weekdays = (days + THURSDAY) % 7
    marks = np.zeros((len(days), len(terms)), dtype=bool)
    if (is_kind := kinds == DAY_OF_MONTH).any():
        marks[:, is_kind] = days_of_month(days)[:, which[is_kind]]
    if (is_kind := kinds == DATE).any():
        marks[:, is_kind] = dates_of_year(days)[:, None] == which[is_kind]
    is_kind = (kinds == WEEKDAYS) | (kinds == WEEK_BY_YEAR)
    marks[:, is_kind] = weekdays[:, None] == which[is_kind]
    if holidays is None:
        return marks
    events = np.zeros((len(days), len(holidays["names"])), dtype=bool)
    within = (holidays["days"] >= days[0]) & (holidays["days"] <= days[-1])
    events[holidays["days"][within] - days[0], holidays["events"][within]] = True
    holiday = np.count_nonzero(events[:, : holidays["n_alike"]], axis=1) > 0
    weekend, worked = weekend_days(holidays, days)
    free = holiday | weekend
    (named,) = ((kinds == ANY_HOLIDAY) | (kinds == HOLIDAY)).nonzero()
    busy = np.flatnonzero(events.any(axis=1))
    sources = np.c_[events[busy], holiday[busy]]
    rows, places = sources[:, np.where(kinds == HOLIDAY, which, -1)[named]].nonzero()
    places = named[places]
    rows = (busy[rows] + lags[places]) % len(days)
    marks[rows, places] = (lags[places] == 0) | ~holiday[rows]  # it is no other's eve
    marks[:, kinds == BRIDGE_DAY] = (np.roll(free, 1) & np.roll(free, -1) & ~free)[
        :, None
    ]
    marks[:, kinds == HOLIDAY_HOURS] = (holiday & ~weekend)[:, None]
    is_kind = kinds == HOLIDAY_WEEKDAY
    marks[:, is_kind] = holiday[:, None] & (weekdays[:, None] == which[is_kind])
    is_kind = kinds == WORKDAY
    marks[:, is_kind] = worked[:, None] & (weekdays[:, None] == which[is_kind])
    is_kind = kinds == WEEKEND_HOLIDAY
    marks[:, is_kind] = events[:, which[is_kind]] & weekend[:, None]
    marks[:, kinds == HOLIDAY_PERIOD] = events[:, which[kinds == HOLIDAY_PERIOD]]
    return marks


def name_of(term: Term, holidays: Holidays | None) -> str:
    """Of any but a regressor, in English whatever the locale."""
    kind, which, lag = term
    if kind in (ANY_HOLIDAY, HOLIDAY, WEEKEND_HOLIDAY, HOLIDAY_PERIOD):
        assert holidays is not None
        name = "any holiday" if kind == ANY_HOLIDAY else holidays["names"][which]
        if kind == WEEKEND_HOLIDAY:
            return f"{name} on a weekend"
        unit = "period" if kind == HOLIDAY_PERIOD else "day"
        count = f"{abs(lag)} {unit}s" if abs(lag) > 1 else unit
        return f"{count} {'after' if lag > 0 else 'before'} {name}" if lag else name
    if kind == DAY_OF_MONTH:
        special = {
            LAST_DAY: "last day",
            FIRST_BUSINESS_DAY: "first business day",
            LAST_BUSINESS_DAY: "last business day",
        }
        return f"{special.get(which, f'day {which + 1}')} of the month"
    if kind == DATE:
        return f"{which % 31 + 1} {MONTH_NAMES[which // 31][:3]}"
    return {
        BRIDGE_DAY: "bridge day",
        WORKDAY: f"working {_WEEKDAYS[which]}",
        WEEK_BY_YEAR: f"{_WEEKDAYS[which]} by time of year, wave {lag + 1}",
        HOLIDAY_WEEKDAY: f"holiday on a {_WEEKDAYS[which]}",
        HOLIDAY_HOURS: f"shape of a holiday's hours, wave {which + 1}",
        WEEKDAYS: f"extra {_WEEKDAYS[which]}",
    }[kind]
