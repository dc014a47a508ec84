"""Each series of a panel gets what it would get alone."""

import pickle
import re
import signal
import subprocess
import sys
import warnings
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest
from long_frames import KEYS, fit, long_frame
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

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
from skexpsmooth._engine import chunks
from skexpsmooth.metrics import make_forecast_scorer, mase

FRAME = long_frame()
ESTIMATORS = [
    SimpleES(),
    SimpleES(loss="mae", initial_level="mean"),
    HoltES(damped=True),
    HoltES(trend="mul", init="textbook"),
    BrownES(),
    HoltWinters(),
    HoltWinters(seasonal="mul", optimizer="grid", grid=0.2),
    MovingAverage(),
    AutoES(),
    AutoES(combine=False),
]


def by_id(frame):
    return frame.groupby("unique_id")


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_each_series_gets_its_result_alone(estimator):
    frame = FRAME.drop(index=[5, 6, 50]).sample(frac=1, random_state=0)
    frame.loc[[0, 70, len(FRAME) - 1], "y"] = np.nan
    panel = fit(PanelForecaster(estimator), frame)
    result = by_id(panel.forecast(6, coverage=0.8))
    fitted = pd.Series(panel.predict(frame[KEYS]), frame.index)
    for label, rows in by_id(frame):
        alone = clone(estimator).fit(rows[["ds"]], rows["y"])
        ours, expected = result.get_group(label), alone.forecast(6)
        assert_array_equal(ours["ds"], expected.index)
        assert_allclose(ours["forecast"], expected, rtol=1e-5)
        assert_allclose(ours[["lower", "upper"]], alone.predict_interval(6, 0.8), 1e-5)
        assert_allclose(fitted[rows.index], alone.predict(rows[["ds"]]), rtol=1e-5)
        inner = panel.estimators_[label]
        assert_allclose(inner.residuals_, alone.residuals_, atol=1e-3)
        assert_array_equal(inner.forecast(6), ours["forecast"])
        for columns in KEYS, ["ds"]:
            assert_array_equal(inner.predict(rows[columns]), fitted[rows.index])


@pytest.mark.parametrize("estimator", [HoltWinters(), AutoES()], ids=repr)
def test_order_chunks_and_threads_change_nothing(estimator, monkeypatch):
    frame = long_frame(40)

    def answers(panel):
        yield panel.forecast(4)
        yield panel.forecast(4, coverage=0.9)
        yield panel.forecast_total(4, [0.9])
        yield panel.simulate(4, 3, random_state=0)

    expected = list(answers(fit(PanelForecaster(estimator), frame)))
    monkeypatch.setattr(chunks, "_SECONDS", 1e-3)
    monkeypatch.setattr("skexpsmooth._panels.batched._ROWS_A_BATCH", 0)
    for rows in (
        frame[::-1],
        frame.sample(frac=1, random_state=1),
        frame.sort_values("ds"),
    ):
        panel = fit(PanelForecaster(estimator, n_jobs=2), rows)
        assert len(panel._fitted.panel.batches) > 4
        for pair in zip(answers(panel), expected, strict=True):
            assert_frame_equal(*pair, rtol=1e-9)


def test_seasons_are_detected_for_each_series(rng):
    t = np.arange(84)
    y = np.r_[t % 7, 3 * (t % 12), 0 * t] + 0.1 * rng.normal(size=252)
    X = pd.DataFrame({"unique_id": np.repeat([7, 12, 1], 84), "ds": np.tile(t, 3)})
    with pytest.warns(UserWarning, match=r"1 series \(1\): No season"):
        panel = PanelForecaster(HoltWinters()).fit(X, y)
    assert {k: m.season_length_ for k, m in panel.estimators_.items()} == {
        1: 1,
        7: 7,
        12: 12,
    }


@pytest.mark.parametrize("estimator", [HoltWinters, AutoES])
def test_regressors(estimator, rng):
    frame = FRAME.assign(
        promo=rng.random(len(FRAME)) < 0.3, note=rng.random(len(FRAME))
    )
    frame["y"] += 20 * frame["promo"]
    future = by_id(frame).tail(3).drop(columns="y")
    train, model = frame.drop(future.index), estimator(regressors=["promo"])
    panel = fit(PanelForecaster(model), train)
    for label, rows in by_id(train):
        alone = fit(clone(model), rows.drop(columns="unique_id"))
        assert_allclose(panel.estimators_[label].coef_, alone.coef_, rtol=1e-5)
    shuffled = frame.sample(frac=1, random_state=0)[["promo", "ds", "unique_id"]]
    assert_array_equal(panel.forecast(3, shuffled)["forecast"], panel.predict(future))
    with pytest.raises(ValueError, match="needs their values"):
        panel.forecast(3)
    with pytest.raises(ValueError, match="'s5': X has 0 rows"):
        panel.forecast(3, future[:-1])


