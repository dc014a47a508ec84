"""ETS has the likelihood and forecasts of statsmodels' ETSModel, and no worse a fit."""

import warnings
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from long_frames import long_frame
from numpy.testing import assert_allclose
from reference import seasonal_series
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools.numdiff import approx_hess3
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from skexpsmooth import ETS, HoltWinters, PanelForecaster
from skexpsmooth._estimators.ets import Model

KINDS = {"N": None, "A": "add", "M": "mul"}
Y = seasonal_series(48)


def peer(name, y, **options):
    error, trend, season = (KINDS[letter] for letter in name.replace("d", ""))
    return ETSModel(
        pd.Series(y), error, trend, "d" in name, season, season and 4, **options
    )


def given(name):
    """The same constants and start states, as each library takes them."""
    trend, season = name[1], name[-1]
    states = {"initial_level": 50.0}
    constants = [0.4]
    if trend != "N":
        states["initial_trend"] = 1.01 if trend == "M" else 0.5
        constants.append(0.4 * 0.2)
    if season != "N":
        states["initial_seasonal"] = np.array([1, 5, -2, -4]) / (
            50 if season == "M" else 1
        ) + (season == "M")
        constants.append(0.6 * 0.3)
    constants += [0.9] * ("d" in name)
    ours = ETS(name, season_length=4, alpha=0.4, beta=0.2, gamma=0.3, phi=0.9, **states)
    theirs = peer(name, Y, initialization_method="known", **states).smooth(constants)
    return ours.fit(Y), theirs


@pytest.mark.parametrize("name", get_args(Model))
def test_the_same_model_has_the_same_likelihood_and_forecasts(name):
    ours, theirs = given(name)
    assert ours.loglik_ == pytest.approx(theirs.llf, rel=1e-10)
    assert_allclose(ours.fitted_values_, theirs.fittedvalues, rtol=1e-10)
    assert_allclose(ours.forecast(9), theirs.forecast(9), rtol=1e-10)


@pytest.mark.parametrize("name", ["ANN", "AAdN", "AAA", "ANA"])
def test_the_variances_of_linear_models_are_theirs(name):
    ours, theirs = given(name)
    std = ours.predict(9, return_std=True)[1]
    expected = theirs.get_prediction(48, 56).forecast_variance
    assert_allclose(std**2, expected * 48 / 46, rtol=1e-9)  # Student's t on 48


@pytest.mark.parametrize("name", ["MNN", "MAdM", "ANM", "MAA"])
def test_the_variances_of_the_others_are_those_of_simulations(name):
    ours, theirs = given(name)
    np.random.seed(0)  # noqa: NPY002  (older statsmodels takes no generator)
    paths = theirs.simulate(9, anchor="end", repetitions=4000)
    assert_allclose(ours.predict(9, return_std=True)[1], paths.std(axis=1), rtol=0.08)


@pytest.mark.parametrize("optimizer", ["native", "scipy"])
@pytest.mark.parametrize("name", ["ANN", "MNN", "MAdN", "AAA", "MAM", "MMdA", "AMM"])
def test_its_maximum_is_no_lower(name, optimizer):
    with warnings.catch_warnings(action="ignore"):
        theirs = peer(name, Y).fit(disp=False)
    ours = ETS(name, season_length=4, optimizer=optimizer).fit(Y)
    assert ours.loglik_ > theirs.llf - 0.01
    if optimizer == "scipy":
        assert ours.optimize_result_.fun == -ours.loglik_


def test_the_criteria_count_what_was_estimated():
    for model, k in (
        (ETS("MAdM", season_length=4), 4 + 2 + 3 + 1),
        (ETS("AAN", beta=0.1, initial_level=50), 1 + 1 + 1),
    ):
        deviance = -2 * model.fit(Y).loglik_
        assert model.aic_ == pytest.approx(deviance + 2 * k)
        assert model.aicc_ == pytest.approx(model.aic_ + 2 * k * (k + 1) / (48 - k - 1))
        assert model.bic_ == pytest.approx(deviance + k * np.log(48))


def test_additive_errors_give_holt_winters():
    ets = ETS("AAdM", season_length=4).fit(Y)
    classical = HoltWinters(season_length=4, seasonal="mul", damped=True).fit(Y)
    assert_allclose(ets.forecast(8), classical.forecast(8), rtol=1e-5)
    assert ets.aicc_ == pytest.approx(classical.aicc_)


