"""Times that are easy to misread."""

import locale
import sys
import zoneinfo

import numpy as np
import pandas as pd
import pytest
import pytz
from numpy.testing import assert_allclose, assert_array_equal
from pandas import offsets

from skexpsmooth import (
    AutoES,
    HierarchicalForecaster,
    HoltES,
    PanelForecaster,
    SimpleES,
)

MONTHS = pd.date_range("2021-01-01", periods=24, freq="MS")
MODELS = {
    "alone": lambda: SimpleES(time_col="ds", regressors=[]),
    "panel": lambda: PanelForecaster(SimpleES()),
    "hierarchy": lambda: HierarchicalForecaster(SimpleES(), levels=[["unique_id"]]),
}


def frame_of(times):
    return pd.DataFrame(
        {"unique_id": "a", "ds": times, "y": np.sin(np.arange(len(times)))}
    )


def next_times(index, h):
    return list(SimpleES(0.5).fit(pd.Series(1.0, index)).forecast(h).index)


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d", "%b %Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m"]
)
def test_a_text_index_out_of_order(spelling):
    y = pd.Series(np.arange(24.0), MONTHS.strftime(spelling))
    assert_allclose(HoltES().fit(y).forecast(1), 24)
    with pytest.warns(UserWarning, match=r"\(row 1\) is earlier.*to_datetime"):
        HoltES().fit(y[::-1])
    with pytest.warns(UserWarning, match="X's index is text"):
        HoltES().fit(pd.DataFrame({"one": 1}, y.index[::-1]), y.to_numpy())


def mistyped(model, message, is_far=True):
    """A hierarchy holds every period in memory, so it refuses a far one."""
    if is_far and model is MODELS["hierarchy"]:
        return pytest.raises(ValueError, match=message + ".*typing error")
    return pytest.warns(UserWarning, match=message + ".*mistyped year")


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize(
    ("freq", "count", "row", "year"),
    [
        ("MS", 24, 23, 2202),
        ("MS", 600, 7, 2202),
        ("D", 90, 0, 2012),
        ("D", 4000, 50, 2041),
    ],
)
def test_a_mistyped_year(model, freq, count, row, year):
    times = list(pd.date_range("2021-01-01", periods=count, freq=freq))
    times[row] = times[row].replace(year=year)
    with mistyped(model, rf"{year}.*\(row {row}\)", is_far=count < 100):
        model().fit(frame_of(times))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_a_mistyped_year_in_an_update_and_transactions(model, rng):
    with mistyped(model, "2203.*row 0"):
        model().fit(frame_of(MONTHS)).partial_fit(frame_of([pd.Timestamp("2203")]))
    minutes = np.sort(rng.choice(20_000, 600, replace=False))
    minutes = np.union1d(minutes, minutes[::2] + 1)
    with pytest.warns(UserWarning, match=r"row \d.*aggregate_periods"):
        model().fit(frame_of(pd.Timestamp("2024") + pd.to_timedelta(minutes, "min")))


@pytest.mark.parametrize("count", [3, 14, 40])
@pytest.mark.parametrize(
    "freq",
    [
        *["bh", "2bh", "B", "2B", "3B", "5B", "SME", "BME", "WOM-3FRI"],
        offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
        offsets.CustomBusinessDay(2, weekmask="Sun Mon Tue Wed Thu"),
        offsets.CustomBusinessHour(start="07:30", end="12:30", weekmask="Tue Sat"),
        offsets.FY5253Quarter(weekday=5, startingMonth=1, qtr_with_extra_week=4),
    ],
    ids=str,
)
def test_the_frequency_of_an_index_holds(freq, count):
    index = pd.date_range("2001-01-01", periods=count + 15, freq=freq)
    assert next_times(index[:count], 15) == list(index[count:])
    assert next_times(index[:count][::-1], 15) == list(index[count:])
    wide = pd.DataFrame({"a": 1.0, "b": 2.0}, index[:count])
    assert list(PanelForecaster(SimpleES(0.5)).fit(wide).forecast(15).ds[:15]) == list(
        index[count:]
    )


