"""Targets in the frame, several id columns, indexes, wide frames; and frames out."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from long_frames import KEYS, fit, long_frame
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score

from skexpsmooth import (
    AutoES,
    BrownES,
    HoltES,
    HoltWinters,
    MovingAverage,
    PanelForecaster,
    RollingOriginSplit,
    SimpleES,
    backtest,
)

FRAME = long_frame()
ONE = FRAME[FRAME["unique_id"] == "s0"].drop(columns="unique_id")
EXPECTED = fit(PanelForecaster(HoltES()), FRAME).forecast(3)
LIBRARIES = pytest.mark.parametrize(
    "convert", [lambda frame: frame, pl.from_pandas], ids=["pandas", "polars"]
)


def as_pandas(frame):
    return frame if isinstance(frame, pd.DataFrame) else frame.to_pandas()


@LIBRARIES
@pytest.mark.parametrize(
    "estimator",
    [HoltWinters(regressors="all"), AutoES(regressors="all"), MovingAverage()],
    ids=repr,
)
def test_the_target_may_be_a_column(estimator, convert, rng):
    frame = ONE.assign(price=rng.random(len(ONE)))[["y", "ds", "price"]]
    X, y = frame[["ds", "price"]], frame["y"]
    expected = clone(estimator).fit(X[:-6], y[:-6]).partial_fit(X[-6:-3], y[-6:-3])
    frame = convert(frame.rename(columns={"y": "sales"}))
    model = clone(estimator).set_params(target_col="sales").fit(frame[:-6])
    model.partial_fit(frame[-6:-3])
    assert model.feature_names_in_.tolist() == ["ds", "price"]
    for future in (frame[-3:], frame[-3:][["ds", "price"]]):
        assert_array_equal(model.predict(future), expected.predict(X[-3:]))
        assert_array_equal(model.forecast(3, future), expected.predict(X[-3:]))
    assert model.score(frame[-3:]) == expected.score(X[-3:], y[-3:])


def test_the_target_by_number_and_in_searches():
    expected = HoltES().fit(ONE["y"].to_numpy()).forecast(2)
    matrix = np.c_[ONE["y"], np.arange(len(ONE))]
    assert_array_equal(
        HoltES(target_col=0, time_col=1).fit(matrix).forecast(2), expected
    )
    search = GridSearchCV(HoltES(), {"alpha": [0.1, 0.5]}, cv=RollingOriginSplit(2))
    assert (
        search.fit(ONE).best_score_
        == clone(search).fit(ONE[["ds"]], ONE["y"]).best_score_
    )
    assert_array_equal(
        backtest(HoltES(), ONE, cv=2)["y_pred"],
        backtest(HoltES(), ONE[["ds"]], ONE["y"], cv=2)["y_pred"],
    )


def test_a_missing_target_is_named():
    for estimator in (HoltES(), PanelForecaster(HoltES())):
        with pytest.raises(ValueError, match=r"column 'y'.*'sales'.*target_col"):
            estimator.fit(FRAME.rename(columns={"y": "sales"}))
    with pytest.raises(ValueError, match="'y', which is the target"):
        HoltES(regressors=["y"]).fit(ONE)
    with pytest.raises(ValueError, match="'unique_id'"):
        PanelForecaster(HoltES()).fit(FRAME.rename(columns={"unique_id": "store"}))


@LIBRARIES
def test_a_copy_of_y_is_no_regressor(convert):
    frame = FRAME.assign(sales=FRAME["y"].astype("f4"))
    with pytest.raises(ValueError, match="'sales' is equal to y"):
        PanelForecaster(AutoES(regressors="all")).fit(convert(frame))
    with pytest.raises(ValueError, match="'y' is equal to y"):
        SimpleES(regressors="all").fit(convert(ONE), ONE["y"].to_numpy())


def stores(frame):
    number = frame["unique_id"].str[1].astype(int)
    keys = pd.DataFrame(
        {"store": np.where(number < 3, "north", "south"), "item": number % 3}
    )
    return pd.concat(
        [keys.set_index(frame.index), frame.drop(columns="unique_id")], axis=1
    )


@LIBRARIES
def test_several_id_columns(convert):
    frame = stores(FRAME).sample(frac=1, random_state=0)
    late = frame["item"] == 1
    panel = PanelForecaster(HoltES(), id_col=["store", "item"]).fit(
        convert(frame[~late])
    )
    panel = pickle.loads(pickle.dumps(panel)).partial_fit(convert(frame[late]))
    result = panel.forecast(3)
    assert_frame_equal(as_pandas(result), stores(EXPECTED))
    assert_array_equal(
        panel.predict(result[["store", "item", "ds"]]), result["forecast"]
    )
    assert list(panel.estimators_)[:2] == [("north", 0), ("north", 1)]
    assert_array_equal(
        panel.estimators_["north", 0].predict(result[["store", "item", "ds"]][:3]),
        result["forecast"][:3],
    )
    with pytest.warns(UserWarning, match="1 series failed"):
        panel.set_params(on_error="warn").partial_fit(
            convert(frame[:1].assign(store="new", item=7))
        )
    assert list(panel.failures_) == [("new", 7)]


@pytest.mark.parametrize("levels", [["store", "item", "ds"], ["ds", "item"], ["store"]])
def test_ids_and_times_in_the_index(levels):
    frame, future = (
        stores(FRAME).set_index(levels),
        stores(EXPECTED).drop(columns="forecast"),
    )
    panel = PanelForecaster(HoltES(), id_col=["store", "item"])
    calls = [(frame,), (frame.drop(columns="y"), frame["y"])]
    for arguments in calls + [(frame["y"],)] * (len(levels) == 3):
        assert_frame_equal(panel.fit(*arguments).forecast(3), stores(EXPECTED))
        assert panel.n_features_in_ == 3 - len(levels)
        for rows in (future, future.set_index(levels)):
            assert_allclose(panel.predict(rows), EXPECTED["forecast"])
    assert len(
        backtest(panel, frame, cv=RollingOriginSplit(1, test_size=1, time_col="ds"))[
            "row"
        ]
    )


def test_one_series_with_its_time_in_a_level():
    y = FRAME.set_index(KEYS)["y"].loc[["s0"]]
    assert_array_equal(
        HoltES(time_col="ds").fit(y).forecast(3), HoltES().fit(ONE).forecast(3)
    )


def test_wide_frames():
    wide = FRAME.pivot(index="ds", columns="unique_id", values="y")
    expected = PanelForecaster(HoltES()).fit(
        wide.reset_index().melt("ds", value_name="y")
    )
    text = wide.set_axis(wide.index.strftime("%b %Y"))
    for frame in (
        wide,
        wide.rename_axis("date"),
        text,
        pl.from_pandas(wide.reset_index()),
    ):
        panel = PanelForecaster(HoltES()).fit(frame)
        assert type(panel.forecast(3)) is type(frame)
        assert_frame_equal(
            as_pandas(panel.forecast(3)), expected.forecast(3), check_dtype=False
        )
    panel = PanelForecaster(SimpleES(0.5, initial_level=0))
    whole = clone(panel).fit(wide).forecast(1)
    assert_frame_equal(panel.fit(wide[:-9]).partial_fit(wide[-9:]).forecast(1), whole)
    assert_array_equal(panel.predict(whole[KEYS]), whole["forecast"])
    levels = stores(FRAME).pivot(index="ds", columns=["store", "item"], values="y")
    assert_frame_equal(
        panel.set_params(id_col=["store", "item"]).fit(levels).forecast(1),
        stores(whole),
    )


@LIBRARIES
@pytest.mark.parametrize(
    "estimator", [HoltWinters(), BrownES(), AutoES(), MovingAverage()], ids=repr
)
def test_components_and_results_are_those_of_each_series(estimator, convert):
    frame = pd.concat(
        [FRAME.drop(index=[3, 50]), FRAME[:1].assign(unique_id="bad", y=np.inf)]
    )
    with pytest.warns(UserWarning, match="'bad'"):
        panel = PanelForecaster(estimator, on_error="warn").fit(convert(frame[::-1]))
    sheets, results = (
        as_pandas(panel.components()),
        as_pandas(panel.results()).set_index("unique_id"),
    )
    assert results["failure"].notna().tolist() == [True] + [False] * 6
    assert sheets["unique_id"].unique().tolist() == list(panel.estimators_)
    for label, model in panel.estimators_.items():
        own = pd.DataFrame(model.components()).rename(columns={"time": "ds"})
        assert_frame_equal(
            sheets[sheets["unique_id"] == label].iloc[:, 1:].reset_index(drop=True), own
        )
        row = results.loc[label]
        assert row["model"] in model.summary()
        assert_allclose(
            row[["alpha", "season_length", "sse", "mae", "aicc"]].astype(float),
            [
                np.nan if model.alpha_ is None else model.alpha_,
                model.season_length_,
                model.sse_,
                np.nanmean(abs(model.residuals_)),
                model.aicc_,
            ],
        )


def test_several_coverages():
    panel = PanelForecaster(HoltES()).fit(FRAME)
    both = panel.forecast(2, coverage=[0.8, 0.995])
    assert list(both)[3:] == ["lower_80", "upper_80", "lower_99.5", "upper_99.5"]
    assert_array_equal(
        both.iloc[:, 3:5], panel.forecast(2, coverage=0.8)[["lower", "upper"]]
    )


def test_unseen_ids():
    panel = PanelForecaster(HoltES(), unseen="nan").fit(FRAME)
    time = EXPECTED["ds"].max()
    X = pd.DataFrame({"unique_id": ["new", *panel.estimators_], "ds": time})
    assert np.isnan(panel.predict(X)).tolist() == [True] + [False] * 6
    for answer in (
        panel.set_params(unseen="mean").predict(X),
        panel.predict_interval(X),
    ):
        assert_allclose(answer[0], answer[1:].mean(axis=0))
    with pytest.raises(ValueError, match="No known series has the time 1900"):
        panel.predict(X[:1].assign(ds=pd.Timestamp("1900")))
    frame = pd.concat([FRAME, X[:1].assign(ds=FRAME["ds"].max(), y=90)])
    cv = RollingOriginSplit(2, test_size=2, time_col="ds")
    scores = cross_val_score(
        panel,
        frame[KEYS],
        frame["y"],
        cv=cv,
        scoring="neg_mean_absolute_error",
        error_score="raise",
    )
    assert np.isfinite(scores).all()
