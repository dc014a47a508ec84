"""Several seasons, smooth ones, and tuning for a horizon."""

import pickle

import numpy as np
import pandas as pd
import pytest
from long_frames import wide_panel
from numpy.testing import assert_allclose, assert_array_equal
from reference import seasonal_series
from sklearn.base import clone

from skexpsmooth import (
    AutoES,
    BrownES,
    Croston,
    HoltES,
    HoltWinters,
    PanelForecaster,
    SimpleES,
)
from skexpsmooth.plotting import ComponentsDisplay, LossDisplay


def taylor(y, h, alpha, beta, gammas, rho, level, trend, seasons, multiplicative):
    """Taylor's (2003) equations as printed. Returns forecasts for y, then for h more."""
    seasons, error, forecasts = [list(indices) for indices in seasons], 0, []
    total = np.prod if multiplicative else np.sum
    take_out = np.divide if multiplicative else np.subtract
    for t, value in enumerate([*y, *[np.nan] * h]):
        old = [indices[t % len(indices)] for indices in seasons]
        plain = total([level + trend, *old])
        forecasts.append(plain + rho * error)
        if np.isnan(value):
            level, error = level + trend, rho * error
            continue
        new = alpha * take_out(value, total(old)) + (1 - alpha) * (level + trend)
        level, trend, error = (
            new,
            beta * (new - level) + (1 - beta) * trend,
            value - plain,
        )
        for k, (indices, gamma) in enumerate(zip(seasons, gammas, strict=True)):
            own = take_out(value, total([level, *old[:k], *old[k + 1 :]]))
            indices[t % len(indices)] = gamma * own + (1 - gamma) * old[k]
    return np.array(forecasts)


@pytest.mark.usefixtures("both_kernels")
@pytest.mark.parametrize("lengths", [[4, 12], [12, 3], [2, 5, 10]], ids=str)
@pytest.mark.parametrize("seasonal", ["add", "mul"])
def test_against_a_plain_loop(lengths, seasonal, rng):
    y, gammas = seasonal_series(70), [0.3, 0.1, 0.2][: len(lengths)]
    y[[0, 9, 30, 31, 69]] = np.nan
    seasons = [(seasonal == "mul") + rng.uniform(-0.1, 0.1, m) for m in lengths]
    start = {"initial_level": 100, "initial_trend": 0.5, "initial_seasonal": seasons}
    model = HoltWinters(
        0.2,
        0.1,
        gammas,
        season_length=lengths,
        seasonal=seasonal,
        autocorrelation=0.6,
        **start,
    )
    expected = taylor(
        y, 15, 0.2, 0.1, gammas, 0.6, 100, 0.5, seasons, seasonal == "mul"
    )
    for fitted in (clone(model).fit(y), model.fit(y[:31]).partial_fit(y[31:])):
        fitted = pickle.loads(pickle.dumps(fitted))
        assert_allclose(np.r_[fitted.fitted_values_, fitted.forecast(15)], expected)
    assert model.season_lengths_ == tuple(sorted(lengths))
    assert model.gamma_ == tuple(np.take(gammas, np.argsort(lengths)))
    assert list(map(len, model.seasonal_)) == sorted(lengths)
    assert (model.season_length_, model.autocorrelation_) == (min(lengths), 0.6)


def two_seasons(rng, n, rho=0.0):
    t, noise = np.arange(n), rng.normal(size=n)
    for k in range(1, n):
        noise[k] += rho * noise[k - 1]
    return 100 + 10 * np.sin(np.pi * t / 3) + 8 * (t % 42 >= 30) + noise


def test_everything_works_with_two_seasons(rng):
    X = pd.DataFrame({"t": np.arange(462), "x": rng.normal(size=462)})
    y = two_seasons(rng, 462, 0.7) + 5 * X["x"].to_numpy()
    model = HoltWinters(
        season_length=[6, 42],
        trend=None,
        autocorrelation=None,
        time_col="t",
        regressors=["x"],
    )
    model.fit(X[:420], y[:420])
    assert (model.autocorrelation_, model.coef_[0]) == pytest.approx((0.7, 5), abs=0.15)
    assert abs(model.predict(X[420:]) - y[420:]).mean() < 1.6
    sheet = model.components()
    assert_allclose(sheet["seasonal_6"] + sheet["seasonal_42"], sheet["seasonal"])
    assert "season length 6 and 42" in model.summary()
    assert len(ComponentsDisplay.from_estimator(model).axes_) == 3
    assert LossDisplay.from_estimator(model, "gamma_2").loss.min() == pytest.approx(
        model.loss_, rel=1e-3
    )
    grid = HoltWinters(
        season_length=[6, 42], trend=None, optimizer="grid", grid=0.25
    ).fit(y)
    assert list(grid.grid_results_) == ["alpha", "gamma", "gamma_2", "loss"]
    tuned = grid.set_params(optimizer="scipy", grid=None)
    assert_allclose(
        wide_panel(tuned, [y, -y], "h").forecast(9)["forecast"][:9],
        tuned.fit(y).forecast(9),
        rtol=1e-4,
    )


