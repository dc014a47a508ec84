"""Quantiles, paths, totals and deviations agree with each other, and with what happens."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from long_frames import KEYS, long_frame, wide_panel
from numpy.testing import assert_allclose, assert_array_equal
from reference import given_model, seasonal_series, simulate
from scipy import stats
from sklearn.compose import TransformedTargetRegressor
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer, StandardScaler

import skexpsmooth as es
from skexpsmooth import metrics
from skexpsmooth._distributions.distribution import Distribution, Family
from skexpsmooth._distributions.paths import _chance_of_all

RNG = np.random.default_rng(1)
Y = seasonal_series(80)
LUMPY = (RNG.random(80) < 0.4) * (1.0 + RNG.poisson(6, 80))
CASES = {
    "simple": (es.SimpleES(0.5), Y),
    "gap at the end": (es.HoltES(0.4, 0.2), np.r_[Y, np.nan, np.nan]),
    "multiplicative": (
        es.HoltWinters(0.3, 0.1, 0.3, season_length=4, seasonal="mul"),
        Y,
    ),
    "several": (
        es.HoltWinters(0.3, 0.1, 0.2, season_length=[2, 4], autocorrelation=0.5),
        Y,
    ),
    "average": (es.MovingAverage(), Y),
    "auto": (es.AutoES(4), Y),
    "floored": (es.AutoES(1), np.linspace(200, 20, 48) + RNG.normal(0, 4, 48)),
    "counts": (es.AutoES(1), LUMPY),
    "amounts": (es.AutoES(1), LUMPY * 0.37),
    "croston": (es.Croston(0.1, 0.1), LUMPY),
}
LEVELS = [0.05, 0.25, 0.5, 0.9]


@pytest.mark.parametrize("name", CASES)
def test_all_answers_agree(name):
    model = CASES[name][0].fit(CASES[name][1])
    quantiles, paths = (
        model.predict_quantiles(8, LEVELS),
        model.simulate(8, 20_000, random_state=0),
    )
    mean, std = model.predict(8, return_std=True)
    assert_array_equal(mean, model.forecast(8))
    assert_allclose(
        model.predict_quantiles(8, [0.1, 0.9]), model.predict_interval(8, 0.8)
    )
    assert (np.diff(quantiles) >= 0).all()
    assert_allclose(paths.std(axis=1), std, rtol=0.06)
    assert (
        (paths[..., None] < quantiles[:, None]).mean(axis=1) < np.add(LEVELS, 0.015)
    ).all()
    assert (
        (paths[..., None] <= quantiles[:, None]).mean(axis=1) > np.add(LEVELS, -0.015)
    ).all()
    totals = model.forecast_total(8, LEVELS)
    assert_allclose(
        totals,
        np.quantile(paths.sum(axis=0), LEVELS),
        atol=0.1 * paths.sum(axis=0).std() + 0.5,
    )
    assert_array_equal(totals, model.forecast_total(8, LEVELS))
    assert_array_equal(model.forecast_total(1, LEVELS), quantiles[0])
    assert_array_equal(
        model.simulate(3, 5, random_state=7), model.simulate(3, 5, random_state=7)
    )


@pytest.mark.parametrize("form", [("add", True, "add"), ("add", False, "mul")], ids=str)
def test_totals_cover_on_data_from_the_model(form, rng):
    model = given_model(*form)
    paths = simulate(model, 89, rng, 500)
    inside = [
        path[80:].sum() <= model.fit(path[:80]).forecast_total(9, [0.8])[0]
        for path in paths
    ]
    assert np.mean(inside) == pytest.approx(0.8, abs=0.05)


def test_the_total_of_a_random_walk():
    model = es.SimpleES(1.0).fit(Y)
    deviation = np.sqrt(model.sigma2_ * (1 + 4 + 9))
    assert_allclose(
        model.forecast_total(3, [0.9]), stats.t.ppf(0.9, 78, 3 * Y[-1], deviation)
    )


def test_multiplicative_intervals_reach_far():
    model = es.HoltWinters(
        0.3, 0.1, 0.2, season_length=4, seasonal="mul", damped=True
    ).fit(Y)
    far = model.predict_interval(200_000)
    assert_allclose(far[:30], model.predict_interval(30))
    assert (np.diff(np.diff(far)[3::4, 0]) > 0).all()


@pytest.mark.parametrize("convert", [lambda frame: frame, pl.from_pandas])
def test_panels(convert):
    panel = es.PanelForecaster(es.HoltWinters()).fit(convert(long_frame()))
    alone, table = panel.estimators_["s1"], panel.forecast(3, quantiles=[0.1, 0.975])
    assert_array_equal(
        table[["q_10", "q_97.5"]][3:6], alone.predict_quantiles(3, [0.1, 0.975])
    )
    assert_array_equal(panel.predict_quantiles(table[KEYS], [0.1])[:, 0], table["q_10"])
    assert_array_equal(
        panel.predict(table[KEYS], return_std=True)[1][3:6], alone.predict(3, True)[1]
    )
    totals = panel.forecast_total(3, [0.5, 0.9])
    assert list(totals.columns) == ["unique_id", "q_50", "q_90"]
    assert_allclose(
        totals[["q_50", "q_90"]][1:2], [alone.forecast_total(3, [0.5, 0.9])]
    )
    paths = panel.simulate(3, 2000, random_state=0)
    assert_array_equal(paths["ds"], table["ds"])
    drawn = np.asarray(paths[list(paths.columns)[2:]])
    assert_allclose(drawn.mean(axis=1), table["forecast"], rtol=0.01)
    assert abs(np.corrcoef(drawn[0], drawn[3])[0, 1]) < 0.1


def test_a_panel_names_a_series_too_short_for_totals():
    frame = pd.concat([long_frame(), long_frame()[:2].assign(unique_id="new")])
    panel = es.PanelForecaster(es.SimpleES(), on_error="warn").fit(frame)
    with pytest.warns(UserWarning, match="'new'"):
        assert (
            panel.forecast_total(2, [0.9])["q_90"].isna().tolist()
            == [True] + [False] * 6
        )


T = np.arange(90.0)[:, None]


def test_through_a_nest_of_meta_estimators():
    target = TransformedTargetRegressor(
        es.HoltWinters(season_length=4), func=np.log, inverse_func=np.exp
    )
    search = GridSearchCV(
        make_pipeline(StandardScaler(), target), {}, cv=es.RollingOriginSplit(2)
    ).fit(T[:80], Y)
    plain = es.HoltWinters(season_length=4).fit(np.log(Y))
    assert_allclose(
        es.predict_interval(search, T[84:], 0.8),
        np.exp(plain.predict_interval(10, 0.8))[4:],
    )
    assert_allclose(
        es.predict_quantiles(search, T[80:], LEVELS),
        np.exp(plain.predict_quantiles(10, LEVELS)),
    )
    piped = make_pipeline(StandardScaler(), es.SimpleES()).fit(T[:80], Y)
    assert_allclose(
        piped.predict(T[80:], return_std=True), es.SimpleES().fit(Y).predict(10, True)
    )


@pytest.mark.parametrize(
    "options",
    [
        {"func": np.negative, "inverse_func": np.negative},
        {"func": np.sqrt, "inverse_func": np.square},
        {"func": np.reciprocal, "inverse_func": np.reciprocal},
        {"transformer": PowerTransformer("box-cox")},
    ],
    ids=["negative", "root", "reciprocal", "Box-Cox"],
)
def test_quantiles_never_cross_whatever_the_transform(options, rng):
    model = TransformedTargetRegressor(es.SimpleES(0.9), **options).fit(
        T[:40], rng.gamma(2, size=40) + 0.05
    )
    quantiles = es.predict_quantiles(model, T[40:], [0.001, 0.1, 0.5, 0.9, 0.999])
    assert (quantiles[:, 1:] >= quantiles[:, :-1]).all()
    assert_allclose(quantiles[:, 2], model.predict(T[40:]))


def test_scaled_errors_and_their_scorers():
    model, y, train = es.HoltES().fit(T[:70], Y[:70]), Y[70:], Y[:70]
    naive = train[4:] - train[:-4]
    lower, upper = model.predict_interval(10, 0.2).T
    pinballs = mean_pinball_loss(y, lower, alpha=0.4) + mean_pinball_loss(
        y, upper, alpha=0.6
    )
    cases = [
        (
            metrics.rmsse,
            model.predict(10),
            {},
            np.sqrt(np.mean((y - model.predict(10)) ** 2) / np.mean(naive**2)),
        ),
        (
            metrics.msis,
            np.c_[lower, upper],
            {"coverage": 0.2},
            pinballs / 0.4 / abs(naive).mean(),
        ),
        (
            metrics.scaled_pinball_loss,
            upper,
            {"quantile": 0.6},
            mean_pinball_loss(y, upper, alpha=0.6) / abs(naive).mean(),
        ),
    ]
    for metric, predicted, options, expected in cases:
        assert metric(y, predicted, train, 4, **options) == pytest.approx(expected)
        scorer = metrics.make_forecast_scorer(metric, season_length=4, **options)
        assert scorer(model, T[70:80], y) == pytest.approx(-expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.predict_quantiles(2, [0.5, 90]), "between 0 and 1"),
        (lambda m: m.forecast_total(2, []), "between 0 and 1"),
        (lambda m: m.simulate(2, 0), "n_paths must be"),
        (lambda m: m.simulate(10**6, 10**4), "over the limit"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(ValueError, match=message):
        call(es.SimpleES().fit(Y))


@pytest.mark.parametrize("n_more", [0, 300])  # many levels are read off a table
def test_count_quantiles_are_scipys(n_more, rng):
    levels = np.r_[0.001, 0.3, 0.5, 0.9, 0.9999, rng.random(n_more)]
    laws = [
        stats.nbinom(0.05, 0.1),
        stats.nbinom(30, 0.4),
        stats.binom(12, 0.7),
        stats.nbinom(5, 1e-3),
    ]
    mean, scale = np.array([(law.mean(), law.std()) for law in laws]).T
    counts = Distribution(
        mean, scale, np.full(4, 9.0), np.zeros(4), np.full(4, Family.COUNT), np.zeros(4)
    )
    assert_array_equal(counts.quantiles(levels), [law.ppf(levels) for law in laws])
    assert np.isfinite(
        es.AutoES().fit(LUMPY * 1e100).predict_quantiles(2, levels)
    ).all()


def test_a_count_with_next_to_no_mean_is_zero():
    tiny = Distribution(
        *np.array([[1e-13], [1e-14], [9], [0]]), np.array([Family.COUNT]), np.ones(1)
    )
    assert_array_equal(tiny.quantiles(np.array([0.025, 0.975])), 0)


@pytest.mark.parametrize("y", [np.arange(1.0, 80, 2), np.tile([3.0, 5, 9, 4], 10)])
def test_a_count_without_errors_has_no_spread(y):
    model = es.AutoES().fit(y)
    expected = np.rint(model.forecast(8))
    assert_array_equal(model.predict_interval(8), np.c_[expected, expected])
    assert_array_equal(model.forecast_total(8, [0.05, 0.95]), expected.sum())


@pytest.mark.parametrize("mean", [0.3, 1.5, 7.2, 81.5])
@pytest.mark.parametrize("dispersion", [1e-6, 0.3, 0.8])
def test_a_steady_count_has_its_mean_and_deviation(mean, dispersion):
    moments = np.array([[mean], [np.sqrt(dispersion * mean)], [9], [0]])
    counts = Distribution(*moments, np.array([Family.COUNT]), np.zeros(1))
    levels = np.arange(0.5, 2000) / 2000
    values = counts.quantiles(levels)
    assert values.mean() == pytest.approx(mean, rel=0.002)
    assert values.std() == pytest.approx(counts.std()[0], rel=0.01)
    assert values.var() <= dispersion * mean + 0.251


@pytest.mark.parametrize("seed", range(5))
def test_upper_limits_have_no_hole_where_a_falling_count_reaches_zero(seed):
    y = np.random.default_rng(seed).poisson(np.linspace(60, 5, 36))
    model = es.AutoES(1).fit(y)
    upper = model.predict_interval(16)[:, 1]
    assert (upper >= model.forecast(16)).all()
    # The same values with a fraction added get Student's t at every step.
    plain = es.AutoES(1).fit(y + 1e-3).predict_interval(16)[:, 1]
    assert_allclose(upper, np.rint(plain), rtol=0.35)


@pytest.mark.parametrize(
    "y",
    [
        np.random.default_rng(0).poisson(np.linspace(60, 5, 36)),
        np.rint(200 * 0.8 ** np.arange(12)),
        [40, 90, 3, 70, 20, 30, 2, 8, 1],
        np.rint(np.arange(40) * 1.5),
        np.random.default_rng(0).random(60) < 0.1,
    ],
)
def test_totals_of_odd_counts_agree_with_paths(y):
    model = es.AutoES(1).fit(np.array(y, dtype=float))
    levels = np.array([0.5, 0.8, 0.95])
    totals = model.forecast_total(6, levels)[:, None]
    sums = model.simulate(6, 20_000, random_state=1).sum(axis=0)
    assert ((sums < totals).mean(axis=1) <= levels + 0.03).all()
    assert ((sums <= totals).mean(axis=1) >= levels - 0.03).all()


def orders(rng, chance, size, n):
    return (rng.random(n) < chance) * rng.gamma(3, size / 3, n)


@pytest.mark.parametrize("model", [es.AutoES(1), es.Croston()], ids=str)
@pytest.mark.parametrize(
    ("chance", "size", "digits"),
    [(0.3, 2, 9), (0.7, 2, 9), (0.6, 500, 0), (0.3, 1e8, 0)],
)
def test_limits_cover_the_zeros_between_large_orders(model, chance, size, digits, rng):
    catalogue = orders(rng, chance, size, (20, 600)).round(digits)
    lower, upper = np.vstack(
        [model.fit(y[:300]).predict_interval(1) for y in catalogue]
    ).T
    assert_array_equal(lower, 0)
    assert np.mean(upper >= catalogue[:, 300:].T) == pytest.approx(0.975, abs=0.02)


@pytest.mark.parametrize("family", [Family.COUNT, Family.GAMMA])
@pytest.mark.parametrize("most_zeros", [0.1, 1])
def test_added_zeros_keep_the_moments(family, most_zeros):
    moments = np.array([[400.0], [500], [9], [0]])
    lumpy = Distribution(*moments, np.array([family]), np.array([most_zeros]))
    values = lumpy.quantiles(np.arange(0.5, 20_000) / 20_000)
    assert_allclose([values.mean(), values.std()], [400, 500], rtol=2e-3)
    compound_poisson = np.exp(-2 * (400 / 500) ** 2)
    assert np.mean(values == 0) == pytest.approx(
        min(most_zeros, compound_poisson), abs=0.02
    )


def test_zeros_come_with_the_history(rng):
    first, later = orders(rng, 1, 2, 40) ** 3, orders(rng, 0.3, 2, 40)
    model = es.Croston(0.1, 0.1).fit(first)
    assert model.predict_interval(1)[0, 0] > 0
    levels = [0.025, 0.4, 0.9]
    updated = model.partial_fit(later).predict_quantiles(1, levels)
    assert updated[0, 0] == 0
    assert_array_equal(
        updated, pickle.loads(pickle.dumps(model)).predict_quantiles(1, levels)
    )


@pytest.mark.parametrize("size", [1, 10, 2.5])
def test_paths_of_rare_calls_average_their_forecast(size, rng):
    hours = pd.date_range("2024", periods=24 * 21, freq="h")
    for y in size * rng.poisson(0.12 * (hours.hour > 6), (6, len(hours))):
        model = es.AutoES().fit(pd.Series(y, hours))
        paths = model.simulate(168, 1000, random_state=0)
        assert paths.mean() == pytest.approx(model.forecast(168).mean(), rel=0.15)


def test_simulated_totals_do_not_depend_on_neighbours(rng):
    """Near zero a total is simulated, from draws that a panel's series share."""
    y = np.linspace(200, 20, 48) + rng.normal(0, 8, (12, 48))
    y[::3, -2:] = np.nan  # these reach further from their last value
    panel = wide_panel(es.AutoES(1), y)
    alone = [es.AutoES(1).fit(row).forecast_total(12, [0.1, 0.9]) for row in y]
    assert_allclose(panel.forecast_total(12, [0.1, 0.9]).iloc[:, 1:], alone, rtol=1e-7)


