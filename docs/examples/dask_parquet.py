"""Forecast a panel that does not fit on one machine: Parquet in, Parquet out.

    python dask_parquet.py [SOURCE DESTINATION]

SOURCE holds the columns unique_id, ds and y, in any order of rows and files. Without
arguments, a small sample is written to sales/ and its forecasts to forecasts/.
"""

import sys

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.distributed import Client

from skexpsmooth import AutoES, PanelForecaster

KEYS = ["unique_id", "ds"]
HORIZON = 12


def forecast_partition(rows: pd.DataFrame) -> pd.DataFrame:
    """Forecast the series of one partition, which must hold all their rows."""
    if rows.empty:
        return rows[KEYS].assign(forecast=0.0)
    panel = PanelForecaster(AutoES(), on_error="warn").fit(rows[KEYS], rows["y"])
    return panel.forecast(HORIZON)


def forecast_parquet(source: str, destination: str) -> None:
    rows = dd.read_parquet(source, columns=[*KEYS, "y"])
    # Leave out the shuffle if each series already lies within one file.
    by_id = rows.shuffle(on="unique_id", ignore_index=True)
    like = forecast_partition(rows.head(0))
    forecasts = by_id.map_partitions(forecast_partition, meta=like)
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
