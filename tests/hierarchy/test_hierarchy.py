"""HierarchicalForecaster as a user meets it."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from long_frames import LEVELS, tree_frame
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skexpsmooth import (
    AutoES,
    Croston,
    HierarchicalForecaster,
    HoltES,
    HoltWinters,
    MovingAverage,
    RollingOriginSplit,
    SimpleES,
    backtest,
    backtest_levels,
)
from skexpsmooth.metrics import make_forecast_scorer, rmsse

FRAME = tree_frame()
KEYS = ["state", "region", "purpose"]
DATES = FRAME["ds"].unique()
IS_FIRST = (FRAME["region"] == "n1") & (FRAME["purpose"] == "work")
FIRST = ("north", "n1", "work")


def hierarchy(estimator=None, **options):
    return HierarchicalForecaster(
        estimator or SimpleES(), **{"levels": LEVELS} | options
    )


def of_items(rows):
    wide = pd.DataFrame(np.transpose(rows))
    return (
        wide.rename_axis(index="ds", columns="item").stack().rename("y").reset_index()
    )


def assert_adds_up(answer, columns=("forecast",)):
    items = answer.dropna(subset=KEYS)
    for _, row in answer.iterrows():
        known = row[[*KEYS, "ds"]].dropna()
        parts = items[(items[known.index] == known).all(axis=1)]
        assert_allclose(row[list(columns)].astype(float), parts[list(columns)].sum())


def series(answer, keys):
    shown = answer[KEYS].astype(object).fillna("all")
    return answer[(shown == [key or "all" for key in keys]).all(axis=1)]


@pytest.mark.parametrize(
    ("estimator", "options"),
    [
        (AutoES(), {}),
        (AutoES(), {"pool": True}),
        (AutoES(), {"pool": ["purpose"]}),
        (HoltWinters(), {"method": "top_down"}),
        (Croston(), {"method": "wls"}),
        (MovingAverage(3), {"method": "ols"}),
    ],
)
def test_forecasts_and_paths_add_up(estimator, options):
    model = hierarchy(estimator, **options).fit(FRAME)
    answer = model.forecast(2, coverage=0.9)
    assert len(answer) == 2 * (1 + 2 + 4) * (1 + 2)
    assert_adds_up(answer)
    assert ((answer.lower < answer.forecast) & (answer.forecast < answer.upper)).all()
    assert_adds_up(model.simulate(2, 3, random_state=0), ["path_0", "path_2"])
    assert_allclose(model.predict(answer[[*KEYS, "ds"]]), answer.forecast)
    parts = model.explain(2).drop(columns=[*KEYS, "ds"])
    assert_allclose(parts.drop(columns="forecast").sum(axis=1), answer.forecast)


def test_some_rows_get_what_all_do():
    model = hierarchy().fit(FRAME)
    everything = model.forecast(3, quantiles=[0.9])
    ids = [("north", None, None), FIRST]
    expected = pd.concat([series(everything, own) for own in ids], ignore_index=True)
    assert_frame_equal(model.forecast(3, quantiles=[0.9], ids=ids), expected)
    X = expected[[*KEYS, "ds"]][::-2]
    assert_allclose(model.predict_quantiles(X, [0.9])[:, 0], expected.q_90[::-2])
    assert_allclose(model.forecast_total(1, [0.9]).q_90, everything.q_90[::3])
    assert_adds_up(model.forecast(2, after=DATES[20]))
    paths = model.simulate(2, 5, random_state=1)
    assert_array_equal(model.simulate(2, 5, None, 1, ids=[FIRST]), series(paths, FIRST))


def test_order_library_threads_and_saving_change_nothing():
    expected = hierarchy(AutoES()).fit(FRAME).forecast(2, coverage=0.8)
    model = hierarchy(AutoES(), n_jobs=2).fit(FRAME.sample(frac=1, random_state=0))
    assert_frame_equal(
        pickle.loads(pickle.dumps(model)).forecast(2, coverage=0.8), expected
    )
    answer = model.fit(pl.from_pandas(FRAME)).forecast(2, coverage=0.8)
    assert answer["state"].null_count() == 2 * 3
    assert_allclose(answer["upper"], expected["upper"])
    assert_allclose(model.predict(answer[[*KEYS, "ds"]]), expected["forecast"])


@pytest.mark.parametrize("dtype", ["int64", "category", "Int8", "float64"])
def test_keys_that_are_numbers(dtype, rng):
    frame = of_items(rng.normal(50, 3, (3, 20))).astype({"item": dtype})
    model = hierarchy(levels=[["item"]]).fit(frame)
    answer = model.forecast(1)
    assert answer["item"].isna().tolist() == [True, False, False, False]
    assert answer["item"][1:].tolist() == [0, 1, 2]
    assert_allclose(model.predict(answer[["item", "ds"]]), answer["forecast"])


@pytest.mark.parametrize("method", ["auto", "bottom_up", "ols"])
def test_limits_and_paths_of_a_total_follow_the_correlation(method, rng):
    y = 100 + rng.normal(0, 10, 400) + rng.normal(0, 5, (20, 400))
    model = hierarchy(levels=[["item"]], method=method).fit(of_items(y))
    limits = model.forecast(3, coverage=0.9)
    paths = model.simulate(3, 4000, random_state=0).filter(like="path").to_numpy()
    known = np.sqrt(200**2 + 20 * 5**2)
    assert_allclose((limits.upper - limits.lower)[:3] / (2 * 1.645), known, rtol=0.1)
    assert_allclose(paths[:3].std(axis=1), known, rtol=0.1)
    assert_allclose(paths[3:].std(axis=1), np.hypot(10, 5), rtol=0.12)
    assert_allclose(np.corrcoef(paths[3::3])[0, 1:], 0.8, atol=0.07)


def test_a_slow_common_drift_widens_the_paths_of_a_total(rng):
    """Each item looks like noise, and only their sum shows the random walk."""
    y = 200 + rng.normal(0, 0.5, 300).cumsum() + rng.normal(0, 15, (100, 300))
    model = hierarchy(levels=[["item"]]).fit(of_items(y))
    paths = model.simulate(60, 300, random_state=0, ids=[(None,)]).filter(like="path")
    assert_allclose(paths.std(axis=1).iloc[-1], np.hypot(50 * 60**0.5, 150), rtol=0.3)


@pytest.mark.parametrize("estimator", [AutoES(), HoltES()])
@pytest.mark.parametrize("method", ["auto", "ols", "top_down"])
def test_amounts_stay_at_or_above_zero(estimator, method, rng):
    rates = np.r_[[np.linspace(60, 1, 40)], np.full((4, 40), 0.2), np.zeros((1, 40))]
    model = hierarchy(estimator, levels=[["item"]], method=method)
    model.fit(of_items(rng.poisson(rates)))
    assert model.forecast(12, coverage=0.95).iloc[:, 2:].min().min() >= 0
    assert model.simulate(12, 50, random_state=0).iloc[:, 2:].min().min() >= 0


def test_values_of_either_sign_and_a_range(rng):
    frame = of_items(rng.normal([[-20], [5]], 6, (2, 30)))
    assert hierarchy(levels=[["item"]]).fit(frame).forecast(1).forecast[0] < -10
    shares = of_items(np.linspace(50, 99, 30) + rng.uniform(-1, 1, (2, 30)))
    model = hierarchy(AutoES(value_range=(0, 100)), levels=[["item"]])
    upper = model.fit(shares).forecast(9, coverage=0.9).upper
    assert upper[9:].max() <= 100 < upper[:9].min()
    with pytest.raises(ValueError, match=r"Item \(0,\).*outside value_range"):
        model.fit(shares.assign(y=shares.y + 5))


def test_items_start_late_and_end_early():
    late, ended = FRAME[~IS_FIRST | (FRAME.ds >= DATES[40])], FRAME.drop(range(30, 48))
    with pytest.warns(UserWarning, match="count as ended"):
        models = [hierarchy().fit(frame) for frame in (late, ended)]
    for frame, model in zip((late, ended), models, strict=True):
        assert_adds_up(model.forecast(2))
        total = model.estimators_[None, None, None].components()["y"]
        assert_allclose(total, frame.groupby("ds").y.sum())
    gone = series(model.forecast(2, coverage=0.9), FIRST)
    assert (gone[["forecast", "lower", "upper"]] == 0).all().all()
    assert not series(model.simulate(2, 4), FIRST).filter(like="path").any().any()
    model.partial_fit(FRAME.iloc[[47]])
    assert series(model.forecast(1), FIRST).forecast.item() > 50


def test_a_gap_is_no_fall_in_the_totals():
    model = hierarchy().fit(FRAME.drop([20, 47]))
    total = model.estimators_[None, None, None].components()["y"]
    assert_allclose(total, FRAME.groupby("ds").y.sum(), rtol=0.01)
    assert series(model.forecast(1), FIRST).forecast.item() > 50


@pytest.mark.filterwarnings("ignore:.*count as ended")
def test_updates_give_what_one_fit_would():
    model = hierarchy(SimpleES(0.3, initial_level="first"))
    expected = clone(model).fit(FRAME).forecast(2, coverage=0.9)
    past, rest = FRAME[FRAME.ds < DATES[40]], FRAME[FRAME.ds >= DATES[40]]
    wrong = past.assign(y=past.y.mask(past.ds == DATES[38], 1.0))
    ways = {
        "later rows": [past, rest],
        "a late item": [past, rest[~IS_FIRST[rest.index]], rest[IS_FIRST[rest.index]]],
        "a new item": [FRAME[~IS_FIRST], FRAME[IS_FIRST]],
        "a new state": [rest[rest.state == "north"], rest[rest.state == "south"], past],
        "a correction": [wrong, FRAME[FRAME.ds >= DATES[37]]],
    }
    for name, frames in ways.items():
        updated = clone(model)
        for frame in frames:
            updated.partial_fit(frame, overlap="replace" if "corr" in name else "raise")
        assert_frame_equal(updated.forecast(2, coverage=0.9), expected, obj=name)
    with pytest.raises(ValueError, match=r"already has a value.*row 0.*replace"):
        updated.partial_fit(rest)
    assert_frame_equal(updated.forecast(2, coverage=0.9), expected)


def test_refit():
    model = hierarchy().fit(FRAME[FRAME.ds < DATES[20]])
    with pytest.warns(UserWarning, match="alpha was tuned to about 0"):
        model.partial_fit(FRAME[FRAME.ds >= DATES[20]]).forecast(1)
    assert_frame_equal(model.refit().forecast(2), hierarchy().fit(FRAME).forecast(2))


def test_regressors(rng):
    frame = FRAME.assign(offer=rng.random(len(FRAME)) < 0.3)
    frame["y"] += 50 * frame["offer"]
    past, future = frame[frame.ds < DATES[46]], frame[frame.ds >= DATES[46]]
    model = hierarchy(SimpleES(regressors=["offer"])).fit(past)
    on, off = (model.forecast(2, future.assign(offer=own)) for own in (True, False))
    assert_adds_up(on)
    assert_allclose((on.forecast - off.forecast)[:2], 8 * 50, rtol=0.1)
    assert_allclose(model.predict(future), future.y, rtol=0.12)
    with pytest.warns(
        UserWarning, match=r"no row for the item \('north', 'n1', 'work'"
    ):
        assert_adds_up(model.forecast(2, future[1:]))
    with pytest.raises(ValueError, match="needs their values"):
        model.forecast(2)


def test_an_item_too_young_for_the_estimator():
    frame = FRAME[~IS_FIRST | (FRAME.ds >= DATES[44])]
    with pytest.raises(ValueError, match=r"'n1', 'work'.*on_error='warn'"):
        hierarchy(HoltWinters()).fit(frame)
    with pytest.warns(UserWarning, match="AutoES forecasts them instead"):
        model = hierarchy(HoltWinters(), on_error="warn").fit(frame)
    assert list(model.failures_) == [FIRST]
    assert_adds_up(model.forecast(2))
    assert_allclose(model.explain(2).forecast, model.forecast(2).forecast)
    assert not model.partial_fit(FRAME[IS_FIRST][:44]).failures_
    assert isinstance(model.estimators_[FIRST].gamma_, float)


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (
            FRAME.assign(state=FRAME.state.mask(FRAME.index == 100, "south")),
            {},
            "'region' 'n2' is in 'state' 'south' at row 100, but in 'north' at row 96",
        ),
        (
            FRAME.assign(region=FRAME.region.mask(FRAME.index == 7)),
            {},
            "missing at row 7",
        ),
        (
            FRAME.drop(columns="purpose"),
            {"levels": [["state", "region"]]},
            "repeated.*add the column.*levels",
        ),
        (FRAME, {"levels": [["state", "region", "purpose"]]}, "do not nest"),
        (FRAME, {"levels": ["state", "region"]}, "list of lists"),
        (FRAME, {"levels": [["state"], ["state"]]}, "each column once"),
        (FRAME, {"levels": [["county"]]}, "levels asks for column 'county'"),
        (
            FRAME.assign(y=FRAME.y.mask(FRAME.index == 9, np.inf)),
            {"on_error": "warn"},
            "infinity at row 9",
        ),
        (FRAME, {"method": "middle_out"}, "method must be"),
        (FRAME, {"pool": True}, "nothing to pool"),
    ],
)
def test_bad_input(frame, options, message):
    model = hierarchy().fit(FRAME)
    before = model.forecast(1)
    with pytest.raises(ValueError, match=message):
        model.set_params(**options).fit(frame)
    assert_frame_equal(model.forecast(1), before)


def test_a_backtest_by_level():
    cv = RollingOriginSplit(1, test_size=6, time_col="ds")
    scores = pd.DataFrame(backtest_levels(hierarchy(), FRAME, cv=cv)).set_index("level")
    assert scores["n_series"].to_dict() == {
        "total": 1,
        "purpose": 2,
        "state": 2,
        "state, purpose": 4,
        "state, region": 4,
        "state, region, purpose": 8,
    }
    total = FRAME.groupby("ds").y.sum().to_numpy()
    summed = (
        pd.DataFrame(backtest(hierarchy(), FRAME, cv=cv)).groupby("time").y_pred.sum()
    )
    alone = SimpleES().fit(total[:42]).forecast(6)
    for name, forecast in {"rmsse": summed, "rmsse_alone": alone}.items():
        expected = rmsse(total[42:], forecast, total[:42], 12)
        assert scores.loc["total", name] == pytest.approx(expected, rel=1e-5)
    assert scores["coverage"].mean() > 0.7


def test_a_search_over_methods():
    cv, grid = (
        RollingOriginSplit(2, test_size=3, time_col="ds"),
        {"method": ["ols", "wls"]},
    )
    search = GridSearchCV(hierarchy(), grid, cv=cv, scoring=make_forecast_scorer())
    scores = search.fit(FRAME[[*KEYS, "ds"]], FRAME.y).cv_results_["mean_test_score"]
    assert -2 < scores[0] != scores[1] > -2


def test_an_item_that_never_had_a_value_counts_as_zero():
    with pytest.warns(UserWarning, match="only missing values"):
        model = hierarchy(on_error="warn").fit(FRAME.assign(y=FRAME.y.mask(IS_FIRST)))
    expected = hierarchy().fit(FRAME[~IS_FIRST]).forecast(1)
    assert_allclose(model.forecast(1).forecast[0], expected.forecast[0], rtol=1e-6)
    assert series(model.forecast(1), FIRST).forecast.item() == 0
