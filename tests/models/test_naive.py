"""The naive forecasts and their intervals, by the formulas of the textbook."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import seasonal_series
from scipy import stats

from skexpsmooth import ForecastFeatures, Naive, PanelForecaster

Y = seasonal_series(30)
STEPS = np.arange(1, 11)


@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize("m", [1, 4])
def test_forecasts_and_intervals(m, drift):
    changes, cycles = Y[m:] - Y[:-m], (STEPS - 1) // m + 1
    change = changes.mean() * drift
    expected = np.resize(Y[-m:], 10) + cycles * change
    freedom = len(changes) - drift
    variance = ((changes - change) ** 2).sum() / freedom
    variance = variance * cycles * (1 + drift * cycles / len(changes))
    reach = stats.t.ppf(0.95, freedom) * np.sqrt(variance)

    model = Naive(m, drift=drift).fit(Y)
    assert_allclose(model.forecast(10), expected)
    assert_allclose(
        model.predict_interval(10, 0.9).T, [expected - reach, expected + reach]
    )
    assert_allclose(model.fitted_values_, np.r_[[np.nan] * m, Y[:-m] + change])
    parts = model.explain(10)
    assert_allclose(parts["level"] + parts["trend"] + parts["seasonal"], expected)
    known = ForecastFeatures(Naive(m, drift=drift)).fit_transform(None, Y)[:, 0]
    assert_allclose(known[m + 1 :], model.fitted_values_[m + 1 :])

    for step in (1, 9):
        updated = Naive(m, drift=drift).fit(Y[:3])
        for t in range(3, 30, step):
            updated.partial_fit(Y[t : t + step])
        assert_allclose(updated.predict_interval(10), model.predict_interval(10))


def test_missing_values_are_passed_over():
    y = [np.nan, 1, 2, 3, 4, np.nan, 6, np.nan]
    assert_allclose(Naive(3).fit(y).forecast(3), [2, 6, 4])
    assert_allclose(Naive(1).fit(y).forecast(1), 6)
    assert_allclose(Naive(1, drift=True).fit(y).forecast(1), 8)


def test_each_series_of_a_panel_gets_its_season_once_it_has_a_cycle():
    months = pd.date_range("2020", periods=30, freq="MS")
    frame = pd.DataFrame(
        {"long": Y, "short": np.where(np.arange(30) < 25, np.nan, Y)}, months
    )
    panel = PanelForecaster(Naive()).fit(frame)
    assert_allclose(panel.forecast(2)["forecast"], [Y[18], Y[19], Y[-1], Y[-1]])
    assert panel.results()["model"].tolist() == ["the last season", "the last value"]
