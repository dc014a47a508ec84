"""Series that learn from each other."""

import pickle

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from skexpsmooth import AutoES, HoltES, PanelForecaster, RollingOriginSplit, backtest
from skexpsmooth._engine import chunks

MONTHS = pd.date_range("2020-01-01", periods=60, freq="MS")
YEAR = np.tile([0.8, 0.7, 0.8, 0.9, 1, 1, 1, 1, 1, 1.1, 1.2, 1.8], 5)


def catalogue(n_series=20, seed=0, year=YEAR, first_id=0):
    """Items that share a year, and an offer that lifts sales by half."""
    rng, parts = np.random.default_rng(seed), []
    for item in range(first_id, first_id + n_series):
        offer = 1.0 * (rng.random(60) < 0.2)
        y = 100 * (1 + item % 7) * year * (1 + offer / 2) * rng.normal(1, 0.05, 60)
        parts.append(
            pd.DataFrame({"unique_id": item, "ds": MONTHS, "offer": offer, "y": y})
        )
    return pd.concat(parts, ignore_index=True)


def pooled(**options):
    return PanelForecaster(AutoES(regressors=["offer"]), **{"pool": True} | options)


FRAME = catalogue()
PAST, FUTURE = FRAME[FRAME.ds < MONTHS[55]], FRAME[FRAME.ds >= MONTHS[55]]
NEW = pd.DataFrame({"unique_id": 99, "ds": MONTHS, "offer": 0.0, "y": 100 * YEAR})


@pytest.fixture(scope="module")
def expected():
    return pooled().fit(PAST).forecast(5, FUTURE, 0.9)


@pytest.mark.parametrize("later", [False, True])
def test_a_new_item_gets_the_season_and_the_effects_of_its_group(later):
    panel = pooled().fit(PAST if later else pd.concat([PAST, NEW[50:55]]))
    if later:
        panel = pickle.loads(pickle.dumps(panel)).partial_fit(NEW[50:55])
    assert_allclose(panel.predict(NEW[55:]), NEW.y[55:], rtol=0.1)
    assert_allclose(
        panel.predict(NEW[55:].assign(offer=1.0)), 1.5 * NEW.y[55:], rtol=0.1
    )


def test_order_chunks_and_workers_change_nothing(expected, monkeypatch):
    monkeypatch.setattr(chunks, "_SECONDS", 3e-3)
    panel = pooled(n_jobs=2).fit(PAST.sample(frac=1, random_state=0))
    assert_frame_equal(panel.forecast(5, FUTURE, 0.9), expected, rtol=1e-6)
    with parallel_config(n_jobs=2):
        assert_frame_equal(
            pooled().fit(PAST).forecast(5, FUTURE, 0.9), expected, rtol=1e-6
        )


def test_parts_with_a_summary_give_the_whole(expected):
    parts = [part for _, part in PAST.groupby(PAST.unique_id // 7)]
    summary = sum(pickle.loads(pickle.dumps(pooled().summarize(own))) for own in parts)
    assert summary.n_series == 20
    fits = [
        pooled().fit(own, summary=summary).forecast(5, FUTURE, 0.9) for own in parts
    ]
    assert_frame_equal(pd.concat(fits, ignore_index=True), expected, rtol=1e-6)
    with pytest.raises(ValueError, match="made with regressors"):
        PanelForecaster(AutoES(regressors=[]), pool=True).fit(PAST, summary=summary)


def test_groups_learn_apart(expected):
    others = catalogue(6, 1, YEAR[::-1], first_id=20).assign(kind="b")
    frame = pd.concat([PAST.assign(kind="a"), others[others.ds < MONTHS[55]]])
    panel = pooled(pool=["kind"]).fit(frame)
    assert_frame_equal(
        panel.forecast(5, FUTURE, 0.9, ids=range(20)), expected, rtol=1e-6
    )
    with pytest.raises(ValueError, match=r"row 3.*one group"):
        panel.fit(
            frame.assign(kind=np.where(np.arange(len(frame)) == 3, "b", frame.kind))
        )


def test_unlike_series_cost_next_to_nothing(rng):
    years = np.tile(np.exp(rng.normal(0, 0.25, (30, 12))), 5)
    frame = pd.concat([catalogue(1, k, year, k) for k, year in enumerate(years)])
    past, future = frame[frame.ds < MONTHS[48]], frame[frame.ds >= MONTHS[48]]
    errors = [
        abs(pooled(pool=pool).fit(past).predict(future) / future.y - 1).mean()
        for pool in (True, False)
    ]
    assert errors[0] < 1.02 * errors[1]


def test_an_odd_series_keeps_its_own_effects():
    """One shop in a hundred sells twice as much on 23 December."""
    days = pd.date_range("2021-12-01", "2023-12-22", name="ds")
    sales = pd.DataFrame(
        np.random.default_rng(0).normal(100, 8, (len(days), 100)), days
    )
    sales.loc[["2021-12-23", "2022-12-23"], 0] *= 2
    panel = PanelForecaster(AutoES(holidays="DE"), pool=True).fit(sales)
    assert_allclose(panel.forecast(1, ids=[0])["forecast"], 200, rtol=0.1)


def test_no_fold_learns_from_its_future():
    cv = RollingOriginSplit(2, test_size=6, time_col="ds")
    changed = FRAME.assign(
        y=FRAME.y.mask(FRAME.ds >= MONTHS[48], FRAME.y[::-1].to_numpy())
    )
    one, other = (
        pd.DataFrame(backtest(pooled(), own, cv=cv)) for own in (FRAME, changed)
    )
    assert_allclose(one.y_pred[one.fold == 0], other.y_pred[other.fold == 0])
    assert not np.allclose(one.y_pred[one.fold == 1], other.y_pred[other.fold == 1])


def test_refit_learns_the_priors_afresh(expected):
    panel = (
        pooled().fit(PAST[PAST.unique_id < 3]).partial_fit(PAST[PAST.unique_id >= 3])
    )
    assert_frame_equal(panel.refit().forecast(5, FUTURE, 0.9), expected, rtol=1e-6)


def test_an_estimator_with_nothing_to_pool_says_so():
    with pytest.raises(ValueError, match="HoltES has nothing to pool"):
        PanelForecaster(HoltES(), pool=True).fit(PAST)
