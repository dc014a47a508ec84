"""PanelSearchCV beside a loop of GridSearchCV, and whether it beats AutoES, on M3."""

from common import load_m3, print_table, quick_mode, timed  # isort: skip

import warnings

import numpy as np
from panel import m3_frame
from sklearn.model_selection import GridSearchCV

from skexpsmooth import (
    AutoES,
    HoltES,
    HoltWinters,
    PanelForecaster,
    PanelSearchCV,
    RollingOriginSplit,
    SimpleES,
)
from skexpsmooth.metrics import make_forecast_scorer, mase

CV = RollingOriginSplit(3, test_size=6)


def speed_row(estimator: object, grid: dict, n_series: int) -> list[str]:
    frame = m3_frame(4)
    frame = frame[frame["unique_id"].isin(frame["unique_id"].unique()[:n_series])]
    search = PanelSearchCV(estimator, grid, cv=CV)
    ours, _ = timed(lambda: search.fit(frame), repeats=3)
    alone = GridSearchCV(estimator, grid, cv=CV, scoring=make_forecast_scorer())
    theirs, winners = timed(
        lambda: {
            label: alone.fit(rows[["ds"]], rows["y"]).best_params_
            for label, rows in frame.groupby("unique_id")
        }
    )
    same = sum(
        search.best_params_[label] == winner for label, winner in winners.items()
    )
    cells = f"{ours:.2f}", f"{theirs:.1f}", f"{theirs / ours:.0f}x"
    return [
        str(estimator),
        str(len(search.candidates_)),
        *cells,
        f"{same} of {n_series}",
    ]


def accuracy_row(name: str, model: object, every: int) -> list[str]:
    forecasts = model.fit(m3_frame(every)).forecast(18)["forecast"].to_numpy()
    pairs = zip(load_m3(every, "monthly"), forecasts.reshape(-1, 18), strict=True)
    return [
        name,
        f"{np.mean([mase(s.test, forecast, s.train, 12) for s, forecast in pairs]):.3f}",
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    quick = quick_mode(__doc__)
    grids = [
        (SimpleES(), {"alpha": [0.1, 0.3, 0.5, 0.7, 0.9]}),
        (HoltES(), {"alpha": [0.2, 0.5, 0.8], "beta": [0.05, 0.2]}),
        (
            HoltWinters(),
            {"seasonal": ["additive", "multiplicative"], "damped": [False, True]},
        ),
    ]
    print_table(
        "Three folds of six months, one thread",
        ["estimator", "candidates", "seconds", "the loop's", "ratio", "same winner"],
        (speed_row(*grid, 30 if quick else 300) for grid in grids),
    )
    classical = [SimpleES(), HoltES(damped=True), HoltWinters(damped=True)]
    classical.append(HoltWinters(damped=True, seasonal="multiplicative"))
    models = {
        "AutoES": PanelForecaster(AutoES()),
        "the best of four classical models": PanelSearchCV(
            SimpleES(), {"estimator": classical}, cv=CV
        ),
        "the best of those and AutoES": PanelSearchCV(
            SimpleES(), {"estimator": [AutoES(), *classical]}, cv=CV
        ),
    }
    print_table(
        "M3's monthly series, 18 months ahead",
        ["each series gets", "MASE"],
        (
            accuracy_row(name, model, 10 if quick else 1)
            for name, model in models.items()
        ),
    )
