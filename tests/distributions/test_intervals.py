"""Intervals cover as often as they claim, on data from the model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import FORMS, given_model, seasonal_series, simulate
from scipy import stats

from skexpsmooth import BrownES, HoltES, HoltWinters, MovingAverage

CASES = [(form, False) for form in FORMS] + [(f, True) for f in FORMS if "mul" in f]


def coverage(model, paths, n):
    """The share of paths within their 90% interval, at each step past `n`."""
    hits = []
    for path in paths:
        lower, upper = model.fit(path[:n]).predict_interval(len(path) - n, 0.9).T
        hits.append((lower <= path[n:]) & (path[n:] <= upper))
    return np.mean(hits, axis=0)


@pytest.mark.parametrize(("form", "relative"), CASES, ids=str)
def test_coverage_at_one_step_and_at_full_seasons(form, relative, rng):
    model = given_model(*form)
    shares = coverage(model, simulate(model, 129, rng, 600, relative), 120)
    # Three standard errors, plus the point that n - p adds when nothing is estimated.
    assert_allclose(shares[[0, 3, 8]], 0.9, atol=0.045)


@pytest.mark.parametrize("seasonal", ["add", "mul"])
def test_coverage_with_tuned_constants(seasonal, rng):
    # The formula takes the constants as known, which tuned ones become with more data.
    paths = simulate(given_model("add", False, seasonal, beta=0.01), 404, rng, 600)
    shares = coverage(HoltWinters(season_length=4, seasonal=seasonal), paths, 400)
    assert_allclose(shares[[0, 3]], 0.9, atol=0.045)


@pytest.mark.parametrize(
    ("form", "relative"), [c for c in CASES if "mul" in c[0]], ids=str
)
def test_nonlinear_widths_match_a_simulation(form, relative, rng):
    model = given_model(*form)
    model.fit(simulate(model, 200, rng, 1, relative)[0])
    width = np.diff(model.predict_interval(13))[:, 0]
    onward = given_model(
        *form,
        initial_level=model.level_,
        initial_trend=model.trend_ or 0,
        initial_seasonal=[1] * 4 if model.seasonal_ is None else model.seasonal_,
    )
    spread = simulate(onward, 13, rng, 40_000, relative).std(axis=0)
    assert_allclose(width / width[0], spread / spread[0], rtol=0.03)


def test_brown_is_holt_with_one_degree_of_freedom_more():
    y = seasonal_series(30)
    states = {"initial_level": 100, "initial_trend": 0.5}
    brown = np.diff(BrownES(0.2, **states).fit(y).predict_interval(5))
    holt = np.diff(HoltES(0.36, 0.2 / 1.8, **states).fit(y).predict_interval(5))
    factor = [stats.t.ppf(0.975, n) / np.sqrt(n) for n in (27, 26)]
    assert_allclose(brown / holt, factor[0] / factor[1])


def test_moving_average_covers_at_one_step(rng):
    shares = coverage(MovingAverage(6), rng.normal(size=(600, 61)), 60)
    assert shares[0] == pytest.approx(0.9, abs=0.04)
