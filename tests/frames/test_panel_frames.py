"""A panel reads frames as they come, and answers in their kind."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from long_frames import KEYS, fit, long_frame
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from skexpsmooth import AutoES, HoltES, PanelForecaster, SimpleES

FRAME = long_frame(12, freq="D").sample(frac=1, random_state=0)
EXPECTED = fit(PanelForecaster(AutoES()), FRAME).forecast(3)


@pytest.mark.parametrize("dtype", ["object", "string", "string[pyarrow]", "category"])
def test_pandas_ids_keep_their_dtype(dtype):
    frame = FRAME.astype({"unique_id": dtype})
    result = fit(PanelForecaster(AutoES()), frame).forecast(3)
    assert_frame_equal(result, EXPECTED.astype({"unique_id": dtype}))
    assert_frame_equal(result, result.sort_values(KEYS))


@pytest.mark.parametrize(
    "convert",
    [
        lambda ds: ds.dt.to_period("D"),
        lambda ds: ds.dt.tz_localize("Europe/Paris"),
        lambda ds: ds.astype("datetime64[s]"),
    ],
)
def test_pandas_times_keep_their_kind(convert):
    frame = FRAME.assign(ds=convert(FRAME["ds"]))
    result = fit(PanelForecaster(AutoES()), frame).forecast(3)
    assert_frame_equal(result, EXPECTED.assign(ds=convert(EXPECTED["ds"])))


@pytest.mark.parametrize("convert", [lambda ds: ds.astype(str), lambda ds: ds.dt.date])
def test_text_and_date_objects(convert):
    result = fit(PanelForecaster(AutoES()), FRAME.assign(ds=convert(FRAME["ds"])))
    assert_frame_equal(result.forecast(3), EXPECTED, check_dtype=False)


def test_the_time_may_be_the_index():
    result = fit(PanelForecaster(AutoES()), FRAME.set_index("ds")).forecast(3)
    assert_frame_equal(result, EXPECTED)


@pytest.mark.parametrize(
    "column",
    [
        pl.col("unique_id"),
        pl.col("unique_id").cast(pl.Categorical),
        pl.col("unique_id").cast(pl.Enum([f"s{i}" for i in range(12)])),
        pl.col("unique_id").str.slice(1).cast(pl.Int32),
        pl.col("ds").cast(pl.Date),
        pl.col("ds").dt.replace_time_zone("Asia/Tokyo"),
    ],
    ids=range(6),
)
def test_polars(column):
    frame = pl.from_pandas(FRAME).with_columns(column)
    panel = PanelForecaster(AutoES()).fit(frame.select(KEYS), frame["y"])
    result = panel.forecast(3)
    expected = pl.from_pandas(EXPECTED).with_columns(column).sort(KEYS)
    assert result.schema == expected.schema
    assert result.select(KEYS).rows() == expected.select(KEYS).rows()
    assert_allclose(result["forecast"], expected["forecast"])
    assert_array_equal(panel.predict(result.select(KEYS)), result["forecast"])


def test_arrow_tables_and_arrays():
    table = pa.Table.from_pandas(FRAME[KEYS], preserve_index=False)
    result = PanelForecaster(AutoES()).fit(table, FRAME["y"]).forecast(3)
    assert_frame_equal(result.to_pandas(), EXPECTED)
    panel = PanelForecaster(AutoES(), id_col=0, time_col=1)
    result = panel.fit(FRAME[KEYS].to_numpy(), FRAME["y"]).forecast(3)
    assert_allclose(result["forecast"], EXPECTED["forecast"])


@pytest.mark.parametrize("ids", [["a", None, "a"], [1, None, 1], [1.0, np.nan, 1.0]])
@pytest.mark.parametrize("library", [pd, pl])
def test_a_missing_id(ids, library):
    X = library.DataFrame({"unique_id": ids, "ds": [1, 2, 3]})
    with pytest.raises(ValueError, match="missing at row 1"):
        PanelForecaster(SimpleES()).fit(X, [1, 2, 3])


@pytest.mark.parametrize(
    ("ids", "times", "message"),
    [
        ([1, 1, "1"], [1, 2, 3], "several types"),
        ([1, 1, 2], ["2024-01", "2024-02", "soon"], "'soon' at row 2"),
        ([1, 2, 2], ["2024-01-01", "2024-01-01", "02/01/2024"], "row 2.*day-first"),
        ([1, 1, 1, 1], [1, 2, 3, 10**9], "Series 1: The times skip"),
    ],
)
def test_ambiguous_columns(ids, times, message):
    X = pd.DataFrame({"unique_id": ids, "ds": times})
    with pytest.raises((TypeError, ValueError), match=message):
        PanelForecaster(SimpleES()).fit(X, np.ones(len(X)))


def test_each_series_keeps_its_own_calendar(rng):
    days = pd.date_range("2020-01-01", periods=90)
    calendars = {
        "daily": days,
        "daily, with gaps": days.delete([3, 17, 18]),
        "closed on Sundays": days[days.day_of_week < 6],
        "business days": pd.bdate_range("2020-01-01", periods=40).delete(7),
        **{
            freq: pd.date_range("2020", periods=30, freq=freq)
            for freq in ("W-MON", "W-THU", "MS", "ME", "BME", "QS", "YS", "2D", "h")
        },
    }
    frame = pd.concat(
        pd.DataFrame(
            {"unique_id": name, "ds": ds, "y": rng.normal(size=len(ds)).cumsum()}
        )
        for name, ds in calendars.items()
    )
    panel = fit(PanelForecaster(HoltES()), frame)
    result = panel.forecast(9)
    assert_array_equal(panel.predict(result[KEYS]), result["forecast"])
    for name, rows in frame.groupby("unique_id"):
        alone = HoltES().fit(rows[["ds"]], rows["y"]).forecast(9)
        ours = result[result["unique_id"] == name]
        assert_array_equal(ours["ds"], alone.index, err_msg=name)
        assert_allclose(ours["forecast"], alone, rtol=1e-5, err_msg=name)


@pytest.mark.parametrize("sparse", [[0, 2], [0, 3, 6, 9, 12, 15, 17]])
def test_a_sparse_series_takes_the_panels_step(sparse):
    X = pd.DataFrame(
        {"unique_id": [0] * 5 + [1] * len(sparse), "ds": [*range(5), *sparse]}
    )
    result = PanelForecaster(SimpleES()).fit(X, np.ones(len(X))).forecast(1)
    assert result["ds"].tolist() == [5, sparse[-1] + 1]


def test_later_ids_may_outgrow_the_first_dtype():
    X = pd.DataFrame({"unique_id": np.int8(1), "ds": [1, 2]})
    panel = PanelForecaster(SimpleES()).fit(X, [1, 2])
    assert panel.forecast(1)["unique_id"].dtype == np.int8
    panel.partial_fit(X.assign(unique_id=1000), [1, 2])
    assert panel.forecast(1)["unique_id"].tolist() == [1, 1000]


def test_dates_as_ids():
    cohort = pd.Timestamp("2020").as_unit("ns")
    X = pd.DataFrame({"unique_id": cohort, "ds": [1, 2]})
    assert PanelForecaster(SimpleES()).fit(X, [3, 3]).estimators_[cohort].level_ == 3


def test_dates_on_y_must_be_those_of_x():
    y = FRAME.set_index("ds")["y"]
    assert_frame_equal(
        PanelForecaster(AutoES()).fit(FRAME[KEYS], y).forecast(3), EXPECTED
    )
    with pytest.raises(ValueError, match="different indexes or dates"):
        PanelForecaster(AutoES()).fit(FRAME[KEYS], y[::-1])