@pytest.mark.parametrize("h", [12, 400])
def test_paths_of_a_random_walk_have_its_correlations(h, rng):
    paths = es.SimpleES(1).fit(rng.normal(size=500).cumsum()).simulate(h, 4000, None, 0)
    steps = np.array([1, h // 4, h])
    expected = np.sqrt(np.minimum.outer(steps, steps) / np.maximum.outer(steps, steps))
    assert_allclose(np.corrcoef(paths[steps - 1]), expected, atol=0.04)


def test_the_chance_that_tied_steps_are_all_zero():
    chances, ties = np.array([[0.9, 0.6, 0.8]] * 3), np.array([0, 0.3, 0.7])
    expected = [
        stats.multivariate_normal.cdf(
            stats.norm.ppf(row), cov=tie + (1 - tie) * np.eye(3)
        )
        for row, tie in zip(chances, ties, strict=True)
    ]
    assert_allclose(_chance_of_all(chances, ties), expected, atol=2e-3)


@pytest.mark.parametrize("start", [0, 6], ids=["low season", "high season"])
def test_a_seasonal_total_agrees_with_paths_whichever_step_is_first(start, rng):
    t = np.arange(start, start + 72)
    y = rng.poisson(np.exp(t / 40 - 1.5 - 1.5 * np.cos(2 * np.pi * t / 12)), (12, 72))
    panel = wide_panel(es.AutoES(), y)
    totals = panel.forecast_total(24, [0.95])[["q_95"]].to_numpy()
    paths = panel.simulate(24, 4000, random_state=0).iloc[:, 2:].to_numpy()
    sums = paths.reshape(12, 24, -1).sum(axis=1)
    assert (sums <= totals).mean(axis=1).min() > 0.935
    assert (sums < totals).mean(axis=1).max() < 0.965
