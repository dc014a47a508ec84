"""Holidays, and what dates alone show."""

import pickle
import sys

import holidays
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from long_frames import wide_panel
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

from skexpsmooth import AutoES, CalendarFeatures, HoltWinters, PanelForecaster
from skexpsmooth._time.holidays import holidays_of
from skexpsmooth._time.public_holidays import public_calendar
from skexpsmooth.plotting import EffectsDisplay, ExplanationDisplay

DAYS = pd.date_range("2019", "2024-12-31")
WEEK = np.array([1.1, 1.05, 1, 1, 1.15, 0.9, 0.8])[DAYS.day_of_week]


def on_holiday(country, region=None, name="", times=DAYS):
    table = holidays.country_holidays(
        country, region, range(2005, 2026), language="en_US"
    )
    dates = [day for day, own in table.items() if name in own]
    return times.normalize().isin(pd.to_datetime(dates))


def last_year(truth, rng, noise=0.03, **options):
    """The model, and its forecast of 2024 over the truth."""
    y = pd.Series(truth * rng.normal(1, noise, len(DAYS)), DAYS)[:"2023"]
    model = AutoES(**options).fit(y)
    return model, model.forecast(366) / np.asarray(truth)[-366:]


def test_eves_days_after_bridge_days_and_weekdays(rng):
    free, weekend = on_holiday("DE"), DAYS.day_of_week > 4
    off = free | weekend
    bridge = np.roll(off, 1) & np.roll(off, -1) & ~off
    truth = (
        500 * WEEK * np.where(free, np.where(weekend, 0.9, 0.5), 1) * (1 - 0.2 * bridge)
    )
    truth *= np.where(
        free, 1, (1 + 0.3 * np.roll(free, -1)) * (1 + 0.1 * np.roll(free, 1))
    )
    model, ratios = last_year(truth, rng, holidays="DE")
    assert_allclose(ratios, 1, atol=0.1)
    effects = pd.DataFrame(model.effects()).set_index("name")
    assert effects["effect"]["day before any holiday"] == pytest.approx(0.3, abs=0.04)
    assert effects["kind"]["bridge day"] == "holiday"


def test_a_holiday_not_yet_seen_borrows_from_the_others(rng):
    y = pd.Series(
        500 * WEEK * (1 - 0.5 * on_holiday("US")) * rng.normal(1, 0.03, len(DAYS)), DAYS
    )
    model = AutoES(holidays="US").fit(y["2023-01":"2023-10"])
    thanksgiving, usual = pd.to_datetime(["2023-11-23"]), pd.to_datetime(["2023-11-16"])
    assert model.predict(thanksgiving) == pytest.approx(250, rel=0.1)
    widths = [
        np.diff(model.predict_interval(day)) / model.predict(day)
        for day in (thanksgiving, usual)
    ]
    assert widths[0] > widths[1]


def test_own_events_beside_a_country_s(rng):
    fairs = pd.to_datetime([f"{2019 + k}-0{3 + k}-1{k}" for k in range(6)])
    truth = 500 * WEEK * (1 - 0.5 * on_holiday("FR")) * (1 + DAYS.isin(fairs))
    _, ratios = last_year(truth, rng, holidays=["FR", {"fair": fairs}])
    assert_allclose(ratios, 1, atol=0.1)


def test_a_holiday_has_its_own_shape_of_day(rng):
    hours = pd.date_range("2023-01-01", "2023-12-25 23:00", freq="h")
    daytime = np.sin(np.pi * hours.hour.to_numpy() / 24) ** 2
    works = ~on_holiday("US", times=hours) & (hours.day_of_week < 5)
    truth = 100 + 80 * daytime * works
    y = pd.Series(truth * rng.normal(1, 0.03, len(hours)), hours)
    assert_allclose(
        AutoES(holidays="US").fit(y[:-24]).forecast(24), truth[-24:], rtol=0.08
    )


@pytest.mark.parametrize(
    ("country", "name", "rule"),
    [
        ("DE", "Good Friday", {"rule": "W-SUN"}),
        ("DE", "Good Friday", {"rule": "W-MON", "closed": "left", "label": "left"}),
        ("DE", "Good Friday", {"rule": "MS"}),
        ("SG", "Chinese New Year", {"rule": "ME"}),
    ],
)
def test_a_moving_holiday_in_weeks_and_months(country, name, rule, rng):
    days = pd.date_range("2012-01-02", "2024-12-29")
    size = 5 if rule["rule"][0] == "W" else 10
    truth = pd.Series(1 + size * on_holiday(country, name=name, times=days), days)
    truth = 100 * truth.resample(**rule).mean()
    y = (truth * rng.normal(1, 0.02, len(truth)))[:"2022"]
    future = truth["2023":]
    assert_allclose(
        AutoES(holidays=country).fit(y).forecast(len(future)), future, rtol=0.09
    )


