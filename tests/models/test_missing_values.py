"""A missing value advances the states without an update."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import FORMS, fitted_and_forecast, given_model, seasonal_series

from skexpsmooth import AutoES, HoltES, HoltWinters, MovingAverage, SimpleES

Y = seasonal_series(40)
HOLES = np.where(np.isin(np.arange(40), [0, 1, 5, 20, 21, 38, 39]), np.nan, Y)

pytestmark = pytest.mark.usefixtures("both_kernels")


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_plain_loop(form):
    model = given_model(*form).fit(HOLES)
    fitted, forecast = fitted_and_forecast(model, HOLES, 6)
    assert_allclose(model.fitted_values_, fitted, rtol=1e-12)
    assert_allclose(model.forecast(6), forecast, rtol=1e-12)
    assert model.loss_ == pytest.approx(np.nanmean((HOLES - fitted) ** 2))
    assert model.level_ == pytest.approx(model.components()["level"][-1])


@pytest.mark.parametrize("init", ["estimated", "heuristic", "textbook"])
@pytest.mark.parametrize(
    "holes", [[0], [0, 1, 2, 3, 4], [2], [1, 5, 9], [6, 22, 23]], ids=str
)
def test_an_exact_season_keeps_its_phase(init, holes):
    truth = 50 + np.tile([3.0, -8, 1, 4], 7)
    y = np.where(np.isin(np.arange(24), holes), np.nan, truth[:24])
    for seasonal in ("add", "mul"):
        model = HoltWinters(
            0.3, 0.1, 0.2, season_length=4, seasonal=seasonal, init=init
        )
        assert_allclose(model.fit(y).forecast(4), truth[24:], rtol=1e-9)


def test_a_season_that_is_never_seen():
    truth = np.arange(28) + np.tile([3.0, -8, 1, 4], 7)
    y = np.where(np.arange(24) % 4 == 1, np.nan, truth[:24])
    forecast = HoltWinters(season_length=4).fit(y).forecast(4)
    assert_allclose(forecast[[0, 2, 3]], truth[[24, 26, 27]], rtol=1e-7)
    assert 20 < forecast[1] < 32


def test_leading_gaps_change_no_derived_forecast():
    late = np.r_[np.full(3, np.nan), Y]
    for model in (HoltES(), HoltWinters(season_length=4, init="textbook")):
        assert_allclose(model.fit(late).forecast(4), model.fit(Y).forecast(4))


def test_given_indices_count_from_the_first_period():
    truth = 50 + np.arange(12) + np.tile([3.0, -8, 1, 4], 3)
    model = HoltWinters(0.3, 0.1, 0.2, initial_seasonal=[3, -8, 1, 4], init="heuristic")
    assert_allclose(model.fit(np.r_[np.nan, truth[1:]]).fitted_values_, truth)


def test_rules_read_the_values_that_exist():
    y = [np.nan, 4, np.nan, 8, 9, 3, np.nan]
    assert SimpleES(initial_level="mean", init_window=3).fit(y).fitted_values_[1] == 7
    assert SimpleES(initial_level="last").fit(y).fitted_values_[1] == 3
    assert HoltES(init="textbook").fit(y).fitted_values_[2] == 4 + (8 - 4) / 2


@pytest.mark.parametrize(
    "model",
    [
        SimpleES(0.5),
        HoltWinters(0.4, 0.1, 0.2, season_length=4, seasonal="mul"),
        MovingAverage(),
        AutoES(4),
    ],
    ids=repr,
)
def test_intervals_widen_after_a_trailing_gap(model):
    whole = model.fit(Y).predict_interval(8)
    after_gap = model.fit(np.r_[Y, np.full(4, np.nan)]).predict_interval(4)
    assert_allclose(after_gap, whole[4:])
    assert (np.diff(after_gap) > np.diff(whole[:4])).all()


def test_moving_average_passes_over_missing_values():
    expected = (
        pd.Series(HOLES).dropna().rolling(3).mean().reindex(range(40)).ffill().shift()
    )
    assert_allclose(MovingAverage().fit(HOLES).fitted_values_, expected)


def test_score_leaves_out_missing_values():
    X = np.arange(40)[:, None]
    model, present = HoltES().fit(X, HOLES), ~np.isnan(HOLES)
    assert model.score(X, HOLES) == model.score(X[present], Y[present])
