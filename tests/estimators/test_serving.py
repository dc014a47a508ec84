"""From a fitted search to a table of forecasts."""

import inspect
import pickle
from typing import Literal, get_args, get_origin

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import seasonal_series
from sklearn.compose import TransformedTargetRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skexpsmooth
from skexpsmooth import (
    HoltES,
    HoltWinters,
    PanelForecaster,
    RollingOriginSplit,
    SimpleES,
    forecast,
    predict_interval,
    predict_quantiles,
)
from skexpsmooth.plotting import ForecastDisplay

DAYS = pd.date_range("2024-01-01", periods=43)
Y = seasonal_series(40)
ASKED = {"coverage": [0.8, 0.95], "quantiles": [0.1]}
COLUMNS = ["forecast", "lower_80", "upper_80", "lower_95", "upper_95", "q_10"]


@pytest.mark.parametrize(
    ("data", "kind", "name", "times"),
    [
        (pd.DataFrame({"day": DAYS[:40], "y": Y}), pd.DataFrame, "day", DAYS[40:]),
        (pd.Series(Y, DAYS[:40]), pd.DataFrame, "ds", DAYS[40:]),
        (
            pl.DataFrame({"day": DAYS[:40].to_numpy(), "y": Y}),
            pl.DataFrame,
            "day",
            DAYS[40:],
        ),
        (pd.Series(Y), pd.DataFrame, "ds", [40, 41, 42]),
        (Y, dict, "ds", [40, 41, 42]),
    ],
)
def test_one_series_gives_a_table(data, kind, name, times):
    model = pickle.loads(pickle.dumps(HoltES().fit(data)))
    table = model.forecast(3, **ASKED)
    assert isinstance(table, kind)
    assert list(getattr(table, "columns", table)) == [name, *COLUMNS]
    assert_array_equal(table[name], times)
    assert_allclose(table["forecast"], model.forecast(3))
    assert_allclose(table["upper_80"], model.predict_interval(3, 0.8)[:, 1])
    assert_allclose(table["q_10"], model.predict_quantiles(3, [0.1])[:, 0])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_forecast_through_a_search_a_transform_and_a_pipeline(sign, rng):
    X = pd.DataFrame({"price": rng.random(43)}, DAYS)
    steps = make_pipeline(StandardScaler(), HoltES(regressors="all"))
    logs = TransformedTargetRegressor(
        steps.set_output(transform="pandas"),
        func=lambda y: sign * np.log(y),
        inverse_func=lambda y: np.exp(sign * y),
    )
    grid = {"regressor__holtes__damped": [False, True]}
    search = GridSearchCV(logs, grid, cv=RollingOriginSplit(2, test_size=4))
    search.fit(X[:40], Y)
    expected = pd.Series(search.predict(X[40:]), DAYS[40:])
    pd.testing.assert_series_equal(forecast(search, 3, X[40:]), expected)
    table = forecast(search, 3, X[40:], **ASKED)
    assert_allclose(table["forecast"], expected)
    assert_allclose(
        table[["lower_80", "upper_80"]], predict_interval(search, X[40:], 0.8)
    )
    assert_allclose(table[["q_10"]], predict_quantiles(search, X[40:], [0.1]))


def test_a_forecast_through_a_transform_around_a_panel():
    X = pd.DataFrame({"unique_id": np.repeat([1, 2], 20), "ds": np.tile(DAYS[:20], 2)})
    logs = TransformedTargetRegressor(
        PanelForecaster(HoltES()), func=np.log, inverse_func=np.exp
    )
    table = forecast(logs.fit(X, Y), 2, coverage=0.9)
    rows = table[["unique_id", "ds"]]
    assert_allclose(table["forecast"], logs.predict(rows))
    assert_allclose(table[["lower", "upper"]], predict_interval(logs, rows, 0.9))


@pytest.mark.parametrize("unseen", ["raise", "nan", "mean"])
@pytest.mark.parametrize(("fitted", "asked"), [(15, "15"), ("15", 15), (15.0, "15")])
def test_an_id_of_another_type_is_named_as_such(fitted, asked, unseen):
    frame = pd.DataFrame({"unique_id": fitted, "ds": DAYS[:40], "y": Y})
    panel = PanelForecaster(SimpleES(), unseen=unseen).fit(frame)
    later = pd.DataFrame({"unique_id": asked, "ds": DAYS[40:]})
    for call in (
        lambda: panel.predict(later),
        lambda: panel.forecast(1, ids=[asked]),
        lambda: panel.partial_fit(later.assign(y=1.0)),
    ):
        with pytest.raises(ValueError, match="differs only in its type"):
            call()


@pytest.mark.parametrize("lags", [[1, 2, 3], [12]])
def test_as_the_regressor_of_lags_it_says_what_is_wrong(lags):
    X = np.transpose([Y[12 - lag : -lag] for lag in lags])
    with pytest.warns(UserWarning, match=f"is y from {lags[0]} row.*sktime"):
        SimpleES().fit(X, Y[12:])


@pytest.mark.parametrize("optimizer", ["scipy", "native"])
def test_a_grid_without_its_optimizer_warns(optimizer):
    model = SimpleES(grid=0.1, optimizer=optimizer)
    with pytest.warns(UserWarning, match="optimizer='grid'"):
        model.fit(Y)
    with pytest.warns(UserWarning, match="optimizer='grid'"):
        PanelForecaster(model).fit(pd.DataFrame({"a": Y}, DAYS[:40]))


def literals(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [word for part in get_args(annotation) for word in literals(part)]


@pytest.mark.parametrize("name", skexpsmooth.__all__)
def test_every_option_in_words_is_a_literal(name):
    for option in inspect.signature(getattr(skexpsmooth, name)).parameters.values():
        if isinstance(option.default, str) and not option.name.endswith("_col"):
            assert option.default in literals(option.annotation)


def test_every_literal_is_accepted():
    for option in inspect.signature(HoltWinters).parameters.values():
        for word in set(literals(option.annotation)) - {"all"}:
            model = HoltWinters(0.3, 0.1, 0.1, season_length=4)
            assert model.set_params(**{option.name: word}).fit(Y).level_ > 0


def test_the_textbooks_chart_and_errors():
    model = SimpleES(0.5, initial_level=10).fit([12, 8, 10.5])
    assert "MAD 2, MSE 4.66667, MAPE 21.2302%" in model.summary()
    assert "MAPE undefined" in SimpleES().fit([0, 1, 2]).summary()
    lines = ForecastDisplay.from_estimator(model, fitted=True).ax_.get_lines()
    (line,) = (line for line in lines if line.get_label() == "fitted")
    assert_allclose(line.get_ydata(), [10, 11, 9.5])

    frame = pd.DataFrame({"a": np.r_[np.nan, Y[1:]]}, DAYS[:40])
    for inner in HoltES(), make_pipeline(HoltES()):
        display = ForecastDisplay.from_estimator(
            PanelForecaster(inner).fit(frame), fitted=True
        )
        assert_allclose(
            display.fitted, HoltES().fit(frame["a"]).fitted_values_, rtol=1e-5
        )
    plt.close("all")
