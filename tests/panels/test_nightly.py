"""Corrections, some ids, a common origin, refits and drift."""

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from long_frames import long_frame, wide_panel
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from skexpsmooth import AutoES, HoltWinters, PanelForecaster, SimpleES
from skexpsmooth._engine.parallel import count_workers
from skexpsmooth._panels.batched import BatchedAnswers

FRAME = long_frame()
BACK = FRAME.groupby("unique_id").cumcount(ascending=False)  # 0 in each last row


@pytest.mark.parametrize(
    "estimator", [SimpleES(), HoltWinters(), AutoES(), make_pipeline(SimpleES())]
)
@pytest.mark.parametrize("n_tuned_late", [0, 3])
def test_a_correction_gives_the_result_of_the_right_history(estimator, n_tuned_late):
    """The wrong value is among those that tuned the constants, or came in an update."""

    def nights(frame):
        panel = PanelForecaster(estimator).fit(frame[2 + n_tuned_late <= BACK])
        update = frame[(BACK >= 2) & (2 + n_tuned_late > BACK)]
        return panel.partial_fit(update) if len(update) else panel

    is_wrong = (BACK == 3) & (FRAME.unique_id < "s3")
    panel = nights(FRAME.assign(y=FRAME.y.mask(is_wrong, 5.0)))
    panel.partial_fit(FRAME[BACK < 5], overlap="replace")
    expected = nights(FRAME).partial_fit(FRAME[BACK < 2]).forecast(3, coverage=0.9)
    if hasattr(estimator, "steps"):  # a loop fits a corrected series to all its rows
        whole = PanelForecaster(estimator).fit(FRAME).forecast(3, coverage=0.9)
        expected[:9] = whole[:9]
    assert_frame_equal(panel.forecast(3, coverage=0.9), expected, rtol=1e-6)
    panel.partial_fit(FRAME[BACK < 1], overlap="replace")
    assert_frame_equal(panel.forecast(3, coverage=0.9), expected, rtol=1e-6)


def test_a_correction_of_one_series(rng):
    y = pd.Series(rng.normal(50, 5, 40), pd.date_range("2024-01-01", periods=40))
    model = SimpleES().fit(y[:35].mask(y.index[:35] == y.index[33], 0))
    with pytest.raises(ValueError, match="overlap='replace'"):
        model.partial_fit(y[30:])
    with pytest.raises(ValueError, match="repeated"):
        model.partial_fit(y.iloc[[33, 33]], overlap="replace")
    expected = SimpleES().fit(y[:35]).partial_fit(y[35:]).forecast(2)
    assert_allclose(model.partial_fit(y[30:], overlap="replace").forecast(2), expected)


@pytest.mark.parametrize("estimator", [HoltWinters(), make_pipeline(SimpleES())])
@pytest.mark.filterwarnings("ignore:.*stop over 12 steps")
def test_ids_after_drop_and_refit(estimator):
    panel = (
        PanelForecaster(estimator).fit(FRAME[BACK >= 4]).partial_fit(FRAME[BACK < 4])
    )
    everything = panel.forecast(2, coverage=0.8).set_index("unique_id")
    some = panel.forecast(2, coverage=0.8, ids=["s4", "s1"]).set_index("unique_id")
    assert_frame_equal(some, everything.loc[["s1", "s4"]])
    common = panel.forecast(2, after=FRAME.ds.max() + pd.Timedelta(days=5))
    assert list(common.ds.unique()) == list(
        pd.date_range(FRAME.ds.max(), None, 3, "QS")[1:]
    )
    assert_allclose(common.forecast, panel.predict(common[["unique_id", "ds"]]))

    fresh = clone(panel).fit(FRAME).forecast(2, coverage=0.8).set_index("unique_id")
    everything.loc["s1"] = fresh.loc["s1"]
    answer = panel.refit(["s1"]).drop(["s0", "s5"]).forecast(2, coverage=0.8)
    assert_frame_equal(answer.set_index("unique_id"), everything[2:-2], rtol=1e-5)
    with pytest.raises(ValueError, match="not fitted on: 's0'"):
        panel.forecast(1, ids=["s0"])
    with pytest.raises(TypeError, match="list of ids"):
        panel.drop("s1")


@pytest.mark.parametrize("fault", ["no row", "no value", "off the step", "no date"])
def test_one_series_never_stops_the_others(fault, rng):
    frame = FRAME.assign(price=rng.random(len(FRAME)), ds=FRAME.ds.astype(str))
    panel = PanelForecaster(SimpleES(regressors=["price"]), on_error="warn")
    future = frame[BACK < 2].drop(columns="y").reset_index(drop=True)
    expected = panel.fit(frame[BACK >= 2]).forecast(2, future).forecast
    if fault == "no row":
        future = future[1:]
    else:
        column = "price" if fault == "no value" else "ds"
        future.loc[0, column] = {"off the step": "2009-02-17", "no date": "n/a"}.get(
            fault
        )
    with pytest.warns(UserWarning, match=r"1 series failed \('s0'\)"):
        answer = panel.forecast(2, future).forecast
    assert_array_equal(answer, expected.mask(expected.index < 2))


def test_the_tracking_signal(rng):
    y = 100 + rng.normal(size=(4000, 80))
    y[0, -8:] += 3
    results = wide_panel(SimpleES(0.0, initial_level=100), y).results()
    assert (results["last_time"] == pd.Timestamp("2007-08-01")).all()
    error, size = 0, abs(y[0] - 100).mean()
    for own in y[0] - 100:
        error, size = error + 0.1 * (own - error), size + 0.1 * (abs(own) - size)
    signals = results["tracking_signal"]
    assert signals[0] == pytest.approx(error / size)
    assert signals[0] > 0.6
    assert 0.015 < (signals.abs() > 0.6).mean() < 0.027


def test_no_negative_beta_and_no_negative_fitted_sales(rng):
    bursts = rng.poisson(3 * (rng.normal(size=(20, 200)).cumsum(axis=1) % 6 < 1))
    offers = np.maximum(
        rng.normal(20 * np.sin(np.arange(200) * np.pi / 6), 8, (20, 200)), 0
    )
    panel = wide_panel(AutoES(), np.r_[bursts, offers])
    assert any(own.candidates_["beta"][0] < 0 for own in panel.estimators_.values())
    assert not (panel.results()["beta"] < 0).any()
    assert panel.components()["fitted"].min() >= 0


def test_fitting_a_member_says_that_the_panel_stays():
    panel = PanelForecaster(SimpleES()).fit(FRAME[BACK > 0])
    before, last = panel.forecast(1), FRAME[BACK == 0][:1]
    with pytest.warns(UserWarning, match="the panel does not change"):
        panel.estimators_["s0"].partial_fit(last[["ds", "y"]])
    assert_frame_equal(panel.forecast(1), before)


def test_an_answer_too_large(monkeypatch):
    panel = wide_panel(SimpleES(), np.ones((300, 3)), "D")
    with pytest.raises(ValueError, match="limit of 200,000,000 rows"):
        panel.forecast(10**6)

    def run_out(*_):
        raise MemoryError

    monkeypatch.setattr(BatchedAnswers, "forecasts", run_out)
    with pytest.raises(MemoryError, match=r"5 steps of 300 series.*with ids"):
        panel.forecast(5)


def test_workers_are_counted_as_configured():
    assert (count_workers(None), count_workers(3)) == (1, 3)
    with parallel_config(n_jobs=5):
        assert (count_workers(None), count_workers(2)) == (5, 2)
