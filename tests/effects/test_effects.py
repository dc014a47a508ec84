"""The effects of AutoES's regressors, against the truth that made the data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skexpsmooth import (
    AutoES,
    Croston,
    ForecastFeatures,
    HoltES,
    HoltWinters,
    MovingAverage,
    PanelForecaster,
    RollingOriginSplit,
    SimpleES,
    backtest,
)

WEEK = np.array([1.1, 1.05, 1, 1, 1.15, 0.9, 0.8])


def shop(rng, n=730, growth=3):
    X = pd.DataFrame({"ds": pd.date_range("2022-01-03", periods=n)})
    X["offer"] = 1.0 * (rng.random(n) < 0.15)
    return X, 100 * np.resize(WEEK, n) * growth ** (np.arange(n) / n)


@pytest.mark.parametrize("relative", [True, False])
def test_percent_or_units_is_chosen_from_the_data(relative, rng):
    X, base = shop(rng)
    truth = base * (1 + 0.4 * X["offer"]) if relative else base + 60 * X["offer"]
    y = truth * rng.normal(1, 0.03, len(X))
    model = AutoES(regressors=["offer"]).fit(X[:-28], y[:-28])
    effects = model.effects()
    assert (effects["name"][0], effects["relative"][0]) == ("offer", relative)
    assert (
        abs(effects["effect"][0] - (0.4 if relative else 60))
        < 3 * effects["std_error"][0]
    )
    assert model.coef_[0] == pytest.approx(0.4 * 290 if relative else 60, rel=0.07)
    assert_allclose(model.predict(X[-28:]), truth[-28:], rtol=0.05)
    other = "additive" if relative else "multiplicative"
    forced = model.set_params(regressor_effect=other).fit(X, y)
    assert forced.effects()["relative"][0] != relative


def test_standard_errors_are_honest(rng):
    scores = []
    for _ in range(60):
        X, base = shop(rng, 150, 1)
        y = base * (1 + 0.3 * X["offer"]) * rng.normal(1, 0.1, 150)
        table = (
            AutoES(regressors=["offer"], regressor_effect="multiplicative")
            .fit(X, y)
            .effects()
        )
        scores.append((table["effect"][0] - 0.3) / table["std_error"][0])
    assert np.mean(scores) == pytest.approx(0, abs=0.4)
    assert np.std(scores) == pytest.approx(1, abs=0.25)


def test_limits_paths_and_totals_widen_outside_the_range_seen(rng):
    X, base = shop(rng, 214, 1)
    X["price"] = np.r_[np.full(200, 4.99) - 0.01 * (rng.random(200) < 0.1), [4.99] * 14]
    y = base[:200] * rng.normal(1, 0.05, 200)
    model = AutoES(regressors=["price"]).fit(X[:200].drop(columns="offer"), y)
    usual, dear = (X[200:][["ds"]].assign(price=price) for price in (4.99, 5.49))
    assert_allclose(model.predict(dear), base[200:], rtol=0.3)
    narrow, wide = (np.diff(model.predict_interval(rows)) for rows in (usual, dear))
    assert (wide > 3 * narrow).all()
    # One coefficient's error is in every step, so it does not average out.
    assert np.diff(model.forecast_total(14, [0.025, 0.975], dear)) > 0.9 * wide.sum()
    paths = model.simulate(14, 4000, dear, random_state=0)
    assert np.corrcoef(paths[0], paths[-1])[0, 1] > 0.8


def test_useless_and_collinear_regressors_do_little_harm(rng):
    errors = []
    for _ in range(15):
        X, base = shop(rng, 148, 1)
        truth = base * (1 + 0.3 * X["offer"])
        y = truth * rng.normal(1, 0.1, 148)
        noise = pd.DataFrame(rng.normal(size=(148, 20))).add_prefix("noise_")
        wide = X.join(noise).assign(twin=3 * X["offer"], constant=7.0)
        errors.append(
            [
                abs(
                    AutoES(regressors="all").fit(own[:120], y[:120]).predict(own[120:])
                    - y[120:]
                ).mean()
                for own in (X, wide)
            ]
        )
    plain, cluttered = np.mean(errors, axis=0)
    assert cluttered < 1.06 * plain  # least squares would give 1.11


def test_a_slip_on_an_offer_day_does_not_move_the_effect(rng):
    X, base = shop(rng, 100, 1)
    y = base * (1 + 0.5 * X["offer"]) * rng.normal(1, 0.03, 100)
    y[X["offer"].idxmax()] *= 100
    model = AutoES(regressors=["offer"]).fit(X, y)
    assert model.coef_[0] == pytest.approx(50, rel=0.1)
    assert model.outliers_.nonzero()[0].tolist() == [X["offer"].idxmax()]


@pytest.mark.parametrize("name", ["shut", "open"])
def test_a_flag_that_never_sold_forecasts_zero(name, rng):
    X, base = shop(rng, 300)
    shut = rng.random(300) < 0.1
    X[name] = shut if name == "shut" else ~shut
    y = rng.poisson(base) * ~shut
    model = (
        AutoES(regressors="all")
        .fit(X[:250], y[:250])
        .partial_fit(X[250:260], y[250:260])
    )
    assert_array_equal(model.predict_interval(X[260:])[shut[260:]], 0)
    assert_allclose(model.predict(X[260:]), base[260:] * ~shut[260:], rtol=0.12)
    assert np.isfinite(model.sse_)


@pytest.mark.parametrize("rate", [0.2, 1, 4])
def test_counts_stay_unbiased(rate, rng):
    X = pd.concat([shop(rng, 428)[0].assign(unique_id=i) for i in range(40)])
    truth = rate * (1 + 2 * X["offer"])
    X["y"], later = rng.poisson(truth), X["ds"] >= X["ds"].iloc[400]
    ratios = (
        PanelForecaster(AutoES(regressors=["offer"])).fit(X[~later]).predict(X[later])
        / truth[later]
    )
    assert_allclose(ratios.groupby(X["offer"][later].to_numpy()).mean(), 1, atol=0.07)


def test_a_flag_on_whole_days_of_hours_that_move_together(rng):
    hours = pd.date_range("2024-01-01", periods=24 * 120, freq="h")
    flag = 1.0 * (hours.day_of_year % 17 == 0)
    daytime = np.sin(np.pi * hours.hour.to_numpy() / 24) ** 2
    drift = np.convolve(rng.normal(0, 0.01, len(hours)), 0.95 ** np.arange(60), "same")
    y = (100 + 50 * daytime) * (1 - 0.4 * flag * daytime) * np.exp(drift)
    model = AutoES(regressors=["flag"]).fit(
        pd.DataFrame({"ds": hours, "flag": flag}), y
    )
    assert -0.27 < model.coef_[0] / model.level_ < -0.14


@pytest.mark.parametrize("model", [AutoES, SimpleES, HoltWinters])
def test_rounding_is_no_variation(model, rng):
    y = rng.poisson(100, 200)
    price = (y * 7.99).astype("f4") / y.astype("f4")
    X = pd.DataFrame({"ds": pd.date_range("2021", periods=200), "price": price})
    assert np.ptp(price) > 0
    assert model(regressors=["price"]).fit(X, y).coef_.tolist() == [0]


def test_classical_models_warn_far_outside_the_range(rng):
    X = pd.DataFrame(
        {"unique_id": "a", "ds": range(40), "price": rng.uniform(9, 10, 40)}
    )
    y, future = rng.normal(50, 2, 40), X[:1].assign(ds=40)
    panel = PanelForecaster(SimpleES(regressors=["price"])).fit(X, y)
    for model in panel, panel.estimators_["a"]:
        model.predict(future.assign(price=10.9))
        with pytest.warns(
            UserWarning, match=r"'price' is 15 at row 0.* from 9\.0\d* to 9\.9"
        ):
            model.predict(future.assign(price=15))


@pytest.mark.parametrize(
    "model",
    [
        AutoES(regressors=["offer"], holidays="FR"),
        AutoES(regressors=["offer"], combine=False, value_range=(0, 420)),
        HoltWinters(seasonal="mul", regressors=["offer"]),
        HoltES(trend="mul", regressors=["offer"]),
        SimpleES(regressors=["offer"]),
    ],
    ids=repr,
)
def test_the_parts_add_up_and_each_means_what_it_says(model, rng):
    X, base = shop(rng, 300)
    y = np.minimum(base + 60 * X["offer"] + rng.normal(0, 3, 300), 420)
    parts = pd.DataFrame(model.fit(X[:280], y[:280]).explain(X)).set_index("time")
    assert_array_equal(parts.index, X["ds"])
    assert_allclose(parts.pop("forecast"), model.predict(X))
    assert_allclose(parts.sum(axis=1), model.predict(X))
    assert_allclose(parts["offer"], 60 * X["offer"], atol=8)
    assert_allclose(parts["level"][280:], model.level_)
    season = (base * (1 - 1 / np.resize(WEEK, 300)))[280:] * bool(model.season_lengths_)
    assert_allclose(parts["seasonal"][280:], season, atol=12)


@pytest.mark.parametrize("model", [Croston(), MovingAverage()], ids=repr)
def test_a_flat_forecast_is_all_level(model):
    parts = model.fit([0, 3, 0, 0, 4, 1]).explain(2)
    assert list(parts) == ["time", "level", "trend", "seasonal", "forecast"]
    assert_allclose(parts["level"], model.forecast(2))
    assert not len(model.effects()["name"])


def test_panels_updates_backtests_and_features_agree(rng):
    X, base = shop(rng, 240)
    y = pd.Series(base * (1 + 0.4 * X["offer"]) * rng.normal(1, 0.03, 240))
    template = AutoES(regressors=["offer"], holidays="US")
    frame = pd.concat([X.assign(unique_id=k, y=k * y) for k in (1, 3)])
    first, second, future = (
        frame.loc[frame.index.isin(r)] for r in np.split(np.arange(240), [200, 220])
    )
    panel = PanelForecaster(template).fit(first).partial_fit(second)
    model = template.fit(X[:200], y[:200])
    features = ForecastFeatures(template).fit(X[:200], y[:200]).transform(X[200:])
    assert_allclose(features[:, 0], model.predict(X[200:]))
    expected = model.partial_fit(X[200:220], y[200:220]).predict(X[220:])
    assert_allclose(expected, y[220:], rtol=0.12)
    assert_allclose(
        panel.forecast(20, future)["forecast"], np.r_[expected, 3 * expected], rtol=1e-5
    )
    parts = panel.explain(future)
    assert_array_equal(parts[["unique_id", "ds"]], future[["unique_id", "ds"]])
    assert_allclose(parts["offer"][:20], model.explain(X[220:])["offer"])
    offers = panel.effects().query("name == 'offer'")
    assert offers["unique_id"].tolist() == [1, 3]
    assert_allclose(offers["effect"], 0.4, atol=0.03)
    folds = backtest(
        template, X, y, cv=RollingOriginSplit(2, test_size=20), refit=False
    )
    assert_allclose(folds["y_pred"][20:], expected)
    assert f"offer: {model.effects()['effect'][0]:+.1%}" in model.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regressor_effect": "percent"}, "regressor_effect must be one of"),
        ({"regressor_effect": "multiplicative"}, "y is -1 at position 2"),
        ({"calendar_effects": "yes"}, "calendar_effects must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        AutoES(regressors="all", **options).fit([[0], [1], [0], [0]], [1, 2, -1, 3])


def test_a_fast_level_is_not_taken_for_a_slow_regressor(rng):
    """A price that moves every 20 days, beside a level that moves more than the noise."""
    errors = []
    for _ in range(20):
        price = rng.normal(size=6).repeat(20)
        logs = (
            rng.normal(0, 0.03, 120).cumsum() + 0.05 * price + rng.normal(0, 0.01, 120)
        )
        model = AutoES(
            season_length=1, regressors="all", regressor_effect="multiplicative"
        )
        model.fit(price[:, None], 100 * np.exp(logs))
        errors.append(model.effects()["effect"][0] - 0.05)
    assert np.abs(errors).mean() < 0.025
