import numpy as np
import pandas as pd
import pytest
from long_frames import wide_panel
from numpy.testing import assert_allclose, assert_array_equal
from reference import given_model, simulate
from shortfalls import short

from skexpsmooth import AutoES


def seasonal_growth(rng, n=60, noise=0.03):
    t = np.arange(n)
    swing = 1 + 0.3 * np.sin(np.pi * t / 2 + 1)
    return (100 + 2 * t) * swing * (1 + noise * rng.normal(size=n))


def reasons(model):
    return dict(zip(*map(model.candidates_.get, ("model", "reason")), strict=True))


def test_a_member_shows_the_alpha_that_it_amounts_to(rng):
    y = rng.normal(size=500).cumsum() + rng.normal(0, 4, 500)
    table = pd.DataFrame(AutoES(1).fit(y).candidates_).set_index("model")
    ratio = 0.2**2 / 0.8  # of the level's variance to that of the noise
    steady_gain = (np.sqrt(ratio**2 + 4 * ratio) - ratio) / 2
    alpha = table["alpha"]["no trend, no season, absolute errors (slow level)"]
    assert alpha == pytest.approx(steady_gain)


def test_candidates_are_ranked_by_weight(airline):
    model = AutoES().fit(*airline)
    table = pd.DataFrame(model.candidates_)
    assert table["model"].is_unique
    assert table["weight"].is_monotonic_decreasing
    assert table["weight"].sum() == pytest.approx(1)
    assert "multiplicative season" in table["model"][0]
    assert (model.alpha_, model.gamma_) == (table["alpha"][0], table["gamma"][0])
    assert model.aicc_ == table["aicc"][0]
    assert table["model"][0] in " ".join(model.summary().split())


def test_without_combining_it_is_the_best_candidate(rng):
    y = seasonal_growth(rng)
    model = AutoES(4, combine=False).fit(y)
    assert model.candidates_["weight"][0] == model.candidates_["weight"].sum() == 1
    assert model.candidates_["model"][0] == AutoES(4).fit(y).candidates_["model"][0]
    assert "multiplicative season" in model.candidates_["model"][0]
    next_step = (model.level_ + model.phi_ * model.trend_) * model.seasonal_[0]
    assert model.forecast(1)[0] == pytest.approx(next_step)


def test_combined_states_add_up_to_about_the_forecast(airline):
    model = AutoES().fit(*airline)
    sheet = model.components()
    assert (sheet["level"][-1], sheet["trend"][-1]) == pytest.approx(
        (model.level_, model.trend_)
    )
    next_step = model.level_ + model.trend_ + model.seasonal_[0]
    assert next_step == pytest.approx(model.forecast(1)[0], rel=1e-3)


def test_reasons_for_leaving_candidates_out(rng):
    for name, reason in reasons(AutoES(4).fit(rng.normal(size=40))).items():
        assert ("not positive" in reason) == ("relative" in name)
    table = pd.DataFrame(AutoES(4).fit(seasonal_growth(rng)).candidates_)
    assert_array_equal(table["reason"] == "", table["weight"] > 0)


@pytest.mark.parametrize("combine", [True, False])
@pytest.mark.parametrize(
    "y",
    [[5], [5, 7], [0], [0] * 30, [-3] * 30, [1, 3, 2], [5, 3] + [0] * 20, [np.nan, 4]],
)
def test_tiny_and_flat_series_get_a_forecast_within_their_range(y, combine):
    forecast = AutoES(4, combine=combine).fit(y).forecast(6)
    assert (forecast >= np.nanmin(y) - 1e-9).all()
    assert (forecast <= np.nanmax(y) + 1e-9).all()


def test_counts_that_touch_zero_stay_at_or_above_it():
    model = AutoES(1).fit(np.arange(20, -1, -2))
    assert_array_equal(model.forecast(5), 0)
    assert model.predict_interval(5).min() == 0
    crossing = AutoES(1).fit(np.arange(21, -2, -2))
    assert_allclose(crossing.forecast(2), [-3, -5], atol=1e-6)


