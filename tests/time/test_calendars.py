"""The same series gives the same forecast in every form, on the user's own calendar."""

import datetime as dt
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from pandas.tseries.holiday import USFederalHolidayCalendar
from reference import seasonal_series

import skexpsmooth
from skexpsmooth import HoltES, HoltWinters, SimpleES

Y = seasonal_series(60, 12).round()
MONTHS = pd.date_range("2015-01-01", periods=66, freq="MS")
PLAIN = pd.DatetimeIndex(MONTHS.to_numpy())  # with no freq
EXPECTED = HoltWinters(season_length=12).fit(Y).forecast(6)

COLUMNS = {
    **{
        unit: MONTHS.to_numpy().astype(f"datetime64[{unit}]")
        for unit in ["M", "D", "h", "s", "ms", "ns"]
    },
    "dates": list(MONTHS.date),
    "datetimes": list(MONTHS.to_pydatetime()),
    "timestamps": np.array(list(MONTHS), dtype=object),
    "index": PLAIN,
    "series": pd.Series(PLAIN),
    "periods": MONTHS.to_period(),
    "period objects": list(MONTHS.to_period()),
    "categories": pd.Series(PLAIN).astype("category"),
    "zoned": PLAIN.tz_localize("America/New_York"),
    "arrow dates": pd.Series(MONTHS.date, dtype=pd.ArrowDtype(pa.date32())),
    "arrow times": pd.Series(PLAIN).astype(pd.ArrowDtype(pa.timestamp("s"))),
    "arrow zoned": pd.Series(PLAIN.tz_localize("Europe/Paris")).astype(
        pd.ArrowDtype(pa.timestamp("us", "Europe/Paris"))
    ),
    "polars dates": pl.DataFrame({"when": list(MONTHS.date)}),
    "polars zoned": pl.Series(list(MONTHS.to_pydatetime())).dt.replace_time_zone(
        "Europe/Paris"
    ),
    "pyarrow table": pa.table({"when": list(MONTHS.date)}),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_forms_of_dates(name):
    X = COLUMNS[name]
    model = HoltWinters().fit(X[:60], Y)
    assert_array_equal(model.forecast(6), EXPECTED)
    assert_array_equal(model.predict(X[62:]), EXPECTED[2:])


@pytest.mark.parametrize("freq", ["s", "min", "h", "D", "B", "W", "SMS", "MS", "BQE"])
def test_periods_of_32_bits_get_their_dates(freq):
    """They are NumPy 1's default on Windows."""
    dates = pd.date_range("2015", periods=90, freq=freq)
    axis = SimpleES().fit(dates[:60], Y)._index.axis()
    times = axis.times(np.arange(len(dates), dtype=np.int32))
    assert_array_equal(times.to_user(), dates.to_numpy())


@pytest.mark.parametrize(
    "spelling", ["%Y-%m", "%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ"]
)
@pytest.mark.parametrize(
    "frame", [pd.DataFrame, pl.DataFrame, lambda d: np.array([d["when"]]).T]
)
def test_iso_text_in_the_named_column(frame, spelling):
    X = frame({"when": list(MONTHS.strftime(spelling))})
    model = HoltWinters(time_col=0).fit(X[:60], Y)
    assert_array_equal(model.predict(X[62:]), EXPECTED[2:])


@pytest.mark.parametrize(
    "form",
    [
        list,
        lambda y: y.astype("f4"),
        lambda y: [None if v != v else Decimal(v) for v in y],
        np.ma.masked_invalid,
        pd.Series,
        pd.DataFrame,
        lambda y: pd.Series(y, dtype="Int64"),
        lambda y: pd.Series(y, dtype="Float64").astype(object),
        lambda y: pd.Series(y, dtype="float64[pyarrow]"),
        lambda y: pl.Series(y).fill_nan(None).cast(pl.Int32),
        lambda y: pl.DataFrame({"y": y}),
    ],
)
def test_forms_of_values(form):
    y = np.where(np.arange(60) == 17, np.nan, Y)
    expected = HoltWinters(season_length=12).fit(y).forecast(6)
    assert_array_equal(HoltWinters().fit(PLAIN[:60], form(y)).forecast(6), expected)


def span(start, freq, **options):
    return pd.date_range(start, periods=130, freq=freq, **options)


CALENDARS = {
    "month starts": (span("2001-01-01", "MS"), 12),
    "month ends": (span("2001-01-31", "ME"), 12),
    "mid-month": (span("2001-01-01", "MS") + pd.Timedelta(days=14, hours=9), 12),
    "the 30th": (
        pd.DatetimeIndex(
            [pd.Timestamp("2001-01-30") + pd.DateOffset(months=k) for k in range(130)]
        ),
        12,
    ),
    "first business days": (span("2001-01-01", "BMS"), 12),
    "last business days": (span("2001-01-01", "BME"), 12),
    "third Fridays": (span("2001-01-01", "WOM-3FRI"), 12),
    "last Mondays": (span("2001-01-01", pd.offsets.LastWeekOfMonth(weekday=0)), 12),
    "fiscal quarter ends": (span("2001-01-01", "QE-NOV"), 4),
    "fiscal quarter starts": (span("2001-01-01", "QS-FEB"), 4),
    "business quarter ends": (span("2001-01-01", "BQE"), 4),
    "half years": (span("1950-01-01", "6MS"), 2),
    "fiscal years": (span("1900-01-01", "YE-JUN"), 1),
    "Wednesdays": (span("2001-01-01", "W-WED"), 52),
    "Sundays": (span("2001-01-01", "W-SUN"), 52),
    "four weeks": (span("2001-01-01", "4W"), 13),
    "thirty days": (span("2001-01-01", "30D"), 1),
    "days": (span("2001-01-01", "D"), 7),
    "business days": (span("2001-01-03", "B"), 5),
    "Monday to Saturday": (span("2001-01-01", pd.offsets.CDay(weekmask="1111110")), 6),
    "hours": (span("2001-01-01", "h"), 24),
    "half hours": (span("2001-01-01", "30min"), 48),
    "days over a clock change": (span("2024-02-01", "D", tz="Europe/Berlin"), 7),
    "days up to a clock change": (span("2023-11-27", "D", tz="Europe/Berlin"), 7),
    "days that skip midnight": (
        span("2018-09-01", "D").tz_localize(
            "America/Sao_Paulo", nonexistent="shift_forward"
        ),
        7,
    ),
    "UTC days in a zone": (
        span("2024-02-01", "D", tz="UTC").tz_convert("Europe/Berlin"),
        7,
    ),
    "hours over spring": (span("2024-03-29", "h", tz="Europe/Berlin"), 24),
    "hours into autumn": (span("2024-10-22", "h", tz="Europe/Berlin"), 24),
    "dateutil zone": (lambda: span("2024-02-01", "D", tz="dateutil/Europe/Berlin"), 7),
    "fixed offset": (span("2024-02-01", "D", tz="+05:30"), 7),
    "fiscal periods": (pd.period_range("1990Q1", periods=130, freq="Q-MAR"), 4),
    "weekly periods": (pd.period_range("2001-01-01", periods=130, freq="W-THU"), 52),
}


def calendar(name):
    index, season = CALENDARS[name]
    try:
        return index() if callable(index) else index, season
    except AttributeError as error:  # some versions cannot read dateutil's zone files
        pytest.skip(f"pandas rejects this zone: {error}")


@pytest.mark.parametrize("name", CALENDARS)
def test_the_forecast_continues_the_calendar(name, rng):
    index, season = calendar(name)
    y = pd.Series(rng.normal(size=120).cumsum(), index[:120])
    expected = HoltES(0.5, 0.1).fit(y.to_numpy()).forecast(10)
    for rows in (np.arange(120), np.arange(120)[::-1], rng.permutation(120)):
        model = HoltES(0.5, 0.1).fit(y.iloc[rows])
        assert list(model.forecast(10).index) == list(index[120:])
        assert list(map(str, model.forecast(10).index)) == list(map(str, index[120:]))
        assert_array_equal(model.forecast(10), expected)
        assert_array_equal(model.predict(index[123:]), expected[3:])
        assert list(pd.DataFrame(model.components())["time"]) == list(index[:120])
    assert model._index.usual_seasons()[0] == season


@pytest.mark.parametrize("name", CALENDARS)
def test_skipped_periods_are_missing_values(name, rng):
    index, y = calendar(name)[0][:120], rng.normal(size=120).cumsum()
    kept = np.delete(np.arange(120), [1, 30, 31, 32, 118])
    holes = np.where(np.isin(np.arange(120), kept), y, np.nan)
    assert_array_equal(
        HoltES().fit(index[kept], y[kept]).forecast(3), HoltES().fit(holes).forecast(3)
    )


def test_business_days_with_holidays():
    days = pd.bdate_range("2023-10-02", "2024-01-31")
    y = pd.Series(seasonal_series(len(days), 5), days)
    holidays = USFederalHolidayCalendar().holidays(days[0], days[-1])
    model = HoltWinters().fit(y.drop(holidays, errors="ignore"))
    assert model.season_length_ == 5
    expected = HoltWinters(season_length=5).fit(y.mask(days.isin(holidays)).to_numpy())
    assert_array_equal(model.forecast(3), expected.forecast(3))
    assert model.forecast(3).index.day.tolist() == [1, 2, 5]


@pytest.mark.parametrize("offset", [pd.offsets.CBMonthBegin, pd.offsets.CBMonthEnd])
def test_holidays_move_a_first_or_last_business_day(offset):
    moved = pd.date_range(
        "2017", periods=66, freq=offset(calendar=USFederalHolidayCalendar())
    )
    model = HoltWinters().fit(moved[:60], Y)
    assert_array_equal(model.predict(moved[60:]), EXPECTED)


@pytest.mark.parametrize("freq", ["D", "h"])
def test_iso_offsets_across_a_clock_change(freq):
    index = pd.date_range("2024-03-29", periods=66, freq=freq, tz="Europe/Berlin")
    X = pd.DataFrame({"when": [moment.isoformat() for moment in index]})
    model = HoltWinters(season_length=12, time_col="when").fit(X[:60], Y)
    assert_array_equal(model.predict(X[60:]), EXPECTED)


def test_a_known_frequency_settles_a_short_series():
    week = pd.Series([1.0, 2, 3, 4, 5], pd.bdate_range("2024-01-01", periods=5))
    assert SimpleES().fit(week).forecast(1).index[0] == pd.Timestamp("2024-01-08")
    quarter = pd.Series([1.0], pd.period_range("2024Q4", periods=1, freq="Q"))
    assert SimpleES().fit(quarter).forecast(1).index[0] == pd.Period("2025Q1")


def test_a_single_date_learns_its_step_from_the_next():
    model = SimpleES(0.5).fit(PLAIN[:1], [4])
    assert model.forecast(2).tolist() == model.predict(PLAIN[1:3]).tolist() == [4, 4]
    assert model.partial_fit(PLAIN[1:2], [6]).forecast(1).index[0] == PLAIN[2]


def replaced(items, row, item):
    return [item if i == row else old for i, old in enumerate(items)]


DATES = list(MONTHS[:60].date)
CODED = [int(text) for text in MONTHS[:60].strftime("%Y%m")]
MINUTES = pd.date_range("2024-01-01", periods=60, freq="min")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (
            replaced(DATES, 9, DATES[3]),
            "2015-04-01 is repeated.*rows 3 and 9.*Aggregate",
        ),
        (replaced(DATES, 9, None), "missing.*row 9"),
        (replaced(MONTHS[:60], 9, pd.NaT), "missing.*row 9"),
        (replaced(range(60), 9, np.nan), "missing.*row 9"),
        (replaced(DATES, 9, dt.date(2015, 10, 17)), r"2015-10-17 \(row 9.*1 month"),
        (replaced(DATES, 0, dt.date(2015, 1, 9)), r"2015-01-09 \(row 0"),
        (
            replaced(span("2001", "W")[:60], 9, pd.Timestamp("2001-03-12")),
            "row 9.*7 day",
        ),
        (
            replaced(MINUTES, 9, MINUTES[9] + pd.Timedelta(seconds=30)),
            "row 9.*1 minute",
        ),
        (replaced(range(60), 9, 9.4), r"9.4 \(row 9"),
        (
            replaced(MINUTES, 59, pd.Timestamp("2204-01-01 00:59")),
            "skip 94,.*mistyped year",
        ),
        (replaced(MINUTES, 59, pd.Timestamp("2025-01-01 00:59")), "mistyped year"),
        (list(MONTHS[:60].strftime("%d/%m/%y")), "'01/01/15' at row 0.*four digits"),
        (
            replaced(MONTHS[:60].strftime("%Y-%m-%d"), 9, "2015-13-01"),
            "'2015-13-01' at row 9",
        ),
        (replaced(CODED, 9, 201599), r"YYYYMM.*201599 \(row 9"),
    ],
)
def test_ambiguous_times(times, message):
    with pytest.raises(ValueError, match=message):
        SimpleES(time_col="when").fit(pd.DataFrame({"when": times}), Y)


