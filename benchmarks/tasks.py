"""What the scoreboard forecasts: real collections and M3, cut into test windows.

A collection is a file NAME.csv.gz with a long table of its keys, ds, y and any
regressors; or a wide one of ds and a column for each series. docs/accuracy.md names
the sources.
"""

from common import Series, load_m3  # isort: skip

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Window(NamedTuple):
    """Long frames of unique_id, ds, y and regressors, sorted by id and time."""

    train: pd.DataFrame
    test: pd.DataFrame
    scaling: pd.DataFrame  # the history whose naive errors scale ours
    lag: int  # of those naive errors
    season: int  # what the baseline repeats
    options: dict[str, Any]  # for AutoES
    n_updates: int = 0  # the last so many rows of each series come by `partial_fit`
    pool: bool | tuple[str, ...] = False


@dataclass(frozen=True)
class Task:
    windows: Callable[[], Iterable[Window]]
    measure: str = (
        "mase"  # "rmsse" for counts, whose best MASE is often a forecast of 0
    )
    coverage: float = 0.95
    peer_seasons: tuple[
        int, ...
    ] = ()  # what a peer is told, if not the window's season


@dataclass(frozen=True)
class Collection:
    file: str
    h: int
    lag: int
    season: int
    keys: tuple[str, ...] = ("unique_id",)
    origins: int = 1
    spacing: int = 0  # between origins, if not h
    history: int = 0  # periods to train on, if not all
    scales_by_all: bool = True  # else only by the periods to train on
    by_date: bool = True  # else each series is cut at its own end
    wide: bool = False
    resampled: str | None = None  # a longer period, to take a wide table's means over
    freq: str | None = None  # for series that have no dates of their own
    zone: str | None = None
    until: str | None = None
    slip: float = 0  # a factor on one of each history's last 24 values
    options: dict[str, Any] = field(default_factory=dict)
    measure: str = "mase"
    coverage: float = 0.9
    peer_seasons: tuple[int, ...] = ()
    pool: bool | tuple[str, ...] = False

    def read(self, folder: Path, every: int) -> pd.DataFrame:
        frame = pd.read_csv(folder / f"{self.file}.csv.gz")
        if self.resampled:
            times = pd.to_datetime(frame.pop("ds")).dt.floor(self.resampled)
            frame = frame.groupby(times).mean().reset_index()
        if self.wide:
            frame = frame.melt("ds", var_name="unique_id", value_name="y")
        frame["unique_id"] = frame.groupby(list(self.keys)).ngroup() if self.keys else 0
        if frame["unique_id"].max() > 10 * every:
            frame = frame[frame["unique_id"] % every == 0].copy()
        if self.freq:
            steps = frame.groupby("unique_id").cumcount()
            dates = pd.date_range("1975-01-06", periods=steps.max() + 1, freq=self.freq)
            frame["ds"] = dates[steps]
        else:
            frame["ds"] = pd.to_datetime(frame["ds"])
        if self.zone:
            frame["ds"] = frame["ds"].dt.tz_convert(self.zone)
        if self.until:
            frame = frame[frame["ds"] < self.until]
        regressors = self.options.get("regressors", [])
        columns = ["unique_id", "ds", "y", *regressors]
        columns += self.pool if isinstance(self.pool, tuple) else ()
        return frame[columns].sort_values(["unique_id", "ds"], ignore_index=True)

    def windows(self, folder: Path, every: int) -> Iterator[Window]:
        frame = self.read(folder, every)
        if self.by_date:
            from_end = frame["ds"].rank(method="dense", ascending=False) - 1
        else:
            from_end = frame.groupby("unique_id").cumcount(ascending=False)
        for origin in range(self.origins):
            age = from_end - origin * (self.spacing or self.h) - self.h
            train = frame[age.between(0, (self.history or np.inf) - 1)]
            scaling = frame[age >= 0] if self.scales_by_all else train
            test = frame[age.between(-self.h, -1)]
            if self.slip:
                hit = age[train.index] == (7 * train["unique_id"] + 5 * origin) % 24
                train = train.assign(y=train["y"].mask(hit, self.slip * train["y"]))
            yield Window(
                train,
                test,
                scaling,
                self.lag,
                self.season,
                self.options,
                pool=self.pool,
            )


# Each series is cut at its own end, and its limits are at 95%.
_own_end = partial(Collection, by_date=False, coverage=0.95)
_retail = Collection("aus_retail", 12, 12, 12, ("state", "industry"), 4)
_departments = Collection("departments", 39, 1, 52, ("store", "dept"))
_juice = Collection(
    "orange_juice",
    8,
    1,
    1,
    ("store", "brand"),
    4,
    options={"regressors": ["price", "rival_price", "deal", "feat"]},
)
# The windows of fev-bench.
_operations = partial(Collection, origins=20, coverage=0.8, peer_seasons=(24, 168))
_prices = partial(
    _operations, h=24, lag=24, season=168, keys=(), options={"regressors": ["x1", "x2"]}
)