@pytest.mark.parametrize("by_first_day", [True, False])
def test_retail_months_with_a_53rd_week(by_first_day):
    ends = pd.date_range(
        "1995", periods=40, freq=offsets.FY5253(weekday=5, startingMonth=1)
    )
    weeks = np.cumsum([0, *[4, 5, 4] * 4])[:-1]
    index = pd.DatetimeIndex(
        [
            end + pd.Timedelta(days=by_first_day + 7 * int(w))
            for end in ends
            for w in weeks
        ]
    )
    for first in range(0, 380, 7):
        assert next_times(index[first : first + 84], 14) == list(
            index[first + 84 :][:14]
        )


def test_nanoseconds_do_not_wrap():
    index = pd.date_range("2250", periods=10, freq="YS", unit="ns")
    assert [own.year for own in next_times(index, 6)] == list(range(2260, 2266))
    answer = PanelForecaster(SimpleES()).fit(frame_of(index)).forecast(6)
    assert answer.ds.dt.year.tolist() == list(range(2260, 2266))


@pytest.mark.parametrize("make", [pytz.timezone, zoneinfo.ZoneInfo])
@pytest.mark.parametrize(("freq", "count"), [("D", 30), ("D", 300), ("MS", 9)])
def test_zones_after_2037(make, freq, count):
    index = pd.date_range(
        "2037-10-01", periods=count + 290, freq=freq, tz=make("Europe/Paris")
    )
    assert list(map(str, next_times(index[:count], 290))) == list(
        map(str, index[count:])
    )


def test_a_system_without_zones(monkeypatch):
    zoneinfo.reset_tzpath([])
    zoneinfo.ZoneInfo.clear_cache()
    try:
        index = pd.date_range("2024-03-20", periods=20, tz=pytz.timezone("Europe/Oslo"))
        assert next_times(index[:8], 12) == list(index[8:])
        index = index.tz_convert(zoneinfo.ZoneInfo("Europe/Rome"))  # from the package
        assert next_times(index[:8], 12) == list(index[8:])
        model = SimpleES().fit(pd.Series(1.0, index))
        zoneinfo.ZoneInfo.clear_cache()
        for name in [name for name in sys.modules if name.startswith("tzdata")]:
            monkeypatch.setitem(sys.modules, name, None)
        with pytest.raises(ValueError, match="pip install tzdata"):
            model.forecast(1)
    finally:
        zoneinfo.reset_tzpath()


def test_the_date_system_of_serial_numbers_is_named():
    serials = (MONTHS - pd.Timestamp("1899-12-30")).days
    summary = SimpleES(time_col="ds").fit(frame_of(serials)[["ds", "y"]]).summary()
    assert "the 1900 date system" in " ".join(summary.split())


@pytest.mark.parametrize("weekmask", ["1111110", "1111100", "0111011"])
def test_a_weekday_that_was_always_closed(weekmask, rng):
    days = pd.bdate_range("2024-01-01", periods=120, freq="C", weekmask=weekmask)
    frame = frame_of(days.to_list()).assign(y=rng.normal(50, 3, 120))
    every_day = frame_of(pd.date_range(days[-1], periods=9)[1:])
    for model in (AutoES(time_col="ds", regressors=[]), PanelForecaster(AutoES())):
        next_open = every_day.assign(ds=every_day.ds.map(days.freq.rollforward))
        assert_array_equal(
            model.fit(frame).predict(every_day), model.predict(next_open)
        )
        with pytest.warns(UserWarning, match="left out"):
            model.partial_fit(every_day)


def test_text_does_not_depend_on_the_locale(monkeypatch):
    """`strptime` takes its names from here, so this stands in for a German system."""
    import _strptime

    names = _strptime._TimeRE_cache.locale_time
    for name in ("a_month", "f_month", "am_pm"):
        monkeypatch.setattr(names, name, ["mär"] * len(getattr(names, name)))
    assert locale.getlocale(locale.LC_TIME) == names.lang
    hours = pd.date_range("2019-03-31 09:30", periods=20, freq="h")
    for index, spelling in [
        (MONTHS, "%B %Y"),
        (hours, "%d %b %Y %I:%M %p"),
        (hours, "%Y%m%dT%H%M"),
        (hours, "%Y%m%dT%H%M%S"),
    ]:
        frame = frame_of(index[:-1].strftime(spelling))[["ds", "y"]]
        assert SimpleES().fit(frame).forecast(1).index[0] == index[-1]
