"""The grid and the solver."""

import pickle
from dataclasses import replace
from functools import partial
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import FORMS, fitted_and_forecast, given_model, seasonal_series
from scipy import optimize
from sklearn.base import clone

from skexpsmooth import BrownES, HoltES, HoltWinters, SimpleES
from skexpsmooth._models import classical
from skexpsmooth._tuning import solver
from skexpsmooth._tuning.problem import Problem

Y = seasonal_series(40)
LOSSES = {
    "mse": lambda e, y: np.mean(e**2),
    "sse": lambda e, y: np.sum(e**2),
    "rmse": lambda e, y: np.sqrt(np.mean(e**2)),
    "mae": lambda e, y: np.mean(abs(e)),
    "mad": lambda e, y: np.mean(abs(e)),
    "mape": lambda e, y: 100 * np.mean(abs(e / y)),
}
MODELS = [
    SimpleES(),
    BrownES(),
    HoltES(damped=True),
    HoltWinters(season_length=4),
    HoltWinters(season_length=4, seasonal="mul", trend="mul"),
]


@pytest.mark.usefixtures("both_kernels")
@pytest.mark.parametrize("loss", LOSSES)
def test_grid_table_is_a_plain_loop(loss):
    grid = {"alpha": [0.7, 0.2], "gamma": [0.1, 0.5, 0.9]}
    model = given_model("add", False, "mul", alpha=None, gamma=None)
    table = (
        model.set_params(optimizer="grid", grid=grid, loss=loss).fit(Y).grid_results_
    )
    assert list(table) == ["alpha", "gamma", "loss"]
    points = list(product(*grid.values()))
    assert_array_equal(np.c_[table["alpha"], table["gamma"]], points)
    for (alpha, gamma), value in zip(points, table["loss"], strict=True):
        point = given_model("add", False, "mul", alpha=alpha, gamma=gamma)
        errors = Y - fitted_and_forecast(point, Y, 0)[0]
        assert value == pytest.approx(LOSSES[loss](errors, Y), rel=1e-11)
    assert (model.alpha_, model.gamma_) == points[table["loss"].argmin()]
    assert model.loss_ == pytest.approx(table["loss"].min(), rel=1e-11)


def test_grid_axes():
    def axes(**params):
        table = HoltES(optimizer="grid", **params).fit(Y).grid_results_
        return {
            name: np.unique(table[name]).tolist() for name in table if name != "loss"
        }

    assert axes(beta=0.1) == {"alpha": (np.arange(1, 100) / 100).tolist()}
    assert axes(grid=0.25, bounds={"beta": (0, 0.5)}) == {
        "alpha": [0.25, 0.5, 0.75],
        "beta": [0.25, 0.5],
    }
    assert axes(alpha=0.5, beta=0.1, damped=True) == {
        "phi": [0.8, 0.85, 0.9, 0.95, 0.98]
    }
    assert axes(alpha=0.5, beta=0.1) == {}


def test_a_large_grid_keeps_its_order_and_little_more_than_its_losses(peak_bytes):
    model = HoltWinters(season_length=4, optimizer="grid")
    peak = peak_bytes(lambda: model.fit(Y[:12]))
    assert peak < 8 * 99**3 + 5e6
    table, row = model.grid_results_, 654_321
    point = {name: table[name][row] for name in ("alpha", "beta", "gamma")}
    assert clone(model).set_params(**point).fit(Y[:12]).loss_ == pytest.approx(
        table["loss"][row]
    )
    assert model.loss_ == pytest.approx(table["loss"].min())


def test_ties_go_to_the_first_point():
    grid = {"alpha": [0.0], "beta": [0.7, 0.1, 0.4]}
    assert HoltES(optimizer="grid", grid=grid).fit(Y).beta_ == 0.7
    assert SimpleES(optimizer="grid").fit([0.1] * 9).alpha_ == 0.01


@pytest.mark.parametrize("loss", ["mse", "mae", "mape"])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_scipy_is_as_good_as_the_grid(model, loss):
    model = clone(model).set_params(loss=loss, init="heuristic")
    for seed in range(4):
        y = seasonal_series(36, seed=seed)
        solved = model.set_params(optimizer="scipy", grid=None).fit(y).loss_
        assert (
            solved <= 1.001 * model.set_params(optimizer="grid", grid=0.02).fit(y).loss_
        )


