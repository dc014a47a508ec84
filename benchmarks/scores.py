"""Score each forecast of a task, and compare two runs."""

from common import timed  # isort: skip

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from tasks import Task, Window

from skexpsmooth import AutoES, PanelForecaster

# Rows of the forecast and of the quantiles at `LEVELS`, with a column for each test row.
Model = Callable[[Window, Task], np.ndarray]
COVERAGES = 0.5, 0.8, 0.9, 0.95, 0.99
DECILES = [k / 10 for k in range(1, 10)]
_ENOUGH_SERIES = 20  # to measure the noise over series, and not over windows


def ends_of(coverage: float) -> list[float]:
    return [round(0.5 + way * coverage / 2, 3) for way in (-1, 1)]


LEVELS = sorted({*DECILES, *(end for c in COVERAGES for end in ends_of(c))})


def with_limits(rows: np.ndarray, coverage: float) -> np.ndarray:
    """From rows of the forecast and of one interval's limits."""
    quantiles = np.full((len(LEVELS), rows.shape[1]), np.nan)
    quantiles[[LEVELS.index(end) for end in ends_of(coverage)]] = rows[1:]
    return np.vstack([rows[:1], quantiles])


def ours(window: Window, task: Task, **options: Any) -> np.ndarray:
    panel = PanelForecaster(AutoES(**window.options, **options), pool=window.pool)
    from_end = window.train.groupby("unique_id").cumcount(ascending=False)
    panel.fit(window.train[from_end >= window.n_updates])
    for age in reversed(range(window.n_updates)):
        panel.partial_fit(window.train[from_end == age])
    X = window.test.drop(columns="y")
    return np.vstack(
        [panel.predict(X), np.transpose(panel.predict_quantiles(X, LEVELS))]
    )


def peer(name: str, window: Window, task: Task) -> np.ndarray:
    """One of statsforecast's models. It is told the seasons, and no regressors."""
    from statsforecast import models

    seasons = list(task.peer_seasons or [window.season])
    arguments = {"AutoETS": seasons[:1], "MSTL": [seasons], "TSB": [0.1, 0.1]}
    model = getattr(models, name)(*arguments.get(name, ()))
    level = round(100 * task.coverage)
    has_limits = name in ("AutoETS", "MSTL")
    histories = window.train.groupby("unique_id")["y"]
    columns = []
    for series, h in window.test.groupby("unique_id").size().items():
        y = histories.get_group(series).dropna().to_numpy(float)
        out = model.forecast(y=y, h=h, level=[level] if has_limits else None)
        names = "mean", f"lo-{level}", f"hi-{level}"
        columns.append([out.get(name, np.full(h, np.nan)) for name in names])
    return with_limits(np.hstack(columns), task.coverage)


def prophet(window: Window, task: Task) -> np.ndarray:
    """Prophet with its defaults, the country's holidays and the regressors."""
    from prophet import Prophet

    logging.disable(logging.WARNING)
    histories = window.train.groupby("unique_id")
    columns = []
    for series, future in window.test.groupby("unique_id"):
        model = Prophet(interval_width=task.coverage)
        if code := window.options.get("holidays"):
            model.add_country_holidays(code.partition("-")[0])  # it knows no regions
        for name in window.options.get("regressors", ()):
            model.add_regressor(name)
        table = model.fit(histories.get_group(series)).predict(future)
        columns.append(table[["yhat", "yhat_lower", "yhat_upper"]].to_numpy().T)
    return with_limits(np.hstack(columns), task.coverage)


def last_season_again(window: Window) -> np.ndarray:
    """The baseline. A history that is shorter than a season is repeated whole."""
    histories = window.train.groupby("unique_id")["y"]
    return np.concatenate(
        [
            np.resize(histories.get_group(series).dropna().iloc[-window.season :], h)
            for series, h in window.test.groupby("unique_id").size().items()
        ]
    )


class Scorer:
    """A task's windows, with all that does not depend on the model."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.windows = []
        for window in task.windows():
            ids = window.scaling["unique_id"]
            naive = window.scaling["y"].groupby(ids).diff(window.lag)
            scales = pd.DataFrame({"absolute": naive.abs(), "squared": naive**2})
            scales = scales.groupby(ids).mean().query("absolute > 0")
            known = scales.index.intersection(window.train.dropna()["unique_id"])
            train, test = (f[f["unique_id"].isin(known)] for f in window[:2])
            window = window._replace(train=train, test=test)
            self.windows.append((window, scales, last_season_again(window)))

    def __call__(self, model: Model) -> pd.DataFrame:
        """A row for each series and window."""
        tables = (self._score(model, *window) for window in self.windows)
        table = pd.concat(dict(enumerate(tables)), names=["window", "series"])
        table["measure"] = self.task.measure
        table["error"] = table[self.task.measure]
        return table.reset_index()

    def _score(
        self, model: Model, window: Window, scales: pd.DataFrame, baseline: np.ndarray
    ) -> pd.DataFrame:
        seconds, (forecast, *quantiles) = timed(lambda: model(window, self.task))
        if not np.isfinite(forecast).all():
            raise ValueError("A forecast is missing.")
        y, ids = window.test["y"], window.test["unique_id"]
        coverage = self.task.coverage
        scale, square = scales.loc[ids].to_numpy().T
        errors = {q: y - row for q, row in zip(LEVELS, quantiles, strict=True)}

        def loss(levels: list[float]) -> pd.Series:
            terms = (np.maximum(q * errors[q], (q - 1) * errors[q]) for q in levels)
            return 2 * sum(terms) / len(levels) / scale

        def inside(coverage: float) -> pd.Series:
            above, below = (errors[end] for end in ends_of(coverage))
            return ((above >= 0) & (below <= 0)) + 0 * above

        steps = {
            "mase": abs(forecast - y) / scale,
            "rmsse": (forecast - y) ** 2 / square,
            "smape": 200 * abs(forecast - y) / (abs(forecast) + abs(y)).clip(1e-9),
            "baseline": abs(baseline - y) / scale,
            "loss": loss(DECILES),
            "msis": 2 * loss(ends_of(coverage)) / (1 - coverage),
            "coverage": inside(coverage),
            **{f"within {c}": inside(c) for c in COVERAGES},
            "forecast": forecast / scale,
            "actual": y / scale,
        }
        means = pd.DataFrame(steps)[y.notna()].groupby(ids).mean()
        return means.assign(
            rmsse=np.sqrt(means["rmsse"]),
            lost=1.0 * (means["mase"] > np.maximum(2 * means["baseline"], 1)),
            seconds=seconds / len(means),
        )


def change(before: pd.DataFrame, after: pd.DataFrame, name: str) -> tuple[float, float]:
    """The relative change in a task's mean, and its standard error.

    Forecasts are paired. A series' windows count as one, since they share its history.
    """
    old, new = (run.set_index(["series", "window"])[name] for run in (before, after))
    if not old.index.equals(new.index):
        raise ValueError(
            "The runs differ in their series. Give both --quick, or neither."
        )
    differences = new - old
    deviations = differences - differences.mean()
    if before["series"].nunique() >= _ENOUGH_SERIES:
        deviations = deviations.groupby("series").sum()
    else:
        deviations = deviations.groupby("window").sum()
    noise = deviations.std() * np.sqrt(len(deviations)) / len(differences)
    return differences.mean() / old.mean(), noise / old.mean()
