"""A model of each class. Run this file to save those that this format still lacks."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import skexpsmooth as es
from skexpsmooth._saving.pickling import FORMAT

HERE = Path(__file__).parent
T = np.arange(34)
Y = 50 + T + 8 * np.sin(T * np.pi / 2) + np.cos(T**2) + 5 * (T % 5 == 0)
Y[7] = np.nan
QUARTERS = pd.DataFrame({"ds": pd.period_range("2000", periods=34, freq="Q")})
HOURS = pd.date_range("2024-03-30", periods=34, freq="h", tz="Europe/Paris")
DAYS = pd.DataFrame({"ds": pd.date_range("2024-04-01", periods=34)})
PANEL = pd.DataFrame({"unique_id": pd.Categorical(list("ab") * 17), "ds": T // 2})
CASES = {
    "SimpleES": (es.SimpleES(optimizer="grid", grid=0.1), T[:, None] / 4),
    "HoltES": (es.HoltES(damped=True, loss="mae"), pd.bdate_range("2024", periods=34)),
    "HoltWinters": (
        es.HoltWinters(seasonal="mul", regressors="all"),
        QUARTERS.assign(offer=T % 5 == 0),
    ),
    "BrownES": (es.BrownES(init="textbook"), HOURS),
    "MovingAverage": (es.MovingAverage(2, weights=[3, 1]), T[:, None]),
    "Croston": (es.Croston(), QUARTERS),
    "ForecastFeatures": (es.ForecastFeatures(es.HoltWinters(), lead=2), QUARTERS),
    "HoltWinters-several": (
        es.HoltWinters(season_length=[4, 6.5], autocorrelation=None, horizon=3),
        T[:, None],
    ),
    "AutoES-horizon": (es.AutoES([4, 8]), T[:, None]),
    "AutoES-short": (es.AutoES(12, value_range=(0, 100)), T[:, None]),
    "AutoES-smooth": (es.AutoES(6.5), T[:, None]),
    "AutoES-holidays": (
        es.AutoES(
            holidays={"fair": DAYS["ds"][::5].astype(str).tolist()}, regressors="all"
        ),
        DAYS.assign(price=np.cos(T**2)),
    ),
    "CalendarFeatures": (es.CalendarFeatures("DE"), DAYS),
    "AutoES-blend": (es.AutoES(4, horizon=3), T[:, None]),
    "AutoES": (es.AutoES(), QUARTERS),
    "PanelForecaster": (es.PanelForecaster(es.AutoES(2)), PANEL),
    "PanelForecaster-pooled": (es.PanelForecaster(es.AutoES(2), pool=True), PANEL),
    "HierarchicalForecaster": (
        es.HierarchicalForecaster(es.HoltES(), levels=[["unique_id"]]),
        PANEL,
    ),
    "PanelSearchCV": (
        es.PanelSearchCV(es.SimpleES(), {"alpha": [0.1, 0.9]}, cv=2),
        PANEL,
    ),
    "SimpleES-no-time": (es.SimpleES(), np.ones((34, 2))),
    "HoltWinters-clock-change": (es.HoltWinters(season_length=4), HOURS),
    "AutoES-regressors": (
        es.AutoES(regressors="all"),
        QUARTERS.assign(offer=T % 5 == 0),
    ),
    "PanelForecaster-dates": (
        es.PanelForecaster(es.MovingAverage(2)),
        PANEL.assign(ds=pd.date_range("2020", periods=17, freq="ME").repeat(2)),
    ),
}


def behaviour(name, model):
    """What a model fitted on the first 28 rows says, before and after an update."""
    X = CASES[name][1]
    if isinstance(model, es.CalendarFeatures):
        return model.transform(X).iloc[:, 1:].to_numpy().ravel().tolist()
    if isinstance(model, es.ForecastFeatures):
        return np.nan_to_num(model.transform(X)).ravel().tolist()
    before = model.predict(X), model.predict_interval(X[28:])
    if (
        name == "AutoES-short"
    ):  # an update fits it afresh, which a release may do better
        return np.concatenate([np.ravel(part) for part in before]).tolist()
    after = model.partial_fit(X[28:30], Y[28:30]).predict_interval(X[30:])
    return np.concatenate([np.ravel(part) for part in (*before, after)]).tolist()


if __name__ == "__main__":
    folder = HERE / f"format_{FORMAT}"
    folder.mkdir(exist_ok=True)
    for name, (model, X) in CASES.items():
        if not (path := folder / f"{name}.pickle").exists():
            path.write_bytes(pickle.dumps(model.fit(X[:28], Y[:28]), protocol=4))
            path.with_suffix(".json").write_text(json.dumps(behaviour(name, model)))
