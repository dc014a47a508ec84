"""Opening hours, changes of clocks, and the uneven calendars of business."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skexpsmooth import AutoES, HoltWinters, PanelForecaster, SimpleES, decompose
from skexpsmooth._time import zones


def model(**options):
    return HoltWinters(0.2, gamma=0.2, trend=None, init="heuristic", **options)


def retail(month, variation, weeks, first_day=False):
    """From pandas' own 52- and 53-week years."""
    year = pd.offsets.FY5253(weekday=5, startingMonth=month, variation=variation)
    ends = pd.date_range("2010-06", periods=15, freq=year)
    steps = pd.to_timedelta(7 * np.cumsum([0, *weeks[:-1]]) + first_day, "D")
    return pd.DatetimeIndex([end + step for end in ends for step in steps])


def year_weeks(count, first=0):
    days = pd.to_timedelta(first + 7 * np.arange(count), "D")
    return pd.DatetimeIndex(
        [pd.Timestamp(y, 1, 1) + d for y in range(2017, 2022) for d in days]
    )


def opening(freq, is_open, **options):
    times = pd.date_range("2024-03-06", "2024-04-20", freq=freq, **options)
    return times[is_open(times.day_of_week, times.hour)]


DAYS = pd.date_range("2018", "2022")
CALENDARS = {
    "1st and 15th": (pd.date_range("2019", periods=110, freq="SMS"), 24),
    "15th and last": (pd.date_range("2019", periods=110, freq="SME"), 24),
    "thirds of months": (DAYS[DAYS.day.isin([1, 11, 21])], 36),
    "4-4-5 ends": (retail(12, "last", (4, 4, 5) * 4), 12),
    "4-5-4 starts": (retail(1, "nearest", (4, 5, 4) * 4, True), 12),
    "5-4-4 ends": (retail(8, "nearest", (5, 4, 4) * 4), 12),
    "4-4-5, no 53rd week": (
        pd.Timestamp("2010-01-02") + pd.to_timedelta(np.cumsum([28, 28, 35] * 60), "D"),
        12,
    ),
    "13 periods": (retail(12, "nearest", (4,) * 13), 13),
    "52 weeks": (year_weeks(52), 52),
    "53 weeks": (year_weeks(53), 53),
    "52 week ends": (year_weeks(52, 6), 52),
    "three days a week": (DAYS[DAYS.day_of_week.isin([0, 2, 4])], 3),
    "shop": (opening("30min", lambda d, h: (d < 6) & (h >= 9) & (h < 16)), 14),
    "every day": (opening("h", lambda d, h: (h >= 6) & (h < 22)), 16),
    "weekdays, all hours": (opening("h", lambda d, h: d < 5), 24),
    "lunch break": (
        opening("h", lambda d, h: (d < 5) & h.isin([9, 10, 11, 14, 15])),
        5,
    ),
    "short Saturdays": (
        opening(
            "h", lambda d, h: (h >= 9) & (h < np.select([d < 5, d == 5], [17, 13]))
        ),
        44,
    ),
    "three readings": (opening("h", lambda d, h: h.isin([7, 12, 19])), 3),
    "zoned shop": (
        opening("h", lambda d, h: (d < 6) & (h >= 9) & (h < 17), tz="Europe/Paris"),
        8,
    ),
}


@pytest.mark.parametrize("name", CALENDARS)
def test_the_result_is_that_of_consecutive_periods(name, rng):
    times, season = CALENDARS[name]
    n = len(times) - 20
    y = rng.normal(size=n) + np.arange(n) % season
    y[[5, 40]] = np.nan
    expected = model(season_length=season).fit(y).forecast(20)
    rows = rng.permutation(np.flatnonzero(~np.isnan(y)))

    fitted = pickle.loads(pickle.dumps(model().fit(pd.Series(y, times[:n]).iloc[rows])))
    assert fitted.season_length_ == season
    assert list(fitted.forecast(20).index) == list(times[n:])
    assert_array_equal(fitted.forecast(20), expected)
    assert_array_equal(fitted.predict(times[n + 3 :]), expected[3:])
    assert_allclose(
        fitted.partial_fit(times[n : n + 9], expected[:9]).forecast(11), expected[9:]
    )

    one = pd.DataFrame({"ds": times[rows], "y": y[rows]})
    frame = pd.concat([one.assign(unique_id=label) for label in "ab"])
    for long in (frame, pl.from_pandas(frame)):
        result = PanelForecaster(model()).fit(long).forecast(20)
        assert list(result["ds"])[20:] == list(times[n:])
        assert_allclose(result["forecast"][20:], expected)