def test_x_and_y_must_line_up():
    frame = pd.DataFrame({"when": PLAIN[:60], "y": Y})
    dated = frame.set_index("when")
    for X, y in [
        (frame[["when"]], frame.y[::-1]),
        (dated[[]], dated.y[::-1]),
        (dated[[]], dated.y.shift(1, freq="MS")),
        (frame[["when"]], dated.y[::-1]),
    ]:
        with pytest.raises(ValueError, match="different indexes"):
            SimpleES().fit(X, y)
    assert_array_equal(
        HoltWinters().fit(frame[["when"]], dated.y).forecast(6), EXPECTED
    )
    with pytest.raises(ValueError, match="not in the order"):
        SimpleES().fit(np.arange(60)[:, None], dated.y[::-1])


def test_other_ambiguities():
    with pytest.raises(ValueError, match=r"several date columns.*time_col"):
        SimpleES().fit(pd.DataFrame({"a": PLAIN[:60], "b": PLAIN[:60]}), Y)
    with pytest.raises(ValueError, match="with a time zone, but"):
        SimpleES().fit(PLAIN[:60], Y).predict(PLAIN[60:].tz_localize("UTC"))


def test_datetime64_needs_no_pandas():
    script = """
import sys
sys.modules.update(pandas=None, polars=None, matplotlib=None, tqdm=None)
import numpy as np, skexpsmooth, skexpsmooth.plotting
ends = np.arange("2020-02", "2024-02", dtype="datetime64[M]").astype("datetime64[D]") - 1
y = np.arange(48) % 12
model = skexpsmooth.HoltWinters().fit(ends[:40], y[:40])
print(model.predict(ends[45:]).round(), model.components()["time"][1])
skexpsmooth.backtest(model, ends[:, None], y, cv=1, verbose=True)
"""
    home = Path(skexpsmooth.__file__).parents[1]
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=home
    )
    assert result.stdout.strip() == "[ 9. 10. 11.] 2020-02-29", result.stderr
    assert "1/1 folds" in result.stderr