def test_unused_columns_are_warned_of():
    with pytest.warns(UserWarning, match="varies in column 'y'"):
        PanelForecaster(SimpleES()).fit(FRAME, FRAME["y"])


@pytest.mark.parametrize(
    "estimator", [HoltWinters(), AutoES(), MovingAverage()], ids=repr
)
def test_partial_fit_updates_known_series_and_fits_new_ones(estimator):
    tonight = pd.concat([by_id(FRAME).tail(3), FRAME[FRAME["unique_id"] == "s2"][:-3]])
    history = FRAME.drop(tonight.index)
    tonight = tonight[tonight["unique_id"] != "s4"].drop(tonight.index[0])[::-1]
    panel = pickle.loads(pickle.dumps(fit(PanelForecaster(estimator), history)))
    panel.partial_fit(tonight[KEYS], tonight["y"])
    result = by_id(pickle.loads(pickle.dumps(panel)).forecast(4))
    assert list(panel.estimators_) == [f"s{i}" for i in range(6)]
    for label, ours in result:
        alone = clone(estimator)
        for part in history, tonight:
            if len(rows := part[part["unique_id"] == label]):
                alone.partial_fit(rows[["ds"]], rows["y"])
        assert_allclose(ours["forecast"], alone.forecast(4), rtol=1e-5)
        assert_array_equal(ours["ds"], alone.forecast(4).index)


def test_a_new_id_with_one_row_takes_the_panels_calendar():
    panel = fit(PanelForecaster(AutoES()), FRAME)
    panel.partial_fit(
        pd.DataFrame({"unique_id": ["a"], "ds": [pd.Timestamp("2012")]}), [7]
    )
    first = panel.forecast(1).iloc[0].tolist()
    assert first == ["a", pd.Timestamp("2012-04-01"), 7]


def test_a_panel_can_start_from_a_single_night():
    panel = PanelForecaster(SimpleES(0.5, initial_level="first"))
    panel.partial_fit(pd.DataFrame({"unique_id": [1, 2], "ds": 10}), [2, 4])
    with pytest.raises(ValueError, match="single time"):
        panel.forecast(1)
    panel.partial_fit(pd.DataFrame({"unique_id": [2, 1], "ds": 15}), [8, 4])
    assert panel.forecast(1).to_numpy().tolist() == [[1, 20, 3], [2, 20, 6]]


def spoiled(column, value):
    frame = FRAME.assign(price=1.0)
    frame.loc[frame.index[frame["unique_id"] == "s1"][3], column] = value
    return frame