@pytest.mark.parametrize(
    ("marked", "name"),
    [
        (DAYS.day == 15, "day 15 of the month"),
        (DAYS.is_month_end, "last day of the month"),
        (
            DAYS.isin(pd.date_range("2019", "2025", freq="BME")),
            "last business day of the month",
        ),
        ((DAYS.month == 10) & (DAYS.day == 31), "31 Oct"),
    ],
    ids=["15th", "last", "last business day", "date"],
)
def test_dates_alone_show_a_recurring_day(marked, name, rng):
    model, ratios = last_year(500 * WEEK * (1 + 0.8 * marked), rng)
    assert_allclose(ratios, 1, atol=0.07)
    assert model.effects()["name"][model.effects()["effect"].argmax()] == name
    _, blind = last_year(500 * WEEK * (1 + 0.8 * marked), rng, calendar_effects=False)
    assert blind.min() < 0.7


def test_the_weekdays_in_a_month(rng):
    days = pd.date_range("2012", "2024-12-31")
    truth = (
        pd.Series(np.where(days.day_of_week < 5, 100.0, 10), days).resample("MS").sum()
    )
    y = truth[:-24] * rng.normal(1, 0.005, len(truth) - 24)
    assert_allclose(AutoES().fit(y).forecast(24), truth[-24:], rtol=0.015)


@pytest.mark.parametrize(("freq", "n"), [("D", 1100), ("W", 220), ("MS", 100)])
def test_data_without_them_lose_nothing(freq, n, rng):
    y = 100 + rng.standard_t(4, (40, n + 12)) * 5
    on, off = (
        wide_panel(AutoES(calendar_effects=flag), y[:, :n], freq).forecast(12)[
            "forecast"
        ]
        for flag in (True, False)
    )
    assert (
        abs(on - y[:, n:].ravel()).mean() < 1.005 * abs(off - y[:, n:].ravel()).mean()
    )


@pytest.mark.parametrize("library", [pd.DataFrame, pl.from_pandas])
def test_each_series_of_a_panel_has_its_region(library, rng):
    def rows(state, days):
        y = (
            100
            * (1 - 0.6 * on_holiday("DE", state, times=days))
            * rng.normal(1, 0.03, len(days))
        )
        return pd.DataFrame(
            {"unique_id": state, "ds": days, "land": f"DE-{state}", "y": y}
        )

    days = pd.date_range("2022", "2023-12-31")
    panel = PanelForecaster(AutoES(holidays_col="land"))
    panel.fit(library(pd.concat([rows("BY", days), rows("HH", days)])))
    panel.partial_fit(library(rows("BW", days)))
    epiphany = np.asarray(panel.forecast(6)["forecast"])[5::6]
    assert_allclose(epiphany, [40, 40, 100], rtol=0.1)
    assert panel.estimators_["BY"].forecast(6)[-1:].item() == epiphany[1]
    mixed = pd.concat(
        [rows("BY", days), rows("HH", days)[:1].assign(unique_id="BY", ds=DAYS[-1])]
    )
    with pytest.raises(ValueError, match=r"'BY'.*'DE-HH' at row 730.*one code"):
        panel.fit(mixed)


def test_a_saved_model_needs_no_package_even_to_refit(rng, monkeypatch):
    y = pd.Series(
        100 * (1 - 0.6 * on_holiday("IT")) * rng.normal(1, 0.03, len(DAYS)), DAYS
    )
    model = AutoES(holidays="IT").fit(y[:500])
    saved = pickle.dumps(model)
    expected = model.partial_fit(y[500:600]).forecast(300)
    holidays_of.cache_clear()
    public_calendar.cache_clear()
    monkeypatch.setitem(sys.modules, "holidays", None)
    assert_array_equal(
        pickle.loads(saved).partial_fit(y[500:600]).forecast(300), expected
    )
    with pytest.raises(ImportError, match="pip install holidays"):
        model.fit(y)


