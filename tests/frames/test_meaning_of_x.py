"""The four rules for when a row is."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import seasonal_series

from skexpsmooth import HoltES, HoltWinters, MovingAverage, SimpleES

Y = seasonal_series(40)
DATES = pd.date_range("2010-01-01", periods=48, freq="QS")
TIMED = {
    "time_col by name": (pd.DataFrame({"a": 1, "t": 5 * np.arange(48)}), "t"),
    "time_col by number": (np.c_[np.ones(48), np.arange(48) / 4], 1),
    "date column": (pd.DataFrame({"a": 1, "when": DATES}), None),
    "date index": (pd.DataFrame(index=DATES), None),
    "named date index": (pd.DataFrame(index=DATES.rename("when")), "when"),
    "index itself": (DATES, None),
    "arange": (np.arange(48)[:, None], None),
    "rounded years": ((2010 + np.arange(48) / 12).round(3)[:, None], None),
    "scaled float32": (np.linspace(-1.7, 1.7, 48, dtype="f4")[:, None], None),
}


def model(**params):
    return HoltWinters(0.4, 0.1, 0.2, season_length=4, **params)


def rows(X, chosen):
    return X.iloc[chosen] if isinstance(X, pd.DataFrame) else X[chosen]


@pytest.mark.parametrize("name", TIMED)
def test_predict_is_a_function_of_each_row(name):
    X, time_col = TIMED[name]
    fitted = model(time_col=time_col).fit(X[:40], Y)
    bare = model().fit(Y)
    expected = np.r_[bare.fitted_values_, bare.forecast(8)]
    chosen = [47, 3, 41, 41, 20]
    assert_allclose(fitted.predict(rows(X, chosen)), expected[chosen])
    assert_allclose(fitted.predict(rows(X, [45])), expected[[45]])
    assert_allclose(fitted.predict_interval(X[43:]), bare.predict_interval(8)[3:])
    assert_allclose(fitted.predict(3), expected[40:43])


def test_rows_without_a_time_are_consecutive():
    X = pd.DataFrame({"a": 1.0, "b": 2.0}, index=np.arange(40)[::-1] * 3)
    assert_allclose(model().fit(X, Y).predict(X[:5]), model().fit(None, Y).forecast(5))


def test_dates_on_y_alone_give_the_season_and_the_dates():
    y = pd.Series(Y, DATES[:40], name="sales")
    for X in (None, np.zeros((40, 2)), np.arange(40)[:, None]):
        fitted = HoltWinters(0.4, 0.1, 0.2).fit(X, y)
        expected = pd.Series(model().fit(Y).forecast(8), DATES[40:], name="sales")
        pd.testing.assert_series_equal(fitted.forecast(8), expected)


def test_forecast_is_an_array_without_pandas_input(airline):
    assert type(model().fit(*airline).forecast(2)) is np.ndarray
    assert type(model().fit(pd.Series(Y)).forecast(2)) is np.ndarray


@pytest.mark.parametrize(
    ("estimator", "opening"),
    [
        (model(init="textbook"), Y[:4]),
        (HoltES(init="textbook"), Y[:1]),
        (MovingAverage(2), [Y[:2].mean()] * 2),
    ],
)
def test_times_inside_the_start_get_its_value(estimator, opening):
    estimator.fit(DATES[:40], Y)
    assert_allclose(estimator.predict(DATES[: len(opening)]), opening)
    assert np.isfinite(estimator.score(DATES[:40], Y))
    with pytest.raises(ValueError, match=r"2009-10-01 \(row 0\) is before"):
        estimator.predict(pd.DatetimeIndex(["2009-10-01"]))


def test_score():
    fitted = model().fit(Y[:32])
    errors = Y[32:] - fitted.forecast(8)
    assert fitted.score(Y[32:]) == pytest.approx(1 - np.mean(errors**2) / Y[32:].var())
    with pytest.warns(UserWarning, match="scoring='neg_mean_absolute_error'"):
        assert np.isnan(fitted.score(Y[32:33]))


def test_unused_columns_get_one_warning(rng):
    X = pd.DataFrame({"when": DATES[:40], "price": rng.random(40), "shop": "north"})
    with pytest.warns(UserWarning, match="'price', which") as caught:
        SimpleES().fit(X, Y)
    assert len(caught) == 1
    SimpleES(regressors=[]).fit(X, Y)
    SimpleES().fit(X[["when", "shop"]], Y)


def test_the_model_shares_no_memory_with_its_input_or_output():
    X, y = np.arange(40.0)[:, None], Y.copy()
    for fitted in (model().fit(y), model().fit(X, y)):
        assert_array_equal(y, Y)
        before = model().fit(Y).components()
        y[:] = 0
        for column in (
            *fitted.components().values(),
            fitted.seasonal_,
            fitted.residuals_,
        ):
            column[:] = 0
        for name, column in fitted.components().items():
            assert_array_equal(column, before[name])
        y[:] = Y