BAD_ROW = FRAME.index[FRAME["unique_id"] == "s1"][3]
FAULTS = {
    "is -1 at position 3": spoiled("y", -1),
    "infinity at position 3": spoiled("y", np.inf),
    f"repeated.*rows {BAD_ROW - 1} and {BAD_ROW}": spoiled(
        "ds", FRAME["ds"][BAD_ROW - 1]
    ),
    f"row {BAD_ROW} of.*off the": spoiled(
        "ds", FRAME["ds"][BAD_ROW] + pd.Timedelta("9D")
    ),
    f"missing.*row {BAD_ROW}": spoiled("ds", pd.NaT),
    f"'price' is NaN at row {BAD_ROW}": spoiled("price", np.nan),
    "At least 8 values": spoiled("y", 1).drop(by_id(FRAME).get_group("s1").index[5:]),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_one_bad_series_never_costs_the_others(cause):
    model = HoltWinters(seasonal="mul", regressors="all")
    panel = fit(PanelForecaster(model), FRAME.assign(price=1.0))
    good = FRAME[FRAME["unique_id"] != "s1"].assign(price=1.0).drop(columns="y")
    expected = panel.predict(good)
    with pytest.raises(ValueError, match=f"Series 's1': .*{cause}"):
        fit(panel, FAULTS[cause])
    assert not panel.failures_
    with pytest.warns(UserWarning, match=f"1 series failed.*{cause}"):
        fit(panel.set_params(on_error="warn"), FAULTS[cause])
    assert list(panel.failures_) == ["s1"]
    assert "s1" not in panel.estimators_
    assert_allclose(panel.predict(good), expected)
    assert np.isnan(panel.predict(good.assign(unique_id="s1"))).all()


@pytest.mark.filterwarnings("ignore:. series failed")
def test_a_failed_series_has_dated_nan_forecasts_until_it_is_fitted():
    frame = pd.DataFrame(
        {"unique_id": list("aaabcc"), "ds": [1, 2, 3, 3, 2, 2], "y": 1}
    )
    panel = fit(PanelForecaster(HoltES(), on_error="warn"), frame)
    result = panel.forecast(1)
    assert result["ds"].tolist() == [4, 4, 3]
    assert_array_equal(result["forecast"], [1, np.nan, np.nan])
    panel.partial_fit(pd.DataFrame({"unique_id": "b", "ds": [3, 4]}), [1, 2])
    assert list(panel.failures_) == ["c"]
    assert_allclose(panel.forecast(1)["forecast"], [1, 3, np.nan])


@pytest.mark.parametrize(
    ("shift", "y", "cause"), [(-1, 50, "later"), (0, -1, "positive")]
)
def test_a_refused_update_leaves_the_series_as_it_was(shift, y, cause):
    panel = fit(PanelForecaster(HoltWinters(seasonal="mul")), FRAME)
    before, tonight = panel.forecast(2), panel.forecast(1)
    tonight.loc[1, "ds"] += pd.DateOffset(months=3 * shift)
    tonight.loc[1, "forecast"] = y
    with pytest.raises(ValueError, match=f"Series 's1'.*{cause}"):
        panel.partial_fit(tonight[KEYS], tonight["forecast"])
    assert_frame_equal(panel.forecast(2), before)
    with pytest.warns(UserWarning, match=cause):
        panel.set_params(on_error="warn").partial_fit(
            tonight[KEYS], tonight["forecast"]
        )
    assert list(panel.failures_) == ["s1"]
    expected = before.iloc[[1, 2, 5, 7, 9, 11]].reset_index(drop=True)
    assert_frame_equal(panel.forecast(1), expected)


def test_a_series_too_short_for_intervals():
    frame = pd.concat([FRAME, FRAME[:2].assign(unique_id="new")])
    panel = fit(PanelForecaster(SimpleES()), frame)
    with pytest.raises(ValueError, match="Series 'new': Intervals"):
        panel.forecast(1, coverage=0.9)
    with pytest.warns(UserWarning, match="'new'"):
        result = panel.set_params(on_error="warn").forecast(1, coverage=0.9)
    assert result["lower"].isna().tolist() == [True] + [False] * 6
    assert result["forecast"].notna().all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"unique_id": "s9"}, "not fitted on: 's9'"),
        ({"unique_id": None}, "id .* is missing at row 0"),
        ({"ds": pd.Timestamp("1990")}, "Series 's0'.*before the training"),
        ({"ds": pd.Timestamp("2020-02-02")}, "Series 's0'.*off the"),
        ({"ds": 5}, "holds numbers"),
    ],
)
def test_bad_rows_to_predict(change, message):
    panel = fit(PanelForecaster(SimpleES()), FRAME)
    with pytest.raises(ValueError, match=message):
        panel.predict(FRAME[KEYS][:1].assign(**change))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"id_col": "item"}, "id_col asks for column 'item'"),
        ({"time_col": "unique_id"}, "other than id_col"),
        ({"on_error": "skip"}, "'raise', 'warn'"),
        ({"estimator": SimpleES}, "must be a regressor"),
        ({"estimator": SimpleES(2), "on_error": "warn"}, "alpha must be"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        fit(PanelForecaster(SimpleES()).set_params(**options), FRAME)


def test_inputs_are_neither_changed_nor_kept():
    X, y = FRAME[KEYS].copy(), FRAME["y"].to_numpy(copy=True)
    panel = PanelForecaster(SimpleES()).fit(X, y)
    assert_frame_equal(X, FRAME[KEYS])
    expected, y[:] = panel.predict(X), 0
    assert_array_equal(panel.predict(X), expected)


ALIGNED = FRAME[FRAME["ds"] < by_id(FRAME)["ds"].max().min()].sample(
    frac=1, random_state=0
)
CV = RollingOriginSplit(2, test_size=2, time_col="ds")


@pytest.mark.parametrize("scoring", [None, make_forecast_scorer("mase")])
def test_grid_search(scoring):
    grid = {"estimator__alpha": [0.0, 0.3]}
    panel = PanelForecaster(SimpleES())
    search = GridSearchCV(panel, grid, cv=CV, scoring=scoring, error_score="raise")
    assert fit(search, ALIGNED).best_estimator_.estimators_["s3"].alpha_ == 0.3


def test_the_scorer_averages_each_series_own_mase():
    test = by_id(FRAME).tail(4)
    train = FRAME.drop(test.index)
    panel = fit(PanelForecaster(AutoES()), train)
    errors = [
        mase(
            rows["y"], panel.predict(rows[KEYS]), by_id(train).get_group(label)["y"], 4
        )
        for label, rows in by_id(test)
    ]
    score = make_forecast_scorer("mase")(panel, test[KEYS], test["y"])
    assert score == pytest.approx(-np.mean(errors))


@pytest.mark.parametrize("refit", [True, False])
def test_backtest(refit):
    late = ALIGNED[ALIGNED["ds"] == ALIGNED["ds"].max()][:1].assign(unique_id="late")
    frame, model = pd.concat([ALIGNED, late]), HoltWinters()
    options = {"cv": CV, "refit": refit, "coverage": 0.9}
    result = pd.DataFrame(
        backtest(PanelForecaster(model), frame[KEYS], frame["y"], **options)
    )
    assert len(result) == 6 * 4
    own = result[frame["unique_id"].to_numpy()[result["row"]] == "s2"]
    rows = by_id(frame).get_group("s2")
    alone = pd.DataFrame(backtest(model, rows[["ds"]], rows["y"], **options))
    assert set(own["unique_id"]) == {"s2"}
    own = own.drop(columns=["row", "unique_id"]).reset_index(drop=True)
    pd.testing.assert_frame_equal(own, alone.drop(columns="row"), rtol=1e-5)


def test_progress_is_shown(capsys):
    fit(PanelForecaster(SimpleES(), verbose=True), FRAME)
    assert "6/6" in capsys.readouterr().err


@pytest.mark.parametrize("n_workers", [2, 3, 8])
@pytest.mark.parametrize("n_series", [1_000, 6_000, 100_000])
def test_workers_that_take_chunks_in_turn_end_together(rng, n_series, n_workers):
    lengths = rng.integers(20, 200, n_series)
    spec = SimpleNamespace(cost=lambda *_: (0, 2e-6))
    runs = chunks.plan_chunks(spec, lengths, None, 0, n_workers)
    assert_array_equal(np.concatenate([lengths[run] for run in runs]), lengths)
    done = np.zeros(n_workers)
    for run in runs:
        done[done.argmin()] += lengths[run].sum()
    assert done.max() < 1.05 * done.mean()
    assert min(lengths[run].sum() for run in runs[:-1]) > done.mean() / 100


def test_an_early_failure_stops_the_threads_quietly(monkeypatch):
    monkeypatch.setattr(chunks, "_SECONDS", 1e-4)
    frame = long_frame(60)
    frame.loc[0, "y"] = np.inf
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(ValueError, match="'s0'"),
    ):
        fit(PanelForecaster(AutoES(), n_jobs=2), frame)


