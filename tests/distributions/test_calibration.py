"""The limits of AutoES beside those that the noise itself is due."""

import numpy as np
import pandas as pd
import pytest
from long_frames import wide_panel
from numpy.testing import assert_allclose
from scipy import stats

from skexpsmooth import AutoES, HierarchicalForecaster

NORMAL_90 = 2 * stats.norm.ppf(0.95)


def widths(panel, h):
    table = panel.forecast(h, coverage=0.9)
    return (table["upper"] - table["lower"]).to_numpy().reshape(-1, h) / NORMAL_90


def dated(y, freq="D"):
    return pd.Series(y, pd.date_range("2021", periods=len(y), freq=freq), float)


@pytest.mark.parametrize(("before", "now"), [(10, 10), (10, 40), (40, 10)])
@pytest.mark.parametrize("in_updates", [False, True])
def test_limits_follow_noise_that_changes(before, now, in_updates, rng):
    y = rng.normal(1000, np.repeat([before, now], [1024, 60]), (20, 1084))
    found = []
    for row in map(dated, y):
        model = AutoES().fit(row[:1024] if in_updates else row)
        if in_updates:  # too few for a fresh fit
            model.partial_fit(row[1024:])
        found.append(np.diff(model.predict_interval(1, 0.9)).item() / NORMAL_90)
    assert np.median(found) == pytest.approx(now, rel=0.3)


@pytest.mark.parametrize(("freq", "period", "n"), [("h", 24, 720), ("D", 7, 420)])
def test_limits_follow_noise_that_has_a_season(freq, period, n, rng):
    noise = np.where(np.arange(period) < period / 2, 50, 10)
    panel = wide_panel(AutoES(), rng.normal(1000, np.resize(noise, n), (20, n)), freq)
    middles = [period // 4, 3 * period // 4]
    stormy, calm = np.median(widths(panel, period), axis=0)[middles]
    assert stormy == pytest.approx(50, rel=0.15)
    assert 10 < calm < stormy / 3


@pytest.mark.parametrize("sigma", [0.3, 0.6])
def test_limits_of_skewed_amounts_are_skewed(sigma, rng):
    panel = wide_panel(AutoES(), 1000 * rng.lognormal(0, sigma, (30, 730)), "D")
    found = panel.forecast(1, quantiles=[0.05, 0.5, 0.99]).iloc[:, -3:].median()
    assert_allclose(
        found, stats.lognorm.ppf([0.05, 0.5, 0.99], sigma, 0, 1000), rtol=0.25
    )


def test_the_total_of_a_steady_series_has_about_its_due_band(rng):
    panel = wide_panel(AutoES(), rng.normal(1000, 100, (30, 730)), "D")
    totals = panel.forecast_total(30, [0.05, 0.95])
    band = (totals["q_95"] - totals["q_5"]).median() / (NORMAL_90 * 100 * 30**0.5)
    assert 1 < band < 1.5


@pytest.mark.parametrize("jump", [0.6, 1.5])
def test_after_one_jump_the_limits_reach_towards_it_alone(jump, rng):
    y = dated(np.r_[np.full(60, 1000), 1000 * jump] * rng.normal(1, 0.01, 61), "MS")
    model = AutoES().fit(y)
    near, far = model.predict_interval(1, 0.9)[0, :: 1 if jump > 1 else -1]
    assert near == pytest.approx(1000, abs=50)
    assert far == pytest.approx(1000 * jump, abs=60)
    paths = model.simulate(6, 20_000, random_state=0)
    expected = np.quantile(paths.sum(axis=0), [0.1, 0.9])
    assert_allclose(model.forecast_total(6, [0.1, 0.9]), expected, rtol=0.02)


@pytest.mark.parametrize(
    "y", [[40.5], [40, 40], [40, 44], [0], [0, 5], [-3.5]], ids=str
)
def test_one_or_two_values_get_wide_limits(y):
    model = AutoES().fit(y)
    (lower, upper), forecast = model.predict_interval(3, 0.9).T, model.forecast(3)
    assert ((lower <= forecast) & (forecast <= upper)).all()
    assert (upper - lower > 0.8 * max(abs(np.mean(y)), 0.5)).all()


def test_a_new_shop_does_not_stop_the_limits_of_a_hierarchy(rng):
    days = pd.date_range("2024", periods=60)
    frame = pd.concat(
        pd.DataFrame({"shop": shop, "ds": days[-n:], "y": rng.normal(50, 5, n)})
        for shop, n in enumerate([60, 60, 1])
    )
    model = HierarchicalForecaster(AutoES(), levels=[["shop"]]).fit(frame)
    table = model.forecast(3, coverage=0.9)
    assert table["forecast"].between(table["lower"], table["upper"], "neither").all()


@pytest.mark.parametrize("rate", [0.03, 0.1, 0.3, 1])
def test_steady_slow_sellers_raise_no_more_alarms_than_normal_noise(rate, rng):
    slow, normal = (
        np.mean(wide_panel(AutoES(), y, "D").results()["tracking_signal"].abs() > 0.6)
        for y in (rng.poisson(rate, (400, 200)), rng.normal(50, 5, (400, 200)))
    )
    assert slow < normal + 0.03
