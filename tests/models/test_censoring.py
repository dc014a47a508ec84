"""Sales that are only a lower bound on demand."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from skexpsmooth import (
    AutoES,
    HierarchicalForecaster,
    PanelForecaster,
    PanelSearchCV,
    RollingOriginSplit,
    backtest,
)

WEEK = np.array([0.9, 0.9, 0.9, 1, 1.1, 1.4, 0.8])


def censored():
    return AutoES(censored_col="out")


def sales(demand, shelf):
    days = pd.date_range("2023-01-02", periods=len(demand))
    return pd.DataFrame(
        {"ds": days, "out": demand >= shelf, "y": np.minimum(demand, shelf)}
    )


def shops(rng, count=8, n=364, mean=100):
    return pd.concat(
        sales(rng.normal(mean, mean / 4, n).clip(0), mean).assign(unique_id=i)
        for i in range(count)
    )


@pytest.mark.parametrize("mean", [3, 20, 500])
def test_the_mean_and_the_spread_of_counts_are_recovered(mean, rng):
    rates = mean * np.resize(WEEK, 364)
    frame = pd.concat(
        sales(rng.poisson(rates), np.ceil(rates)).assign(unique_id=i) for i in range(12)
    )
    assert 0.4 < frame["out"].mean() < 0.6
    table = PanelForecaster(censored()).fit(frame).forecast(7, quantiles=[0.9])
    assert table["forecast"].mean() == pytest.approx(mean, rel=0.05)
    assert (table["q_90"] - table["forecast"]).mean() == pytest.approx(
        1.28 * mean**0.5, rel=0.3
    )


@pytest.mark.parametrize("pool", [False, True])
def test_the_mean_of_amounts_is_recovered(pool, rng):
    panel = PanelForecaster(censored(), pool=pool).fit(shops(rng))
    assert panel.forecast(14)["forecast"].mean() == pytest.approx(100, rel=0.05)


def test_a_total_is_that_of_demand(rng):
    frame = shops(rng)
    model = HierarchicalForecaster(censored(), levels=[["unique_id"]]).fit(
        frame[frame.index < 360]
    )
    model.partial_fit(frame[frame.index >= 360])
    assert model.forecast(7)["forecast"][:7].mean() == pytest.approx(800, rel=0.05)
    assert model.estimators_[None,].forecast(7).mean() == pytest.approx(800, rel=0.05)


def test_an_empty_shelf_says_nothing(rng):
    frame = sales(rng.poisson(5, 200), 1000 * (rng.random(200) > 0.3))
    masked = AutoES().fit(frame[["ds"]], frame["y"].mask(frame["out"]))
    assert_allclose(
        censored().fit(frame).predict_interval(7), masked.predict_interval(7)
    )


def test_updates_take_bounds_however_they_come(rng):
    frame = sales(rng.normal(100, 25, 560), 100)
    first = pickle.dumps(censored().fit(frame[:500]))
    at_once, singly, corrected = (pickle.loads(first) for _ in range(3))
    at_once.partial_fit(frame[500:])
    for t in range(500, 560):
        singly.partial_fit(frame[t : t + 1])
    corrected.partial_fit(frame[500:].assign(out=False)).partial_fit(
        frame[500:], overlap="replace"
    )
    for model in singly, corrected:
        assert_allclose(model.predict_interval(7), at_once.predict_interval(7))
    assert at_once.forecast(7).mean() == pytest.approx(100, rel=0.07)
    sheet = at_once.components()
    assert_array_equal(sheet["y"], frame["y"])
    assert_array_equal(np.isnan(sheet["error"]), frame["out"])


def test_a_bound_between_fits_lifts_the_forecast(rng):
    frame = sales(rng.normal(100, 10, 1040), np.repeat([1000, 90], [1024, 16]))
    model = censored().fit(frame[:1024])
    plain = pickle.loads(pickle.dumps(model)).partial_fit(
        frame[1024:].assign(out=False)
    )
    assert (
        plain.forecast(1).item()
        < 97
        < model.partial_fit(frame[1024:]).forecast(1).item()
    )


def test_future_rows_need_no_flag_and_inputs_stay(rng):
    frame = sales(rng.normal(100, 25, 120), 110)
    given = frame.copy()
    model = censored().fit(frame[["ds", "out"]][:100], frame["y"][:100])
    assert_array_equal(model.predict(frame[["ds"]][100:]), model.predict(frame[100:]))
    assert np.isfinite(
        backtest(censored(), frame, cv=RollingOriginSplit(2, test_size=7))["y_pred"]
    ).all()
    search = PanelSearchCV(censored(), {"robust": [True, False]}, cv=2).fit(
        shops(rng, 2)
    )
    assert search.forecast(7)["forecast"].mean() > 94
    assert_frame_equal(frame, given)


def test_a_shelf_that_always_sold_out_gives_a_finite_forecast():
    assert 10 <= censored().fit(sales(np.full(60, 50), 10)).forecast(1).item() < 30


def test_bad_flags(rng):
    frame = sales(rng.normal(100, 25, 60), 110)
    with pytest.raises(ValueError, match="censored_col asks for column 'out'"):
        censored().fit(frame.drop(columns="out"))
    with pytest.raises(
        ValueError, match="'out' is 2 at row 0, but censored_col must be"
    ):
        censored().fit(frame.assign(out=2))
    with pytest.raises(ValueError, match="censored_col is 'out', and X lacks"):
        censored().fit(frame[:50]).partial_fit(frame[50:].drop(columns="out"))