def test_names_do_not_follow_the_locale(monkeypatch):
    holidays_of.cache_clear()
    public_calendar.cache_clear()
    monkeypatch.setenv("LANGUAGE", "uk")
    assert "Good Friday" in holidays_of(("DE",))["names"]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("de", "Near ones are DE"),
        ("DE-BAY", "Near ones are DE-BY"),
        (5, "holidays must be a code"),
        (["2024-05-01"], "no ISO 3166 code"),
        ({"fair": ["1 May"]}, "'fair' to '1 May', which is no date"),
        ({"fair": [pd.NaT]}, "which is no date"),
    ],
)
def test_bad_holidays(value, message):
    with pytest.raises((ValueError, TypeError), match=message):
        AutoES(holidays=value).fit(pd.Series(WEEK[:30], DAYS[:30]))


def test_holidays_need_dates():
    with pytest.raises(ValueError, match="Holidays need dates"):
        AutoES(holidays="DE").fit(WEEK[:30])


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame])
def test_calendar_features_serve_a_classical_model(library, rng):
    truth = (500 * WEEK - 200 * on_holiday("DE") + 100 * (DAYS.day == 1))[:1100]
    X = library({"day": DAYS[:1100].to_numpy()})
    pipeline = make_pipeline(CalendarFeatures("DE"), HoltWinters(regressors="all"))
    pipeline.fit(X[:1000], truth[:1000] + rng.normal(0, 5, 1000))
    assert_allclose(pipeline.predict(X[1000:]), truth[1000:], rtol=0.05)
    wider = pipeline[0].transform(X)
    assert list(wider.columns) == list(pipeline[0].get_feature_names_out())
    assert_array_equal(
        wider["Good Friday"], on_holiday("DE", name="Good Friday")[:1100]
    )


def test_calendar_features_of_months_count_days():
    months = np.arange("2024-01", "2025-01", dtype="datetime64[M]")[:, None]
    features = CalendarFeatures("DE").fit(months)
    table = pd.DataFrame(
        features.transform(months), columns=features.get_feature_names_out()
    )
    assert table["any holiday"].tolist() == [1, 0, 1, 1, 3, 0, 0, 0, 0, 1, 0, 2]
    assert (table["extra Thursday"][1], table["extra Friday"][1]) == (1, 0)
    with pytest.raises(ValueError, match="needs two or more dates"):
        features.fit(np.arange(5)[:, None])


def test_the_plots_show_the_tables(rng):
    model, _ = last_year(500 * WEEK * (1 - 0.5 * on_holiday("DE")), rng, holidays="DE")
    bars = EffectsDisplay.from_estimator(model, most=3).ax_.patches
    assert_allclose([bar.get_width() for bar in bars], -50, atol=4)
    top, bottom = ExplanationDisplay.from_estimator(model, 5).axes_
    heights = np.sum(
        [[bar.get_height() for bar in bars] for bars in bottom.containers], 0
    )
    assert_allclose(top.lines[1].get_ydata() + heights, model.forecast(5))
    plt.close("all")


def test_a_holiday_on_a_fixed_date_is_not_put_down_to_the_calendar(rng):
    model, _ = last_year(
        500 * WEEK * (1 - 0.5 * on_holiday("DE", name="Labor")), rng, holidays="DE"
    )
    parts = pd.DataFrame(model.explain(366)).set_index("time").loc["2024-05-01"]
    assert (parts["holidays"], parts["calendar"]) == pytest.approx((-250, 0), abs=15)


def test_series_of_a_panel_may_have_steps_of_different_lengths(rng):
    steps = {"a": pd.date_range("1990", periods=30, freq="YS"), "b": DAYS[::3]}
    rows = {
        name: pd.Series(rng.normal(100, 3, len(days)) + 90 * (days.day == 15), days)
        for name, days in steps.items()
    }
    frame = pd.concat(rows, names=["unique_id", "ds"]).rename("y").reset_index()
    together = PanelForecaster(AutoES()).fit(frame).forecast(40)["forecast"]
    assert_allclose(together[40:], AutoES().fit(rows["b"]).forecast(40))
    assert together[40:].max() > 170


def marked(calendar, name, first, last):
    dates = pd.DataFrame({"ds": pd.date_range(first, last)})
    return dates["ds"][
        CalendarFeatures(calendar).fit_transform(dates)[name] > 0
    ].dt.date.tolist()


