"""Each error names the cause, and leaves an earlier fit whole."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from reference import seasonal_series
from sklearn.exceptions import NotFittedError

from skexpsmooth import HoltES, HoltWinters, MovingAverage, SimpleES

Y = seasonal_series(24)


def with_value(value, at=5):
    y = Y.astype(type(value) if isinstance(value, float) else object)
    y[at] = value
    return y


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"alpha": 1.2}, r"alpha must be in \[0, 1\], not 1.2"),
        ({"gamma": -0.1}, "gamma must be in"),
        ({"beta": np.nan}, "beta must be a finite number"),
        ({"phi": "0.9"}, "phi must be a number"),
        ({"damped": "yes"}, "True or False"),
        ({"trend": "linear"}, "trend must be one of.*'multiplicative'.*'linear'"),
        ({"optimizer": "adam"}, "'scipy', 'native', 'grid'"),
        ({"loss": "huber"}, "'mape'"),
        ({"init": "guess"}, "'textbook'"),
        ({"init": "estimated", "optimizer": "grid"}, "needs optimizer='scipy'"),
        ({"season_length": 0}, "'auto' or an integer"),
        ({"season_length": 1.5}, "'auto' or an integer"),
        ({"season_length": 13}, "At least 26 values.*y has 24"),
        ({"initial_seasonal": [1, 2, 3]}, "3 values, but the season length is 4"),
        ({"initial_seasonal": [1, 0, 1, 1], "seasonal": "mul"}, "must be positive"),
        ({"initial_trend": 0, "trend": "mul"}, "1 means no change"),
        ({"initial_level": "median"}, "'first', 'mean', 'last'"),
        ({"initial_level": "mean", "init_window": 25}, "At least 25 values"),
        ({"initial_trend": "slope", "init_window": 1}, "at least 2"),
        ({"bounds": {"delta": (0, 1)}}, "key of bounds.*'delta'"),
        ({"bounds": {"alpha": (0.6, 0.5)}}, "low <= high"),
        ({"bounds": (0, 1)}, "bounds must be like"),
        ({"grid": 2}, "between 0 and 1"),
        ({"grid": {"alpha": [0.5, 2]}}, r"grid\['alpha'\] must be in"),
        ({"optimizer": "grid", "grid": {"alpha": []}}, "no value of alpha"),
        ({"optimizer": "grid", "grid": 0.001}, "997,002,999 points.*Coarsen"),
        ({"optimizer": "grid", "grid": 1e-12}, "points.*Coarsen"),
        ({"time_col": "date"}, "only a bare series"),
    ],
    ids=str,
)
def test_bad_parameters(params, message):
    model = HoltWinters(season_length=4).fit(Y)
    forecast = model.forecast(4)
    with pytest.raises((ValueError, TypeError), match=message):
        model.set_params(**params).fit(Y)
    assert_array_equal(model.forecast(4), forecast)


@pytest.mark.parametrize(
    ("model", "y", "message"),
    [
        (SimpleES(), [], "y is empty"),
        (SimpleES(), [np.nan] * 3, "only missing values"),
        (SimpleES(), with_value(np.inf), "infinity at position 5"),
        (SimpleES(), with_value("n/a"), "text 'n/a' at row 5"),
        (SimpleES(), pd.Series(["1.5", "2", "-", "4"]), "text '-' at row 2"),
        (SimpleES(), np.ones((5, 2)), "has 2 columns"),
        (SimpleES(), pd.date_range("2020", periods=4), "holds times"),
        (SimpleES(loss="mape"), with_value(0.0), "zero at position 5.*'mae'"),
        (HoltES(trend="mul"), with_value(-3.0), "-3 at position 5.*trend='additive'"),
        (HoltES(), [1.0], "At least 2 values.*y has 1"),
        (
            HoltWinters(season_length=4, trend=None, init="textbook"),
            Y[:4],
            "At least 5",
        ),
        (MovingAverage(4), Y[:3], "At least 4 values"),
        (MovingAverage(0), Y, "at least 1"),
        (MovingAverage(weights=[1, 2]), Y, "2 values, but window is 3"),
        (MovingAverage(weights=[1, -1, 0]), Y, "not be negative"),
        (
            HoltES(0, 0, trend="mul", initial_trend=1e30, init="heuristic"),
            Y,
            "diverges",
        ),
    ],
)
def test_bad_series(model, y, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(y)


def test_a_fault_is_placed_by_its_date(airline):
    X, y = airline
    y[14] = 0
    with pytest.raises(ValueError, match=r"position 14 \(time 1950-03-01\)"):
        HoltWinters(seasonal="mul").fit(X, y)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.forecast(0), "from 1 to 1,000,000"),
        (lambda m: m.forecast(10**10), "from 1 to 1,000,000"),
        (lambda m: m.predict(2.5), "must be an integer"),
        (lambda m: m.predict(np.array([[1e12]])), "steps ahead, and the limit"),
        (lambda m: m.predict(np.array([[24.5]])), "24.5.*off the series' regular step"),
        (lambda m: m.predict(np.empty((0, 1))), "no rows"),
        (lambda m: m.predict_interval(3, coverage=95), "such as 0.95"),
        (lambda m: m.forecast(90_000), "overflows"),
        (lambda m: m.fit(np.arange(5)[:, None], Y), "5 rows, but y has 24"),
    ],
)
def test_bad_questions(call, message):
    model = HoltES(trend="mul").fit(np.arange(24)[:, None], 1.1 ** np.arange(24) * Y)
    with pytest.raises((ValueError, TypeError), match=message):
        call(model)


def test_intervals_need_more_values_than_parameters():
    model = HoltES().fit(Y[:4])
    assert model.sigma2_ == np.inf
    with pytest.raises(ValueError, match="at least 5 values, but y has 4"):
        model.predict_interval(1)


def test_a_collapsed_multiplicative_model_warns():
    y = np.r_[np.linspace(100, 5, 12), 1, 1]
    with pytest.warns(UserWarning, match="fallen to zero"):
        HoltWinters(0.1, 0, 0, season_length=2, seasonal="mul", init="heuristic").fit(y)


def test_not_fitted():
    for call in (lambda m: m.forecast(1), lambda m: m.summary(), lambda m: m.alpha_):
        with pytest.raises(NotFittedError):
            call(SimpleES())
    assert not hasattr(SimpleES().fit(Y), "grid_results_")