HOURS_OF_WORK = """
import numpy as np
from skexpsmooth import HoltWinters, PanelForecaster
X = np.c_[np.arange(10_000).repeat(100), np.tile(np.arange(100), 10_000)]
model = HoltWinters(season_length=4, optimizer="grid", damped=True)
panel = PanelForecaster(model, id_col=0, time_col=1, n_jobs={}, verbose=True)
try:
    panel.fit(X, np.random.default_rng(0).random(len(X)))
except KeyboardInterrupt:
    print("stopped", hasattr(panel, "estimators_"))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_a_long_fit(n_jobs):
    with subprocess.Popen(
        [sys.executable, "-c", HOURS_OF_WORK.format(n_jobs)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A shell that runs the tests in the background has the signal ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            shown = b""
            while not re.search(rb"[1-9]/10000", shown) and process.poll() is None:
                shown += process.stderr.read1()
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0].strip() == b"stopped False"
        finally:
            process.kill()


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_process_backends(backend):
    expected = fit(PanelForecaster(HoltES()), FRAME).forecast(2)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        assert_frame_equal(fit(PanelForecaster(HoltES()), FRAME).forecast(2), expected)


def test_every_series_may_fail():
    with pytest.warns(UserWarning, match="6 series failed"):
        panel = fit(PanelForecaster(AutoES(), on_error="warn"), pd.concat([FRAME] * 2))
    expected = fit(PanelForecaster(AutoES()), FRAME).forecast(2).assign(forecast=np.nan)
    assert_frame_equal(panel.forecast(2), expected)


def test_estimators_are_saved_as_a_plain_dict():
    estimators = fit(PanelForecaster(SimpleES()), FRAME).estimators_
    loaded = pickle.loads(pickle.dumps(estimators))
    assert type(loaded) is dict
    assert loaded["s2"].alpha_ == estimators["s2"].alpha_