@pytest.mark.parametrize("seasonal", ["add", "mul"])
def test_intervals_cover_with_two_seasons(seasonal, rng):
    model = HoltWinters(
        0.02,
        gamma=0.1,
        season_length=[6, 42],
        trend=None,
        seasonal=seasonal,
        autocorrelation=0.7,
    )
    inside = []
    for _ in range(150):
        y = two_seasons(rng, 850, 0.7)
        lower, upper = model.fit(y[:840]).predict_interval(10, 0.9).T
        inside.append((lower <= y[840:]) & (y[840:] <= upper))
    assert np.mean(inside) == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize(
    "estimator",
    [HoltWinters(trend=None), HoltWinters(seasonal="mul", trend=None), AutoES()],
    ids=repr,
)
@pytest.mark.parametrize(
    ("lengths", "n"),
    [([52.18], 730), ([7, 365.25], 1100), ([7, 30.44, 365.25], 1100)],
    ids=str,
)
def test_lengths_that_are_not_whole(estimator, lengths, n, rng):
    t = np.arange(n + 150)
    truth = 200 + sum(
        9 * np.sin(2 * np.pi * t / m + 1) + 4 * np.cos(6 * np.pi * t / m)
        for m in lengths
    )
    y = truth[:n] + rng.normal(0, 1, n)
    y[[0, 1, 200]] = np.nan
    model = (
        clone(estimator)
        .set_params(season_length=lengths)
        .fit(y[:-9])
        .partial_fit(y[-9:])
    )
    assert model.season_lengths_ == tuple(lengths)
    assert abs(model.forecast(150) - truth[n:]).mean() < 1.3


@pytest.mark.parametrize("loss", ["mse", "mae", "sse"])
@pytest.mark.parametrize(
    "model",
    [
        SimpleES(initial_level=100),
        BrownES(initial_level=100, initial_trend=1),
        HoltES(initial_level=100, initial_trend=1, damped=True, phi=0.9),
        HoltWinters(
            beta=0.1,
            season_length=4,
            seasonal="mul",
            initial_level=100,
            initial_trend=1,
            initial_seasonal=[1] * 4,
        ),
        Croston(initial_level=90),
    ],
    ids=repr,
)
def test_the_loss_is_that_from_every_origin(model, loss):
    y = seasonal_series(24)
    y[10] = np.nan
    tuned = (
        clone(model).set_params(horizon=5, loss=loss, optimizer="grid", grid=0.2).fit(y)
    )
    constants = {
        name: getattr(tuned, f"{name}_") for name in list(tuned.grid_results_)[:-1]
    }
    fixed = clone(model).set_params(**constants)
    first = clone(fixed).fit(np.r_[[np.nan] * 5, y]).fitted_values_[:5]
    if isinstance(model, Croston):
        first = np.full(5, clone(fixed).fit(y).fitted_values_[0])
    forecasts = [first, *(fixed.fit(y[:origin]).forecast(5) for origin in range(1, 24))]
    errors = np.concatenate(
        [
            y[origin : origin + 5] - f[: 24 - origin]
            for origin, f in enumerate(forecasts)
        ]
    )
    expected = {
        "mse": np.nanmean(errors**2),
        "mae": np.nanmean(abs(errors)),
        "sse": np.nansum(errors**2),
    }[loss]
    assert tuned.loss_ == pytest.approx(expected)
    assert tuned.grid_results_["loss"].min() == pytest.approx(expected)
    tuned.set_params(optimizer="scipy", grid=None)
    assert tuned.fit(y).loss_ <= expected * (1 + 1e-9)


def hourly(rng, weeks, weekend=0.3, rate=60):
    hours = pd.date_range("2024-01-01", periods=168 * weeks, freq="h")
    mean = (
        rate
        * ((hours.hour >= 7) & (hours.hour < 20))
        * np.where(hours.day_of_week > 4, weekend, 1)
    )
    return pd.Series(rng.poisson(mean), hours, dtype=float)


