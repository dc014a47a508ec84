"""AutoES() on real collections, given dates and nothing else, beside statsforecast.

FOLDER holds NAME.csv.gz for each collection: a long table of unique_id, ds and y.
docs/performance.md names their sources.
"""

from common import installed, print_table, timed, timed_in_turn  # isort: skip

import argparse
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from skexpsmooth import AutoES, Croston, PanelForecaster, metrics


class Collection(NamedTuple):
    freq: str | None  # for series that have no dates of their own
    h: int
    lag: int  # of the naive forecast that scales the errors
    seasons: tuple[int, ...]  # what the peers are told
    peers: str
    origins: int = 1
    spacing: int = 0
    length: int = 0  # of a window; 0 for all the history
    zone: str | None = None


COUNTS = "CrostonSBA TSB IMAPA"
COLLECTIONS = {
    "m4_hourly": Collection("h", 48, 24, (24, 168), "MSTL SeasonalNaive"),
    "vic_elec": Collection(
        None,
        48,
        48,
        (48, 336),
        "MSTL SeasonalNaive",
        24,
        720,
        4080,
        "Australia/Melbourne",
    ),
    "m4_weekly": Collection("W", 13, 1, (52,), "MSTL"),
    "hospital": Collection("MS", 12, 12, (12,), "AutoETS"),
    "nsw_offences": Collection(None, 12, 12, (12,), "AutoETS", 7, 6),
    "carparts": Collection("MS", 6, 1, (12,), COUNTS),
    "pasta": Collection(None, 28, 1, (7,), COUNTS, 3, 100),
}
# From the history and the times to forecast, to the forecast and any 95% limits.
Forecaster = Callable[[pd.Series, pd.Index], tuple[np.ndarray, np.ndarray | None]]


def windows(path: Path, about: Collection) -> Iterator[pd.Series]:
    for name, rows in pd.read_csv(path).groupby("unique_id", sort=False):
        if about.freq:
            times = pd.date_range("1975-01-06", periods=len(rows), freq=about.freq)
        else:
            times = pd.DatetimeIndex(rows["ds"])
        y = pd.Series(
            rows["y"].to_numpy(float),
            times.tz_convert(about.zone) if about.zone else times,
            name=name,
        )
        for origin in range(about.origins):
            window = y[: len(y) - origin * about.spacing][-about.length :]
            if window[: -about.h].diff(about.lag).abs().sum():
                yield window


def ours(**options: bool) -> Forecaster:
    def forecast(train: pd.Series, times: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        model = AutoES(**options).fit(train)
        return model.predict(times), model.predict_interval(times)

    return forecast


def peer(name: str, about: Collection) -> Forecaster:
    from statsforecast import models

    arguments = {
        "MSTL": [list(about.seasons)],
        "TSB": [0.1, 0.1],
        "SeasonalNaive": about.seasons[-1:],
        "AutoETS": about.seasons[:1],
    }
    model = getattr(models, name)(*arguments.get(name, ()))
    level = None if name in COUNTS else [95]

    def forecast(
        train: pd.Series, times: pd.Index
    ) -> tuple[np.ndarray, np.ndarray | None]:
        out = model.forecast(y=train.to_numpy(), h=len(times), level=level)
        return out["mean"], level and np.c_[out["lo-95"], out["hi-95"]]

    return forecast


def errors(window: pd.Series, forecaster: Forecaster, about: Collection) -> list[float]:
    train, test = window[: -about.h], window[-about.h :]
    seconds, (forecast, limits) = timed(lambda: forecaster(train, test.index))
    y = test.to_numpy()
    scaling = (train.to_numpy(), about.lag)
    row = [
        metrics.smape(y, forecast),
        metrics.mase(y, forecast, *scaling),
        metrics.rmsse(y, forecast, *scaling),
    ]
    if limits is None:
        row += [np.nan] * 3
    else:
        inside = (limits[:, 0] <= y) & (y <= limits[:, 1])
        upper = metrics.scaled_pinball_loss(y, limits[:, 1], *scaling, quantile=0.975)
        row += [metrics.msis(y, limits, *scaling), inside.mean(), upper]
    naive = train.diff(about.lag).abs().mean()
    return [*row, 1e3 * seconds, forecast.sum() / naive, y.sum() / naive]


def cells(means: np.ndarray) -> list[str]:
    *measures, ms, forecast, actual = means
    shown = ("" if np.isnan(mean) else f"{mean:.3f}" for mean in measures)
    return [*shown, f"{forecast / actual:.2f}", f"{ms:.1f}"]


def rows(folder: Path, names: list[str], with_peers: bool) -> Iterator[list[str]]:
    for name in names:
        about = COLLECTIONS[name]
        forecasters = {"AutoES()": ours(), "AutoES(robust=False)": ours(robust=False)}
        forecasters |= {
            label: peer(label, about) for label in about.peers.split() * with_peers
        }
        # The forecasters take turns, which spreads any noise in the times over all.
        table = [
            [errors(window, f, about) for f in forecasters.values()]
            for window in windows(folder / f"{name}.csv.gz", about)
        ]
        for label, means in zip(forecasters, np.mean(table, axis=0), strict=True):
            yield [name, label, *cells(means)]
        if name == "pasta":
            yield promotion_row(folder)


def croston_rows(folder: Path, names: list[str]) -> Iterator[list[str]]:
    """A panel of each count collection, frame to frame."""
    from statsforecast import StatsForecast, models

    peer = StatsForecast([models.CrostonOptimized()], freq=1, n_jobs=1)
    panel = PanelForecaster(Croston())
    for name in (name for name in names if COLLECTIONS[name].peers == COUNTS):
        frame = pd.read_csv(folder / f"{name}.csv.gz", usecols=["unique_id", "y"])
        frame["ds"] = frame.groupby("unique_id").cumcount()
        h = COLLECTIONS[name].h
        works = [
            lambda frame=frame, h=h: panel.fit(frame).forecast(h),
            partial(peer.forecast, h, frame),
        ]
        count = frame["unique_id"].nunique()
        we, they = (1e6 * seconds / count for seconds in timed_in_turn(works, 10))
        yield [name, f"{we:.1f}", f"{they:.1f}", f"{they / we:.1f}x"]


def promotion_row(folder: Path) -> list[str]:
    """The same windows of pasta, for a model that is told of the promotions."""
    path, about = folder / "pasta.csv.gz", COLLECTIONS["pasta"]
    promotions = pd.read_csv(path, index_col=["unique_id", "ds"], parse_dates=["ds"])

    def forecast(train: pd.Series, times: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        X = promotions.loc[train.name, ["promotion"]]
        model = AutoES(regressors=["promotion"]).fit(X.loc[train.index], train)
        return model.predict(X.loc[times]), model.predict_interval(X.loc[times])

    table = [errors(window, forecast, about) for window in windows(path, about)]
    return ["pasta", "AutoES, with promotions", *cells(np.mean(table, axis=0))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(COLLECTIONS))
    parser.add_argument("--no-peers", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with_peers = installed("statsforecast") and not options.no_peers
    measures = ["sMAPE", "MASE", "RMSSE", "MSIS", "coverage", "upper", "bias", "ms"]
    print_table(
        "Means over series. The time includes the intervals.",
        ["data", "model", *measures],
        rows(options.folder, options.names, with_peers),
    )
    if with_peers:
        print_table(
            "A panel of Croston, in µs a series",
            ["data", "ours", "CrostonOptimized", "ratio"],
            croston_rows(options.folder, options.names),
        )
