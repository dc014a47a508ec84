"""PanelForecaster, frame in to frame out, beside statsforecast's StatsForecast."""

from common import (  # isort: skip
    installed,
    load_m3,
    peak_bytes,
    print_table,
    quick_mode,
    timed,
    timed_in_turn,
)

import multiprocessing
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from skexpsmooth import (
    AutoES,
    Croston,
    HoltWinters,
    PanelForecaster,
    SimpleES,
    show_versions,
)

H = 18
SES = SimpleES(initial_level="first")


def m3_frame(every: int = 1, copies: int = 1) -> pd.DataFrame:
    """M3's monthly series, which all end in the same month."""
    series = [s.train for s in load_m3(every, "monthly")] * copies
    months = pd.date_range(end="2020-12-01", periods=200, freq="MS").to_numpy()
    ids = np.array([f"M{i:05}" for i in range(len(series))], dtype=object)
    return pd.DataFrame(
        {
            "unique_id": ids.repeat([len(y) for y in series]),
            "ds": np.concatenate([months[-len(y) :] for y in series]),
            "y": np.concatenate(series),
        }
    )


def intermittent(frame: pd.DataFrame) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    return frame.assign(
        y=(rng.random(len(frame)) < 0.3) * (1.0 + rng.poisson(4, len(frame)))
    )


def ours(estimator: Any, frame: pd.DataFrame, n_jobs: int = 1) -> Callable[[], Any]:
    panel = PanelForecaster(estimator, n_jobs=n_jobs)
    return lambda: panel.fit(frame).forecast(H)


def peer_rows(quick: bool) -> Iterator[list[str]]:
    from statsforecast import StatsForecast, models

    for name, estimator, model, frame, rounds in (
        ("SimpleES", SES, models.SimpleExponentialSmoothingOptimized(), m3_frame(), 30),
        ("Croston", Croston(), models.CrostonOptimized(), intermittent(m3_frame()), 10),
        ("AutoES", AutoES(), models.AutoETS(12), m3_frame(20 if quick else 4), 1),
    ):
        peer = StatsForecast([model], freq="MS", n_jobs=1)
        works = [ours(estimator, frame), lambda p=peer, f=frame: p.forecast(H, f)]
        count = frame["unique_id"].nunique()
        we, they = (1e6 * seconds / count for seconds in timed_in_turn(works, rounds))
        yield [name, f"{we:.1f}", str(model), f"{they:.1f}", f"{they / we:.1f}x"]


def option_rows(quick: bool) -> Iterator[list[str]]:
    """What each option costs in `fit`, against the same model without it."""
    dated = m3_frame(4 if quick else 1)
    counted = dated.assign(ds=dated.groupby("unique_id").cumcount())
    priced = dated.assign(price=np.random.default_rng(0).normal(size=len(dated)))
    for model in (SimpleES(), HoltWinters(), AutoES()):
        cases = {
            "plain": (model, dated),
            "a regressor": (clone(model).set_params(regressors="all"), priced),
        }
        if "loss" in model.get_params():
            cases["MAE"] = clone(model).set_params(loss="mae"), dated
        if "season_length" in model.get_params():
            cases["season detection"] = model, counted
        seconds = timed_in_turn(
            [
                partial(PanelForecaster(estimator).fit, frame)
                for estimator, frame in cases.values()
            ],
            rounds=3,
        )
        ratios = (
            f"{name} {took / seconds[0]:.1f}x"
            for name, took in zip(cases, seconds, strict=True)
        )
        yield [
            str(model),
            f"{1e6 * seconds[0] / dated['unique_id'].nunique():.0f}",
            ", ".join(list(ratios)[1:]),
        ]


@cache
def half_of_the_work(copies: int) -> Callable[[], Any]:
    return ours(AutoES(), m3_frame(copies=copies // 2))


def do_half(copies: int) -> None:
    half_of_the_work(copies)()


def thread_row(quick: bool) -> list[str]:
    """Two processes that share nothing show the most that the machine can give."""
    copies = 2 if quick else 4
    frame = m3_frame(copies=copies)
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        works = [ours(AutoES(), frame, n_jobs) for n_jobs in (1, 2)]
        works.append(lambda: pool.map(do_half, [copies] * 2, chunksize=1))
        one, *others = timed_in_turn(works, rounds=15)
    cells = (f"{seconds:.2f} ({one / seconds:.2f}x)" for seconds in others)
    return [str(frame["unique_id"].nunique()), f"{one:.2f}", *cells]


def size_row(n_series: int, by_time: bool) -> list[str]:
    """Run in a process of its own, so that the peak is this run's."""
    idle = peak_bytes()
    ids = np.arange(n_series)
    months = pd.date_range("2016", periods=60, freq="MS").to_numpy()
    columns = {
        "unique_id": np.tile(ids, 60) if by_time else ids.repeat(60),
        "ds": months.repeat(n_series) if by_time else np.tile(months, n_series),
        "y": np.random.default_rng(0).normal(100, 10, 60 * n_series),
    }
    frame = pd.DataFrame(columns, copy=False)
    X = pd.DataFrame({name: columns[name] for name in ("unique_id", "ds")}, copy=False)
    seconds, _ = timed(
        lambda: PanelForecaster(SimpleES()).fit(X, frame["y"]).forecast(H)
    )
    size = frame.memory_usage().sum()
    return [
        f"{n_series:,}",
        "time" if by_time else "id",
        f"{seconds:.1f}",
        f"{1e6 * seconds / n_series:.1f}",
        f"{size / 1e6:.0f}",
        f"{(peak_bytes() - idle) / size:.1f}x",
    ]


def size_rows(quick: bool) -> Iterator[list[str]]:
    for by_time in (False, True):
        for n_series in (10_000, 100_000) if quick else (100_000, 1_000_000):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                yield pool.apply(size_row, (n_series, by_time))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    quick = quick_mode(__doc__)
    show_versions()
    # First, as a child process starts from its parent's peak.
    print_table(
        "SimpleES on series of 60 points; the peak memory includes the frame",
        ["series", "rows sorted by", "seconds", "µs a series", "frame, MB", "peak"],
        size_rows(quick),
    )
    if installed("statsforecast"):
        print_table(
            "M3 monthly, one thread",
            ["model", "µs a series", "peer", "µs a series", "ratio"],
            peer_rows(quick),
        )
    print_table(
        "Options in a panel", ["model", "µs a series", "time with"], option_rows(quick)
    )
    print_table(
        "AutoES on M3 monthly, repeated",
        ["series", "one thread, s", "two threads, s", "two processes, s"],
        [thread_row(quick)],
    )
