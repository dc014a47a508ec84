"""AutoES on dirty histories."""

import pickle

import numpy as np
import pandas as pd
import pytest
from long_frames import wide_panel
from numpy.testing import assert_allclose, assert_array_equal
from shortfalls import short

from skexpsmooth import AutoES, PanelForecaster
from skexpsmooth._kernel.dispatch import available_kernels
from skexpsmooth._kernel.layout import Job, Pairs, Templates
from skexpsmooth.datasets import load_airline
from skexpsmooth.plotting import ForecastDisplay

AIR = load_airline()[1]


def damaged(y, places, factor):
    y = np.array(y, dtype=float)
    y[places] *= factor
    return y


def assert_within_the_noise(forecast, expected):
    """Of the airline data, whose one-step errors are 3%. An outlier keeps a little say."""
    assert_allclose(forecast, expected, rtol=0.03)


@pytest.mark.parametrize(
    ("places", "factor"),
    [
        *(
            ([place], factor)
            for place in (0, 5, 70, 142, 143)
            for factor in (3, 100, 0.01, 0, -1)
        ),
        ([20, 90, 141], 5),
        (range(130, 133), 0),
        (range(141, 144), 0),
    ],
    ids=str,
)
def test_as_if_they_were_missing(places, factor):
    y = damaged(AIR, places, factor)
    given, model = y.copy(), AutoES(12).fit(y)
    assert np.flatnonzero(model.outliers_).tolist() == list(places)
    without = AutoES(12).fit(damaged(AIR, places, np.nan))
    assert_within_the_noise(model.forecast(12), without.forecast(12))
    assert_array_equal(model.components()["y"], given)
    assert_array_equal(y, given)
    assert not AutoES(12, robust=False).fit(y).outliers_.any()


@pytest.mark.parametrize(
    ("places", "factor"),
    [(range(120, 125), 0.5), (range(138, 143), 0.4), (range(100, 110), 0.3)],
    ids=str,
)
def test_a_dip_is_a_level_that_did_not_last(places, factor):
    model = AutoES(12).fit(damaged(AIR, places, factor))
    assert not model.outliers_.any()
    assert_allclose(model.forecast(12), AutoES(12).fit(AIR).forecast(12), rtol=0.06)


def test_it_says_what_it_did():
    y = damaged(AIR, [70], 10)
    model = AutoES().fit(y)  # the spike must not hide the season either
    assert model.season_length_ == 12
    assert_array_equal(model.components()["outlier"], model.outliers_)
    assert "1 value(s), at position 70" in model.summary()
    marks = ForecastDisplay.from_estimator(model).ax_.lines[-1]
    assert (marks.get_label(), marks.get_ydata().tolist()) == ("set aside", [y[70]])
    panel = wide_panel(AutoES(), [AIR, y])
    assert panel.results()["n_outliers"].tolist() == [0, 1]
    assert panel.components()["outlier"].sum() == 1
    assert_allclose(panel.forecast(3)["forecast"][3:], model.forecast(3))


@pytest.mark.parametrize("factor", [0.4, 2, 10])
@pytest.mark.parametrize("since", [3, 6, 40])
def test_a_new_level_is_followed(factor, since):
    y, expected = (
        damaged(AIR, slice(-since, None), factor),
        factor * AutoES(12).fit(AIR).forecast(12),
    )
    assert_allclose(AutoES(12).fit(y).forecast(12), expected, rtol=0.12)
    model = AutoES(12).fit(y[:-since])
    for value in y[-since:]:
        model.partial_fit([value])
    assert_allclose(model.forecast(12), expected, rtol=0.12)
    assert not model.outliers_.any()