@pytest.mark.parametrize("loss", ["mse", "mae"])
@pytest.mark.parametrize("form", FORMS, ids=str)
def test_estimated_states_are_no_worse_than_their_start(form, loss):
    model = HoltWinters(
        trend=form[0], damped=form[1], seasonal=form[2], season_length=4
    )
    estimated = model.set_params(loss=loss).fit(Y).loss_
    assert estimated < model.set_params(init="heuristic").fit(Y).loss_


def test_with_no_smoothing_the_estimated_states_are_least_squares():
    t = np.arange(len(Y))
    design = np.c_[t, np.eye(4)[t % 4]]
    model = HoltWinters(0, 0, 0, season_length=4).fit(Y)
    assert_allclose(
        model.fitted_values_,
        design @ np.linalg.lstsq(design, Y, rcond=None)[0],
        rtol=1e-6,
    )
    assert model.seasonal_.sum() == pytest.approx(0, abs=1e-9)


def scipy_returning(factor, share, objective, start, **options):
    report = {"success": True, "status": 0, "message": "", "nit": 0, "nfev": 0}
    return optimize.OptimizeResult(x=start * factor, fun=share, **report)


@pytest.mark.parametrize("loss", ["mse", "mae"])
def test_scipy_has_the_last_word(loss, monkeypatch):
    best = HoltES(loss=loss, init="textbook").fit(Y).loss_
    search_settings = classical.search_settings
    monkeypatch.setattr(
        classical,
        "search_settings",
        lambda *options: replace(search_settings(*options), max_steps=0),
    )
    assert HoltES(loss=loss, init="textbook").fit(Y).loss_ == pytest.approx(
        best, rel=1e-4
    )

    monkeypatch.setattr(optimize, "minimize", partial(scipy_returning, 0, 2.0))
    assert 1.0001 * best < HoltES(loss=loss, init="textbook").fit(Y).loss_ < 1.1 * best


def test_scipy_gets_the_true_loss_even_at_the_optimum(monkeypatch):
    seen = []

    def record(objective, start, bounds, **options):
        seen.append((objective(np.array([0.9]))[0], [(*bounds.lb, *bounds.ub)]))
        return scipy_returning(1, 1.0, objective, start)

    monkeypatch.setattr(optimize, "minimize", record)
    best, other = (HoltES(a, 0.1, init="textbook").fit(Y).loss_ for a in (None, 0.9))
    assert seen == [(pytest.approx(other / best), [(0, 1)])]


@pytest.mark.parametrize("start", [0.0, 0.5, 1.0])
@pytest.mark.parametrize("bounds", [(0, 1), (0.05, 0.1), (0.8, 0.9), (0.2, 0.9)])
@pytest.mark.parametrize("init", ["estimated", "textbook"])
def test_scipy_alone_finds_a_simple_optimum_within_bounds(
    init, bounds, start, monkeypatch
):
    rng = np.random.default_rng(3)
    y = np.cumsum(rng.normal(size=200)) + rng.normal(0, 2, 200)
    y[[5, 70, 71]] = np.nan
    alphas = np.linspace(*bounds, 101)
    losses = [SimpleES(alpha, init=init).fit(y).loss_ for alpha in alphas]

    def no_search(problem, settings):
        params = problem.start.copy()
        params[0, 0] = alpha = np.interp(start, (0, 1), bounds)
        return params, problem.losses(0, params[0], np.array([0]), np.array([[alpha]]))

    monkeypatch.setattr(Problem, "search", no_search)
    model = SimpleES(init=init, bounds={"alpha": bounds}).fit(y)
    assert bounds[0] <= model.alpha_ <= bounds[1]
    assert model.alpha_ == pytest.approx(alphas[np.argmin(losses)], abs=0.01)
    assert model.loss_ <= min(losses) * (1 + 1e-5)

    monkeypatch.setattr(optimize, "minimize", partial(scipy_returning, 1, 1.0))
    assert clone(model).fit(y).alpha_ == np.interp(start, (0, 1), bounds)


def test_a_long_simple_fit_holds_only_a_few_copies_of_the_series(rng, peak_bytes):
    y = rng.normal(size=200_000).cumsum()
    SimpleES().fit(y[:10])  # so that no import is counted
    peak = peak_bytes(lambda: SimpleES().fit(y))
    assert peak < 3 * y.nbytes


