"""What a planner asks of a hierarchy: overrides, and totals that follow their items."""

import holidays
import numpy as np
import pandas as pd
import pytest
from long_frames import LEVELS, tree_frame
from numpy.testing import assert_allclose, assert_array_equal

from skexpsmooth import (
    AutoES,
    HierarchicalForecaster,
    RollingOriginSplit,
    SimpleES,
    backtest_levels,
)

METHODS = ["mint", "wls", "ols", "bottom_up", "top_down"]
KEYS = ["state", "region", "purpose"]


def items(y, freq="D", **columns):
    dates = pd.date_range("2021-01-04", periods=np.shape(y)[1], freq=freq)
    flat = {name: np.ravel(column) for name, column in (columns | {"y": y}).items()}
    return pd.DataFrame(
        {
            "item": np.arange(len(y)).repeat(len(dates)),
            "ds": np.tile(dates, len(y)),
            **flat,
        }
    )


def hierarchy(estimator=None, **options):
    return HierarchicalForecaster(estimator or AutoES(), levels=[["item"]], **options)


def plan_for(model, *rows):
    time = model.forecast(1)["ds"][0]
    return pd.DataFrame(
        [(*keys, time, value) for *keys, value in rows],
        columns=[*KEYS, "ds", "forecast"],
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("share", [0.1, 1.5])
def test_overrides_hold_and_all_adds_up(method, share):
    model = HierarchicalForecaster(SimpleES(), levels=LEVELS, method=method).fit(
        tree_frame()
    )
    before = model.forecast(2, coverage=0.9)
    total = share * before["forecast"][0]
    plan = plan_for(
        model,
        (None, None, None, total),
        ("north", None, None, 0.8 * total),
        ("south", "s1", "work", 0),
    )
    after = model.forecast(2, coverage=0.9, overrides=plan)
    assert_array_equal(
        plan.merge(after, on=[*KEYS, "ds"])["forecast_y"], plan["forecast"]
    )
    first = after[::2]
    bottom = first.dropna()
    assert bottom["forecast"].min() >= 0
    assert_allclose(
        bottom.groupby("state")["forecast"].sum(), [0.8 * total, 0.2 * total]
    )
    assert_array_equal(after[1::2]["forecast"], before[1::2]["forecast"])
    change = after["forecast"] - before["forecast"]
    assert_allclose(after["upper"] - before["upper"], change, atol=1e-9)
    parts = model.explain(2, overrides=plan).drop(columns=[*KEYS, "ds"])
    assert_allclose(parts["override"], change, atol=1e-9)
    assert_allclose(parts.pop("forecast"), parts.sum(axis=1), atol=1e-9)


def test_under_least_squares_an_override_is_a_base_forecast_with_no_error(rng):
    model = hierarchy(SimpleES(), method="wls").fit(
        items(rng.normal(100, [[2], [4], [8]], (3, 60)))
    )
    before = model.forecast(1)
    plan = before[:1].assign(forecast=before["forecast"][0] + 21)
    variances = model.results()["mse"][1:].to_numpy()
    change = model.forecast(1, overrides=plan)["forecast"] - before["forecast"]
    assert_allclose(change[1:], 21 * variances / variances.sum())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [
                (None, None, None, 10),
                ("south", "s1", "work", 1),
                ("north", None, None, 11),
            ],
            "rows 0, 1, 2 cannot",
        ),
        (
            [
                ("south", None, None, 10),
                ("north", None, None, 5),
                ("north", None, None, 6),
            ],
            "rows 1, 2 cannot",
        ),
        ([("north", None, None, 5), ("south", None, None, -1)], "row 1 cannot"),
        ([("east", None, None, 5)], "Row 0 has the keys .* no item"),
        ([("north", None, None, np.nan)], "'forecast' is NaN at row 0"),
    ],
)
def test_overrides_that_cannot_hold_are_refused(rows, message):
    model = HierarchicalForecaster(SimpleES(), levels=LEVELS).fit(tree_frame())
    with pytest.raises(ValueError, match=message):
        model.forecast(2, overrides=plan_for(model, *rows))


def test_an_override_needs_its_columns_and_a_time_that_is_asked_for(rng):
    model = hierarchy().fit(items(rng.normal(50, 5, (2, 30))))
    plan = model.forecast(3)[2:3]
    with pytest.raises(ValueError, match="not being forecast, at row 0"):
        model.forecast(2, overrides=plan)
    with pytest.raises(ValueError, match="lacks the column 'forecast'"):
        model.forecast(3, overrides=plan.rename(columns={"forecast": "y"}))


def test_nan_is_not_known_and_an_item_whose_rows_stop_is_named(rng):
    frame = items(rng.normal(50, 2, (2, 100)))
    frame.loc[90:99, "y"] = np.nan
    model = hierarchy().fit(frame[frame["ds"] < frame["ds"][95]])
    model.partial_fit(frame[frame["ds"] >= frame["ds"][95]])
    assert_allclose(model.forecast(1)["forecast"], [100, 50, 50], rtol=0.06)
    with pytest.warns(UserWarning, match=r"1 series \(\(0,\)\).*count as ended"):
        model.fit(frame.dropna())
    assert model.forecast(1)["forecast"][1] == 0