COLLECTIONS = {
    "m4_hourly": _own_end("m4_hourly", 48, 24, 168, freq="h", peer_seasons=(24, 168)),
    "vic_elec": _own_end(
        "vic_elec",
        48,
        48,
        336,
        origins=24,
        spacing=720,
        history=4032,
        scales_by_all=False,
        zone="Australia/Melbourne",
        peer_seasons=(48, 336),
    ),
    "m4_weekly": _own_end("m4_weekly", 13, 1, 52, freq="W"),
    "hospital": _own_end("hospital", 12, 12, 12, freq="MS"),
    "nsw_offences": _own_end("nsw_offences", 12, 12, 12, origins=7, spacing=6),
    "carparts": _own_end("carparts", 6, 1, 1, freq="MS", measure="rmsse"),
    "pasta": _own_end("pasta", 28, 1, 7, origins=3, spacing=100, measure="rmsse"),
    "retail": _retail,
    "retail_slip": replace(_retail, slip=100),
    "retail_15": replace(_retail, history=15),
    "retail_24": replace(_retail, history=24),
    "hospital_18": Collection("hospital", 12, 12, 12, origins=2, history=18, freq="MS"),
    "departments": _departments,
    "departments_91": replace(_departments, until="2012-08"),
    "us_births": Collection(
        "us_births", 30, 1, 7, ("id",), 20, options={"holidays": "US"}
    ),
    "germany_load": Collection(
        "germany_load", 30, 7, 7, ("id",), 24, options={"holidays": "DE"}
    ),
    "madrid_transport": Collection(
        "madrid_transport", 28, 7, 7, ("id",), 10, options={"holidays": "ES-MD"}
    ),
    "drugstores": Collection(
        "drugstores",
        48,
        7,
        7,
        ("store",),
        10,
        options={"regressors": ["open", "promo", "school_holiday"], "holidays": "DE"},
    ),
    "orange_juice": _juice,
    "new_juice": replace(_juice, history=16),
    "pasta_promoted": Collection(
        "pasta",
        28,
        1,
        7,
        origins=5,
        options={"regressors": ["promotion"]},
        measure="rmsse",
    ),
    "auto_parts": Collection("auto_parts", 6, 1, 1, freq="MS", measure="rmsse"),
    "aus_visits": Collection("aus_visits", 12, 12, 12, ("region", "purpose"), 3),
    "page_views": Collection(
        "page_views", 7, 7, 7, ("language", "access", "agent", "article"), 6
    ),
    "transformers": _operations("transformers", 168, 24, 24, wide=True),
    "it_hourly": _operations("it_metrics", 24, 24, 168, wide=True, resampled="h"),
    "it_5min": _operations("it_metrics", 288, 288, 288, wide=True, peer_seasons=()),
    "prices_de": _prices("prices_de"),
    "prices_np": _prices("prices_np"),
}
_POOLS: dict[str, bool | tuple[str, ...]] = {
    "retail_15": ("industry",),
    "retail_24": ("industry",),
    "hospital_18": True,
    "departments": ("dept",),
    "departments_91": ("dept",),
    "drugstores": True,
    "new_juice": ("brand",),
    "auto_parts": True,
    "carparts": True,
}
COLLECTIONS |= {
    f"{name}_pooled": replace(COLLECTIONS[name], pool=pool)
    for name, pool in _POOLS.items()
}
COLLECTIONS["departments_pooled"] = replace(
    COLLECTIONS["departments_pooled"], options={"holidays": "US"}
)


def real_tasks(folder: Path, every: int) -> dict[str, Task]:
    """Those whose files are in the folder, on every so many of their series."""
    return {
        name: Task(
            partial(about.windows, folder, every),
            about.measure,
            about.coverage,
            about.peer_seasons,
        )
        for name, about in COLLECTIONS.items()
        if (folder / f"{about.file}.csv.gz").exists()
    }


def long_frame(rows: dict[int, np.ndarray], ends: int = 0) -> pd.DataFrame:
    """Series by id, on whole times that all stop before `ends`."""
    lengths = list(map(len, rows.values()))
    return pd.DataFrame(
        {
            "unique_id": np.repeat(list(rows), lengths),
            "ds": np.concatenate([np.arange(ends - n, ends) for n in lengths]),
            "y": np.concatenate(list(rows.values())),
        }
    )


def m3_window(series: dict[int, Series]) -> Window:
    """Series of one group. AutoES is told their season."""
    first = next(iter(series.values()))
    train = long_frame({i: s.train for i, s in series.items()})
    test = long_frame({i: s.test for i, s in series.items()}, len(first.test))
    period = first.period
    return Window(train, test, train, period, period, {"season_length": period})


def m3_windows(every: int, group: str | None = None) -> Iterator[Window]:
    m3 = load_m3(every, group)
    for name in dict.fromkeys(s.group for s in m3):
        yield m3_window({i: s for i, s in enumerate(m3) if s.group == name})


def m3_tasks(every: int) -> dict[str, Task]:
    groups = "yearly", "quarterly", "monthly", "other"
    return {"m3": Task(partial(m3_windows, every))} | {
        f"m3_{group}": Task(partial(m3_windows, every, group)) for group in groups
    }
