"""Several threads may use one estimator."""

import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skexpsmooth import (
    AutoES,
    HierarchicalForecaster,
    HoltES,
    PanelForecaster,
    PanelSearchCV,
    SimpleES,
    predict_interval,
)


@pytest.fixture(autouse=True)
def frequent_switches():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


def rows(label, times):
    return pd.DataFrame({"unique_id": label, "ds": times, "y": np.array(times) + 1.0})


@pytest.mark.parametrize("model", [SimpleES(0.5), AutoES()], ids=repr)
def test_no_update_of_a_series_is_lost(model, rng):
    model = clone(model).fit(rng.normal(size=20))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(model.partial_fit, rng.normal(size=(60, 1))))
    assert len(model.fitted_values_) == 80


@pytest.mark.parametrize(
    "panel",
    [
        PanelForecaster(SimpleES()),
        PanelForecaster(make_pipeline(SimpleES())),
        PanelSearchCV(SimpleES(), {"alpha": [0.2, 0.8]}, cv=2),
        HierarchicalForecaster(SimpleES(), levels=[["unique_id"]]),
    ],
    ids=repr,
)
def test_no_update_of_a_panel_is_lost(panel):
    panel = clone(panel).fit(rows("first", range(10)))

    def add(number):
        panel.partial_fit(rows(f"id {number}", range(10)))
        return panel.results()

    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(add, range(12)))
    assert panel.results()["unique_id"].notna().sum() == 13
    assert all((table["n_values"] == 10).all() for table in tables)


def test_a_reader_sees_one_whole_state():
    days = pd.date_range("2024-01-01", periods=300)
    y = pd.Series(np.arange(300.0), days)
    model = HoltES(0.5, 0.5).fit(y[:10])
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(
            lambda: [model.partial_fit(y[t : t + 1]) for t in range(10, 300)]
        )
        n_reads = 0
        while not writing.done():
            assert len(set(map(len, model.components().values()))) == 1
            forecast = model.forecast(1)
            assert forecast.iloc[0] == pytest.approx((forecast.index[0] - days[0]).days)
            assert predict_interval(model, days[-1:]) == pytest.approx(299)
            n_reads += 1
    assert len(writing.result()) == 290
    assert n_reads > 1
