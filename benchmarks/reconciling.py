"""Each way to reconcile, on three real hierarchies.

FOLDER holds aus_visits.csv.gz, pasta.csv.gz and page_views.csv.gz.
"""

from common import print_table  # isort: skip

import argparse
import warnings
from pathlib import Path

import pandas as pd

from skexpsmooth import (
    AutoES,
    HierarchicalForecaster,
    RollingOriginSplit,
    backtest_levels,
)

# The levels, the horizon and the number of folds.
TREES = {
    "aus_visits": ([["state", "zone", "region"], ["purpose"]], 12, 3),
    "pasta": ([["brand", "unique_id"]], 28, 5),
    "page_views": ([["language", "access", "agent", "article"]], 7, 6),
}


def cell(folder: Path, name: str, method: str) -> str:
    levels, horizon, n_folds = TREES[name]
    frame = pd.read_csv(folder / f"{name}.csv.gz", parse_dates=["ds"])
    if name == "pasta":
        frame["brand"] = frame["unique_id"].str.extract(r"(B\d)")
    model = HierarchicalForecaster(AutoES(regressors=[]), levels=levels, method=method)
    cv = RollingOriginSplit(n_folds, test_size=horizon, time_col="ds")
    scores = backtest_levels(model, frame, cv=cv)
    ratio = scores["rmsse"].mean() / scores["rmsse_alone"].mean()
    return f"{ratio:.3f}, {scores['coverage'].min():.0%}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    print_table(
        "RMSSE over that of each series alone; the worst level's coverage at 90%",
        ["Method", *TREES],
        (
            [f'`"{method}"`', *(cell(folder, name, method) for name in TREES)]
            for method in ("mint", "wls", "bottom_up", "top_down", "ols")
        ),
    )
