"""AutoES on short and awkward histories, judged against the truth behind them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from long_frames import wide_panel
from numpy.testing import assert_allclose, assert_array_equal
from shortfalls import short

from skexpsmooth import AutoES, ForecastFeatures, PanelForecaster

SHOP = np.array([0.85, 0.8, 0.9, 0.95, 1, 0.95, 1, 1, 0.95, 1.05, 1.2, 1.9])


def dated(y, freq="MS"):
    return pd.Series(
        np.asarray(y, float), pd.date_range("2021", periods=len(y), freq=freq)
    )


def forecasts(rows, h, freq="MS", **options):
    table = wide_panel(AutoES(), rows, freq).forecast(h, **options)
    columns = table.columns[2:]
    return np.squeeze(
        [table[name].to_numpy().reshape(len(rows), h) for name in columns]
    )


def shops(rng, n, count=60):
    phases = rng.integers(12, size=(count, 1))
    truth = 200 * SHOP[(phases + np.arange(n)) % 12] * 1.003 ** np.arange(n)
    return truth, truth * rng.normal(1, 0.04, truth.shape)


def test_the_error_falls_by_degrees_and_beats_last_year(rng):
    truth, y = shops(rng, 72)
    errors = [
        abs(forecasts(y[:, 60 - n : 60], 12) / truth[:, 60:] - 1).mean()
        for n in range(15, 53)
    ]
    assert max(errors) < abs(y[:, 48:60] / truth[:, 60:] - 1).mean() * 1.25
    assert max(errors[9:]) < abs(y[:, 48:60] / truth[:, 60:] - 1).mean()
    assert abs(np.diff(np.log(errors))).max() < 0.15


def test_a_year_and_a_month_are_about_as_good_as_last_year_again(rng):
    truth, y = shops(rng, 25)
    ours, again = (
        abs(forecast / truth[:, 13:] - 1).mean()
        for forecast in (forecasts(y[:, :13], 12), y[:, 1:13])
    )
    assert ours < 1.5 * again  # with no season it is three times that


@pytest.mark.parametrize(
    ("freq", "period", "n"),
    [("QS", 4, 7), ("MS", 12, 17), ("W", 52.18, 75), ("D", 7, 12), ("D", 365.25, 520)],
)
def test_a_season_counts_before_its_second_cycle_ends(freq, period, n, rng):
    h = round(period)
    phases = np.arange(n + h) / period + rng.random((20, 1))
    truth = 500 * (1 + 0.4 * np.sin(2 * np.pi * phases))
    y = truth[:, :n] * rng.normal(1, 0.03, (20, n))
    assert abs(forecasts(y, h, freq) / truth[:, n:] - 1).mean() < 0.07  # flat: 0.3
    assert period in AutoES().fit(dated(y[0], freq)).season_lengths_


@pytest.mark.parametrize(
    ("freq", "n", "h"), [("MS", 10, 12), ("MS", 18, 12), ("W", 70, 52), ("D", 500, 365)]
)
def test_short_noise_gets_no_season(freq, n, h, rng):
    y = rng.normal(100, 10, (100, n))
    assert (
        np.median(np.diff(forecasts(y, h, freq)).std(axis=1)) < 0.3 * np.diff(y).std()
    )
    lengths = wide_panel(AutoES(), y, freq).results()["season_length"]
    assert np.mean(lengths > 7) < 0.3


@pytest.mark.parametrize(("freq", "n"), [("QS", 6), ("MS", 8), ("MS", 14), ("W", 60)])
@pytest.mark.parametrize("slope", [-3, 10])
def test_a_short_line_goes_on(freq, n, slope):
    line = 400 + slope * np.arange(n + 8)
    model = AutoES().fit(dated(line[:n], freq))
    assert_allclose(model.forecast(8), line[n:], rtol=1e-3)
    assert (model.season_length_, model.seasonal_) == (1, None)


@pytest.mark.parametrize(
    ("freq", "n", "slope"),
    [
        *(("QS", 6, -3), ("MS", 14, -3), ("W", 60, -3)),
        short("MS", 8, -3, reason="the slope is shrunk: the error is 1.6 steps"),
        *(("QS", 6, 10), ("MS", 8, 10), ("MS", 14, 10), ("W", 60, 10)),
    ],
)
def test_a_short_noisy_line_goes_on(freq, n, slope, rng):
    line = 400 + slope * np.arange(n + 8)
    noisy = line[:n] + rng.normal(0, abs(slope) / 3, (50, n))
    assert abs(forecasts(noisy, 8, freq) - line[n:]).mean() < 1.5 * abs(slope)


@pytest.mark.parametrize("n", [14, 20, 30, 42])
def test_limits_and_totals_cover(n, rng):
    _, y = shops(rng, n + 12, 300)
    _, lower, upper = forecasts(y[:, :n], 12, coverage=0.9)
    assert np.mean((lower <= y[:, n:]) & (y[:, n:] <= upper)) > 0.85
    # The noise alone needs a width of 0.13, and a forecast without the season 0.9.
    assert np.median((upper - lower) / y[:, n:]) < (0.6 if n < 18 else 0.3)
    totals = wide_panel(AutoES(), y[:, :n]).forecast_total(12, [0.05, 0.95])
    assert (
        pd.Series(y[:, n:].sum(axis=1)).between(totals["q_5"], totals["q_95"]).mean()
        > 0.85
    )


def test_panels_pickles_paths_and_features_agree(rng):
    rows = shops(rng, 20, 3)[1]
    rows[1, [0, 7, 19]] = np.nan
    singles = [AutoES().fit(dated(y)) for y in rows]
    assert_allclose(forecasts(rows, 14), [model.forecast(14) for model in singles])
    model = pickle.loads(pickle.dumps(singles[1]))
    assert_array_equal(model.predict_interval(14), singles[1].predict_interval(14))
    drawn = np.quantile(model.simulate(14, 20_000, random_state=0), [0.1, 0.9], axis=1)
    assert_allclose(drawn.T, model.predict_interval(14, 0.8), rtol=0.01)
    future = pd.DataFrame(index=model.forecast(14).index)
    y = dated(rows[1])
    features = ForecastFeatures(AutoES()).fit(pd.DataFrame(index=y.index), y)
    assert_allclose(features.transform(future)[:, 0], model.forecast(14))


@pytest.mark.parametrize(
    ("freq", "period", "first", "last"),
    [("MS", 12, 7, 20), ("W", 52.18, 30, 90), ("D", 365.25, 200, 570)],
)
def test_updates_take_up_a_season_however_they_are_cut(freq, period, first, last, rng):
    h = round(period)
    truth = 500 * (1 + 0.4 * np.sin(2 * np.pi * np.arange(last + h) / period))
    y = dated(truth[:last] * rng.normal(1, 0.03, last), freq)
    at_once = AutoES().fit(y[:first]).partial_fit(y[first:])
    assert abs(at_once.forecast(h) / truth[last:] - 1).mean() < 0.07
    frame = pd.DataFrame({"a": y, "b": y[::-1].to_numpy()})
    panel = PanelForecaster(AutoES()).fit(frame[:first])
    for rows in np.array_split(np.arange(first, last), 13):
        panel.partial_fit(frame.iloc[rows])
    assert_allclose(panel.forecast(h)["forecast"][:h], at_once.forecast(h))


def test_a_december_seen_once_is_kept_and_a_slip_is_not(rng):
    y = dated(100 * np.resize(SHOP, 20) * rng.normal(1, 0.02, 20))
    y.iloc[9] *= 100
    model = AutoES().fit(y)
    assert model.outliers_.nonzero()[0].tolist() == [9]
    assert model.forecast(4).iloc[-1] == pytest.approx(190, rel=0.12)


@pytest.mark.parametrize("in_update", [False, True])
def test_a_zero_does_not_rule_out_a_proportional_season(in_update, rng):
    year = np.array([30, 42, 65, 90, 110, 150, 170, 10, 0.5, 2, 8, 16])
    truth = np.tile(year, 8) * 1.06 ** (np.arange(96) / 12)
    y = dated(np.maximum(rng.poisson(truth[:84]), 1))
    y.iloc[80 if in_update else 8] = 0
    model = AutoES().fit(y[:78]).partial_fit(y[78:]) if in_update else AutoES().fit(y)
    assert "multiplicative" in model.candidates_["model"][0]
    assert abs(model.forecast(12) - truth[84:]).sum() < 0.1 * truth[84:].sum()


@pytest.mark.parametrize(
    ("freq", "cycle", "repeats"),
    [
        ("D", [400] + [100] * 13, 12),
        ("D", [100, 100, 160, 100, 70, 100, 100, 130, 100, 100], 30),
        ("W", [150, 100], 30),
        ("W", [100, 100, 100, 180], 40),
        short("MS", [100, 100, 160], 4, reason="a year takes 13 values to count"),
        ("MS", [100, 100, 100, 100, 180], 14),
    ],
)
def test_dates_hide_no_cycle(freq, cycle, repeats, rng):
    y = dated(np.tile(cycle, repeats) * rng.normal(1, 0.04, repeats * len(cycle)), freq)
    assert_allclose(AutoES().fit(y).forecast(len(cycle)), cycle, rtol=0.12)


@pytest.mark.parametrize(
    "rate", [0.7, 0.78, short(0.85, reason="one late sale starts a slope, up to 2.1")]
)
def test_an_item_that_has_decayed_stays_gone(rate, rng):
    y = rng.poisson(
        4000 * rate ** np.arange(round(-13 / np.log(rate))),
        (30, round(-13 / np.log(rate))),
    )
    assert forecasts(y, 12).max() < 1.5


@pytest.mark.parametrize(
    ("freq", "factor"),
    [("D", 0.6), ("D", 2), ("W", 0.6), ("W", 2)],
)
def test_one_spring_s_surge_is_no_season(freq, factor, rng):
    dates = pd.date_range("2017", "2021-05-31", freq=freq)
    truth = 1000 * (1 + 0.1 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25))
    y = pd.Series(truth * rng.normal(1, 0.04, len(dates)), dates)
    y["2020-03-10":"2020-05-19"] *= factor
    spring = dates >= "2021-03-10"
    ahead = AutoES().fit(y[:"2020-11"]).predict(dates[spring])
    assert np.mean(ahead / truth[spring]) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("depth", [0.02, 0.4])
@pytest.mark.parametrize(
    "widening", [4, short(1.6, reason="its errors still count in the calibration")]
)
def test_a_collapse_that_is_over_leaves_the_limits_alone(depth, widening, rng):
    truth = 5000 * np.resize(SHOP, 168)
    slump = np.interp(np.arange(168), [97, 99, 120, 130], [1, depth, depth, 1])
    y = truth * rng.normal(1, 0.04, (20, 168))
    calm, shaken = (
        forecasts(rows[:, :156], 12, coverage=0.95) for rows in (y, y * slump)
    )
    assert abs(shaken[0] / truth[156:] - 1).mean() < 0.06
    assert np.mean(shaken[2] - shaken[1]) < widening * np.mean(calm[2] - calm[1])


@pytest.mark.parametrize("level", [0, 300, 2500])
@pytest.mark.parametrize("in_update", [False, True])
def test_limits_hold_two_last_values_that_may_be_a_new_level(level, in_update, rng):
    y = dated(rng.poisson([1000] * 60 + [level] * 2 + [1000] * 2))
    model = (
        AutoES().fit(y[:60]).partial_fit(y[60:62])
        if in_update
        else AutoES().fit(y[:62])
    )
    lower, upper = model.predict_interval(3).T
    assert (lower <= min(level, 950)).all()
    assert (upper >= max(level, 1050)).all()


@pytest.mark.parametrize(
    "level", [0, *(short(v, reason="it passes for more noise") for v in (300, 2500))]
)
def test_limits_are_narrow_again_two_values_after_a_return(level, rng):
    y = dated(rng.poisson([1000] * 60 + [level] * 2 + [1000] * 2))
    assert np.diff(AutoES().fit(y[:62]).partial_fit(y[62:]).predict_interval(1)) < 200


@pytest.mark.parametrize(("freq", "n"), [("W", 26), ("D", 180)])
def test_a_part_of_the_year_never_seen_is_less_certain(freq, n, rng):
    y = rng.normal(100, 5, (30, 5 * n))

    def growth(rows):
        _, lower, upper = forecasts(rows, n, freq, coverage=0.9)
        return np.median((upper - lower)[:, -1] / (upper - lower)[:, 0])

    assert growth(y[:, :n]) > 1.3 * growth(y)


def test_a_slip_costs_a_steep_growing_season_little(rng):
    shapes = np.tile(rng.normal(0, 0.8, (100, 4)), 14)
    y = 100 * np.exp(shapes + 0.04 * np.arange(56) + rng.normal(0, 0.06, (100, 56)))
    dirty = y[:, :48].copy()
    dirty[np.arange(100), rng.integers(24, 48, 100)] *= 100
    clean, slipped = (
        abs(forecasts(x, 8, "QS") / y[:, 48:] - 1).mean() for x in (y[:, :48], dirty)
    )
    assert slipped < 1.05 * clean