@pytest.mark.parametrize(
    "make",
    [
        lambda: holidays.DE(subdiv="BY"),
        lambda: holidays.DE(subdiv="BY", years=2024),
        lambda: holidays.financial_holidays("NYSE"),
        lambda: holidays.US(categories=("public", "unofficial")),
        lambda: holidays.DE() + holidays.FR(),
    ],
    ids=["empty", "filled", "market", "categories", "sum"],
)
def test_an_object_of_the_package_is_read_and_not_changed(make):
    given, known = make(), make()
    expected = [day for day in pd.date_range("2024", "2025-12-31").date if day in known]
    assert marked(given, "any holiday", "2024", "2025-12-31") == expected
    assert given == make()


def test_the_order_of_codes_does_not_matter():
    one, other = holidays_of(("SA", "DE")), holidays_of(("DE", "SA"))
    np.testing.assert_equal(one, other)


@pytest.mark.parametrize("code", ["JE", "KR", "TH", "CN", "SE"])
def test_a_day_in_lieu_goes_by_its_holiday_s_name(code):
    names = holidays_of((code,))["names"]
    words = "substitute day", "Alternative holiday", "in lieu", "substituted from"
    assert not [name for name in names if any(word in name for word in words)]
    assert "Sunday" not in names


def test_an_official_working_sunday(rng):
    known = holidays.CN(years=range(2019, 2025))
    truth = np.array([200 if known.is_working_day(day) else 50 for day in DAYS])
    _, ratios = last_year(truth, rng, holidays="CN")
    worked = DAYS[-366:].isin(pd.to_datetime(list(known.weekend_workdays)))
    assert_allclose(ratios[worked], 1, atol=0.15)


@pytest.mark.skipif(
    not hasattr(holidays.HolidayBase, "is_weekend"), reason="it knows one weekend"
)
def test_a_bridge_day_follows_the_weekend_of_its_time():
    """Saudi Arabia's moved from Thursday to Saturday in 2013."""
    events = ["SA", {"National Day Holiday": ["2012-05-08", "2014-05-07"]}]
    assert "National Day Holiday" in holidays_of(("SA",))["names"]
    assert (
        str(marked(events, "bridge day", "2012-05-01", "2012-05-31")[0]) == "2012-05-09"
    )
    assert (
        str(marked(events, "bridge day", "2014-05-01", "2014-05-31")[0]) == "2014-05-08"
    )


def test_ramadan_is_the_month_before_eid():
    days = marked("TR", "Ramadan", "2024", "2024-12-31")
    assert (str(days[0]), str(days[-1]), len(days)) == ("2024-03-11", "2024-04-09", 30)
    assert "Ramadan" not in holidays_of(("DE",))["names"]


@pytest.mark.parametrize("code", ["LK", "IN"])
def test_a_forecast_past_a_calendar_s_end_warns(code, rng):
    year = {"LK": holidays.LK().end_year, "IN": 2035}[code]
    dates = pd.date_range(f"{year}-01-01", f"{year}-12-20")
    model = AutoES(holidays=code).fit(pd.Series(rng.normal(100, 3, len(dates)), dates))
    model.forecast(11)
    with pytest.warns(UserWarning, match=f"known up to {year}, and row 11"):
        model.forecast(12)


def test_a_new_id_gets_the_calendar_that_was_saved(rng, monkeypatch):
    rows = pd.DataFrame({"ds": DAYS[:400], "y": rng.normal(100, 3, 400)})
    panel = PanelForecaster(AutoES(holidays="DE")).fit(rows.assign(unique_id="a"))
    panel = pickle.loads(pickle.dumps(panel))
    holidays_of.cache_clear()
    public_calendar.cache_clear()
    monkeypatch.setitem(sys.modules, "holidays", None)
    first, second = panel.partial_fit(rows.assign(unique_id="b")).estimators_.values()
    assert_array_equal(first.forecast(30), second.forecast(30))


def test_many_events_stay_small_and_too_many_are_refused(rng):
    events = {f"fair {k}": [DAYS[1 + 3 * k], DAYS[1500 + k]] for k in range(400)}
    lift = np.isin(np.arange(len(DAYS)), [1 + 3 * 7, 1507])
    y = pd.Series(100 * (1 + lift) * rng.normal(1, 0.02, len(DAYS)), DAYS)
    model = AutoES(holidays=events).fit(y[:1500])
    assert model.forecast(8).iloc[-1] == pytest.approx(200, rel=0.1)
    assert len(pickle.dumps(model)) < 300_000
    with pytest.raises(ValueError, match="5,001 events, and the limit is 5,000"):
        AutoES(holidays=dict.fromkeys(range(5001), "2020-01-01")).fit(y)
