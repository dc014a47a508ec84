"""The displays draw the model's own numbers; decompose agrees with statsmodels."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from long_frames import KEYS, LEVELS, long_frame, tree_frame
from numpy.testing import assert_allclose, assert_array_equal
from reference import given_model, seasonal_series
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.tsa.seasonal import seasonal_decompose
from statsmodels.tsa.stattools import acf

from skexpsmooth import (
    AutoES,
    HierarchicalForecaster,
    HoltWinters,
    MovingAverage,
    PanelForecaster,
    RollingOriginSplit,
    SimpleES,
    decompose,
)
from skexpsmooth.plotting import (
    BacktestDisplay,
    ComponentsDisplay,
    ForecastDisplay,
    HierarchyDisplay,
    LossDisplay,
    ResidualDisplay,
)

Y = seasonal_series(43)
DISPLAYS = [ForecastDisplay, ComponentsDisplay, ResidualDisplay, LossDisplay]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("display", DISPLAYS)
@pytest.mark.parametrize("estimator", [HoltWinters, AutoES])
def test_draws_on_given_axes_with_periods(display, estimator):
    model = estimator().fit(pd.Series(Y, pd.period_range("2000", periods=43, freq="Q")))
    figure, ax = plt.subplots()
    drawn = display.from_estimator(model, ax=ax)
    figure.canvas.draw()
    assert drawn.figure_ is figure
    assert drawn.ax_.lines
    assert len(plt.get_fignums()) == 1


def test_forecast_through_a_pipeline():
    X = np.arange(43)[:, None]
    pipeline = make_pipeline(StandardScaler(), HoltWinters()).fit(X[:36], Y[:36])
    display = ForecastDisplay.from_estimator(pipeline, X[36:], Y[36:], coverage=0.9)
    history, forecast, actual = (line.get_ydata() for line in display.ax_.lines)
    assert_array_equal(np.r_[history, actual], Y)
    assert_allclose(forecast, pipeline.predict(X[36:]))
    band = display.bands_[0].get_paths()[0].vertices[:, 1]
    assert_allclose(np.unique(band), np.unique(pipeline[-1].predict_interval(7, 0.9)))


def test_components_has_a_panel_for_each_part():
    model = HoltWinters(trend=None).fit(Y)
    axes = ComponentsDisplay.from_estimator(model).axes_
    assert [ax.get_ylabel() for ax in axes] == ["level", "seasonal"]
    assert_array_equal(axes[1].lines[0].get_ydata(), model.components()["seasonal"])
    assert len(ComponentsDisplay(decompose(Y, 4)).plot().axes_) == 3


def test_residual_autocorrelation():
    model = SimpleES().fit(Y)
    bars = ResidualDisplay.from_estimator(model, lags=8).axes_[1].containers[0]
    assert_allclose(
        [bar.get_height() for bar in bars], acf(model.residuals_, nlags=8)[1:]
    )


def test_loss_is_that_of_a_fit_at_each_point():
    model = given_model("add", True, "mul", loss="mape").fit(Y)
    heat = LossDisplay.from_estimator(model, ("gamma", "alpha"))
    curve = LossDisplay.from_estimator(model, "alpha").ax_.lines[0].get_ydata()
    assert curve[70] == pytest.approx(model.set_params(alpha=0.7).fit(Y).loss_)
    assert heat.loss[20, 70] == pytest.approx(model.set_params(gamma=0.2).fit(Y).loss_)
    assert (heat.ax_.get_xlabel(), heat.ax_.get_ylabel()) == ("gamma", "alpha")


def test_errors(monkeypatch):
    model = SimpleES().fit(Y)
    with pytest.raises(ValueError, match=r"\['alpha'\], not 'beta'"):
        LossDisplay.from_estimator(model, "beta")
    with pytest.raises(TypeError, match="no constants"):
        LossDisplay.from_estimator(MovingAverage().fit(Y))
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        ForecastDisplay.from_estimator(model)


@pytest.mark.parametrize("seasonal", ["additive", "multiplicative"])
@pytest.mark.parametrize("period", [4, 5])
def test_decompose_agrees_with_statsmodels(seasonal, period):
    ours, theirs = (
        decompose(Y, period, seasonal),
        seasonal_decompose(Y, seasonal, period=period),
    )
    assert_allclose(ours["trend"], theirs.trend)
    assert_allclose(ours["seasonal"], theirs.seasonal)
    assert_allclose(ours["residual"], theirs.resid)


def test_decompose_bridges_missing_values_and_refuses_short_series():
    season = np.tile([3.0, -8, 1, 4], 5)
    y = np.where(np.isin(np.arange(20), [0, 9]), np.nan, np.arange(20) + season)
    assert_allclose(decompose(y, 4)["seasonal"], season)
    with pytest.raises(ValueError, match="At least 8 values"):
        decompose(Y[:7], 4)


def test_a_grid_for_a_panel():
    frame = long_frame()
    test = frame.groupby("unique_id").tail(3)
    panel = PanelForecaster(HoltWinters()).fit(frame.drop(test.index))
    display = ForecastDisplay.from_estimator(
        panel, test[KEYS], test["y"], ids=["s4", "s1", "s2"]
    )
    assert [ax.get_title() for ax in display.axes_] == ["s4", "s1", "s2"]
    assert len(display.figure_.axes) == 3
    own = display.displays_["s1"]
    assert_allclose(own.line_.get_ydata(), panel.estimators_["s1"].forecast(3))
    assert_allclose(own.y_true, test["y"][3:6])
    assert len(ForecastDisplay.from_estimator(panel, h=2).axes_) == 6
    with pytest.raises(ValueError, match="no fit for the id 'x'"):
        ForecastDisplay.from_estimator(panel, ids=["x"])


@pytest.mark.parametrize("n_series", [1, 3])
def test_backtest_display(n_series):
    cv = RollingOriginSplit(3, test_size=2, time_col="ds")
    display = BacktestDisplay.from_estimator(
        PanelForecaster(HoltWinters()),
        long_frame(n_series, shortest=40),
        cv=cv,
        coverage=0.9,
    )
    folds = pd.DataFrame(display.result)
    errors = (folds["y_true"] - folds["y_pred"]).abs().groupby(folds["horizon"]).mean()
    assert_allclose(display.axes_[1].lines[0].get_ydata(), errors)
    totals = folds.groupby(["fold", "horizon"])["y_pred"].sum()
    assert_allclose(
        np.concatenate([line.get_ydata() for line in display.ax_.lines[1::2]]), totals
    )


def test_a_total_is_the_stack_of_its_parts():
    frame = tree_frame()
    model = HierarchicalForecaster(SimpleES(), levels=LEVELS).fit(frame)
    answer = model.forecast(3, coverage=0.9, ids=[("north", None, None)])
    display = HierarchyDisplay.from_estimator(
        model, 3, total=("north", None, None), by="purpose", max_parts=1
    )
    past = frame[frame["state"] == "north"].groupby("ds")["y"].sum()
    assert list(display.parts)[1] == "1 others"
    assert_allclose(display.line_.get_ydata(), np.r_[past, answer["forecast"]])
    assert_allclose(display.interval, answer[["lower", "upper"]])
    one = ForecastDisplay.from_estimator(model, h=3, ids=[("north", None, None)])
    assert_allclose(one.forecast, answer["forecast"])
    with pytest.raises(ValueError, match=r"divided by \['state', 'purpose'\]"):
        HierarchyDisplay.from_estimator(model, 3, by="region")


def test_a_panel_of_any_regressor():
    panel = PanelForecaster(make_pipeline(SimpleES())).fit(long_frame(2))
    display = ForecastDisplay.from_estimator(panel, h=2, coverage=0.9)
    assert_allclose(
        display.intervals[0.9], panel.forecast(2, None, 0.9)[:2].iloc[:, 3:]
    )


@pytest.mark.parametrize("display", [ComponentsDisplay, ResidualDisplay])
def test_axes_from_add_axes(display, airline):
    ax = plt.figure().add_axes((0.1, 0.2, 0.5, 0.6))
    for own in display.from_estimator(HoltWinters().fit(*airline), ax=ax).axes_:
        left, bottom, right, top = own.get_position().extents.round(9)
        assert 0.1 <= left < right <= 0.6
        assert 0.2 <= bottom < top <= 0.8


def test_a_calibration_plot_shows_what_each_interval_held(rng):
    y, cv = rng.normal(size=300), RollingOriginSplit(20, test_size=10)
    display = BacktestDisplay.from_estimator(SimpleES(), y, cv=cv, coverage=[0.9, 0.5])
    table = pd.DataFrame(display.result)
    held = [
        table["y_true"].between(table[f"lower_{c}"], table[f"upper_{c}"]).mean()
        for c in (50, 90)
    ]
    line = display.plot_calibration().calibration_ax_.lines[1]
    assert_allclose(line.get_xydata(), np.c_[[0.5, 0.9], held])
    with pytest.raises(ValueError, match="list of them"):
        BacktestDisplay.from_estimator(SimpleES(), y, cv=cv).plot_calibration()