@pytest.mark.parametrize("noise", [0, 1, 4])
@pytest.mark.parametrize("n", [8, 15, 40])
def test_limits_hold_the_forecast_of_counts_that_fade_out(n, noise, rng):
    y = np.rint(np.linspace(120, 0, n) + noise * rng.normal(size=n)).clip(0)
    model = AutoES(1).fit(y)
    lower, upper = model.predict_interval(12).T
    assert (lower <= np.rint(model.forecast(12))).all()
    assert (np.rint(model.forecast(12)) <= upper).all()


def test_extreme_values_give_a_finite_forecast():
    assert np.isfinite(AutoES(3).fit([1e-300, 1e300, 1] * 5).forecast(3)).all()


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_scaling_y_scales_the_forecast(factor, rng):
    y = seasonal_growth(rng)
    plain, scaled = AutoES(4).fit(y), AutoES(4).fit(y * factor)
    assert_allclose(scaled.forecast(8) / factor, plain.forecast(8), rtol=1e-8)
    assert_allclose(
        scaled.predict_interval(8) / factor, plain.predict_interval(8), rtol=1e-8
    )


def test_both_kernels_agree(rng, use_kernel):
    y = seasonal_growth(rng, n=32)
    compiled = AutoES(4).fit(y).forecast(8)
    use_kernel("numpy")
    assert_allclose(AutoES(4).fit(y).forecast(8), compiled, rtol=1e-5)


def test_missing_values_keep_the_phase(rng):
    y = seasonal_growth(rng, 88, noise=0.01)
    train = y[:80].copy()
    train[[0, 1, 17, 30, 31, 32, 78, 79]] = np.nan
    assert_allclose(AutoES(4).fit(train).forecast(8), y[80:], rtol=0.04)


def test_weights_stay_until_the_history_has_grown_by_a_sixteenth(rng):
    y = seasonal_growth(rng, 136, noise=0.1)
    model = AutoES(4).fit(y[:128])
    before = model.candidates_["weight"]
    assert_array_equal(model.partial_fit(y[128:135]).candidates_["weight"], before)
    assert_array_equal(
        model.partial_fit(y[135:]).forecast(5), AutoES(4).fit(y).forecast(5)
    )


@pytest.mark.parametrize("combine", [True, False])
def test_a_later_zero_breaks_no_relative_member(combine, airline):
    guarded = AutoES(12, combine=combine).fit(airline[1]).partial_fit([0.0, 400.0])
    assert guarded.outliers_[-2:].tolist() == [True, False]
    model = AutoES(12, combine=combine, robust=False).fit(airline[1])
    table = pd.DataFrame(model.partial_fit([0.0, 400.0]).candidates_)
    assert table["weight"].sum() == pytest.approx(1)
    assert np.isfinite(model.predict_interval(12)).all()
    assert np.isfinite(model.fitted_values_).all()


def test_regressors_are_recovered(rng):
    X = np.c_[rng.random(120) < 0.2, rng.normal(size=120)]
    y = seasonal_growth(rng, 120, noise=0.005) + X @ [30, -8]
    model = AutoES(4, regressors="all").fit(X[:112], y[:112])
    assert_allclose(model.coef_, [30, -8], rtol=0.03)
    assert_allclose(model.forecast(8, X[112:]), y[112:], rtol=0.03)


def test_more_regressors_than_values(rng):
    X = rng.normal(size=(4, 5))
    model = AutoES(regressors="all").fit(X[:3], [1.0, 2.0, 4.0])
    with pytest.warns(UserWarning, match="only went from"):
        assert np.isfinite(model.predict(X[3:])).all()


@pytest.mark.parametrize(
    "form",
    [
        (None, False, None),
        ("add", True, "add"),
        short(("add", True, "mul"), reason="they cover 95%"),
    ],
    ids=str,
)
@pytest.mark.parametrize("combine", [True, False])
def test_intervals_cover(form, combine, rng):
    paths = simulate(given_model(*form), 84, rng, 600, relative="mul" in form)
    table = wide_panel(AutoES(4, combine=combine), paths[:, :80]).forecast(
        4, coverage=0.9
    )
    lower, upper = (table[end].to_numpy().reshape(-1, 4) for end in ("lower", "upper"))
    inside = (lower <= paths[:, 80:]) & (paths[:, 80:] <= upper)
    assert_allclose(inside.mean(axis=0)[[0, 3]], 0.9, atol=0.045)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"season_length": 0}, "season_length"), ({"combine": "yes"}, "combine")],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        AutoES(**options).fit([1, 2, 3])