@pytest.mark.parametrize(
    ("places", "factor"),
    [([135], 100), ([143], 0.01), (range(135, 138), 0)],
    ids=str,
)
def test_updates_are_guarded(places, factor):
    y, fitted = damaged(AIR, places, factor), pickle.dumps(AutoES(12).fit(AIR[:132]))
    expected = (
        pickle.loads(fitted)
        .partial_fit(damaged(AIR, places, np.nan)[132:])
        .forecast(12)
    )
    model, panel = pickle.loads(fitted), wide_panel(AutoES(), [AIR[:132]] * 2)
    for value, clean in zip(y[132:], AIR[132:], strict=True):
        model.partial_fit([value])
        panel.partial_fit(panel.forecast(1)[["unique_id", "ds"]], [clean, value])
    assert np.flatnonzero(model.outliers_).tolist() == list(places)
    forecast = model.forecast(12)
    assert_within_the_noise(forecast, expected)
    assert_allclose(panel.forecast(12)["forecast"][12:], forecast)
    assert_allclose(pickle.loads(fitted).partial_fit(y[132:]).forecast(12), forecast)


@pytest.mark.parametrize("years", [2, 3, 6])
@pytest.mark.parametrize("height", [3, 50])
def test_a_yearly_peak_is_kept(years, height, rng):
    y = rng.normal(100, 4, 12 * years)
    y[11::12] *= height * rng.uniform(0.8, 1.2, years)
    model = AutoES(12).fit(y)
    assert not model.outliers_.any()
    assert model.forecast(12)[-1] > 60 * height


def test_a_yearly_peak_in_daily_data_is_no_outlier(rng):
    days = pd.date_range("2020", "2023-06-30")
    y = pd.Series(
        rng.normal(100, 4, len(days)) + 300 * ((days.month == 12) & (days.day == 24)),
        days,
    )
    y["2021-05-05"] = 400
    assert days[AutoES().fit(y).outliers_].tolist() == [pd.Timestamp("2021-05-05")]


def test_closed_months_in_a_growing_business(rng):
    shape = np.array([0, 0, 0, 20, 50, 90, 120, 110, 60, 20, 0, 0])
    truth = np.tile(shape, 8) * 1.15 ** (np.arange(96) / 12)
    y = truth * rng.normal(1, 0.04, 96)
    model = AutoES(12).fit(y[:72])
    assert_allclose(model.forecast(12), truth[72:84], rtol=0.1)
    assert_allclose(model.partial_fit(y[72:84]).forecast(12), truth[84:], rtol=0.1)
    assert_array_equal(model.predict_interval(12)[shape == 0], 0)
    assert_array_equal(model.forecast_total(3, [0.9]), 0)
    assert not model.outliers_.any()


@pytest.mark.parametrize("count", [1, 7, 200])
def test_zeros_before_a_launch(count):
    model, alone = AutoES(12).fit(np.r_[np.zeros(count), AIR]), AutoES(12).fit(AIR)
    assert model.outliers_.sum() == count
    assert_allclose(model.predict_interval(12), alone.predict_interval(12))


def test_an_end_of_sales_and_a_return():
    model = AutoES(12).fit(np.r_[AIR, np.zeros(8)])
    assert_array_equal(model.forecast(12), 0)
    assert_array_equal(AutoES(12).fit(AIR).partial_fit(np.zeros(8)).forecast(12), 0)
    assert model.partial_fit(AIR[-4:]).forecast(12).min() > 300


def test_large_orders_are_demand(rng):
    y = (rng.random((300, 60)) < 0.6) * rng.lognormal(1, 1, (300, 60)).round()
    assert wide_panel(AutoES(), y).results()["n_outliers"].sum() < 0.002 * y.size


@pytest.mark.parametrize("share", [0.02, short(0.05, reason="it covers 93.4%"), 0.1])
def test_intervals_allow_for_outliers_that_keep_coming(share, rng):
    y = rng.normal(100, 4, (200, 132)) * np.where(rng.random((200, 132)) < share, 3, 1)
    table = wide_panel(AutoES(), y[:, :120]).forecast(12, coverage=0.95)
    assert abs(table["forecast"] - 100).mean() < 5  # the mean is 20 off
    assert (
        pd.Series(y[:, 120:].ravel()).between(table["lower"], table["upper"]).mean()
        > 0.935
    )


def test_a_promotion_that_x_explains_is_no_outlier(rng):
    offer = np.isin(np.arange(100), [10, 33, 57, 80, 97]) * 1.0
    y = damaged(rng.normal(100, 3, 100) + 300 * offer, [45], 100)
    model = (
        AutoES(1, regressors="all")
        .fit(offer[:96, None], y[:96])
        .partial_fit(offer[96:, None], y[96:])
    )
    assert np.flatnonzero(model.outliers_).tolist() == [45]
    assert model.coef_[0] == pytest.approx(300, rel=0.03)


