"""Start states and season lengths."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import seasonal_series

from skexpsmooth import BrownES, HoltES, HoltWinters, SimpleES
from skexpsmooth._seasons.detection import detect_seasons
from skexpsmooth._series.batch import Batch
from skexpsmooth.datasets import load_airline, load_nile, load_uk_gas

Y = np.array([10.0, 14, 9, 15, 13, 18, 12, 20, 17])


@pytest.mark.parametrize(
    ("rule", "window", "level"),
    [
        ("first", None, 10),
        ("last", None, 17),
        ("last", 4, 15),
        ("mean", 4, 12),
        (3, 4, 3),
    ],
)
def test_level_rules(rule, window, level):
    model = SimpleES(initial_level=rule, init_window=window).fit(Y)
    assert model.fitted_values_[0] == level


@pytest.mark.parametrize(
    ("trend", "window", "first"),
    [
        ("add", None, 10 + 7 / 8),
        ("add", 4, 10 + 5 / 3),
        ("mul", 4, 10 * 1.5 ** (1 / 3)),
    ],
)
def test_slope_rule(trend, window, first):
    model = HoltES(
        trend=trend, initial_level="first", initial_trend="slope", init_window=window
    )
    assert model.fit(Y).fitted_values_[0] == pytest.approx(first)


def test_textbook_starts():
    assert BrownES(0.3, init="textbook").fit(Y).fitted_values_[0] == 10
    holt = HoltES(0.3, 0.1, init="textbook").fit(Y)
    assert_allclose(holt.fitted_values_[:2], [np.nan, 14])
    winters = HoltWinters(0.3, 0.1, 0.1, season_length=4, init="textbook").fit(Y)
    assert_allclose(winters.fitted_values_[3:5], [np.nan, 10 + (63 - 48) / 16])


def test_one_given_state_leaves_the_others_as_init_says():
    model = HoltWinters(
        0.3, 0.1, 0.1, season_length=4, init="textbook", initial_level=20
    )
    assert model.fit(Y).fitted_values_[4] == pytest.approx(20 + 15 / 16 + (10 - 12))


@pytest.mark.parametrize(
    ("trend", "seasonal", "y"),
    [
        ("add", "add", 5 + 2 * np.arange(30) + np.tile([3, -1, -2], 10)),
        (None, "mul", 5 * np.tile([1.5, 0.6, 0.9], 10)),
        ("mul", None, 5 * 1.1 ** np.arange(30)),
    ],
)
def test_the_heuristic_recovers_an_exact_pattern(trend, seasonal, y):
    model = HoltWinters(0.2, 0.2, 0.2, season_length=3, trend=trend, seasonal=seasonal)
    assert_allclose(model.set_params(init="heuristic").fit(y).fitted_values_, y)


def test_given_states_need_little_data():
    assert HoltES(0.5, 0.5, initial_trend=2).fit([7]).forecast(2).tolist() == [9, 11]
    model = HoltWinters(0, 0, 0, initial_seasonal=[1, -1, 0], init="heuristic")
    assert_allclose(model.fit([11, 10]).forecast(2), [12, 14])


def test_a_long_season_keeps_its_heuristic_indices():
    y = seasonal_series(150, 50)
    indices = [
        HoltWinters(gamma=0, season_length=50, init=init).fit(y).seasonal_
        for init in ("auto", "heuristic")
    ]
    assert_allclose(*indices)


@pytest.mark.parametrize(("load", "length"), [(load_airline, 12), (load_uk_gas, 4)])
def test_season_from_the_calendar_and_from_the_values(load, length):
    X, y = load()
    assert HoltWinters().fit(X, y).season_length_ == length
    assert HoltWinters().fit(y).season_length_ == length


def detect_season(y):
    return detect_seasons(Batch.of(y))[0]


@pytest.mark.usefixtures("both_kernels")
def test_a_batch_gets_the_seasons_of_its_series_alone(rng):
    periods = rng.choice([1, 3, 7, 12, 30], 40)
    series = [
        np.resize(3 * rng.permutation(m), n) + rng.normal(size=n)
        for m, n in zip(periods, rng.integers(1, 200, 40), strict=True)
    ]
    values = np.concatenate(series)
    values[rng.random(len(values)) < 0.03] = np.nan
    offsets = np.cumsum([0, *map(len, series)])
    batch = Batch(values, offsets, np.empty((len(values), 0)))
    found = detect_seasons(batch)
    assert found.tolist() == [detect_season(batch.series(i)) for i in range(40)]
    assert (found == periods)[batch.lengths > 40 + 3 * periods].all()


@pytest.mark.parametrize("period", [2, 3, 4, 5, 7, 12, 24, 52, 168])
def test_seasons_are_detected(period, rng):
    n = max(6 * period, 40)
    t = np.arange(n)
    for pattern in (
        10 * np.cos(2 * np.pi * t / period),
        rng.permutation(np.linspace(-9, 9, period))[t % period],
    ):
        assert detect_season(pattern) == period
        assert detect_season(pattern + 0.2 * t + rng.normal(size=n)) == period


@pytest.mark.parametrize("n", [8, 20, 60, 500])
def test_noise_and_trends_get_no_season(n, rng):
    t = np.arange(n, dtype=float)
    for y in (t, t**2, 1.02**t, np.log1p(t), 0 * t):
        assert detect_season(y) == 1
    for noise in rng.normal(size=(40, n)):
        assert detect_season(noise) == detect_season(noise + t) == 1
        assert detect_season(noise.cumsum()) == 1


def test_holt_winters_warns_and_fits_without_a_season():
    X, y = load_nile()
    with pytest.warns(UserWarning, match="No season was found"):
        model = HoltWinters().fit(X, y)
    assert (model.season_length_, model.gamma_, model.seasonal_) == (1, None, None)
    assert_allclose(model.forecast(3), HoltES().fit(X, y).forecast(3))