SHOP = CALENDARS["shop"][0]
VISITS = pd.Series(np.arange(len(SHOP)) % 14.0, SHOP)


def test_a_closed_time_gets_the_answer_of_the_next_open_one():
    night = SHOP[-1].normalize() + pd.Timedelta(hours=23)
    fitted = model().fit(VISITS)
    assert fitted.predict(pd.DatetimeIndex([night])) == fitted.forecast(1).iloc[0]
    panel = PanelForecaster(model()).fit(VISITS.to_frame("a"))
    asked = pd.DataFrame({"unique_id": ["a"], "ds": [night]})
    assert_allclose(panel.predict(asked), fitted.forecast(1))
    with pytest.warns(UserWarning, match="outside the opening hours"):
        assert_array_equal(
            model()
            .fit(VISITS)
            .partial_fit(asked[["ds"]].set_index("ds"), [9])
            .forecast(3),
            fitted.forecast(3),
        )
    with pytest.warns(UserWarning, match="outside the opening hours"):
        assert_allclose(
            panel.partial_fit(asked, [9]).forecast(3)["forecast"], fitted.forecast(3)
        )


@pytest.mark.parametrize(("given", "periods"), [(48, 14), (14, 14), (336, 84)])
def test_a_season_in_steps_of_the_clock_counts_open_periods(given, periods):
    assert model(season_length=given).fit(VISITS).season_length_ == periods


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6])
@pytest.mark.parametrize("days", [3, 15, 40])
def test_random_gaps_are_not_closed_times(share, days, rng):
    times = pd.date_range("2024-04-01", periods=24 * days, freq="h")
    for _ in range(10):
        kept = np.r_[True, True, rng.random(len(times) - 3) > share, True]
        fitted = SimpleES(0.5).fit(times[kept], np.ones(kept.sum()))
        assert len(fitted.fitted_values_) == len(times)


def test_a_panel_may_mix_opening_hours():
    always = pd.date_range(SHOP[0], SHOP[-1], freq="30min")
    frame = pd.concat(
        pd.DataFrame({"unique_id": i, "ds": t, "y": t.hour})
        for i, t in enumerate([always, SHOP])
    )
    assert PanelForecaster(model()).fit(frame).results()["season_length"].tolist() == [
        48,
        14,
    ]


def by_the_clock(start, zone, freq):
    times = pd.date_range(start, periods=24 * 30, freq=freq, tz=zone)
    return pd.Series(20.0 + 40 * (times.hour == 8) + times.hour, times)


CHANGES = [
    ("2024-03-10", "Europe/Paris", "h"),
    ("2024-10-06", "Europe/Paris", "h"),
    ("2024-10-13", "America/New_York", "h"),
    ("2024-03-28", "Australia/Sydney", "30min"),
]


def spelt(times):
    """A time in a repeated hour equals none whose zone is from another library."""
    return [time.isoformat() for time in times]


@pytest.mark.parametrize("change", CHANGES, ids=str)
@pytest.mark.parametrize("offset", [-30, -1, 0, 1, 2, 3, 60])
def test_seasons_follow_the_local_clock(change, offset):
    y = by_the_clock(*change)
    wall = y.index.tz_localize(None)
    n = offset + int(np.flatnonzero(np.diff(wall) != wall[1] - wall[0])[0]) + 1
    fitted = pickle.loads(pickle.dumps(model().fit(y[:n])))
    forecast = fitted.forecast(70)
    assert list(forecast.index) == list(y.index[n : n + 70])
    assert_allclose(forecast, y[n : n + 70], atol=0.5)
    assert_array_equal(fitted.predict(y.index[n : n + 70]), forecast)
    sheet = pd.DataFrame(fitted.components())
    assert list(sheet["time"]) == list(y.index[:n])
    assert_array_equal(sheet["y"], y[:n])
    for row in range(n, n + 6):
        fitted.partial_fit(y[row : row + 1])
    assert_array_equal(fitted.components()["y"], y[: n + 6])
    assert fitted.forecast(1).index[0] == y.index[n + 6]

    frame = pd.concat(
        pd.DataFrame({"unique_id": i, "ds": y.index[:n], "y": y[:n].to_numpy()})
        for i in "ab"
    )
    for long in (frame.sample(frac=1, random_state=0), pl.from_pandas(frame)):
        panel = PanelForecaster(model()).fit(long)
        assert spelt(panel.forecast(70)["ds"])[70:] == spelt(forecast.index)
        assert_allclose(panel.forecast(70)["forecast"][70:], forecast)
        assert spelt(panel.components()["ds"]) == spelt(y.index[:n]) * 2


