"""Croston's methods, and AutoES on counts."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from long_frames import wide_panel
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skexpsmooth import AutoES, Croston, PanelForecaster

PEER = json.loads((Path(__file__).parents[1] / "data" / "croston.json").read_text())
METHODS = ["classic", "sba", "tsb"]
Y = np.array(PEER["series"][0], dtype=float)


@pytest.mark.usefixtures("both_kernels")
@pytest.mark.parametrize("method", METHODS)
def test_the_forecasts_of_statsforecast(method):
    model = Croston(*PEER["constants"][method], method=method)
    assert_allclose(
        [model.fit(y).forecast(1)[0] for y in PEER["series"]], PEER[method], rtol=1e-6
    )


def test_the_worksheet_by_hand():
    model = Croston(0.5, 0.25).fit([0, 4, 0, np.nan, 0, 0, 8])
    sheet = model.components()
    assert_array_equal(sheet["size"], [4] * 6 + [6])
    assert_array_equal(sheet["interval"], [2] * 6 + [2.5])
    assert_allclose(sheet["fitted"], 0.875 * 2)
    assert model.size_ == 6
    assert (model.level_, model.probability_, model.trend_) == (
        pytest.approx(0.875 * 2.4),
        0.4,
        None,
    )
    assert "size 6" in model.summary()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("init", ["auto", "heuristic"])
def test_scipy_never_loses_to_the_grid(method, init):
    for y in PEER["series"][:4]:
        grid = Croston(method=method, init=init, optimizer="grid").fit(y)
        assert grid.loss_ == pytest.approx(grid.grid_results_["loss"].min())
        tuned = Croston(method=method, init=init).fit(y).loss_
        assert tuned <= grid.loss_ * (1 + 1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_estimated_states_are_no_worse_than_their_start(method):
    for y in PEER["series"][:4]:
        start = Croston(method=method, init="heuristic").fit(y).loss_
        assert Croston(method=method, init="estimated").fit(y).loss_ <= start * 1.001


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("y", [Y, np.r_[np.zeros(25), Y]])
def test_updates_and_panels(method, y):
    model = Croston(0.2, 0.1, method=method)
    expected = model.fit(y).forecast(2)
    assert_allclose(
        model.fit(y[:20]).partial_fit(y[20:23]).partial_fit(y[23:]).forecast(2),
        expected,
    )
    assert_allclose(
        wide_panel(model, [y, 2 * y]).forecast(2)["forecast"],
        np.r_[expected, 2 * expected],
    )


def test_negative_demand_is_refused():
    with pytest.raises(ValueError, match="negative, but y is -2 at position 1"):
        Croston().fit([0, -2, 3])
    with pytest.raises(ValueError, match="negative, but y is -1 at position 3"):
        Croston().fit([0, 2, 3]).partial_fit([-1])
    assert_array_equal(Croston().fit([0] * 9).predict_interval(2), 0)


@pytest.mark.parametrize(
    ("chance", "size"), [(0.1, 20), (0.3, 4), (0.7, 1), (0.85, 100)]
)
def test_auto_forecasts_the_mean_with_counts_for_limits(chance, size, rng):
    y = (rng.random((1500, 66)) < chance) * rng.poisson(size, (1500, 66))
    panel = wide_panel(AutoES(), y[:, :60])
    table = panel.forecast(6, coverage=0.9)
    assert table["forecast"].mean() == pytest.approx(chance * size, rel=0.08)
    limits = table[["lower", "upper"]].to_numpy()
    assert_array_equal(limits, abs(limits.round()))
    assert (y[:, 60:].ravel() <= table["upper"]).mean() > 0.91
    service = (y[:, 60:].sum(axis=1) <= panel.forecast_total(6, [0.9])["q_90"]).mean()
    assert 0.86 < service < 0.98


def test_a_weekly_pattern_and_promotions_in_slow_sales(rng):
    days = pd.date_range("2022", periods=707)
    frame = pd.concat(pd.DataFrame({"unique_id": i, "ds": days}) for i in range(30))
    frame["offer"] = rng.random(len(frame)) < 0.1
    rate = 0.4 + 1.5 * (frame["ds"].dt.day_of_week == 5) + 3 * frame["offer"]
    frame["y"], later = rng.poisson(rate), frame["ds"] >= days[700]
    panel = PanelForecaster(AutoES(regressors=["offer"])).fit(frame[~later])
    assert (
        abs(panel.predict(frame[later]) - rate[later]).mean() < 0.2
    )  # 0.37 without the pattern
    upper, on_offer = panel.predict_interval(frame[later])[:, 1], frame["offer"][later]
    assert upper[on_offer].mean() > upper[~on_offer].mean() + 3


@pytest.mark.parametrize("rate", [2, 4, 6, 12])
def test_one_zero_is_no_cliff(rate, rng):
    y = np.maximum(rng.poisson(rate, (50, 60)), 1)
    other = np.where(np.arange(60) == 30, 0, y)
    plain, changed = (
        wide_panel(AutoES(), rows).forecast(1, coverage=0.9) for rows in (y, other)
    )
    assert np.quantile(abs(changed["forecast"] / plain["forecast"] - 1), 0.9) < 0.1
    assert abs(changed["upper"] - plain["upper"]).mean() < 0.1 * plain["upper"].mean()


@pytest.mark.parametrize("n", [40, 60, 400])
@pytest.mark.parametrize("order", [400, 5000])
def test_one_giant_order_does_not_pull_the_upper_limit_to_zero(n, order, rng):
    y = rng.poisson(1.2, n) + order * (np.arange(n) == n // 3)
    model = AutoES(robust=False).fit(pd.Series(y, pd.date_range("2020", periods=n)))
    assert model.predict_interval(7)[:, 1].min() >= 4  # that of Poisson(1.2)


@pytest.mark.parametrize(("freq", "n"), [("MS", 60), ("D", 120)])
def test_two_giant_orders_make_no_season(freq, n, rng):
    y = rng.poisson(1.2, (50, n))
    y[:, [10, 21]] = 5000, 2500
    ahead = wide_panel(AutoES(), y, freq).forecast(12)["forecast"].to_numpy()
    ahead = ahead.reshape(50, -1)
    assert np.median(ahead.min(axis=1) / ahead.max(axis=1)) > 0.5


@pytest.mark.parametrize(("freq", "n"), [("MS", 60), ("D", 365)])
@pytest.mark.parametrize("share", [0, 0.05], ids=["one return", "many"])
def test_returns_leave_a_slow_seller_its_mean(freq, n, share, rng):
    y = rng.poisson(0.3, (200, n))
    y[rng.random(y.shape) < share] = y[:, n // 2] = -1
    table = wide_panel(AutoES(), y, freq).forecast(3, coverage=0.95)
    assert table["forecast"].mean() == pytest.approx(y.mean(), rel=0.15)
    assert 1 < table["upper"].mean() < 3
    assert (table["upper"] - table["lower"]).max() < 10
    common = (y < 0).sum(axis=1) > np.ceil(0.02 * n)
    assert_array_equal(table["lower"][::3] < 0, common)


def test_a_slow_seller_that_has_stopped_fades_and_a_steady_one_does_not(rng):
    y = rng.poisson(0.7, (200, 365))
    y[:100, -60:] = 0
    table = wide_panel(AutoES(), y, "D").forecast(1)
    stopped, steady = table["forecast"].to_numpy().reshape(2, -1)
    assert stopped.mean() < 0.07
    smoothed = y[100:] @ (0.1 * 0.9 ** np.arange(365)[::-1])  # simple smoothing at 0.1
    assert np.mean(abs(steady - 0.7)) < np.mean(abs(smoothed - 0.7))


HOURS = np.arange(9 * 168)
DAY = np.exp(1.3 * np.sin(2 * np.pi * HOURS / 24))


def error_in_the_last_week(rate, rng):
    """Ours, that of each hour of the day's mean, and the share with a weekly season."""
    y = rng.poisson(rate[:-168], (20, len(rate) - 168))
    panel = wide_panel(AutoES(), y, "h")
    ours = panel.forecast(168)["forecast"].to_numpy().reshape(20, -1)
    by_hour = np.tile(y.reshape(20, -1, 24).mean(axis=1), 7)
    weekly = np.mean([168 in m.season_lengths_ for m in panel.estimators_.values()])
    return *(np.mean((f - rate[-168:]) ** 2) for f in (ours, by_hour)), weekly


