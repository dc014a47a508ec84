"""Dates as text or numbers give the result of the clean column."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import seasonal_series

from skexpsmooth import (
    HoltWinters,
    PanelForecaster,
    RollingOriginSplit,
    SimpleES,
    backtest,
)
from skexpsmooth.metrics import make_forecast_scorer

N = 110
Y = seasonal_series(N, 4)
MONTHS = pd.date_range("1949-01-01", periods=N + 6, freq="MS")
QUARTERS = pd.date_range("1980-01-01", periods=N + 6, freq="QS")
MONDAYS = pd.date_range("2019-01-07", periods=N + 6, freq="W-MON")
DAYS = pd.date_range("2019-11-03", periods=N + 6)
HOURS = pd.date_range("2019-12-30", periods=N + 6, freq="h")
SERIALS = (MONTHS - pd.Timestamp("1899-12-30")).days
SECONDS = (MONTHS + pd.DateOffset(years=50) - pd.Timestamp("1970")) // pd.Timedelta(
    "1s"
)


def spelled(clean, *layouts):
    return {
        f"{clean.freqstr} {layout}": (clean, clean.strftime(layout))
        for layout in layouts
    }


CASES = {
    **spelled(
        MONTHS, "%Y/%m/%d", "%d %b %Y", "%b %Y", "%B %Y", "%YM%m", "%Y%m", "%m/%Y"
    ),
    **spelled(MONTHS, "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y-%b", "%Y%m%d"),
    **spelled(DAYS, "%d-%m-%Y", "%m/%d/%Y", "%B %d, %Y", "%a, %d %b %Y", "%d%b%Y"),
    **spelled(HOURS, "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p", "%Y%m%d%H"),
    **spelled(MONDAYS, "%G-W%V", "%GW%V", "%G%V", "%G-W%V-1"),
    "1980Q1": (QUARTERS, QUARTERS.to_period().astype(str)),
    "Q1 1980": (QUARTERS, QUARTERS.to_period().strftime("Q%q %Y")),
    "19801": (QUARTERS, QUARTERS.year * 10 + QUARTERS.quarter),
    "no padding": (DAYS, [f"{d.day}/{d.month}/{d.year}" for d in DAYS]),
    "case and spaces": (
        MONTHS,
        [
            (f" {t.lower()}", f"{t.upper()}\xa0 ")[i % 2]
            for i, t in enumerate(MONTHS.strftime("%d  %b %Y"))
        ],
    ),
    "YYYYMM": (MONTHS, MONTHS.strftime("%Y%m").astype(int)),
    "YYYYMM floats": (MONTHS, MONTHS.strftime("%Y%m").astype(float)),
    "YYYYMMDD months": (MONTHS, MONTHS.strftime("%Y%m%d").astype(int)),
    "YYYYMMDD days": (DAYS, DAYS.strftime("%Y%m%d").astype(int)),
    "YYYYWW": (MONDAYS, MONDAYS.strftime("%G%V").astype(int)),
    "serials": (MONTHS, SERIALS),
    "epoch seconds": (MONTHS + pd.DateOffset(years=50), SECONDS),
    "epoch milliseconds": (MONTHS + pd.DateOffset(years=50), SECONDS * 1000),
}


def model(**options):
    return HoltWinters(0.3, 0.1, 0.2, init="heuristic", **options)


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("name", CASES)
def test_alone_and_in_a_panel(name, library):
    clean, column = CASES[name]
    expected = model().fit(clean[:N], Y).forecast(6)
    X = library.DataFrame({"ds": list(column)})
    for time_col in ("ds", None):
        fitted = model(time_col=time_col).fit(X[:N], Y)
        assert_array_equal(fitted.forecast(6), expected)
        assert_array_equal(fitted.predict(X[N + 2 : N + 3]), expected[2:3])
    fitted.partial_fit(X[N : N + 1], expected.to_numpy()[:1])
    assert_allclose(fitted.forecast(5), expected[1:])

    long = library.DataFrame(
        {"unique_id": [1] * N + [2] * N, "ds": list(column[:N]) * 2}
    )
    result = PanelForecaster(model()).fit(long, np.r_[Y, Y]).forecast(6)
    assert_array_equal(result["ds"].to_numpy()[6:], clean[N:])
    assert_allclose(result["forecast"][6:], expected)


def test_the_error_names_both_readings():
    X = pd.DataFrame({"when": MONTHS[:12].strftime("%d/%m/%Y")})
    with pytest.raises(
        ValueError, match=r"row 1.*1949-02-01 day-first and 1949-01-02 month-first"
    ):
        SimpleES().fit(X, Y[:12])


def test_mixed_orders_are_refused():
    texts = list(DAYS[:40].strftime("%d/%m/%Y"))
    texts[15] = DAYS[15].strftime("%m/%d/%Y")
    with pytest.raises(ValueError, match=r"'11/18/2019' at row 15.*if read day first"):
        SimpleES().fit(pd.DataFrame({"when": texts}), Y[:40])


def test_one_year_of_coded_months_goes_on_into_the_next():
    X = np.arange(201501, 201513)[:, None]
    fitted = model(seasonal=None).fit(X, Y[:12])
    assert fitted.predict([[201602]]) == fitted.forecast(2)[1]


def test_coded_quarters_that_passed_for_a_count_are_refused_later():
    with pytest.raises(ValueError, match=r"20201, which look like dates"):
        SimpleES().fit(np.arange(20191, 20195)[:, None], Y[:4]).predict([[20201]])


@pytest.mark.parametrize("first", [1, 1949, 200_001, 20_190_101, 1_600_000_000])
def test_plain_counts_stay_numbers(first):
    X = first + np.arange(N)[:, None]
    assert_array_equal(SimpleES().fit(X, Y).components()["time"], X[:, 0])


def test_epoch_seconds_of_local_midnights_name_the_conversion():
    local = (MONTHS[:N] + pd.DateOffset(years=50)).tz_localize("Europe/Paris")
    with pytest.raises(
        ValueError, match=r"epoch seconds on a step of months.*unit='s'"
    ):
        SimpleES(time_col=0).fit(local.as_unit("s").asi8[:, None], Y)


def test_text_that_labels_many_rows_is_not_their_time():
    X = pd.DataFrame({"month": DAYS[:N].strftime("%b %Y"), "shop": 1})
    assert_array_equal(SimpleES(regressors=[]).fit(X, Y).components()["time"], range(N))


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("blank", [None, "", " "])
@pytest.mark.parametrize("name", ["MS %b %Y", "YYYYMM", "dates"])
def test_empty_rows_are_passed_over(name, blank, library):
    times = list(MONTHS.date if name == "dates" else CASES[name][1])[:N]
    blank = blank if isinstance(times[0], str) else None
    columns = {"unique_id": ["a"] * N, "ds": times, "y": Y.tolist()}
    clean = library.DataFrame(columns)
    for key, column in columns.items():
        for row in (N, N - 2, 50, 0):
            column.insert(row, None if key == "y" else blank)
    frame = library.DataFrame(columns)
    expected = model().fit(MONTHS[:N], Y)
    fitted = model().fit(frame[["ds", "y"]])
    assert_array_equal(fitted.forecast(6), expected.forecast(6))
    assert fitted.score(frame[["ds", "y"]]) == expected.score(MONTHS[:N], Y)
    panel = PanelForecaster(model())
    assert_allclose(panel.fit(frame).forecast(6)["forecast"], expected.forecast(6))
    assert make_forecast_scorer()(panel, frame) == make_forecast_scorer()(panel, clean)
    cv = RollingOriginSplit(2, test_size=3, time_col="ds")
    assert_array_equal(*(backtest(panel, f, cv=cv)["y_pred"] for f in (frame, clean)))


def test_messages_count_the_empty_rows():
    frame = pd.DataFrame(
        {"unique_id": [None, 1, 1, 1], "ds": [None, 1, 2, 2], "y": [None, 1, 2, 3]}
    )
    for estimator in (SimpleES(time_col="ds"), PanelForecaster(SimpleES())):
        with pytest.raises(ValueError, match="rows 2 and 3"):
            estimator.fit(frame)