@pytest.mark.parametrize("weeks", [3, 4, 9])
@pytest.mark.parametrize("rate", [3, 60, 5000])
def test_auto_beats_last_week_on_hourly_counts(weeks, rate, rng):
    y = hourly(rng, weeks, rate=rate)
    y.iloc[rng.choice(168 * (weeks - 2), 10)] = np.nan
    model = AutoES().fit(y[:-168])
    assert model.season_lengths_ == (24, 168) or rate == 3
    error = (y[-168:] - model.forecast(168)).abs().mean()
    assert error < 1.1 * y.diff(168).abs().mean()
    lower, upper = model.predict_interval(168).T
    assert y[-168:].between(lower, upper).mean() > 0.9


def test_auto_keeps_only_the_seasons_that_help(rng):
    model = AutoES().fit(hourly(rng, 8, weekend=1))
    assert (model.season_lengths_, model.seasonal_.shape, type(model.gamma_)) == (
        (24,),
        (24,),
        float,
    )
    days = pd.date_range("2020", periods=1200)
    noise = pd.Series(rng.normal(100, 3, 1200) + 9 * (days.day_of_week > 4), days)
    assert AutoES().fit(noise).season_lengths_ == (7,)
    assert AutoES().fit(
        noise + 8 * np.sin(days.day_of_year / 58.1)
    ).season_lengths_ == (7, 365.25)


def test_auto_detects_two_seasons_without_dates(rng):
    assert AutoES().fit(hourly(rng, 6).to_numpy() + 5).season_lengths_ == (24, 168)
    t = np.arange(600)
    assert AutoES().fit(
        50 + 5 * (t % 7 == 0) + 4 * (t % 30 < 4) + rng.normal(size=600)
    ).season_lengths_ == (7, 30)


@pytest.mark.parametrize(
    ("estimator", "lengths", "n"),
    [
        (AutoES(), (24, 168), 1000),
        (AutoES(52.18), (52.18,), 300),
        (HoltWinters(0.2, 0, 0.1, season_length=52.18, seasonal="mul"), (52.18,), 300),
    ],
    ids=["second season", "waves found", "start waves"],
)
def test_a_ragged_panel_gets_the_seasons_of_each_series(estimator, lengths, n, rng):
    rows = []
    for k, size in enumerate([n, n, n - 9, 2 * n, 2 * n, n + 40]):
        angles = 2 * np.pi * np.arange(size)[:, None] / lengths[: 1 + k % 2] + k
        y = 100 + rng.normal(size=size) + (k != 4) * 20 * np.sin(angles).sum(axis=1)
        y[rng.integers(size, size=k)] = y[: k % 3] = np.nan
        rows.append(y * 10.0**k)
    X = np.vstack([np.c_[[k] * len(y), range(len(y))] for k, y in enumerate(rows)])
    panel = PanelForecaster(estimator, id_col=0, time_col=1).fit(X, np.hstack(rows))
    for together, y in zip(panel.estimators_.values(), rows, strict=True):
        alone = clone(estimator).fit(y)
        assert together.season_lengths_ == alone.season_lengths_
        assert_allclose(together.forecast(30), alone.forecast(30), rtol=1e-7)
    assert panel.estimators_[1].season_lengths_ == lengths


def test_auto_in_a_panel_and_on_both_kernels(rng, use_kernel):
    rows = [hourly(rng, 3, rate=rate).to_numpy() + 1 for rate in (20, 300)]
    together = wide_panel(AutoES(horizon=6), rows, "h").forecast(30)["forecast"]
    alone = AutoES(horizon=6).fit(
        pd.Series(rows[1], pd.date_range("2001", periods=504, freq="h"))
    )
    assert_allclose(together[30:], alone.forecast(30))
    use_kernel("numpy")
    assert_array_equal(
        clone(alone)
        .fit(pd.Series(rows[1], alone.components()["time"]))
        .forecast(30)
        .round(6),
        alone.forecast(30).round(6),
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"season_length": [4, 4]}, "different lengths"),
        ({"season_length": [2, 3, 4, 6]}, "up to 3"),
        ({"season_length": [4, 30]}, "two cycles of 30"),
        ({"season_length": [4, 8], "gamma": [0.1]}, "1 values for 2"),
        ({"season_length": [4, 8], "init": "textbook"}, "one season"),
        ({"autocorrelation": 1.5}, "autocorrelation must be"),
        ({"horizon": 0}, "horizon must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        HoltWinters(**options).fit(seasonal_series(40))
