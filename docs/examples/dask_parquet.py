"""
A pooled catalogue from Parquet, on Dask
========================================

Forecast a catalogue that does not fit on one machine, and still let all its series learn
from each other. Only small summaries pass between the partitions::

    python dask_parquet.py [SOURCE DESTINATION]

SOURCE holds the columns unique_id, ds and y, in any order of rows and files. Without
arguments, a small sample is written to sales/ and its forecasts to forecasts/.
"""

import sys

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.distributed import Client

from skexpsmooth import AutoES, PanelForecaster, PoolSummary

KEYS = ["unique_id", "ds"]
HORIZON = 12


def new_panel() -> PanelForecaster:
    return PanelForecaster(AutoES(), pool=True, on_error="warn")


def summarize_partition(rows: pd.DataFrame) -> PoolSummary | None:
    return None if rows.empty else new_panel().summarize(rows)


def forecast_partition(rows: pd.DataFrame, summary: PoolSummary | None) -> pd.DataFrame:
    """Forecast the series of one partition, which must hold all their rows."""
    if rows.empty:
        return rows[KEYS].assign(forecast=0.0)
    return new_panel().fit(rows, summary=summary).forecast(HORIZON)


def forecast_parquet(source: str, destination: str) -> None:
    rows = dd.read_parquet(source, columns=[*KEYS, "y"])
    # Leave out the shuffle if each series already lies within one file.
    by_id = rows.shuffle(on="unique_id", ignore_index=True)
    summaries = dask.compute(
        *map(dask.delayed(summarize_partition), by_id.to_delayed())
    )
    summary = sum(own for own in summaries if own)
    like = forecast_partition(rows.head(0), None)
    forecasts = by_id.map_partitions(forecast_partition, summary, meta=like)
    forecasts.to_parquet(destination, write_index=False)


def write_sample(folder: str) -> None:
    """Fifty monthly series, in a file for each year."""
    months = pd.date_range("2020", periods=48, freq="MS")
    ids = [f"item {number}" for number in range(50)]
    sales = pd.MultiIndex.from_product([ids, months], names=KEYS).to_frame(index=False)
    season = 20 * np.sin(sales["ds"].dt.month * np.pi / 6)
    sales["y"] = np.random.default_rng(0).normal(100 + season, 3)
    sales.assign(year=sales["ds"].dt.year).to_parquet(
        folder,
        partition_cols=["year"],
        index=False,
        existing_data_behavior="delete_matching",
    )


if __name__ == "__main__":
    source, destination = sys.argv[1:] or ("sales", "forecasts")
    if not sys.argv[1:]:
        write_sample(source)
    # For a real cluster, give its address instead: Client("tcp://scheduler:8786").
    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None):
        forecast_parquet(source, destination)
    print(f"Wrote {len(dd.read_parquet(destination))} forecasts to {destination}")
