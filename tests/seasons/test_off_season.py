"""AutoES on items that sell in part of the year, judged against their true rates."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import poisson

from skexpsmooth import AutoES, ForecastFeatures, PanelForecaster
from skexpsmooth._distributions.distribution import Variance

WINTER, SUMMER = "2023-01-15", "2023-07-15"  # it sells from April to September


def rates(freq, until, floor=0.0):
    dates = pd.date_range("2020-01-01", pd.Timestamp(until), freq=freq)
    wave = -np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25)
    return pd.Series(200 * (floor + np.maximum(wave, 0)), dates)


def split(rate, origin, seed=0):
    """The sales up to the origin, and the rates after it."""
    past = rate[:origin]
    y = pd.Series(np.random.default_rng(seed).poisson(past), past.index)
    return y, rate.iloc[len(past) :]


def frame(like):
    return pd.DataFrame(index=like.index)


def error(model, future):
    """As a share of the peak."""
    return abs(model.predict(frame(future)) - future).mean() / future.max()


@pytest.mark.parametrize("freq", ["D", "B", "W", "2W", "6h"])
@pytest.mark.parametrize("origin", [WINTER, SUMMER, "2022-10-20"])
@pytest.mark.parametrize("floor", [0, 0.01])
def test_the_season_comes_back_and_ends_again(freq, origin, floor):
    y, future = split(rates(freq, "2023-12-31", floor), origin)
    assert error(AutoES().fit(y), future) < 0.04


@pytest.mark.parametrize("freq", ["D", "W"])
def test_updates_carry_the_peak_through_the_off_season(freq):
    y, future = split(rates(freq, "2023-12-31"), WINTER)
    model = AutoES().fit(y[:"2022-07-31"])
    later = y["2022-08-01":]
    for _, month in later.groupby(later.index.month, sort=False):
        model.partial_fit(month)
    assert error(model, future) < 0.04


def test_only_zeros_in_the_season_are_a_stock_out():
    y, _ = split(rates("D", WINTER), WINTER)
    y["2021-06-10":"2021-06-30"] = 0
    set_aside = y.index[AutoES().fit(y).outliers_ & (y == 0)]
    # The filters may take a zero at the edge of the season for an outlier.
    set_aside = set_aside[set_aside.month.isin([11, 12, 1, 2, 5, 6, 7, 8])]
    assert_array_equal(set_aside, pd.date_range("2021-06-10", "2021-06-30"))


def test_a_stock_out_in_two_years_of_five_is_no_off_season():
    dates = pd.date_range("2018", "2022-12-31")
    y = pd.Series(np.random.default_rng(0).poisson(50, len(dates)), dates)
    y["2019-05":"2019-06"] = y["2020-05":"2020-06"] = 0
    assert AutoES().fit(y).outliers_[y == 0].all()


def test_a_season_that_fails_to_begin_is_the_end_of_sales():
    y, future = split(rates("D", "2023-12-31"), SUMMER)
    y["2023":] = 0
    assert not AutoES().fit(y).predict(frame(future)).any()


@pytest.mark.parametrize("robust", [True, False])
def test_years_before_a_launch_do_not_flatten_the_season(robust):
    y, future = split(rates("W", "2023-12-31"), WINTER)
    y = y.reindex(pd.date_range("2017", WINTER, freq="W"), fill_value=0)
    assert error(AutoES(robust=robust).fit(y), future) < 0.04


def test_the_next_peak_is_the_last_one_and_not_the_mean_of_all():
    rate = rates("W", "2023-12-31")
    y, future = split(rate * 2.0 ** (np.minimum(rate.index.year, 2022) - 2020), WINTER)
    assert error(AutoES().fit(y), future) < 0.05


def test_the_off_season_does_not_unlearn_the_week():
    rate = rates("D", "2023-12-31")
    y, future = split(rate * np.where(rate.index.day_of_week == 5, 3, 1), WINTER)
    july = future["2023-07"]
    assert_allclose(AutoES().fit(y).predict(frame(july)), july, rtol=0.15)


@pytest.mark.parametrize(("freq", "season"), [("D", "auto"), ("W", "auto"), ("W", 52)])
def test_a_busy_off_season_does_not_multiply_the_peak(freq, season):
    rate = rates(freq, "2023-12-31", floor=0.02)
    rate["2022-11-15":] = np.maximum(rate["2022-11-15":], 60)
    y, future = split(rate, WINTER)
    # The level has risen fifteenfold.
    assert AutoES(season).fit(y).predict(frame(future)).max() < 3 * future.max()


def test_an_early_opening_after_stray_sales_is_no_change_of_level():
    dates = pd.date_range("2015-01-05", periods=230, freq="W")
    weeks = np.arange(230)
    y = pd.Series(np.random.default_rng(0).poisson(20, 230) * (weeks % 52 < 38), dates)
    y.iloc[[93, 145, 194, 196, 203, 205]] = 1
    y.iloc[207] = 18
    assert_allclose(AutoES(52).fit(y[:213]).forecast(17), 20, rtol=0.3)


def test_an_opening_or_a_closing_is_no_change_of_level():
    dates = pd.date_range("2015-01-05", periods=230, freq="W")
    years = np.arange(230) / 52.18
    for seed in range(150):
        rng = np.random.default_rng(seed)
        phase = years + rng.random() + rng.normal(0, 0.01, 5)[years.astype(int)]
        y = rng.poisson(np.where(phase % 1 < 0.65, 20, rng.choice([0.1, 0.6])))
        model = AutoES(52).fit(pd.Series(y, dates))
        assert model.forecast(26).max() < 2 * y.max()


def test_an_off_season_before_the_last_unsold_season_is_set_aside_too():
    y, _ = split(rates("W", WINTER), WINTER)
    y = y.reindex(pd.date_range("2018-09", WINTER, freq="W"), fill_value=0)
    y["2019-10-20"] = 1
    set_aside = pd.Series(AutoES().fit(y).outliers_, y.index)
    assert set_aside[:"2019-08"].all()
    assert not set_aside["2019-11":"2020-03"].any()


def test_a_shifted_variance_is_that_of_the_larger_forecast():
    variance, forecasts = Variance(2.0, 0.7, 0.04), np.array([0, 3, 50.0])
    assert_allclose(variance.shifted(8.0).at(forecasts), variance.at(forecasts + 8))


def test_limits_hold_in_the_off_season():
    covered = []
    for seed in range(10):
        y, future = split(rates("D", "2023-03-01", 0.1), WINTER, seed)
        lower, upper = AutoES().fit(y).predict_interval(frame(future)).T
        covered.append(poisson.cdf(upper, future) - poisson.cdf(lower - 1, future))
    assert np.mean(covered) > 0.95


def test_the_level_is_reported_without_the_added_constant():
    y, _ = split(rates("W", SUMMER), SUMMER)
    model = AutoES().fit(y)
    assert 0.5 * y.mean() < model.level_ < y.mean()


def test_a_panel_a_pickle_and_features_agree_with_single_fits():
    pairs = [split(rates("D", "2023-03-01", f), WINTER) for f in (0, 0.05, 3)]
    panel = PanelForecaster(AutoES()).fit(pd.concat([y for y, _ in pairs], axis=1))
    X = frame(pairs[0][1])
    singles = [AutoES().fit(y) for y, _ in pairs]
    expected = [model.predict(X) for model in singles]
    assert_allclose(panel.forecast(len(X))["forecast"], np.ravel(expected), atol=1e-7)
    copy = pickle.loads(pickle.dumps(singles[0]))
    assert_array_equal(copy.predict_interval(X), singles[0].predict_interval(X))
    y = pairs[0][0]
    features = ForecastFeatures(AutoES()).fit(frame(y), y).transform(X)
    assert_allclose(features[:, 0], expected[0], atol=1e-7)


@pytest.mark.parametrize("n", [31, 35, 40])
@pytest.mark.parametrize("first", [0, 4, 8])
def test_closed_months_cost_a_season_no_parameters(n, first):
    year = np.roll([0, 0, 0, 0, 0, 20, 300, 900, 1000, 400, 50, 0], first)
    rate = pd.Series(
        np.resize(year, n + 12), pd.date_range("2020", periods=n + 12, freq="MS")
    )
    y, future = split(rate, rate.index[n - 1])
    assert error(AutoES().fit(y), future) < 0.03


def test_a_history_may_begin_in_its_closed_months():
    year = [0] * 6 + [150] * 6
    rate = pd.Series(year * 3, pd.date_range("2020", periods=36, freq="MS"))
    y, future = split(rate, "2022-03")
    assert not AutoES().fit(y).predict(frame(future))[:3].any()


def test_a_surge_in_one_year_is_no_season(rng):
    days = pd.date_range("2018-01-01", "2021-12-31")
    usual = pd.Series(500 + 60 * np.sin(2 * np.pi * days.day_of_year / 365), days)
    surge = np.where((days >= "2021-05-01") & (days <= "2021-07-10"), 1.3, 1)
    echoes = []
    for _ in range(4):
        y = usual * rng.normal(1, 0.04, len(days))
        ratios = AutoES().fit(y * surge).forecast(243) / AutoES().fit(y).forecast(243)
        echoes.append(ratios["2022-05-01":"2022-07-10"].mean() - 1)
    assert abs(np.mean(echoes)) < 0.02


def test_limits_allow_for_a_season_that_is_a_fifth_larger():
    y, future = split(rates("D", "2023-12-31"), WINTER)
    july = future["2023-06-15":"2023-07-15"]
    model = AutoES().fit(y)
    assert (model.predict_interval(frame(july))[:, 1] > 1.2 * july).all()
    # That error is the same on all days, so it does not average out.
    assert model.forecast_total(len(future), [0.975])[0] > 1.5 * future.sum()
