"""What is past a stated limit is refused before memory is taken for it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skexpsmooth import (
    AutoES,
    Croston,
    HierarchicalForecaster,
    HoltWinters,
    PanelForecaster,
    SimpleES,
)
from skexpsmooth._distributions import distribution, paths

Y = np.random.default_rng(0).poisson(0.3, 200).astype(float)
LEVELS = np.linspace(0.001, 0.999, 999)


def frame(freq):
    times = pd.date_range("2022-01-01", periods=200, freq=freq)
    return pd.DataFrame({"unique_id": "a", "ds": times, "y": Y})


def panel(freq="D"):
    return PanelForecaster(Croston()).fit(frame(freq))


def hierarchy():
    return HierarchicalForecaster(SimpleES(), levels=[["unique_id"]]).fit(frame("D"))


def long_ended():
    old = frame("D").assign(unique_id="old", ds=pd.date_range("1900", periods=200))
    return PanelForecaster(Croston()).fit(pd.concat([frame("D"), old]))


CASES = {
    "a tiny step": (lambda: SimpleES(optimizer="grid", grid=1e-7).fit(Y), "1,000,000"),
    "a small step of three constants": (
        lambda: HoltWinters(optimizer="grid", grid=1e-6).fit(Y),
        "20,000,000",
    ),
    "after, in days": (
        lambda: panel().simulate(1, after="2202-07-19"),
        "after is 2202",
    ),
    "after, in hours": (
        lambda: panel("h").forecast(1, after="2122-01-09"),
        "after is 2122",
    ),
    "after, in a hierarchy": (
        lambda: hierarchy().forecast(1, after="2202-07-19"),
        "after is 2202",
    ),
    "paths since a long-ended series": (
        lambda: long_ended().simulate(1, 10_000, after="2022-07-19"),
        "'old'.*200,000,000",
    ),
    "a simulated total": (
        lambda: Croston().fit(Y).forecast_total(100_000, [0.5]),
        "20,000 steps",
    ),
    "a panel's simulated total": (
        lambda: panel("h").forecast_total(100_000, [0.5]),
        "'a'.*20,000 steps",
    ),
    "quantiles": (
        lambda: SimpleES().fit(Y).predict_quantiles(1_000_000, LEVELS),
        "999 quantiles.*200,000,000",
    ),
    "a panel's quantiles": (
        lambda: panel("h").forecast(1_000_000, quantiles=LEVELS),
        "999 quantiles.*200,000,000",
    ),
    "regressors": (
        lambda: AutoES(regressors="all").fit(np.eye(200, 1001), Y),
        "1,001 regressors",
    ),
}


@pytest.mark.filterwarnings("ignore:1 series .* stop over")
@pytest.mark.parametrize("name", CASES)
def test_it_is_refused_at_once(name, peak_bytes):
    call, message = CASES[name]

    def refused():
        with pytest.raises(ValueError, match=message):
            call()

    assert peak_bytes(refused) < 60e6


def test_a_tiny_step_within_narrow_bounds_is_allowed():
    model = SimpleES(optimizer="grid", grid=1e-7, bounds={"alpha": (0.1, 0.100001)})
    alphas = model.fit(Y).grid_results_["alpha"]
    assert alphas == pytest.approx(np.linspace(0.1, 0.100001, 11), abs=1e-12)


def test_working_in_blocks_changes_no_number(monkeypatch):
    model = AutoES(value_range=(0, 5)).fit(Y)

    def answers():
        levels = [0.1, 0.5, 0.9]
        return np.c_[
            model.predict_quantiles(20, levels).T, model.forecast_total(20, levels)
        ]

    whole = answers()
    monkeypatch.setattr(distribution, "_BLOCK_VALUES", 7)
    monkeypatch.setattr(paths, "_BLOCK_DRAWS", 50_000)
    assert_array_equal(answers(), whole)
