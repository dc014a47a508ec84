"""AutoES on shapes that anyone can read from a plot, and through updates."""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skexpsmooth import AutoES

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from plain_shapes import SHAPES, STEPS, simple_forecasts


def dated(y, freq):
    return pd.Series(y, pd.date_range("2021-01-04", periods=len(y), freq=freq), float)


def test_a_sample_of_plain_shapes_is_seldom_lost_and_never_absurd(rng):
    shapes = [shape for shape in SHAPES if shape.step in ("D", "W", "MS", "QS")]
    ratios = []
    for number in rng.choice(len(shapes), 60, replace=False):
        season, _, (h, _) = STEPS[shapes[number].step]
        errors = []
        for y, future in (shapes[number].draw(rng) for _ in range(3)):
            forecasts = AutoES().fit(y).forecast(h), *simple_forecasts(y, season, h)
            errors.append(abs(np.array(forecasts) - future[:h]).mean(axis=1))
        ours, *simple = np.mean(errors, axis=0)
        ratios.append(ours / min(simple))
    assert np.mean(np.array(ratios) > 1.5) <= 0.1
    assert max(ratios) < 7


def test_traffic_that_fell_hours_ago_stays_down(rng):
    truth = 1000 * (1 + 0.5 * np.sin(np.arange(24 * 31) * np.pi / 12))
    truth[-32:] *= 0.2
    y = dated(truth * rng.normal(1, 0.03, len(truth)), "h")
    assert_allclose(AutoES().fit(y[:-24]).forecast(24), truth[-24:], rtol=0.2)


def test_a_weekday_that_has_changed_is_learned(rng):
    days = np.arange(7 * 81)
    truth = np.where(days % 7 == 6, np.where(days < 7 * 60, 40, 160), 100)
    model = AutoES().fit(dated(truth * rng.normal(1, 0.04, len(days)), "D")[:-7])
    assert_allclose(model.forecast(7), truth[-7:], rtol=0.08)
    assert not model.outliers_[-70:].any()


def test_a_fall_in_percent_goes_on_in_percent(rng):
    truth = 5000 * 0.9 ** np.arange(36)
    y = dated(truth * rng.normal(1, 0.02, 36), "MS")
    assert_allclose(AutoES().fit(y[:24]).forecast(6), truth[24:30], rtol=0.15)


def series(kind, rng):
    t = np.arange(150)
    rate = {"smooth": 200, "small counts": 4, "slow": 0.4}[kind]
    y = rng.poisson(rate * (1 + 0.4 * np.sin(2 * np.pi * t / 7))).astype(float)
    y[rng.integers(100, 150, 3)] = np.nan, 0, 9 * rate
    return dated(y, "D")


@pytest.mark.parametrize("kind", ["smooth", "small counts", "slow"])
@pytest.mark.parametrize("seed", range(3))
def test_updates_give_one_model_however_they_come(kind, seed):
    y = series(kind, np.random.default_rng(seed))
    first = pickle.dumps(AutoES().fit(y[:100]))
    at_once, singly, corrected = (pickle.loads(first) for _ in range(3))
    at_once.partial_fit(y[100:])
    for t in range(100, 150):
        singly.partial_fit(y[t : t + 1])
    corrected.partial_fit(y[100:] + 7 * (np.arange(50) == 20))
    corrected.partial_fit(y[120:121], overlap="replace")
    for model in singly, corrected:
        assert_allclose(model.forecast(7), at_once.forecast(7))
        assert_allclose(model.predict_interval(7), at_once.predict_interval(7))
        assert_array_equal(model.outliers_, at_once.outliers_)


def test_a_stormy_winter_sets_no_course_for_the_year():
    dates = pd.date_range("2018", "2021-12-31")
    noise = np.where(dates.month.isin([11, 12, 1, 2]), 150, 30)
    for seed in range(6):
        y = pd.Series(np.random.default_rng(seed).normal(1000, noise), dates)
        assert AutoES().fit(y).forecast(365).iloc[-1] == pytest.approx(1000, rel=0.07)


@pytest.mark.parametrize("shift", range(3))
def test_a_short_rhythm_does_not_hide_the_errors(shift, rng):
    times = pd.date_range("2024", periods=2400 + shift, freq="5min")
    calm = np.arange(len(times)) % 3 == 0
    y = pd.Series(rng.normal(10.5, np.where(calm, 0.01, 1)), times)
    lower, upper = AutoES().fit(y).predict_interval(3, coverage=0.9).T
    assert (upper - lower).max() > 2.2  # 3.3 is due at two times of three


def test_two_years_of_steady_growth_go_on_for_a_third():
    truth, dates = 500.0 + np.arange(1095), pd.date_range("2020", periods=730)
    ratios = []
    for seed in range(7):
        y = pd.Series(
            np.random.default_rng(seed).normal(1, 0.05, 730) * truth[:730], dates
        )
        ratios.append(AutoES().fit(y).forecast(365).iloc[-1] / truth[-1])
    assert np.median(ratios) == pytest.approx(1, rel=0.06)
