"""A file as people save it gives the result of a clean one, or names the cause."""

import io
import re
import unicodedata

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from skexpsmooth import (
    CalendarFeatures,
    HierarchicalForecaster,
    HoltES,
    PanelForecaster,
    SimpleES,
    aggregate_periods,
)

DAYS = pd.date_range("2024-01-01", periods=40)
SALES = pd.DataFrame({"unique_id": "tea", "ds": DAYS, "y": np.arange(40.0)})
CSV = SALES.to_csv(index=False)


def serials(dates):
    return (dates - pd.Timestamp("1899-12-30")).days


@pytest.mark.parametrize("year", [2042, 2025, 1924])
@pytest.mark.parametrize("freq", ["D", "MS"])
def test_a_receipt_with_a_mistyped_year_draws_a_warning(year, freq):
    frame = SALES.copy()
    frame.loc[7, "ds"] = pd.Timestamp(year, 12, 24)
    with pytest.warns(UserWarning, match=rf"{year}-12-24 \(row 7\).*mistyped year"):
        aggregate_periods(frame, freq)


def test_yearly_receipts_draw_none():
    frame = SALES[:8].assign(ds=pd.date_range("2010", periods=8, freq="YS"))
    assert len(aggregate_periods(frame, "MS")) == 85


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
def test_blank_receipts_are_passed_over(read):
    def periods(text):
        return pd.DataFrame(
            dict(aggregate_periods(read(io.StringIO(text)), "W").to_dict())
        )

    header, rest = CSV.split("\n", 1)
    assert_frame_equal(periods(f"{header}\n,,\n{rest},,\n"), periods(CSV))
    with pytest.raises(ValueError, match="row 41"):
        periods(f"{header}\n,,\n{rest}tea,2024-03-01,\n")


@pytest.mark.parametrize("freq", ["2h", "3h", "90min", "D"])
@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/Helsinki", "America/New_York"]
)
def test_periods_over_a_change_of_clocks_can_be_fitted(freq, zone):
    times = pd.date_range("2024-03-05", "2024-04-05", freq="h", tz=zone)
    periods = aggregate_periods(
        pd.DataFrame({"ds": times, "y": 1.0}), freq, id_col=None
    )
    sheet = SimpleES().fit(periods).components()
    assert list(sheet["time"]) == list(periods["ds"])
    assert_array_equal(sheet["y"], periods["y"])


@pytest.mark.parametrize(
    "other",
    ["café ", "Café", "ca fé", "café\u200b", unicodedata.normalize("NFD", "café")],
)
def test_ids_that_look_alike_draw_a_warning(other):
    first, second = SALES.assign(unique_id="café"), SALES.assign(unique_id=other)
    both = pd.concat([first, second])
    for call in (
        lambda: PanelForecaster(SimpleES()).fit(both),
        lambda: PanelForecaster(SimpleES()).fit(first).partial_fit(second),
        lambda: HierarchicalForecaster(SimpleES(), levels=[["unique_id"]]).fit(both),
        lambda: aggregate_periods(both, "W"),
    ):
        with pytest.warns(UserWarning, match="differ only by case.*'café'"):
            call()


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize("model", [SimpleES(), PanelForecaster(SimpleES())])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace(",", ";"), "unique_id;ds;y.*sep=';'"),
        (CSV.replace(",", "\t"), r"sep='\\t'"),
        ("Sales 2024,,\n" + CSV, "Sales 2024.*skiprows"),
        (CSV.replace("unique_id,ds,y", "Unique_ID,DS,Y"), "'DS', 'Y'.*only in case"),
        (CSV.replace("ds,y", "ds,y "), "'y ' differs only in case or spaces"),
    ],
)
def test_a_missing_column_gets_its_likely_cause(text, message, model, read):
    with pytest.raises(ValueError, match=message):
        model.fit(read(io.StringIO(text)))