@pytest.mark.parametrize(
    ("day", "factor"), [(20, 0), (39, 0), (41, 0), (20, 0.4), (39, 0.4)]
)
def test_a_holiday_or_a_stuck_sensor_in_hourly_data(factor, day, rng):
    hours = pd.date_range("2024-01-01", periods=168 * 7, freq="h")
    truth = (100 + 50 * np.sin(hours.hour.to_numpy() * np.pi / 12)) * np.where(
        hours.day_of_week > 4, 0.7, 1
    )
    y = pd.Series(
        damaged(
            truth * rng.normal(1, 0.03, len(hours)),
            slice(24 * day, 24 * day + 24),
            factor,
        ),
        hours,
    )
    model = AutoES().fit(y[:-168])
    stock_out = list(range(24 * day, 24 * day + 24)) * (factor == 0)
    assert np.flatnonzero(model.outliers_).tolist() == stock_out
    assert abs(model.forecast(168) / truth[-168:] - 1).mean() < 0.025


@pytest.mark.parametrize("period", [1, 4, 12])
def test_both_kernels_summarize_alike(period, rng):
    rows = (
        0.1 * rng.normal(size=(12, 60))
        + 0.03 * rng.normal(size=(12, 60)).cumsum(axis=1)
        + np.arange(60) % period / 6
    )
    rows[rng.random(rows.shape) < 0.03] += 2
    rows[:4, 30:] += 1.5
    rows[4:8, 50:55] -= 1
    rows[rng.random(rows.shape) < 0.05] = np.nan
    data = rows.ravel(), 60 * np.arange(13)
    indices = rng.uniform(0.9, 1.1, (12, period))

    def results(kernel):
        lines = [
            kernel.lines(data[0] + 9, data[1], indices, season, trend)
            for season in range(3)
            for trend in range(3)
        ]
        whole = data[0] + 9, data[1]
        lengths = np.tile([0, 1, 2, 12, 29], (12, 1))
        ranges = kernel.summary(*data).scale, np.geomspace(1e-9, 2, 12)
        numbers = np.arange(12)
        pairs = Pairs(numbers[::-1], numbers % 2, rows[:, :4])
        tables = rows[:2, :11], rows[2:4, :11], rows[4:6, :11] > 0.3
        templates = Templates(np.array([Job(0, 1), Job(1, 0)]), np.array(tables))
        starts = numbers % 3, pairs, templates
        swings = [kernel.indices(*whole, period + 1, kind) for kind in (False, True)]
        return (
            kernel.summary(*data),
            lines,
            swings,
            kernel.indices(*whole, 40, True),  # less than two cycles
            kernel.unexplained(*data, lengths),
            *kernel.lay_out(*data, *ranges, *starts),
            *kernel.lay_out(*data, ranges[0], None, *starts),
        )

    first, *_, last = (
        available_kernels().values()
        if len(available_kernels()) > 1
        else pytest.skip("no compiled kernel")
    )
    for ours, theirs in zip(results(first), results(last), strict=True):
        assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)


def test_a_lone_spike_is_not_the_peak_of_a_long_season(rng):
    for y in rng.poisson(1.2, (10, 400)):
        y[133] = 5000
        assert AutoES().fit(y).season_lengths_ == ()