@pytest.mark.parametrize("lifts", [[1.5] * 4, [0, 3, 3, 3]], ids=["alike", "unlike"])
def test_a_total_follows_its_items_promotions(lifts, rng):
    offer = 1.0 * (rng.random((4, 160)) < 0.2)
    truth = np.c_[[2000, 300, 100, 50]] * (1 + np.c_[lifts] * offer)
    frame = items(truth * rng.normal(1, 0.04, truth.shape), "W", offer=offer)
    is_past = frame["ds"] < frame["ds"][150]
    model = hierarchy(AutoES(regressors=["offer"]), method="top_down").fit(
        frame[is_past]
    )
    for _ in ("fit", "refit"):
        total = model.forecast(10, frame[~is_past], coverage=0.9)[:10]
        assert_allclose(total["forecast"], truth[:, 150:].sum(axis=0), rtol=0.07)
        assert ((total["upper"] - total["lower"]) / total["forecast"]).mean() < 0.2
        model.refit()


@pytest.mark.parametrize("method", METHODS)
def test_closed_shops_stay_at_zero_and_forecasts_within_their_limits(method, rng):
    is_open = rng.random((5, 240)) > 0.15
    frame = items(rng.poisson(np.c_[[0.05, 3, 30, 300, 900]] * is_open), open=is_open)
    is_past = frame["ds"] < frame["ds"][220]
    model = hierarchy(AutoES(regressors=["open"]), method=method).fit(frame[is_past])
    table = model.forecast(20, frame[~is_past], coverage=0.8)
    assert table["forecast"].between(table["lower"], table["upper"]).all()
    closed = table[40:][~is_open[1:, 220:].ravel()]
    assert_array_equal(closed[["forecast", "upper"]], 0)


def test_a_total_has_the_holidays_that_its_regions_share(rng):
    dates = pd.date_range("2021-01-04", "2024-08-25")
    regions = ["ENG", "WLS"]
    calendars = [holidays.GB(subdiv=one) for one in regions]
    y = np.array(
        [[40 if day in known else 200 for day in dates] for known in calendars]
    )
    codes = np.repeat([f"GB-{one}" for one in regions], len(dates))
    frame = items(y * rng.normal(1, 0.03, (2, len(dates))), code=codes)
    model = hierarchy(AutoES(holidays_col="code"), method="top_down").fit(frame)
    assert model.forecast(1)["forecast"][0] == pytest.approx(80, rel=0.1)


def test_faulty_rows_are_warned_of_and_left_out(rng):
    frame = items(rng.normal(50, 2, (2, 60)), price=rng.uniform(1, 2, (2, 60)))
    dirty = pd.concat([frame, frame[5:6], frame[7:8].assign(y=9)], ignore_index=True)
    dirty.loc[20, "ds"], dirty.loc[70, "price"] = pd.NaT, np.nan
    with pytest.warns(UserWarning, match="row") as caught:
        model = hierarchy(SimpleES(regressors=["price"]), on_error="warn").fit(dirty)
    assert [str(w.message)[-8:] for w in caught] == [" row 20.", " row 70.", "row 120."]
    frame.loc[[7, 20, 70], "y"] = np.nan
    expected = hierarchy(SimpleES(regressors=["price"])).fit(frame)
    assert_allclose(model.predict(frame[-3:]), expected.predict(frame[-3:]))


def test_a_young_item_does_not_stop_a_backtest(rng):
    frame = items(rng.normal(50, 2, (3, 30))).drop(range(25))
    cv = RollingOriginSplit(1, test_size=4, time_col="ds")
    with pytest.warns(UserWarning, match="Intervals from this model need"):
        assert np.isfinite(
            backtest_levels(hierarchy(SimpleES()), frame, cv=cv)["coverage"]
        ).all()
    assert np.isfinite(backtest_levels(hierarchy(), frame, cv=cv)["coverage"]).all()


def test_the_memory_of_paths_follows_the_answer(rng, peak_bytes):
    model = hierarchy(SimpleES()).fit(items(rng.normal(50, 2, (3, 1000))))
    assert peak_bytes(lambda: model.simulate(30, 2000)) < 20 * (4 * 30 * 2000 * 8)


def test_a_mistyped_year_and_too_many_levels_are_refused(rng):
    frame = items(rng.normal(50, 2, (3, 100)))
    frame.loc[150, "ds"] = pd.Timestamp("2202-02-23")
    with pytest.raises(ValueError, match=r"2202-02-23.*row 150.*typing error"):
        hierarchy().fit(frame)
    keys = [[f"key {k}"] for k in range(8)]
    with pytest.raises(ValueError, match="256 levels, and the limit is 128"):
        HierarchicalForecaster(AutoES(), levels=keys).fit(
            frame.drop(columns="item").assign(**{k: frame["item"] for (k,) in keys})
        )
