"""Published figures, and series that trip other implementations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import load_json

import skexpsmooth

BOOK = load_json("worked_examples.json")
HARD = {case["name"]: case for case in load_json("hard_series.json")}

pytestmark = pytest.mark.usefixtures("both_kernels")


def figure(model, name, size):
    readers = {
        "forecast": lambda: model.forecast(size),
        "lower": lambda: model.predict_interval(size)[:, 0],
        "upper": lambda: model.predict_interval(size)[:, 1],
        "grid_loss": lambda: model.grid_results_["loss"],
        "first_fitted": lambda: model.fitted_values_[:size],
    }
    return readers[name]() if name in readers else getattr(model, name)


@pytest.mark.parametrize("example", BOOK["examples"], ids=lambda e: e["name"])
def test_worked_example(example):
    model = getattr(skexpsmooth, example["estimator"])(**example["params"])
    model.fit(BOOK["data"][example["data"]])
    for name, want in (
        example.get("printed", {}) | example.get("computed", {})
    ).items():
        got = figure(model, name, np.size(want["value"]))
        assert_allclose(got, want["value"], rtol=0, atol=want["tol"], err_msg=name)


def fit_hard(name, change=lambda y: y, **params):
    case = HARD[name]
    model = getattr(skexpsmooth, case["estimator"])(**case["params"], **params)
    return model.fit(change(np.array(case["y"])))


def test_large_values():
    forecast = fit_hard("large values").forecast(4)
    last = HARD["large values"]["y"][-1]
    assert (np.diff(np.r_[last, forecast]) > 0).all()
    assert forecast[-1] < 1.5 * last
    integers = fit_hard("large values", lambda y: y.astype(int))
    assert_allclose(integers.forecast(4), forecast, rtol=1e-3)
    millions = fit_hard("large values", lambda y: y / 1e6)
    assert_allclose(millions.forecast(4) * 1e6, forecast, rtol=1e-3)


def test_forecast_uses_the_newest_seasonal_index():
    forecast = fit_hard("newest seasonal index").forecast(6)
    assert_allclose(forecast, [0.9875, 3.0, 2.00625] * 2)


def test_one_cycle_only():
    with pytest.raises(ValueError, match=r"At least 12 values.*y has 6"):
        fit_hard("one cycle only")


def test_erratic_two_cycles():
    forecast = fit_hard("erratic, two cycles").forecast(12)
    assert 1 < forecast.min() < forecast.max() < 300


def test_two_minima():
    model = fit_hard("two minima")
    assert model.alpha_ == pytest.approx(0.0889, abs=1e-4)
    assert model.sse_ == pytest.approx(2443.55, abs=0.01)
    model = fit_hard("two minima", initial_level="first")
    assert model.alpha_ == pytest.approx(0.1430, abs=1e-4)
    assert model.sse_ == pytest.approx(2502.03, abs=0.01)


def test_five_values():
    assert fit_hard("five values").aicc_ == np.inf


def test_beta_above_alpha():
    model = fit_hard("beta above alpha")
    assert (model.alpha_, model.beta_) == (0.1, 0.45)


def test_zeros():
    with pytest.raises(ValueError, match=r"is 0 at position 0.*additive"):
        fit_hard("zeros")


def test_perfect_fit():
    assert_allclose(fit_hard("perfect fit").forecast(8), [10, 30, 12, 28] * 2)