@pytest.mark.parametrize(
    ("start", "freq", "n_first"),
    [("2010", "YS", 3), ("2010", "YE", 10), ("2023-07", "MS", 3), ("2023-07", "MS", 2)],
)
def test_serial_numbers_of_months_and_years(start, freq, n_first):
    dates = pd.date_range(start, periods=15, freq=freq)
    frame = pd.DataFrame({"ds": serials(dates), "y": np.arange(15.0)})
    model = HoltES(time_col="ds").fit(frame[:n_first]).partial_fit(frame[n_first:-1])
    assert model.forecast(1).to_dict() == {dates[-1]: pytest.approx(14)}


@pytest.mark.parametrize(
    "numbers", [serials(DAYS), 7 * np.arange(40) + 45_000, 1.7e9 + 3600 * np.arange(40)]
)
def test_evenly_spaced_serial_numbers_say_that_they_lose_the_calendar(numbers):
    frame = SALES.assign(ds=numbers)
    for model, data in (
        (HoltES(), frame[["ds", "y"]]),
        (PanelForecaster(HoltES()), frame),
    ):
        with pytest.warns(UserWarning, match="plain numbers.*pandas.to_datetime"):
            model.fit(data)


@pytest.mark.parametrize(
    "format",
    ["%b-%y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%m/%d/%y %I:%M %p", "%B %y"],
)
def test_the_advice_for_date_text_reads_it(format):
    dates = pd.date_range("2019", periods=40, freq="ME" if "%d" in format else "MS")
    frame = SALES.assign(ds=dates.strftime(format))
    for model in HoltES(time_col="ds"), PanelForecaster(HoltES()):
        with pytest.raises(ValueError, match="format=") as refusal:
            model.fit(frame)
        advised = re.search("format='(.*?)'", str(refusal.value))[1]
        assert list(pd.to_datetime(frame["ds"], format=advised)) == list(dates)


def test_unread_date_text_is_not_taken_for_an_unused_column():
    months = pd.date_range("2019", periods=40, freq="MS").strftime("%b-%y")
    with pytest.warns(UserWarning, match="looks like dates.*format='%b-%y'"):
        HoltES().fit(pd.DataFrame({"month": months, "y": SALES["y"]}))


@pytest.mark.parametrize("kind", [pa.date32(), pa.date64(), pa.timestamp("us")])
def test_arrow_dates(kind):
    table = pa.table({"day": pa.array(DAYS.date).cast(kind)})
    times = HoltES().fit(table, SALES["y"]).components()["time"]
    assert_array_equal(times, DAYS)
    ours = CalendarFeatures("DE").fit_transform(table).to_pandas().iloc[:, 1:]
    assert_allclose(
        ours, CalendarFeatures("DE").fit_transform(SALES[["ds"]]).iloc[:, 1:]
    )


@pytest.mark.parametrize("X", [SALES[["ds"]], DAYS.to_numpy()[:, None]])
def test_calendar_features_of_no_rows_and_wrong_names(X):
    features = CalendarFeatures("DE").fit(X)
    assert features.transform(X[:0]).shape == (0, len(features.get_feature_names_out()))
    with pytest.raises(ValueError, match="two or more dates"):
        CalendarFeatures().fit(X[:0])
    with pytest.raises(ValueError, match="input_features"):
        features.get_feature_names_out(["one", "too many"])


def test_the_largest_integer_ids_stay_exact():
    ids = np.array([1, 2**63 + 7], dtype=np.uint64)
    frame = pd.concat(SALES.assign(unique_id=one, group=ids[1]) for one in ids)
    keys = ["group", "unique_id"]
    tree = HierarchicalForecaster(SimpleES(), levels=[keys]).fit(frame).forecast(1)
    panel = PanelForecaster(SimpleES(), id_col=keys).fit(frame).forecast(1)
    for table in tree, panel:
        assert table["unique_id"].dropna().tolist() == ids.tolist()
