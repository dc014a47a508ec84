"""The estimators inside scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import seasonal_series
from scipy.stats import uniform
from sklearn.base import clone
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.model_selection import (
    GridSearchCV,
    RandomizedSearchCV,
    TimeSeriesSplit,
    cross_validate,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skexpsmooth import (
    ETS,
    AutoES,
    BrownES,
    Croston,
    HoltES,
    HoltWinters,
    MovingAverage,
    Naive,
    RollingOriginSplit,
    SimpleES,
)

FLAT = [SimpleES(), Croston(), MovingAverage(), ETS(), Naive(1)]
ESTIMATORS = [*FLAT, HoltES(), HoltWinters(), BrownES(), AutoES()]
ROW_ORDER = ["check_methods_sample_order_invariance", "check_methods_subset_invariance"]
Y = seasonal_series(48)
T = np.arange(48)[:, None]


def expected_failures(estimator):
    if isinstance(estimator, SimpleES | Croston | MovingAverage | ETS | Naive):
        return {}
    return dict.fromkeys(ROW_ORDER, "rows without a time are consecutive periods")


@pytest.mark.filterwarnings("ignore:X varies in", "ignore:No season was found")
@parametrize_with_checks(ESTIMATORS, expected_failed_checks=expected_failures)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_row_order_and_subsets_with_a_time_column(estimator, rng):
    X = np.c_[np.ones(60), np.arange(60)]
    model = clone(estimator).set_params(time_col=1).fit(X[:48], Y)
    whole, order = model.predict(X), rng.permutation(60)
    assert_array_equal(model.predict(X[order]), whole[order])
    assert_array_equal([model.predict(row[None])[0] for row in X], whole)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_clone_and_pickle(estimator, airline):
    model = clone(estimator).fit(*airline)
    loaded = pickle.loads(pickle.dumps(model))
    assert_array_equal(loaded.predict_interval(5), model.predict_interval(5))
    assert loaded.summary() == model.summary()
    assert not hasattr(clone(model), "level_")


def test_feature_names_are_checked():
    X = pd.DataFrame({"t": T[:, 0], "a": 1})
    model = SimpleES(time_col="t").fit(X, Y)
    assert model.feature_names_in_.tolist() == ["t", "a"]
    with pytest.raises(ValueError, match="same order"):
        model.predict(X[["a", "t"]])


def test_pipeline_with_a_scaled_time_column():
    pipeline = make_pipeline(StandardScaler(), HoltWinters()).fit(1990 + T[:40], Y[:40])
    expected = HoltWinters().fit(Y[:40]).forecast(8)
    assert_allclose(pipeline.predict(1990 + T[43:]), expected[3:])


def test_pipeline_with_a_column_transformer(rng):
    X = pd.DataFrame(
        {"noise": rng.random(48), "when": pd.date_range("2000", periods=48, freq="QS")}
    )
    picker = ColumnTransformer([("time", "passthrough", ["when"])])
    pipeline = make_pipeline(picker, HoltWinters()).fit(X[:40], Y[:40])
    assert_allclose(pipeline.predict(X[42:]), HoltWinters().fit(Y[:40]).forecast(8)[2:])


def test_transformed_target(airline):
    X, y = airline
    model = TransformedTargetRegressor(HoltWinters(), func=np.log, inverse_func=np.exp)
    expected = np.exp(HoltWinters().fit(X[:132], np.log(y[:132])).forecast(12))
    assert_allclose(model.fit(X[:132], y[:132]).predict(X[132:]), expected)


@pytest.mark.parametrize(
    "search",
    [
        GridSearchCV(HoltWinters(), {"alpha": [0.2, None], "damped": [False, True]}),
        RandomizedSearchCV(
            HoltWinters(), {"alpha": uniform()}, n_iter=3, random_state=0
        ),
    ],
    ids=["grid", "randomized"],
)
def test_searches_honour_a_gap(search, airline):
    X, y = airline
    search.set_params(
        cv=RollingOriginSplit(2, test_size=12, gap=3),
        scoring="neg_mean_absolute_error",
        n_jobs=2,
        return_train_score=True,
        error_score="raise",
    ).fit(X, y)
    model = clone(search.best_estimator_).fit(X[:129], y[:129])
    results = {k: v[search.best_index_] for k, v in search.cv_results_.items()}
    assert results["split1_test_score"] == pytest.approx(
        -abs(y[132:] - model.forecast(15)[3:]).mean()
    )
    assert results["split1_train_score"] == pytest.approx(-abs(model.residuals_).mean())


@pytest.mark.parametrize("dated", [False, True])
def test_search_on_a_bare_series(dated):
    y = pd.Series(Y, pd.date_range("2000", periods=48, freq="QS")) if dated else Y
    cv = RollingOriginSplit(2, test_size=8, gap=int(dated))
    search = GridSearchCV(
        HoltWinters(season_length=4), {"alpha": [0.5]}, cv=cv, n_jobs=2
    ).fit(y)
    forecast = (
        HoltWinters(0.5, season_length=4).fit(Y[: 40 - dated]).forecast(8 + dated)
    )
    r2 = 1 - np.mean((Y[40:] - forecast[-8:]) ** 2) / Y[40:].var()
    assert search.cv_results_["split1_test_score"][0] == pytest.approx(r2)


def test_cross_validate_with_time_series_split():
    ours, theirs = (
        cross_validate(HoltWinters(season_length=4), T, Y, cv=cv(3, gap=2))[
            "test_score"
        ]
        for cv in (RollingOriginSplit, TimeSeriesSplit)
    )
    assert_array_equal(ours, theirs)
    assert ours.min() > 0