@pytest.mark.parametrize("mean", [0.3, 1])
def test_slow_hourly_counts_show_their_day_and_week(mean, rng):
    rate = DAY * np.where(HOURS % 168 < 120, 1, 0.3)
    ours, by_hour, weekly = error_in_the_last_week(mean * rate / rate.mean(), rng)
    assert ours < 0.7 * by_hour
    assert weekly > 0.9
    assert error_in_the_last_week(mean * DAY / DAY.mean(), rng)[2] < 0.3


def test_hourly_counts_follow_a_day_that_shifts(rng):
    rate = np.exp(1.3 * np.sin(2 * np.pi * HOURS / 24 + 2.5 * HOURS / len(HOURS)))
    ours, by_hour, _ = error_in_the_last_week(rate, rng)
    assert ours < 0.3 * by_hour


def test_a_smooth_year_in_slow_sales_beats_each_month_s_mean(rng):
    rate = np.exp(0.8 * np.sin(2 * np.pi * np.arange(12) / 12))
    y = rng.poisson(np.tile(rate, 5), (300, 60))
    ours = wide_panel(AutoES(), y).forecast(12)["forecast"].to_numpy().reshape(-1, 12)
    by_month = y.reshape(-1, 5, 12).mean(axis=1)
    assert np.mean((ours - rate) ** 2) < 0.8 * np.mean((by_month - rate) ** 2)


def test_the_spread_of_bursty_counts_grows_faster_than_poisson_s(rng):
    rate = 5 * DAY[:-168]
    y = rng.negative_binomial(2, 2 / (2 + rate), (20, len(rate)))
    upper = wide_panel(AutoES(), y, "h").forecast(24, coverage=0.95)["upper"]
    expected = stats.nbinom.ppf(0.975, 2, 2 / (2 + rate[:24]))
    for hour in (0, 6):  # an average one, and the peak
        assert upper[hour::24].mean() == pytest.approx(expected[hour], rel=0.08)


def test_nonnegative(rng):
    y = np.linspace(200, 20, 48) + rng.normal(0, 4, 48)
    model = AutoES(1).fit(y)
    assert (
        model.forecast(24).min()
        == model.predict_interval(24).min()
        == model.simulate(24).min()
        == 0
    )
    assert AutoES(1, nonnegative=False).fit(y).forecast(24).min() < -20
    assert AutoES(1).fit(y - 30).forecast(24).min() < -20
    assert AutoES(1, nonnegative=True).fit(y - 30).predict_interval(24).min() == 0
    assert model.partial_fit([10, 5, 1, -3]).forecast(24).min() < -20
