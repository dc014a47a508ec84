"""Answers carry ids of the type that came in, so that they join with the user's data."""

from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from skexpsmooth import HierarchicalForecaster, PanelForecaster, SimpleES

REST = {"ds": [1, 2, 3, 4] * 2, "y": [1.0, 2, 1, 2, 10, 20, 10, 20]}
DECIMALS = Decimal("1.50"), Decimal("2.25")
DATES = date(2024, 1, 1), date(2024, 2, 1)


def check(frame):
    panel = PanelForecaster(SimpleES()).fit(frame)
    answer = panel.forecast(1)
    assert answer["unique_id"].dtype == frame["unique_id"].dtype
    assert list(answer["unique_id"]) == list(frame["unique_id"])[::4]
    assert np.array_equal(
        panel.predict(answer[["unique_id", "ds"]]), answer["forecast"]
    )
    tree = HierarchicalForecaster(SimpleES(), levels=[["unique_id"]]).fit(frame)
    assert tree.forecast(1)["unique_id"].dtype == frame["unique_id"].dtype
    assert list(tree.forecast(1)["unique_id"])[1:] == list(answer["unique_id"])


@pytest.mark.parametrize(
    ("labels", "dtype"),
    [
        ("ab", pa.dictionary(pa.int32(), pa.string())),
        ((3, 7), pa.dictionary(pa.int32(), pa.int32())),
        (DECIMALS, pa.decimal128(5, 2)),
        ("ab", pa.string_view()),
        (DATES, pa.date32()),
    ],
)
def test_arrow(labels, dtype):
    ids = pa.array([own for own in labels for _ in range(4)], dtype)
    check(pd.DataFrame({"unique_id": pd.arrays.ArrowExtensionArray(ids)} | REST))


@pytest.mark.parametrize(
    ("labels", "dtype"),
    [
        (DATES, lambda: pl.Date),
        (DECIMALS, lambda: pl.Decimal(5, 2)),
        ((3, 7), lambda: pl.UInt8),
        ("ab", lambda: pl.Enum(["a", "b"])),
        ("ab", lambda: pl.Categorical(pl.Categories("shops"))),
    ],
)
def test_polars(labels, dtype):
    if not hasattr(pl, "Categories"):
        pytest.skip("this polars has no named categories")
    ids = pl.Series([own for own in labels for _ in range(4)], dtype=dtype())
    check(pl.DataFrame({"unique_id": ids} | REST))


@pytest.mark.parametrize("backend", [{}, {"dtype_backend": "pyarrow"}])
@pytest.mark.parametrize("labels", ["ab", (3, 7)])
def test_partitioned_parquet(labels, backend, tmp_path):
    frame = pd.DataFrame({"unique_id": np.repeat(list(labels), 4)} | REST)
    frame.to_parquet(tmp_path, partition_cols=["unique_id"])
    check(pd.read_parquet(tmp_path, **backend))