@pytest.mark.parametrize(
    ("freq", "n", "n_seen"),
    [
        short("MS", 30, 0, reason="the upper limit is 109"),
        ("MS", 30, 2),
        ("D", 200, 0),
        short("D", 200, 2, reason="three weeks of noise pass for a weekly pattern"),
        ("h", 400, 0),
        ("h", 400, 2),
    ],
)
def test_a_launch_that_comes_in_updates(freq, n, n_seen, rng):
    y = np.r_[np.zeros(n - n_seen), rng.poisson(100, 20 + n_seen)]
    y = pd.Series(y, pd.date_range("2020", periods=len(y), freq=freq))
    wide = pd.DataFrame({"a": 50 + rng.normal(size=len(y)), "b": y, "c": 0, "d": 2 * y})
    model, panel = AutoES().fit(y[:n]), PanelForecaster(AutoES()).fit(wide[:n])
    steady = AutoES().fit(wide["a"][:n]).partial_fit(wide["a"][n:])
    for t in range(n, len(y)):
        model.partial_fit(y[t : t + 1])
        panel.partial_fit(wide[t : t + 1])
        model.predict_interval(1)
    lower, upper = model.predict_interval(1)[0]
    assert model.forecast(1).item() == pytest.approx(100, rel=0.12)
    assert 55 < lower < 90 < 110 < upper < 145
    restored = pickle.loads(pickle.dumps(panel))
    expected = np.r_[steady.forecast(1), model.forecast(1), 0, 2 * model.forecast(1)]
    assert_allclose(restored.forecast(1)["forecast"], expected, rtol=1e-6)
    assert_allclose(restored.components()["y"], wide.to_numpy().T.ravel())


@pytest.mark.parametrize("usual", [9.99, -0.4])
def test_limits_stay_in_reach_of_a_value_that_mostly_repeats(usual, rng):
    y = usual + rng.choice([0, 5, 10], (100, 150), p=[0.75, 0.15, 0.1])
    table = wide_panel(AutoES(), y, "W").forecast(1, coverage=0.95)
    assert (table["upper"] - table["lower"]).max() < 100


def test_closed_days_that_open_in_updates(rng):
    t = np.arange(260)
    rate = 200 * np.exp(0.5 * np.sin(2 * np.pi * t / 7))
    y = rng.poisson(rate * ((t % 7 < 5) | (t >= 215)), (20, 260))
    wide = pd.DataFrame(y.T, pd.date_range("2020", periods=260))
    panel = PanelForecaster(AutoES()).fit(wide[:200]).partial_fit(wide[200:253])
    ahead = panel.forecast(7)["forecast"].to_numpy().reshape(20, 7)
    assert_allclose(ahead, np.tile(rate[253:], (20, 1)), rtol=0.6)


@pytest.mark.parametrize(("freq", "m", "busy"), [("h", 24, 8), ("MS", 12, 4)])
@pytest.mark.parametrize("updates", [False, True])
def test_a_standby_that_turns_busy_does_not_scale_the_peak(freq, m, busy, updates, rng):
    n = 8 * m
    t = np.arange(n + busy)
    standby = (t % m < m / 3) & (t < n)
    y = np.where(standby, 0.2, 100) * rng.lognormal(0, 0.1, (20, len(t)))
    wide = pd.DataFrame(y.T, pd.date_range("2020", periods=len(t), freq=freq))
    panel = PanelForecaster(AutoES()).fit(wide[:n] if updates else wide)
    if updates:
        panel.partial_fit(wide[n:])
    assert panel.forecast(m)["forecast"].max() < 5 * y.max()


def test_a_long_stretch_of_rises_is_not_set_aside(rng):
    y = rng.normal(100, 3, 120)
    y[90:99] *= [3, 3, 3, 12, 12, 12, 3, 3, 3]
    assert AutoES(1).fit(y).outliers_.sum() == 0


@pytest.mark.parametrize("place", [40, 197, 199])
def test_a_giant_order_in_slow_sales_is_as_if_missing(place, rng):
    y = pd.Series(rng.poisson(0.4, 200), pd.date_range("2020", periods=200), float)
    y.iloc[place] = np.nan
    dirty = y.fillna(500)
    model = AutoES().fit(dirty)
    assert model.outliers_.nonzero()[0].tolist() == [place]
    assert_allclose(model.forecast(7), AutoES().fit(y).forecast(7))
    updated = AutoES().fit(dirty[:190]).partial_fit(dirty[190:])
    assert updated.outliers_.nonzero()[0].tolist() == [place]


def test_a_vast_spike_in_a_flat_series_is_as_if_missing():
    model = AutoES().fit(np.r_[np.ones(30), 1e200, np.ones(30)])
    assert model.outliers_.nonzero()[0].tolist() == [30]
    assert_allclose(model.forecast(2), 1)


