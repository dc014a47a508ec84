"""`value_range`, for shares and capacities."""

import pickle

import numpy as np
import pandas as pd
import pytest
from long_frames import wide_panel
from numpy.testing import assert_allclose, assert_array_equal

from skexpsmooth import AutoES

WEEKS = np.arange(130)
UPTAKE = 100 / (1 + np.exp(-(WEEKS - 45) / 14))


@pytest.mark.parametrize(
    ("truth", "bounds"),
    [
        (UPTAKE, (0, 100)),
        (UPTAKE, (None, 100)),
        (120 - UPTAKE, (20, None)),
        (1 - UPTAKE / 50, (-1, 1)),
    ],
)
def test_all_answers_approach_the_bound_and_stay_inside(truth, bounds, rng):
    size = np.ptp(truth)
    y = truth[:75] + rng.normal(0, 0.004 * size, 75)
    model = pickle.loads(pickle.dumps(AutoES(1, value_range=bounds).fit(y)))
    low, high = np.nan_to_num(np.array(bounds, float), nan=np.array([-np.inf, np.inf]))
    forecast, paths = model.forecast(55), model.simulate(55, 5000, random_state=0)
    for answer in forecast, paths, model.predict_interval(55), model.fitted_values_:
        assert low <= answer.min()
        assert answer.max() <= high
    assert 55 * low <= model.forecast_total(55, [0.01]) <= 55 * high
    assert 55 * low <= model.forecast_total(55, [0.99]) <= 55 * high
    assert abs(forecast - truth[75:]).max() < 0.05 * size
    assert abs(np.diff(forecast, 2)).max() < 0.002 * size  # it has no kink
    # Close to the bound, values that are too rare to be drawn make up the deviation.
    std = model.predict(55, return_std=True)[1]
    assert_allclose(std[:25], paths.std(axis=1)[:25], rtol=0.2)
    levels = np.arange(0.5, 200_000) / 200_000
    assert_allclose(std, model.predict_quantiles(55, levels).std(axis=1), rtol=0.2)
    assert_allclose(wide_panel(model, [y, y]).forecast(55)["forecast"][55:], forecast)


def test_a_range_that_is_far_off_changes_next_to_nothing(airline):
    bounded = AutoES(value_range=(0, 1e6)).fit(*airline)
    assert_allclose(
        bounded.forecast(12), AutoES().fit(*airline).forecast(12), rtol=1e-6
    )


def test_seats_that_sell_out_keep_whole_limits(rng):
    y = np.minimum(rng.poisson(np.resize([30, 30, 35, 40, 60, 70, 40], 140)), 50)
    model = AutoES(7, value_range=(0, 50)).fit(y)
    limits = model.predict_interval(7)
    assert_array_equal(limits, limits.round())
    assert limits.max() == 50
    assert model.forecast(7)[5] > 48


def test_a_value_outside_is_refused_by_name():
    y = pd.Series([90, 95, 97, 104.0], pd.date_range("2024-01-01", periods=4))
    message = r"y is 104 at position 3 \(time 2024-01-04\), outside value_range=\(0"
    with pytest.raises(ValueError, match=message):
        AutoES(value_range=(0, 100)).fit(y)
    model = AutoES(value_range=(0, 100)).fit(y[:3])
    before = model.forecast(2)
    with pytest.raises(ValueError, match=message):
        model.partial_fit(y[3:])
    assert_array_equal(model.forecast(2), before)


@pytest.mark.parametrize(
    "bad", [100, "01", (0, 1, 2), (5, 5), (9, 1), (np.nan, 1), ("a", 1)]
)
def test_a_bad_range_is_refused(bad):
    with pytest.raises((ValueError, TypeError), match="value_range"):
        AutoES(value_range=bad).fit([0.5, 0.6])
