"""Values near the largest float give finite answers, or an error that names them."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import seasonal_series
from sklearn.base import clone

from skexpsmooth import (
    AutoES,
    Croston,
    HoltES,
    HoltWinters,
    MovingAverage,
    PanelForecaster,
    SimpleES,
)

LARGEST = np.finfo(float).max  # what np.nan_to_num makes of infinity
MONTHS = pd.date_range("2015", periods=90, freq="MS")
SERIES = {
    "smooth": pd.Series(seasonal_series(90, 12), MONTHS),
    "lumpy": pd.Series(np.random.default_rng(0).poisson(0.5, 90), MONTHS, float),
}
PLACES = {"one": [30], "last": [89], "run": range(40, 60), "third": range(0, 90, 3)}
QUESTIONS = {
    "limits": lambda model: model.predict_interval(3),
    "paths": lambda model: model.simulate(3, 50, random_state=0),
    "total": lambda model: model.forecast_total(3, [0.1, 0.9]),
}


def with_value(kind, places, value):
    y = SERIES[kind].copy()
    y.iloc[list(PLACES[places])] = value
    return y


def outcome(model, y, ask):
    """The answer, or the message of a ValueError."""
    try:
        return ask(clone(model).fit(y))
    except ValueError as error:
        return str(error)


@pytest.mark.parametrize("value", [1e307, LARGEST])
@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize(
    "model",
    [AutoES(), AutoES(robust=False), Croston(), HoltWinters(), MovingAverage()],
    ids=str,
)
def test_an_answer_is_finite_or_the_error_names_the_value(model, kind, value):
    for places in PLACES:
        y = with_value(kind, places, value)
        for ask in QUESTIONS.values():
            answer = outcome(model, y, ask)
            if isinstance(answer, str):
                assert re.search(r"overflow.* reaches [\d.]+e\+30[78].*put NaN", answer)
            else:
                assert np.isfinite(answer).all()


@pytest.mark.usefixtures("both_kernels")
@pytest.mark.parametrize("kind", SERIES)
def test_auto_sets_a_lone_largest_float_aside(kind):
    model = AutoES().fit(with_value(kind, "one", LARGEST))
    missing = AutoES().fit(with_value(kind, "one", np.nan))
    assert model.outliers_.nonzero()[0].tolist() == [30]
    assert_allclose(model.forecast(6), missing.forecast(6))


@pytest.mark.parametrize("question", QUESTIONS)
def test_limits_that_overflow_are_refused_though_the_forecast_is_finite(question):
    model = SimpleES(0.1).fit(with_value("smooth", "third", LARGEST))
    assert np.isfinite(model.forecast(3)).all()
    with pytest.raises(ValueError, match=r"overflows \d steps ahead.*1\.8e\+308"):
        QUESTIONS[question](model)


def test_a_total_that_overflows_blames_the_trend():
    y = 1.1 ** np.arange(24)
    model = HoltES(0.5, 0.5, trend="mul").fit(y)
    h = int(np.log(LARGEST / y[-1]) / np.log(1.1)) - 2
    assert np.isfinite(model.forecast(h)).all()
    with pytest.raises(ValueError, match=r"overflows.*damped or additive"):
        model.forecast_total(h, [0.5])


@pytest.mark.parametrize("model", [AutoES(), Croston()], ids=str)
def test_a_vast_series_never_costs_a_panel_the_others(model):
    def totals(frame):
        panel = PanelForecaster(model, on_error="warn").fit(frame)
        return panel.forecast_total(30, [0.9])["q_90"]

    good = pd.DataFrame(SERIES)
    with pytest.warns(UserWarning, match="1 series.*largest float"):
        with_vast = totals(good.assign(vast=with_value("lumpy", "third", LARGEST)))
    assert_array_equal(with_vast, [*totals(good), np.nan])
