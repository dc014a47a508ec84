import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import FORMS, given_model, seasonal_series
from sklearn.base import clone

from skexpsmooth import AutoES, BrownES, Croston, HoltWinters, MovingAverage, SimpleES

Y = seasonal_series(40)
HOLES = np.where(np.isin(np.arange(40), [3, 11, 12, 13, 20, 39]), np.nan, Y)
DATES = pd.date_range("2000", periods=44, freq="QS")
GIVEN = [
    *(given_model(*form) for form in FORMS),
    BrownES(0.3, init="textbook"),
    MovingAverage(),
]


@pytest.mark.usefixtures("both_kernels")
@pytest.mark.parametrize("model", GIVEN, ids=range(len(GIVEN)))
def test_pieces_equal_the_whole(model):
    whole, pieces = clone(model).fit(HOLES), clone(model)
    for piece in np.split(HOLES, [12, 13, 14, 21, 39]):
        pieces = pickle.loads(pickle.dumps(pieces)).partial_fit(piece)
    assert_allclose(pieces.predict_interval(6), whole.predict_interval(6), rtol=1e-11)
    for name in ("fitted_values_", "level_", "sse_", "sigma2_", "aicc_"):
        assert_allclose(getattr(pieces, name), getattr(whole, name), rtol=1e-11)


def test_dated_updates_may_skip_periods_and_come_in_any_order():
    model = given_model("add", True, "mul").fit(DATES[:20], Y[:20])
    model.partial_fit(DATES[[25, 22, 23]], Y[[25, 22, 23]])
    y = np.where(np.isin(np.arange(26), [20, 21, 24]), np.nan, Y[:26])
    pd.testing.assert_series_equal(
        model.forecast(4), clone(model).fit(DATES[:26], y).forecast(4)
    )


def test_tuned_constants_and_coefficients_stay(rng):
    X = pd.DataFrame({"x": rng.normal(size=44)}, DATES)
    y = Y + 5 * X.x[:40].to_numpy()
    model = HoltWinters(regressors="all").fit(X[:30], y[:30])
    before = model.alpha_, model.beta_, model.gamma_, *model.coef_
    next_step = model.predict(X[30:31])
    model.partial_fit(X[30:40], y[30:])
    assert (model.alpha_, model.beta_, model.gamma_, *model.coef_) == before
    assert_allclose(model.fitted_values_[30], next_step)


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        (DATES[19:22], Y[19:22], r"2004-10-01 \(row 0\) is not after 2004-10-01"),
        (DATES[5:6], Y[5:6], "only later times"),
        (DATES[[20, 20]], Y[:2], "repeated"),
        (DATES[20:22] + pd.Timedelta(days=3), Y[:2], "off the series' regular step"),
        (DATES[20:22], [100, -1], r"-1 at position 21 \(time 2005-04-01\)"),
        (DATES[20:22], [100, np.inf], "infinity at position 21"),
        (np.arange(2)[:, None], Y[:2], "holds numbers"),
    ],
)
def test_a_refused_update_changes_nothing(X, y, message):
    model = HoltWinters(seasonal="mul").fit(DATES[:20], Y[:20])
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=message):
        model.partial_fit(X, y)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("value", [1e170, np.finfo(float).max])
@pytest.mark.parametrize("model", [AutoES(), Croston(), HoltWinters(), MovingAverage()])
def test_a_value_whose_error_overflows_is_named(model, value):
    model = clone(model).fit(DATES[:20], Y[:20])
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=r"e\+\d+ at position 21 .*put NaN"):
        model.partial_fit(DATES[20:22], [100, value])
    assert pickle.dumps(model) == before


def test_copies_go_their_own_ways():
    model = SimpleES(0.5).fit(Y[:10])
    twin = copy.copy(model)
    model.partial_fit([1.0])
    twin.partial_fit([2.0, 3.0])
    assert_array_equal(model.components()["y"][10:], [1])
    assert_array_equal(twin.components()["y"][10:], [2, 3])


def test_an_update_does_not_touch_the_history(rng, peak_bytes):
    n = 200_000
    model = given_model("add", False, "add").fit(
        np.arange(n)[:, None], rng.normal(size=n)
    )
    peak = peak_bytes(
        lambda: model.partial_fit([[n]], [1.0]).predict_interval([[n + 5]])
    )
    assert peak < n // 4
