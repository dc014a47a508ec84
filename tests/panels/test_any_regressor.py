"""The scorer, `backtest` and intervals, with other libraries' estimators around ours."""

import numpy as np
import pandas as pd
import pytest
from long_frames import KEYS, long_frame
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.ensemble import VotingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from skexpsmooth import (
    HoltES,
    HoltWinters,
    PanelForecaster,
    RollingOriginSplit,
    SimpleES,
    backtest,
    predict_interval,
)
from skexpsmooth.metrics import bias, make_forecast_scorer, mase, wape

FRAME = long_frame(3)
IS_TEST = FRAME.groupby("unique_id").cumcount(ascending=False) < 4
ONE = FRAME[FRAME.unique_id == "s0"]
X, Y = ONE[["ds"]], ONE["y"]
VOTE = VotingRegressor([("a", SimpleES()), ("b", HoltWinters())])
LOGARITHMS = TransformedTargetRegressor(HoltES(), func=np.log, inverse_func=np.exp)


def test_wape_and_bias():
    assert wape([10, 0, -30, np.nan], [12, 1, -35, 7]) == pytest.approx(20)
    assert bias([10, 0, -30, np.nan], [12, 1, -35, 7]) == pytest.approx(-5)
    with pytest.raises(ValueError, match="all true values are zero"):
        wape([0, 0], [1, 1])


@pytest.mark.parametrize(
    "model",
    [
        VOTE,
        LOGARITHMS,
        TransformedTargetRegressor(VOTE, func=np.log, inverse_func=np.exp),
    ],
)
def test_the_scorer_finds_the_training_data(model):
    train = ONE.index[:-4].drop(7)
    predicted = model.fit(X.loc[train], Y[train]).predict(X[-4:])
    expected = {
        "mase": mase(Y[-4:], predicted, Y[:-4].mask(Y.index[:-4] == 7), 4),
        "wape": wape(Y[-4:], predicted),
        "bias": abs(bias(Y[-4:], predicted)),
    }
    for metric, error in expected.items():
        for fitted in (model, FrozenEstimator(model)):
            assert make_forecast_scorer(metric)(
                fitted, X[-4:], Y[-4:]
            ) == pytest.approx(-error)


def test_a_regressor_that_keeps_no_training_data():
    t = np.arange(len(Y))[:, None]
    model = LinearRegression().fit(t[:-6], Y[:-6])
    actual, predicted = Y[-6:], model.predict(t[-6:])
    score = make_forecast_scorer(wape)(model, t[-6:], actual)
    assert score == pytest.approx(-wape(actual, predicted))
    with pytest.warns(UserWarning, match="scaled by the test data"):
        score = make_forecast_scorer()(model, t[-6:], actual)
    assert score == pytest.approx(-mase(actual, predicted, actual))
    table = np.c_[[0, 0, 1], [1, 2, 3]]
    model, scorer = model.fit(table, [1, 2, 3]), make_forecast_scorer("mae", id_col=0)
    assert scorer(model, table, [2, 3, 6]) == pytest.approx(-2)


def test_weights_for_series():
    train, test = FRAME[~IS_TEST], FRAME[IS_TEST]
    panel = PanelForecaster(HoltES()).fit(train)
    each = [
        make_forecast_scorer()(panel, rows) for _, rows in test.groupby("unique_id")
    ]
    weights = pd.Series({"s2": 3, "s0": 1, "s1": 0})
    score = make_forecast_scorer(weights=weights)(panel, test)
    assert score == pytest.approx((each[0] + 3 * each[2]) / 4)
    score = make_forecast_scorer("wape")(panel, test)
    assert score == pytest.approx(-wape(test.y, panel.predict(test[KEYS])))
    with pytest.raises(ValueError, match=r"lacks the id\(s\) 's1'"):
        make_forecast_scorer(weights=weights[:2])(panel, test)
    with pytest.raises(ValueError, match="negative"):
        make_forecast_scorer(weights=-weights)


@pytest.mark.parametrize("model", [HoltES(), LOGARITHMS, VOTE])
def test_backtest_dates_its_rows(model):
    target = ONE[["y"]] if model is LOGARITHMS else Y
    result = backtest(model, X, target, cv=RollingOriginSplit(2, test_size=2, gap=1))
    assert result["y_pred"].shape == (4,)
    assert_array_equal(result["time"], ONE.ds[-4:])
    assert_array_equal(result["cutoff"], ONE.ds.iloc[[-6, -6, -4, -4]])


def test_backtest_with_several_coverages():
    cv = RollingOriginSplit(2, test_size=2)
    result = backtest(LOGARITHMS, X, Y, cv=cv, coverage=[0.5, 0.9])
    one = backtest(LOGARITHMS, X, Y, cv=cv, coverage=0.9)
    assert_array_equal(result["upper_90"], one["upper"])
    assert (result["lower_90"] < result["lower_50"]).all()


def test_a_frozen_model_is_seen_through():
    model = HoltES().fit(X, Y)
    assert_allclose(
        predict_interval(FrozenEstimator(model), 2), model.predict_interval(2)
    )


@pytest.mark.parametrize("times", [X, X.set_index("ds")])
def test_the_row_of_zeros_by_which_mapie_tells_a_fitted_model(times):
    model = HoltES().fit(times, Y.to_numpy())
    assert_allclose(
        model.predict(np.zeros((1, model.n_features_in_))), model.forecast(1)
    )


def test_backtest_passes_over_dates_that_are_not_the_time():
    table = pd.DataFrame({"t": range(len(Y)), "opened": ONE.ds.mask(ONE.index == 3)})
    model = make_pipeline(
        make_column_transformer(("passthrough", ["t"])), LinearRegression()
    )
    result = backtest(model, table, Y, cv=RollingOriginSplit(1, test_size=2))
    assert_array_equal(result["time"], result["row"])