@pytest.mark.parametrize("optimizer", ["scipy", "grid"])
def test_bounds_and_fixed_constants(optimizer):
    bounds = {"alpha": (0.9, 0.95), "phi": (0.5, 0.6)}
    model = HoltWinters(beta=0.123, season_length=4, damped=True, bounds=bounds)
    model.set_params(optimizer=optimizer).fit(Y)
    assert model.beta_ == 0.123
    assert 0.9 <= model.alpha_ <= 0.95
    assert 0.5 <= model.phi_ <= 0.6


@pytest.mark.parametrize(
    "options",
    [{}, {"loss": "mae"}, {"loss": "mape"}, {"optimizer": "grid", "grid": 0.1}],
    ids=str,
)
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_scaling_changes_nothing_else(model, options):
    model = clone(model).set_params(**options).fit(Y)
    for factor in (1e-6, 1e9, 1e-200, 1e200):
        scaled = clone(model).fit(Y * factor)
        for name in ("alpha_", "beta_", "gamma_", "phi_"):
            assert getattr(scaled, name) == pytest.approx(
                getattr(model, name), abs=1e-9
            )
        assert_allclose(scaled.forecast(8) / factor, model.forecast(8), rtol=1e-9)
        assert_allclose(
            scaled.predict_interval(8) / factor, model.predict_interval(8), rtol=1e-8
        )


def test_a_large_offset_does_not_hide_the_optimum(rng):
    y = np.cumsum(rng.normal(size=80)) + rng.normal(size=80)
    assert SimpleES().fit(y + 1e9).sse_ == pytest.approx(
        SimpleES().fit(y).sse_, rel=1e-4
    )


def test_diverging_candidates_lose(rng):
    y = rng.lognormal(0, 2, 60)
    model = HoltWinters(
        season_length=4, trend="mul", damped=True, optimizer="grid", grid=0.1
    )
    losses = model.fit(y).grid_results_["loss"]
    assert np.isinf(losses).any()
    assert not np.isnan(losses).any()
    assert model.loss_ == pytest.approx(losses.min())
    assert model.set_params(optimizer="scipy", grid=None).fit(y).loss_ <= losses.min()


@pytest.mark.parametrize(
    "options", [{}, {"loss": "mae"}, {"optimizer": "grid", "grid": 0.2}], ids=str
)
@pytest.mark.parametrize("seasonal", ["add", "mul"])
def test_constant_and_periodic_series_fit_quietly(seasonal, options):
    model = HoltWinters(seasonal=seasonal, **options)
    assert_allclose(model.fit([7.0] * 20).predict_interval(3), 7)
    assert_allclose(
        model.fit([10, 30, 12, 28] * 6).forecast(4), [10, 30, 12, 28], rtol=1e-7
    )
    assert not np.isnan(model.aicc_)


@pytest.mark.parametrize("loss", ["mse", "sse", "rmse", "mae", "mape"])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_solver_is_one_call_of_minimize_and_native_is_none(
    model, loss, monkeypatch
):
    methods, minimize = [], optimize.minimize

    def watched(*arguments, method, bounds, **options):
        methods.append(method)
        return minimize(*arguments, method=method, bounds=bounds, **options)

    monkeypatch.setattr(solver, "optimize", SimpleNamespace(**vars(optimize)))
    monkeypatch.setattr(solver.optimize, "minimize", watched)
    native = clone(model).set_params(loss=loss, optimizer="native").fit(Y)
    assert methods == []
    assert not hasattr(native, "optimize_result_")

    model = clone(model).set_params(loss=loss).fit(Y)
    assert methods == ["Nelder-Mead" if loss in ("mae", "mape") else "L-BFGS-B"]
    assert native.loss_ == pytest.approx(model.loss_, rel=1e-5)
    result = pickle.loads(pickle.dumps(model)).optimize_result_
    assert isinstance(result, optimize.OptimizeResult)
    assert result.nfev > 0
    assert result.fun == pytest.approx(model.loss_, rel=1e-6)
    assert result.x[0] == model.alpha_


def test_the_solver_says_when_it_had_nothing_to_do():
    result = SimpleES(0.5, initial_level=0).fit([4, 6]).optimize_result_
    assert (result.success, result.nfev, result.x.size) == (True, 0, 0)
    assert result.fun == pytest.approx((4**2 + 4**2) / 2)
    assert not hasattr(SimpleES(optimizer="grid").fit(Y), "optimize_result_")
