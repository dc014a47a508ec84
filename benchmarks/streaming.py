"""Watch metrics one value at a time, with the 99% interval of the next value.

AutoES is fitted to a week of five-minute values, and then updated 400 times. The interval
score is over the history's mean change, as a geometric mean over the metrics.
"""

from common import print_table, timed  # isort: skip

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from skexpsmooth import AutoES

WEEK, N_UPDATES, COVERAGE = 2016, 400, 0.99


def watch(y: pd.Series) -> tuple[float, float, float]:
    """The share outside, the interval score, and the seconds of one step."""
    model, limits = AutoES().fit(y.iloc[:WEEK]), []

    def run() -> None:
        for t in range(WEEK, WEEK + N_UPDATES):
            limits.append(model.predict_interval(1, COVERAGE)[0])
            model.partial_fit(y.iloc[t : t + 1])

    seconds, _ = timed(run)
    (low, high), new = np.transpose(limits), y.iloc[WEEK : WEEK + N_UPDATES].to_numpy()
    miss = abs(new - new.clip(low, high))
    score = np.nanmean(high - low + 2 / (1 - COVERAGE) * miss)
    scale = y.iloc[:WEEK].diff().abs().mean()
    return np.mean(miss > 0), score / scale, seconds / N_UPDATES


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds servers.csv.gz")
    path = parser.parse_args().folder / "servers.csv.gz"
    warnings.simplefilter("ignore")
    servers = pd.read_csv(path, index_col="ds", parse_dates=True)
    rows = [watch(own["y"]) for _, own in servers.groupby("metric")]
    outside, scores, seconds = np.transpose(rows)
    row = [
        len(rows),
        f"{outside.mean():.1%}",
        f"{outside.max():.1%}",
        f"{np.exp(np.log(scores).mean()):.1f}",
        f"{1000 * seconds.mean():.1f} ms",
    ]
    header = ["Metrics", "Outside", "On the worst", "Interval score", "A step"]
    print_table("The next value's 99% interval", header, [row])
