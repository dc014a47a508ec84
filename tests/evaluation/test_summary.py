"""Backtests of long frames, and their summaries."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit
from sklearn.pipeline import make_pipeline

from skexpsmooth import (
    ForecastFeatures,
    HierarchicalForecaster,
    HoltES,
    HoltWinters,
    MovingAverage,
    Naive,
    PanelForecaster,
    RollingOriginSplit,
    SimpleES,
    backtest,
    backtest_summary,
)

DAYS = pd.date_range("2024-01-01", periods=40)
FRAME = pd.DataFrame({"unique_id": np.repeat(["b", "a"], 40), "ds": np.tile(DAYS, 2)})
FRAME["y"] = 50 + np.random.default_rng(0).normal(0, 3, 80).cumsum()
CV = RollingOriginSplit(3, test_size=2, gap=1, time_col="ds")


def with_features(id_col):
    panel = PanelForecaster(MovingAverage(1), id_col=id_col)
    features = make_column_transformer((ForecastFeatures(panel), [id_col, "ds"]))
    return make_pipeline(features, SimpleImputer(), Ridge())


@pytest.mark.parametrize(
    "id_col", ["unique_id", "shop", "fold", "row", "time", "y_pred"]
)
@pytest.mark.parametrize("order", [["unique_id", "ds"], ["ds", "unique_id"]])
def test_any_model_gets_the_keys_of_a_panel(id_col, order):
    frame = FRAME.sort_values(order).rename(columns={"unique_id": id_col})
    X, y = frame[[id_col, "ds"]], frame["y"]
    ours, theirs = (
        pd.DataFrame(backtest(model, X, y, cv=CV))
        for model in (PanelForecaster(SimpleES(), id_col=id_col), with_features(id_col))
    )
    assert_frame_equal(ours.drop(columns="y_pred"), theirs.drop(columns="y_pred"))
    name = id_col if id_col in ("unique_id", "shop") else f"{id_col}_id"
    assert_array_equal(ours[name], X[id_col].to_numpy()[ours["row"]])
    assert_array_equal(ours["horizon"], (ours["time"] - ours["cutoff"]).dt.days)
    assert sorted(ours["horizon"]) == [2] * 6 + [3] * 6
    assert ours["fold"].tolist() == [0] * 4 + [1] * 4 + [2] * 4


def test_updating_from_every_origin_takes_memory_in_proportion(peak_bytes):
    def peak(n):
        y = np.sin(np.arange(n))
        cv = RollingOriginSplit(None, step=n // 100, min_train_size=10)
        return peak_bytes(lambda: backtest(SimpleES(0.5), None, y, cv=cv, refit=False))

    # The training rows of all folds would take 400 bytes for each row.
    assert peak(100_000) < 150 * 100_000


@pytest.mark.parametrize("options", [{}, {"max_train_size": 5, "gap": 1}])
def test_updates_are_the_same_under_any_splitter(options):
    y = FRAME["y"][:40].to_numpy()
    ours, theirs = (
        pd.DataFrame(
            backtest(
                HoltES(0.5), None, y, cv=kind(3, test_size=8, **options), refit=False
            )
        )
        for kind in (RollingOriginSplit, TimeSeriesSplit)
    )
    assert_frame_equal(ours, theirs)


@pytest.mark.parametrize("by", [None, "horizon", "series", ["series", "fold"]])
def test_the_summary_is_that_of_pandas(by):
    frame = FRAME.assign(y=FRAME["y"].mask(FRAME.index == 39))
    panel = PanelForecaster(HoltES())
    rows = pd.DataFrame(backtest(panel, frame, cv=CV, coverage=0.9))
    rows["naive"] = frame["y"].to_numpy()[rows["row"] - 7]
    rows = rows.dropna().assign(all=0, error=lambda f: f.y_pred - f.y_true)
    keys = ["unique_id" if k == "series" else k for k in np.atleast_1d(by or "all")]
    expected = [
        [
            len(part),
            part.error.abs().mean(),
            np.sqrt((part.error**2).mean()),
            100 * part.error.abs().sum() / part.y_true.abs().sum(),
            100 * part.error.sum() / part.y_true.abs().sum(),
            part.y_true.between(part.lower, part.upper).mean(),
            1 - part.error.abs().sum() / (part.naive - part.y_true).abs().sum(),
        ]
        for _, part in rows.groupby(keys)
    ]
    summary = pd.DataFrame(backtest_summary(panel, frame, cv=CV, by=by))
    figures = ["n", "mae", "rmse", "wape", "bias", "coverage", "value_added"]
    assert list(summary) == [*(keys if by else []), *figures]
    assert_allclose(summary[figures], expected)


@pytest.mark.parametrize(
    "model",
    [
        with_features("unique_id"),
        DummyRegressor(),
        HierarchicalForecaster(SimpleES(), levels=[["unique_id"]]),
    ],
)
def test_the_baseline_follows_the_ids_of_any_model(model):
    X, y = FRAME[["unique_id", "ds"]], FRAME["y"]
    summary = backtest_summary(
        model, X, y, cv=CV.split(X), by="series", baseline=Naive(1)
    )
    naive = backtest_summary(PanelForecaster(Naive(1)), X, y, cv=CV, by="series")
    assert summary["unique_id"].tolist() == ["a", "b"]
    assert_allclose(summary["value_added"], 1 - summary["mae"] / naive["mae"])
    assert ("coverage" in summary) == isinstance(model, HierarchicalForecaster)


def test_a_summary_says_what_it_leaves_out():
    frame = FRAME.assign(y=FRAME["y"].mask(FRAME.index == 3, 0))
    panel = PanelForecaster(HoltWinters(seasonal="mul"), on_error="warn")
    with pytest.warns(UserWarning, match="series failed|no forecast") as caught:
        assert backtest_summary(panel, frame, cv=CV)["n"] == 6
    assert "no forecast for 6 test rows" in str(caught[-1].message)
    with pytest.raises(ValueError, match="by must be one of"):
        backtest_summary(panel, frame, cv=CV, by="id")
