"""aggregate_periods against pandas' resample."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from skexpsmooth import PanelForecaster, SimpleES, aggregate_periods


def transactions(days, zone=None):
    rng = np.random.default_rng(0)
    seconds = pd.to_timedelta(rng.choice(days * 86400, 120, replace=False), "s")
    columns = {"unique_id": rng.choice(list("ba"), 120), "y": rng.gamma(2, 9, 120)}
    return pd.DataFrame(columns | {"ds": pd.Timestamp("2023-10-27", tz=zone) + seconds})


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "Asia/Kolkata"])
@pytest.mark.parametrize(
    ("freq", "days"),
    [
        *[("15min", 4), ("h", 4), ("D", 200), ("W", 200), ("W-WED", 200)],
        *[
            ("MS", 900),
            ("ME", 900),
            ("QS", 900),
            ("QE", 900),
            ("YS", 2000),
            ("YE", 2000),
        ],
    ],
)
def test_sums(freq, days, zone):
    frame = transactions(days, zone)
    answer = aggregate_periods(frame, freq)
    everything = frame.resample(freq, on="ds").y.sum().index
    for label, rows in frame.groupby("unique_id"):
        expected = rows.resample(freq, on="ds").y.sum()
        expected = expected.reindex(
            everything[everything >= expected.index[0]], fill_value=0
        )
        own = answer[answer.unique_id == label]
        assert list(own.ds) == list(expected.index)
        assert_allclose(own.y, expected)
    assert len(PanelForecaster(SimpleES(0.5)).fit(answer).forecast(1)) == 2


@pytest.mark.parametrize("how", ["mean", "min", "max", "first", "last", "count"])
def test_other_ways_and_a_single_series(how):
    frame = transactions(200)
    expected = frame.sort_values("ds").resample("3D", on="ds").y.agg(how)
    answer = aggregate_periods(frame.set_index("ds"), "3D", id_col=None, how=how)
    assert list(answer) == ["ds", "y"]
    assert list(answer.ds) == list(expected.index)
    assert_allclose(answer.y, expected)


@pytest.mark.parametrize("freq", ["1d", "1w", "1mo"])
def test_polars(freq):
    frame = pl.from_pandas(transactions(200)).with_columns(
        pl.col("ds").dt.date(), shop=1
    )
    keys = ["shop", "unique_id"]
    expected = frame.group_by(*keys, pl.col("ds").dt.truncate(freq)).agg(pl.sum("y"))
    answer = aggregate_periods(frame, freq, id_col=keys).filter(pl.col("y") > 0)
    assert answer.schema == expected.schema
    assert answer.drop("y").equals(expected.sort(*keys, "ds").drop("y"))
    assert_allclose(answer["y"], expected.sort(*keys, "ds")["y"])


@pytest.mark.parametrize(
    ("change", "freq", "message"),
    [
        ({}, "fortnight", "freq must be"),
        ({"y": np.r_[1, np.nan, np.ones(118)]}, "D", "row 1"),
        ({"ds": np.arange(120)}, "D", "holds numbers"),
        ({"ds": ["2024-01-01"] * 119 + ["2202-01-01"]}, "s", r"row 119.*mistyped year"),
    ],
)
def test_bad_input(change, freq, message):
    with pytest.raises(ValueError, match=message):
        aggregate_periods(transactions(9).assign(**change), freq)
