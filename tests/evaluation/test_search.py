"""A choice for each series, and panels of any regressor."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from long_frames import KEYS, long_frame
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline

from skexpsmooth import (
    AutoES,
    ForecastFeatures,
    HoltES,
    HoltWinters,
    PanelForecaster,
    PanelSearchCV,
    RollingOriginSplit,
    SimpleES,
    backtest,
    predict_interval,
)
from skexpsmooth.metrics import make_forecast_scorer

FRAME = long_frame(5)
FRAME["y"] = FRAME.y.where(FRAME.unique_id < "s2", 100 + np.sin(FRAME.index**2))
FRAME["y"] = FRAME.y.where(
    FRAME.unique_id < "s4", 1.0 * FRAME.index + np.sin(FRAME.index**2)
)
BACK = FRAME.groupby("unique_id").cumcount(ascending=False)
CV = RollingOriginSplit(2, test_size=3)
ESTIMATORS = {"estimator": [SimpleES(0.1), HoltES(), HoltWinters()]}
LOGARITHMS = TransformedTargetRegressor(HoltWinters(), func=np.log, inverse_func=np.exp)


@pytest.mark.parametrize(
    "metric",
    ["mase", "rmsse", "smape", "msis", "scaled_pinball_loss", "wape", "bias", "mse"],
)
def test_the_winners_are_those_of_a_loop_of_grid_searches(metric):
    grid = {"alpha": [0.1, 0.5, 0.9]}
    search = PanelSearchCV(SimpleES(), grid, cv=CV, scoring=metric)
    search.fit(FRAME.sample(frac=1, random_state=0))
    scoring = (
        "neg_mean_squared_error" if metric == "mse" else make_forecast_scorer(metric)
    )
    results, forecasts = search.cv_results_, search.forecast(2)
    for label, rows in FRAME.groupby("unique_id"):
        alone = GridSearchCV(SimpleES(), grid, cv=CV, scoring=scoring).fit(
            rows[["ds"]], rows.y
        )
        assert search.best_params_[label] == alone.best_params_
        assert search.best_score_[label] == pytest.approx(alone.best_score_)
        own = results[results.unique_id == label]
        for name in (
            "split0_test_score",
            "mean_test_score",
            "rank_test_score",
            "param_alpha",
        ):
            assert_allclose(own[name], np.array(alone.cv_results_[name], float))
        expected = alone.best_estimator_.forecast(2)
        assert_allclose(forecasts[forecasts.unique_id == label].forecast, expected)


@pytest.mark.filterwarnings("ignore:.* series .* stop over")
@pytest.mark.parametrize("library", [pd.DataFrame, pl.from_pandas])
def test_it_answers_as_the_winners_panels_do(library):
    search = PanelSearchCV(SimpleES(), ESTIMATORS, cv=CV).fit(library(FRAME[BACK > 0]))
    search = pickle.loads(pickle.dumps(search)).partial_fit(library(FRAME[BACK == 0]))
    winners = {label: own["estimator"] for label, own in search.best_params_.items()}
    assert len(set(map(type, winners.values()))) == 3
    assert len(search.cv_results_) == 15
    questions = [
        lambda panel: panel.forecast(2, coverage=[0.8, 0.9]),
        lambda panel: panel.forecast(1, after=FRAME.ds.max()),
        lambda panel: panel.forecast_total(3, [0.9]),
        lambda panel: panel.explain(2),
        lambda panel: panel.components(),
        lambda panel: panel.results(),
    ]
    for label, estimator in winners.items():
        own = FRAME.unique_id == label
        panel = PanelForecaster(estimator).fit(FRAME[own & (BACK > 0)])
        panel.partial_fit(FRAME[own & (BACK == 0)])
        for ask in questions:
            answer, expected = pd.DataFrame(dict(ask(search).to_dict())), ask(panel)
            numbers = expected.select_dtypes("number").columns
            assert_allclose(
                answer[answer.unique_id == label][numbers], expected[numbers], 1e-6
            )
        assert_allclose(search.predict(library(FRAME))[own], panel.predict(FRAME[own]))
        assert_allclose(
            search.explain(library(FRAME))["forecast"], search.predict(library(FRAME))
        )
        assert type(search.estimators_[label]) is type(estimator)
    paths = search.simulate(1, 2000, random_state=0).to_numpy()[:, 2:].astype(float)
    assert_allclose(paths.mean(axis=1), search.forecast(1)["forecast"], rtol=0.01)


def test_ways_to_name_a_candidate():
    frame = FRAME.rename(columns={"unique_id": "shop", "y": "sales"})
    names = {"id_col": "shop", "target_col": "sales"}
    searches = [
        PanelSearchCV(SimpleES(), {"alpha": [0.1, 0.9]}, cv=2, **names),
        PanelSearchCV(
            PanelForecaster(SimpleES(), **names), {"estimator__alpha": [0.1, 0.9]}, cv=2
        ),
        PanelSearchCV(
            HoltES(), {"estimator": [SimpleES()], "alpha": [0.1, 0.9]}, cv=2, **names
        ),
        PanelSearchCV(
            make_pipeline(SimpleES()), {"simplees__alpha": [0.1, 0.9]}, cv=2, **names
        ),
    ]
    first, *others = (search.fit(frame).forecast(1) for search in searches)
    for other in others:
        assert_frame_equal(other, first)
    cv = RollingOriginSplit(1, test_size=1, time_col="ds")
    assert len(backtest(searches[1], frame, cv=cv)["shop"]) >= 1


def test_a_pooled_candidate_keeps_what_all_series_taught_it():
    search = PanelSearchCV(AutoES(), {"pool": [False, True]}, cv=1).fit(FRAME)
    ids = [label for label, own in search.best_params_.items() if own["pool"]]
    pooled = PanelForecaster(AutoES(), pool=True).fit(FRAME)
    assert_frame_equal(search.forecast(2, ids=ids), pooled.forecast(2, ids=ids))


def test_short_series_new_ids_and_candidates_that_fail():
    short = FRAME[:4].assign(unique_id="short")
    young = FRAME[:10].assign(unique_id="young")
    frame = pd.concat([FRAME, young, short])
    search = PanelSearchCV(
        SimpleES(), {"estimator": [HoltWinters(), SimpleES()]}, cv=CV
    )
    with pytest.raises(ValueError, match=r"'short': The folds do not fit.*on_error"):
        search.fit(frame)
    results = search.fit(frame[:-4]).cv_results_
    assert results[results.unique_id == "young"].mean_test_score.isna().tolist() == [
        1,
        0,
    ]
    search.set_params(param_grid={"alpha": [0.0, 0.2]}, on_error="warn")
    with pytest.warns(UserWarning, match="best on the others"):
        search.fit(frame)
    search.partial_fit(short.assign(unique_id="new"))
    assert search.best_params_["new"] == search.best_params_["short"]
    assert search.forecast(1).forecast.notna().tolist() == [True] * 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scoring": "r2"}, "scoring must be one of"),
        ({"cv": KFold(2)}, "do not follow"),
        ({"param_grid": {"alpha": [2]}}, "alpha must be"),
        ({"param_grid": {"beta": [0.1]}}, "Invalid parameter 'beta'"),
    ],
)
def test_bad_options(options, message):
    search = PanelSearchCV(SimpleES(), {"alpha": [0.1, 0.9]}, cv=CV).fit(FRAME)
    before = search.forecast(1), search.best_params_
    with pytest.raises(ValueError, match=message):
        search.set_params(**options).fit(FRAME)
    assert_frame_equal(search.forecast(1), before[0])
    assert search.best_params_ == before[1]


@pytest.mark.parametrize(
    "estimator",
    [
        LOGARITHMS,
        make_pipeline(HoltES()),
        GridSearchCV(SimpleES(), {"alpha": [0.1, 0.9]}, cv=CV),
    ],
    ids=["transform", "pipeline", "search"],
)
def test_a_panel_of_any_regressor_is_a_loop(estimator):
    frame = FRAME.drop(5).sample(frac=1, random_state=0)
    panel = pickle.loads(pickle.dumps(PanelForecaster(estimator).fit(frame)))
    answer = panel.forecast(3, coverage=0.9)
    for label, rows in frame.sort_values("ds").groupby("unique_id"):
        alone, own = (
            clone(estimator).fit(rows[["ds"]], rows.y),
            answer[answer.unique_id == label],
        )
        assert_allclose(own.forecast, alone.predict(own[["ds"]]))
        assert_allclose(
            own[["lower", "upper"]], predict_interval(alone, own[["ds"]], 0.9)
        )
    assert_allclose(panel.predict(answer[KEYS]), answer.forecast)
    totals = panel.forecast_total(3, [0.5]).q_50
    assert_allclose(totals, answer.groupby("unique_id").forecast.sum(), rtol=0.01)
    assert panel.simulate(2, 4).shape == (10, 6)
    assert len(panel.results()) == 5
    with pytest.raises(TypeError, match="no one set of states"):
        ForecastFeatures(panel).fit(frame)


def test_a_panel_of_regressors_that_know_nothing_of_time():
    frame = pd.DataFrame({"unique_id": list("ab") * 6, "ds": np.arange(12) // 2})
    frame["price"] = np.sin(frame.index)
    frame["y"] = frame.ds * np.where(frame.unique_id == "a", 2, 3) - 5 * frame.price
    panel = PanelForecaster(LinearRegression()).fit(frame[:6]).partial_fit(frame[6:10])
    assert_allclose(panel.forecast(1, frame[10:]).forecast, frame.y[10:])
    with pytest.raises(ValueError, match=r"columns \['price'\]"):
        panel.forecast(1)
    with pytest.raises(TypeError, match="needs a skexpsmooth estimator"):
        panel.forecast(1, frame[10:], coverage=0.9)