@pytest.mark.parametrize("change", CHANGES, ids=str)
def test_local_hours_without_a_zone_or_with_offsets(change, rng):
    y = by_the_clock(*change) + rng.normal(size=720)
    expected = model().fit(y).forecast(30)
    naive = y.tz_localize(None)
    assert_array_equal(model().fit(naive).forecast(30), expected)
    text = pd.DataFrame({"ds": [time.isoformat() for time in y.index]})
    assert_array_equal(model().fit(text, y.to_numpy()).forecast(30), expected)
    panel = PanelForecaster(model()).fit(
        pd.DataFrame({"a": naive.to_numpy(), "b": 1}, naive.index)
    )
    assert_allclose(panel.forecast(30)["forecast"][:30], expected)
    assert_array_equal(decompose(y, 48)["y"], y)
    assert len(AutoES().fit(y).fitted_values_) == len(y)


def test_regressors_across_a_clock_change(rng):
    y = by_the_clock(*CHANGES[1])
    frame = pd.DataFrame({"unique_id": 1, "ds": y.index, "x": rng.normal(size=720)})
    frame["y"] = y.to_numpy() + 3 * frame["x"]
    panel = PanelForecaster(model(regressors=["x"])).fit(frame[:490])
    assert_allclose(
        panel.forecast(40, frame)["forecast"], frame["y"][490:530], atol=0.1
    )


def test_an_hour_repeated_on_an_ordinary_night_is_refused():
    times = pd.date_range("2024-06-10", periods=50, freq="h")
    with pytest.raises(ValueError, match=r"2024-06-11T02(:00)? is repeated"):
        SimpleES().fit(times.insert(26, times[26]), np.ones(51))


@pytest.mark.parametrize(
    "zone", ["Europe/Dublin", "America/Sao_Paulo", "Australia/Lord_Howe"]
)
def test_local_times_are_those_of_pandas(zone):
    times = pd.date_range("2015", "2020", freq="30min", tz=zone, unit="us")
    wall = zones.to_wall(times.asi8, zone)
    assert_array_equal(wall, times.tz_localize(None).asi8)
    back = [
        zones.from_wall(wall, zone, second) == times.asi8 for second in (False, True)
    ]
    assert np.any(back, axis=0).all()


@pytest.mark.parametrize("freq", ["10s", "min", "5min", "h", "D", "B", "shop"])
def test_readings_a_little_off_their_step(freq, rng):
    clean = (
        SHOP[:306]
        if freq == "shop"
        else pd.date_range("2024-05-06", periods=306, freq=freq)
    )
    most = 1.5 if freq == "10s" else 8
    times = clean + pd.to_timedelta(rng.uniform(-most, most, 306).round(1), "s")
    y = rng.normal(size=300)
    expected = model(season_length=7).fit(clean[:300], y).forecast(6)
    fitted = model(season_length=7).fit(times[:300], y)
    assert list(fitted.forecast(6).index) == list(clean[300:])
    assert_array_equal(fitted.predict(times[300:]), expected)
    frame = pl.DataFrame(
        {
            "unique_id": [1] * 300 + [2] * 300,
            "ds": np.r_[times[:300], clean[:300]],
            "y": np.r_[y, y],
        }
    )
    result = PanelForecaster(model(season_length=7)).fit(frame).forecast(6)
    assert_allclose(result["forecast"], np.tile(expected, 2))