@pytest.mark.parametrize("slips", [(-999, -999), (500, -500)], ids=str)
def test_returns_that_dwarf_slow_sales_are_as_if_missing(slips, rng):
    y = pd.Series(rng.poisson(0.4, 200), pd.date_range("2020", periods=200), float)
    y.iloc[90:92] = slips
    model = AutoES().fit(y)
    assert model.outliers_.nonzero()[0].tolist() == [90, 91]
    y.iloc[90:92] = np.nan
    assert_allclose(model.predict_interval(7), AutoES().fit(y).predict_interval(7))
    assert not AutoES().fit(-y).outliers_.any()


def test_a_giant_order_stays_if_it_recurs_or_is_explained(rng):
    y = rng.poisson(0.4, 200)
    y[50] = 500
    offer = np.c_[np.arange(200) == 50].astype(float)
    assert not AutoES(regressors="all").fit(offer, y).outliers_.any()
    y[150] = 300
    assert not AutoES().fit(y).outliers_.any()


@pytest.mark.parametrize(
    ("n_others", "ratio"), [(1, 1e10), (2, 1e5), (5, 100), (10, 10), (15, 10)]
)
def test_fewer_sales_need_a_larger_order_to_call_it_a_slip(n_others, ratio):
    y = np.zeros(48)
    y[np.linspace(2, 46, n_others, dtype=int)] = 3
    y[0] = 0.9 * ratio * 3
    assert not AutoES(1).fit(y).outliers_.any()
    y[0] = 1.1 * ratio * 3
    assert AutoES(1).fit(y).outliers_.nonzero()[0].tolist() == [0]


@pytest.mark.parametrize(("n_before", "slip"), [(0, 4e12), (3, 2000), (9, 25)])
def test_a_slip_that_a_later_sale_reveals_leaves_no_trace(n_before, slip):
    y = pd.Series(0.0, pd.date_range("2020", periods=40, freq="W"))
    y.iloc[2 : 2 + 4 * n_before : 4] = y.iloc[-1] = 2
    y.iloc[1] = slip
    model = AutoES().fit(y[:-1])
    assert not model.outliers_[1]
    assert model.partial_fit(y[-1:]).outliers_[1]
    as_if_missing = AutoES().fit(y.where(y < slip))
    assert_allclose(model.forecast(3), as_if_missing.forecast(3))
    frame = pd.DataFrame({"clean": y.clip(upper=2), "dirty": y})
    panel = PanelForecaster(AutoES()).fit(frame[:-1]).partial_fit(frame[-1:])
    assert_allclose(panel.estimators_["dirty"].forecast(3), model.forecast(3))


def test_an_only_sale_is_no_slip():
    assert not AutoES().fit(1e12 * (np.arange(30) == 25)).outliers_.any()


@pytest.mark.parametrize("place", [9, 10, 22, 34, 35])
def test_a_slip_in_a_short_season_is_as_if_missing(place, rng):
    year = [0] * 9 + [30, 80, 40]
    months = pd.date_range("2020", periods=36, freq="MS")
    y = pd.Series(rng.poisson(year * 3), months, float)
    y.iloc[place] *= 100
    model = AutoES().fit(y)
    assert model.outliers_[place]
    assert model.forecast(12).sum() == pytest.approx(sum(year), rel=0.25)


@pytest.mark.parametrize(("freq", "n"), [("QS", 30), ("W", 52)])
def test_neighbours_in_a_panel_do_not_change_an_interval(freq, n, rng):
    y = 100 * rng.lognormal(0, 0.05, (60, n))
    y[:, [0, -1]] *= 9
    y[np.arange(60)[:, None], rng.integers(n, size=(60, 2))] *= 8
    y[::3] = 100 * rng.lognormal(0, 0.05, (20, n))
    y[::3, 10:18] *= np.repeat([3, 20], 4)  # rises that adjoin, and so are kept
    together = wide_panel(AutoES(), y, freq).forecast(2, coverage=0.95)["upper"]
    alone = [
        wide_panel(AutoES(), [row], freq).forecast(2, coverage=0.95)["upper"]
        for row in y
    ]
    assert_allclose(together, np.concatenate(alone), rtol=1e-9)
