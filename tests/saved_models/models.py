"""A model of each class and each kind of record, and what each said when it was saved.

In the folder tests, ``python -m saved_models.models`` saves those that the current format
lacks. It never overwrites a file.
"""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
from saved_models.regressor import Mean
from sklearn.base import clone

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
WEEKDAYS = pd.bdate_range("2024-04-01", periods=9)
OPEN_HOURS = pd.DatetimeIndex(
    [day + pd.Timedelta(hours=hour) for day in WEEKDAYS for hour in range(9, 13)][:34]
)
YEAR_WEEKS = pd.DatetimeIndex(
    np.r_[
        pd.date_range("2023", periods=52, freq="7D")[-14:],
        pd.date_range("2024", periods=20, freq="7D"),
    ]
)
RETAIL_MONTHS = pd.Timestamp("2018-12-29") + pd.to_timedelta(
    7 * np.cumsum(np.resize([4, 4, 5], 34)), "D"
)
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
    "ETS": (es.ETS("MAdM"), QUARTERS),
    "Naive": (es.Naive(drift=True), QUARTERS),
    "AutoES-added-constant": (es.AutoES(4), QUARTERS),
    "HoltES-axis": (es.HoltES(), T[:, None]),
    "SimpleES-one-time": (es.SimpleES(0.5), DAYS),
    "HoltWinters-opening-hours": (es.HoltWinters(), OPEN_HOURS),
    "HoltES-days-of-month": (
        es.HoltES(),
        pd.date_range("2020", periods=34, freq="SMS"),
    ),
    "HoltES-year-weeks": (es.HoltES(), YEAR_WEEKS),
    "HoltES-retail-months": (es.HoltES(), RETAIL_MONTHS),
    "PanelForecaster-any-regressor": (
        es.PanelForecaster(Mean(), id_col=0, time_col=1),
        np.c_[T % 2, T // 2],
    ),
    "PanelForecaster-summary": (es.PanelForecaster(es.AutoES(2), pool=True), PANEL),
    "AutoES-censored": (es.AutoES(censored_col="out"), QUARTERS.assign(out=T % 6 == 0)),
    "AutoES-labels": (
        es.AutoES(regressors="all"),
        QUARTERS.assign(offer=np.resize(["mail", "none", "ad", "none", "none"], 34)),
    ),
    "AutoES-slow-seller": (es.AutoES(), DAYS),
    "HierarchicalForecaster-effects": (
        es.HierarchicalForecaster(
            es.AutoES(2, regressors=["offer"]), levels=[["unique_id"]]
        ),
        PANEL.assign(offer=T % 5 == 0),
    ),
}
TARGETS = {
    "AutoES-added-constant": Y * np.resize([1, 2, 1, 0.001], 34),
    "AutoES-slow-seller": 1.0 * (T**2 % 7 > 2) * (1 + T % 3),
    "HoltES-axis": pd.Series(Y, DAYS["ds"]),
}


def fitted(name):
    """A case's model, fitted afresh on the first 28 rows."""
    model, X = CASES[name]
    model, y = clone(model), TARGETS.get(name, Y)
    if name == "SimpleES-one-time":
        return model.fit(X[27:28], y[27:28])
    if name == "PanelForecaster-summary":
        summary = model.summarize(X[:28], y[:28]) + model.summarize(X[:28], 2 * y[:28])
        return model.fit(X[:28], y[:28], summary=summary)
    return model.fit(X[:28], y[:28])


def forecasts(name, model):
    X = CASES[name][1]
    if isinstance(model, es.CalendarFeatures):
        return model.transform(X).iloc[:, 1:].to_numpy()
    if isinstance(model, es.ForecastFeatures):
        return np.nan_to_num(model.transform(X))
    return model.predict(X[27:28] if name == "SimpleES-one-time" else X)


def intervals(name, model):
    return model.predict_interval(CASES[name][1][28:])


def updates(name, model):
    X, y = CASES[name][1], TARGETS.get(name, Y)
    if name == "SimpleES-one-time":
        return model.partial_fit(X[28:32], y[28:32]).predict_interval(X[32:])
    if name == "PanelForecaster-any-regressor":
        return model.partial_fit(X[28:30], y[28:30]).predict(X[30:])
    return model.partial_fit(X[28:30], y[28:30]).predict_interval(X[30:])


def questions(name):
    """What a case is held to. The last one changes the model."""
    if name in ("CalendarFeatures", "ForecastFeatures"):
        return [forecasts]
    if name in ("SimpleES-one-time", "PanelForecaster-any-regressor"):  # no intervals
        return [forecasts, updates]
    if name == "AutoES-short":  # its oldest file has no answers after an update
        return [forecasts, intervals]
    return [forecasts, intervals, updates]


def holds_auto(name):
    """An update may fit such a model afresh, which a release may do better."""
    model = CASES[name][0]
    return isinstance(getattr(model, "estimator", model), es.AutoES)


def answers(name, model):
    return {
        ask.__name__: np.ravel(ask(name, model)).tolist() for ask in questions(name)
    }


def frozen_answers(path):
    """Those of a saved model. The oldest files join them in one list."""
    saved = json.loads(path.with_suffix(".json").read_text())
    if isinstance(saved, dict):
        return saved
    if questions(path.stem) == [forecasts]:
        return {"forecasts": saved}
    return {"forecasts": saved[:34], "intervals": saved[34:46], "updates": saved[46:]}


if __name__ == "__main__":
    folder = HERE / f"format_{FORMAT}"
    folder.mkdir(exist_ok=True)
    for name in CASES:
        if not (path := folder / f"{name}.pickle").exists():
            model = fitted(name)
            saved, said = pickle.dumps(model, protocol=4), answers(name, model)
            path.write_bytes(saved)
            path.with_suffix(".json").write_text(json.dumps(said))