@pytest.mark.parametrize("error", "AM")
def test_standard_errors_are_from_the_curvature_of_their_likelihood(error, rng):
    y = 200 + rng.normal(size=300).cumsum() + rng.normal(0, 1.5, 300)
    y += np.resize([9, -3, -8, 2], 300) + rng.normal(0, 0.3, (75, 4)).cumsum(0).ravel()
    model = ETS(error + "NA", season_length=4).fit(y)
    start = model._fit.states_in(model._fit.start)
    likelihood = peer(error + "NA", y).loglike

    def loglik(point):
        alpha, gamma, level, *first = point
        seasonal = [*first, -sum(first)][::-1]
        return likelihood(np.r_[alpha, (1 - alpha) * gamma, level, seasonal])

    point = np.r_[model.alpha_, model.gamma_, start.level, start.seasonal[:3]]
    assert loglik(point) == pytest.approx(model.loglik_)
    expected = np.sqrt(np.diag(np.linalg.inv(-approx_hess3(point, loglik))))
    assert list(model.std_errors_)[:4] == [
        "alpha",
        "gamma",
        "initial_level",
        "initial_seasonal_0",
    ]
    assert_allclose(list(model.std_errors_.values())[:6], expected, rtol=2e-3)
    before = model.std_errors_
    assert model.partial_fit(y[-8:]).std_errors_ == before


def test_a_constant_at_a_bound_has_no_standard_error(rng):
    x = rng.normal(size=80)
    y = 10 + 3 * x + np.resize([-1.0, 1.0], 80)
    model = ETS(regressors=["x"]).fit(pd.DataFrame({"x": x}), y)
    assert model.alpha_ == 0
    # It is then a plain regression.
    design = np.c_[np.ones(80), x]
    expected = np.sqrt(model.sse_ / 80 * np.diag(np.linalg.inv(design.T @ design)))
    assert_allclose(list(model.std_errors_.values()), [np.nan, *expected], rtol=1e-4)
    assert "alpha none" in model.summary()


def test_the_summary():
    model = given("MAdM")[0]
    text = " ".join(model.summary().split())
    test = acorr_ljungbox(model.residuals_ / model.fitted_values_, lags=[8]).iloc[0]
    assert f"Q {test.lb_stat:.4g} at 8 lags, p {test.lb_pvalue:.3g}" in text
    assert "ETS(M,Ad,M)" in text
    assert "alpha 0.4, beta 0.08, gamma 0.18, phi 0.9" in text
    assert f"AIC {model.aic_:.6g}, AICc {model.aicc_:.6g}, BIC {model.bic_:.6g}" in text


def test_a_steep_fall_still_gets_multiplicative_errors():
    y = np.r_[np.resize([900.0, 5, 700, 3], 12), np.resize([2.0, 6, 3, 4], 20)]
    model = ETS("MAA", season_length=4).fit(y)
    assert (model.fitted_values_ > 0).all()
    assert np.isfinite(model.loglik_)


def test_a_panel_gives_each_series_its_own_fit():
    frame = long_frame(4)
    model = ETS("MAM", season_length=4)
    panel = PanelForecaster(model).fit(frame)
    results, forecasts = panel.results(), panel.forecast(3, coverage=0.9)
    for k, (label, rows) in enumerate(frame.groupby("unique_id")):
        alone = model.fit(rows[["ds", "y"]])
        figures = results.loc[k, ["loglik", "aic", "aicc", "bic"]].tolist()
        assert figures == pytest.approx(
            [alone.loglik_, alone.aic_, alone.aicc_, alone.bic_]
        )
        ours = forecasts[forecasts.unique_id == label].drop(columns="unique_id")
        pd.testing.assert_frame_equal(
            ours.reset_index(drop=True), alone.forecast(3, coverage=0.9)
        )
        assert panel.estimators_[label].summary() == alone.summary()


@pytest.mark.parametrize(
    ("model", "y", "message"),
    [
        (ETS("ZZZ"), Y, "such as 'ANN'.*AutoES"),
        (ETS("ANdN"), Y, "such as 'ANN'"),
        (ETS("MNN"), Y - Y[3], "needs positive values.*no M"),
        (ETS("ANA", season_length=1), Y, "use 'ANN'"),
        (ETS("ANA", season_length=[4, 8]), Y, "one integer"),
        (ETS("MNN", regressors="all"), Y, "Use 'ANN'"),
        (ETS("MAN", beta=0, initial_trend=-500), Y, "forecasts zero or less"),
    ],
)
def test_errors(model, y, message):
    with pytest.raises(ValueError, match=message):
        model.fit(y)
