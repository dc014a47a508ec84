"""The equations, against a plain loop and against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import FORMS, fitted_and_forecast, given_model, seasonal_series
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from skexpsmooth import BrownES, HoltES, HoltWinters, MovingAverage, SimpleES

Y = seasonal_series(42)


@pytest.mark.usefixtures("both_kernels")
@pytest.mark.parametrize("form", FORMS, ids=str)
def test_plain_loop(form):
    model = given_model(*form).fit(Y)
    fitted, forecast = fitted_and_forecast(model, Y, 13)
    assert_allclose(model.fitted_values_, fitted, rtol=1e-12)
    assert_allclose(model.forecast(13), forecast, rtol=1e-12)
    assert model.sse_ == pytest.approx(((Y - fitted) ** 2).sum())


def ets(model):
    """The same model in statsmodels, in state-space constants."""
    trend, seasonal = model.trend, model.seasonal
    peer = ETSModel(
        pd.Series(Y),
        trend=trend,
        damped_trend=model.damped,
        seasonal=seasonal,
        seasonal_periods=4,
        initialization_method="known",
        initial_level=model.initial_level,
        initial_trend=model.initial_trend if trend else None,
        initial_seasonal=model.initial_seasonal if seasonal else None,
    )
    constants = [model.alpha]
    constants += [model.alpha * model.beta] * bool(trend)
    constants += [(1 - model.alpha) * model.gamma] * bool(seasonal)
    return peer.smooth(constants + [model.phi] * model.damped)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_statsmodels(form):
    model = given_model(*form).fit(Y)
    peer = ets(model)
    assert_allclose(model.fitted_values_, peer.fittedvalues, rtol=1e-10)
    assert_allclose(model.forecast(9), peer.forecast(9), rtol=1e-10)


@pytest.mark.parametrize("form", [f for f in FORMS if "mul" not in f], ids=str)
def test_variance_grows_as_in_statsmodels(form):
    model = given_model(*form).fit(Y)
    variance = ets(model).get_prediction(len(Y), len(Y) + 9).var_pred_mean
    width = np.diff(model.predict_interval(10))[:, 0]
    assert_allclose(
        (width / width[0]) ** 2, variance / np.array(variance)[0], rtol=1e-9
    )


def test_simple_and_holt_drop_terms():
    given = {"alpha": 0.4, "initial_level": 100.0}
    assert_allclose(
        SimpleES(**given).fit(Y).forecast(3),
        given_model(None, False, None).fit(Y).forecast(3),
    )
    holt = HoltES(beta=0.1, damped=True, phi=0.9, initial_trend=0.5, **given)
    assert_allclose(
        holt.fit(Y).forecast(3), given_model("add", True, None).fit(Y).forecast(3)
    )


def test_brown_smooths_twice():
    sheet = BrownES(0.3, init="textbook").fit(Y).components()
    once = pd.Series(Y).ewm(alpha=0.3, adjust=False).mean()
    twice = once.ewm(alpha=0.3, adjust=False).mean()
    assert_allclose(sheet["s1"], once)
    assert_allclose(sheet["s2"], twice)
    assert_allclose(sheet["level"], 2 * once - twice)


def test_moving_average_is_a_rolling_mean():
    model = MovingAverage(5).fit(Y)
    rolling = pd.Series(Y).rolling(5).mean()
    assert_allclose(model.fitted_values_, rolling.shift())
    assert_allclose(model.components()["level"], rolling)
    assert model.sigma2_ == pytest.approx(model.sse_ / (len(Y) - 5))


def test_phi_counts_only_when_damped():
    model = HoltES(0.4, 0.1, phi=0.5).fit(Y)
    assert model.phi_ == 1
    assert_allclose(model.forecast(3), HoltES(0.4, 0.1).fit(Y).forecast(3))


def test_worksheet_and_last_states():
    model = HoltWinters(0.4, 0.1, 0.3, season_length=4, init="textbook").fit(Y)
    sheet = pd.DataFrame(model.components())
    assert list(sheet) == ["time", "y", "level", "trend", "seasonal", "fitted", "error"]
    assert sheet.fitted[:4].isna().all()
    assert sheet.level[3] == pytest.approx(Y[:4].mean())
    rebuilt = sheet.level.shift() + sheet.trend.shift() + sheet.seasonal.shift(4)
    assert_allclose(sheet.fitted, rebuilt)
    assert_allclose(sheet.error, Y - sheet.fitted)
    assert_allclose(model.seasonal_, sheet.seasonal[-4:])
    assert_allclose(model.forecast(1), model.level_ + model.trend_ + model.seasonal_[0])


def test_aicc_and_variance_count_constants_and_states():
    model = HoltWinters(season_length=4).fit(Y)
    n, p = len(Y), 3 + 2 + 3
    assert model.sigma2_ == pytest.approx(model.sse_ / (n - p))
    deviance = n * (np.log(2 * np.pi * model.sse_ / n) + 1)
    k = p + 1
    assert model.aicc_ == pytest.approx(
        deviance + 2 * k + 2 * k * (k + 1) / (n - k - 1)
    )


def test_summary(airline):
    text = HoltWinters(0.25, seasonal="mul", damped=True).fit(*airline).summary()
    for part in [
        "damped additive trend, multiplicative season",
        "144 values, 1949-01-01 to 1960-12-01",
        "alpha 0.25",
        "Start states",
        "MAPE",
    ]:
        assert part in text
    assert "[0.75, 0.25]" in MovingAverage(2, weights=[3, 1]).fit(Y).summary()
