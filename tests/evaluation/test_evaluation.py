"""Backtests, metrics and scorers."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import given_model, seasonal_series
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skexpsmooth import HoltWinters, RollingOriginSplit, SimpleES, backtest
from skexpsmooth.metrics import make_forecast_scorer, mase, smape

Y = seasonal_series(40)
T = np.arange(40)[:, None]
DATES = pd.date_range("2000", periods=40, freq="QS")
CV = RollingOriginSplit(3, test_size=4, gap=2, step=3)
MODEL = HoltWinters(season_length=4)
LOGGED = TransformedTargetRegressor(MODEL, func=np.log, inverse_func=np.exp)


@pytest.mark.parametrize(
    ("estimator", "X", "y"),
    [
        (MODEL, None, Y),
        (MODEL, None, pd.Series(Y, DATES)),
        (MODEL, np.zeros((40, 2)), list(Y)),
        (MODEL, pl.DataFrame({"when": DATES.to_numpy()}), pl.Series(Y)),
        (make_pipeline(StandardScaler(), MODEL), T, Y),
    ],
)
def test_backtest_is_a_loop_of_fits(estimator, X, y):
    result = pd.DataFrame(backtest(estimator, X, y, cv=CV, coverage=0.8))
    assert list(result) == [
        "fold",
        "row",
        "horizon",
        "y_true",
        "y_pred",
        "lower",
        "upper",
        "time",
        "cutoff",
    ]
    for (_, part), origin in zip(result.groupby("fold"), [28, 31, 34], strict=True):
        model = HoltWinters(season_length=4).fit(Y[:origin])
        assert_array_equal(part.horizon, [3, 4, 5, 6])
        assert_array_equal(part.row, origin + np.arange(2, 6))
        assert_array_equal(part.y_true, Y[part.row])
        assert_allclose(part.y_pred, model.forecast(6)[2:])
        assert_allclose(part[["lower", "upper"]], model.predict_interval(6, 0.8)[2:])
    assert not hasattr(MODEL, "level_")


@pytest.mark.parametrize("X", [T, np.zeros((40, 2))])
def test_without_refit_the_first_fold_is_updated(X):
    result = backtest(make_pipeline(StandardScaler(), MODEL), X, Y, cv=CV, refit=False)
    expected = (
        HoltWinters(season_length=4).fit(Y[:28]).partial_fit(Y[28:34]).forecast(6)
    )
    assert_allclose(result["y_pred"][-4:], expected[2:])
    given = given_model("add", False, "mul")
    assert_allclose(
        *(backtest(given, X, Y, cv=CV, refit=r)["y_pred"] for r in (True, False))
    )


def test_backtest_through_a_transformed_target():
    result = backtest(LOGGED, T, Y, cv=CV, refit=False, coverage=0.9)
    logs = backtest(MODEL, T, np.log(Y), cv=CV, refit=False, coverage=0.9)
    for name in ("y_pred", "lower", "upper"):
        assert_allclose(result[name], np.exp(logs[name]))


def test_shuffled_rows_jobs_and_progress(rng, capsys):
    rows = rng.permutation(40)
    cv = RollingOriginSplit(3, test_size=4, gap=2, step=3, time_col=0)
    model = HoltWinters(season_length=4, time_col=0)
    result = backtest(model, T[rows], Y[rows], cv=cv, n_jobs=2, verbose=True)
    order = np.lexsort([result["horizon"], result["fold"]])
    assert_allclose(result["y_pred"][order], backtest(MODEL, T, Y, cv=CV)["y_pred"])
    assert "3/3" in capsys.readouterr().err


def test_backtest_of_another_regressor_and_of_bad_folds():
    assert_array_equal(
        backtest(LinearRegression(), T, Y, cv=CV)["horizon"][:4], [3, 4, 5, 6]
    )
    with pytest.raises(TypeError, match="coverage needs a skexpsmooth estimator"):
        backtest(LinearRegression(), T, Y, cv=CV, coverage=0.9)
    with pytest.raises(ValueError, match="not later than"):
        backtest(SimpleES(), np.zeros((40, 2)), Y, cv=KFold(2))


def test_metrics_by_hand():
    assert mase([5, np.nan, 9], [4, 0, 6], [1, 3, np.nan, 2, 6]) == 2 / 3
    assert smape([100, -50, 0], [50, 50, 0]) == pytest.approx((200 / 3 + 200) / 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mase([1], [1], [2, 2, 2]), "MASE is undefined"),
        (lambda: mase([1], [1], [1, 2], season_length=2), "MASE is undefined"),
        (lambda: smape([1, 2], [1]), "2 values and y_pred 1"),
        (lambda: smape([1, 2], [1, np.nan]), "NaN at row 1"),
        (lambda: make_forecast_scorer("r2"), "'mase', 'smape'"),
    ],
)
def test_metric_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("estimator", "X", "season_length", "lag"),
    [
        (MODEL, DATES, "auto", 4),
        (MODEL, T, "auto", 1),
        (make_pipeline(StandardScaler(), MODEL), T, 4, 4),
        (LOGGED, T, 4, 4),
    ],
)
def test_the_scorer_scales_by_each_folds_training_data(
    estimator, X, season_length, lag
):
    scores = cross_val_score(
        estimator,
        X,
        Y,
        cv=CV,
        scoring=make_forecast_scorer(mase, season_length=season_length),
    )
    result = backtest(estimator, X, Y, cv=CV)
    errors = abs(result["y_true"] - result["y_pred"]).reshape(3, 4).mean(axis=1)
    scales = [abs(Y[lag:n] - Y[: n - lag]).mean() for n in (28, 31, 34)]
    assert_allclose(scores, -errors / scales)


def test_a_search_on_a_bare_series_with_the_scorer_pickles():
    cv = RollingOriginSplit(1, test_size=4)
    search = GridSearchCV(
        SimpleES(), {"alpha": [0.3]}, cv=cv, scoring=make_forecast_scorer("smape")
    )
    saved = pickle.dumps(search.fit(Y))
    assert b"skexpsmooth._" not in saved
    expected = smape(Y[36:], SimpleES(0.3).fit(Y[:36]).forecast(4))
    assert pickle.loads(saved).best_score_ == pytest.approx(-expected)
