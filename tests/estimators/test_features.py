"""ForecastFeatures gives each row only what was known before it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from long_frames import KEYS, long_frame
from numpy.testing import assert_allclose, assert_array_equal
from reference import seasonal_series
from sklearn.base import clone

from skexpsmooth import (
    AutoES,
    BrownES,
    Croston,
    ForecastFeatures,
    HoltES,
    HoltWinters,
    MovingAverage,
    PanelForecaster,
    SimpleES,
)

Y = seasonal_series(60)
Y[[0, 20]] = np.nan
T = np.arange(66)[:, None]
GIVEN = [
    SimpleES(0.3),
    SimpleES(0.3, initial_level="mean"),
    HoltES(0.3, 0.2, damped=True, phi=0.9),
    HoltES(0.3, 0.2, trend="mul", initial_trend="slope", init_window=5),
    BrownES(0.2),
    HoltWinters(0.3, 0.1, 0.2, season_length=4, seasonal="mul"),
    HoltWinters(0.3, 0.1, 0.2, season_length=4, init="textbook"),
    HoltWinters(0.3, 0.1, 0.2, season_length=[4, 7.5], autocorrelation=0.4),
    Croston(0.2, 0.1, init="heuristic"),
    MovingAverage(),
]


@pytest.mark.parametrize("lead", [1, 5])
@pytest.mark.parametrize("estimator", GIVEN, ids=repr)
def test_later_values_change_nothing(estimator, lead, rng):
    step = ForecastFeatures(estimator, lead=lead)
    features = step.fit_transform(T[:60], Y)
    assert np.isnan(features[: lead + 1]).all()
    assert np.isfinite(features[lead + 3 :]).all()
    for origin in (2, 3, 7, 11, 30, 50):
        changed = np.r_[Y[:origin], Y[origin:] * rng.uniform(0.5, 2, 60 - origin)]
        other = clone(step).fit_transform(T[:60], changed)
        assert_allclose(other[: origin + lead], features[: origin + lead], rtol=1e-12)
        assert not np.allclose(other[origin + lead + 3], features[origin + lead + 3])


@pytest.mark.parametrize("lead", [1, 6])
def test_a_row_gets_the_model_fitted_up_to_its_origin(lead):
    model = HoltWinters(0.3, 0.1, 0.2, season_length=4, seasonal="mul", init="textbook")
    features = ForecastFeatures(model, lead=lead).fit_transform(np.ones((60, 1)), Y)
    for row in (25, 59):
        then = clone(model).fit(Y[: row - lead + 1])
        expected = (
            then.forecast(lead)[-1],
            then.level_,
            then.trend_,
            then.seasonal_[(lead - 1) % 4],
        )
        assert_allclose(features[row], expected)


@pytest.mark.parametrize("estimator", [*GIVEN, AutoES(4)], ids=repr)
def test_later_rows_get_the_forecast(estimator):
    step = pickle.loads(
        pickle.dumps(ForecastFeatures(estimator, lead=3).fit(T[:60], Y))
    )
    frame = step.set_output(transform="pandas").transform(T[60:])
    assert_allclose(frame["forecast"], step.estimator_.forecast(6))
    assert_allclose(frame["level"], step.estimator_.level_)
    assert ("trend" in frame) == (step.estimator_.trend_ is not None)
    assert ("seasonal" in frame) == (step.estimator_.seasonal_ is not None)


def test_auto_features_know_nothing_of_noise(rng):
    y = rng.normal(100, 5, (300, 40))
    X = pd.DataFrame(
        {"unique_id": np.arange(300).repeat(40), "ds": np.tile(np.arange(40), 300)}
    )
    forecasts = ForecastFeatures(PanelForecaster(AutoES(4))).fit_transform(
        X, y.ravel()
    )[:, 0]
    known = ~np.isnan(forecasts)
    assert known.sum() == 300 * 39
    assert abs(np.corrcoef(forecasts[known], y.ravel()[known])[0, 1]) < 0.05


@pytest.mark.parametrize(
    "estimator", [HoltWinters(regressors=["x"]), AutoES(regressors=["x"])], ids=repr
)
def test_a_panel_gives_each_series_its_own(estimator, rng):
    frame = long_frame().sample(frac=1, random_state=0)
    frame["x"] = rng.normal(size=len(frame))
    step = ForecastFeatures(PanelForecaster(estimator, unseen="nan"), lead=2)
    features = step.fit_transform(frame[[*KEYS, "x"]], frame["y"])
    own = (frame["unique_id"] == "s3").to_numpy()
    alone = ForecastFeatures(estimator, lead=2).fit_transform(
        frame[own].drop(columns="unique_id")
    )
    assert_allclose(features[own], alone, rtol=1e-4, atol=1e-3)
    assert_array_equal(step.transform(frame[:1].assign(unique_id="new")), np.nan)
