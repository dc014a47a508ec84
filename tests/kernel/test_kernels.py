"""The compiled kernel equals the NumPy one, on every instruction set that runs here."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import FORMS, seasonal_series

import skexpsmooth
from skexpsmooth import BrownES, Croston, HoltES, HoltWinters, PanelForecaster, SimpleES
from skexpsmooth._kernel import dispatch
from skexpsmooth._kernel.layout import (
    CROSTON,
    GAMMA,
    LEVEL,
    PHI,
    SBA,
    TREND,
    TSB,
    Column,
    Job,
    Seasons,
)
from skexpsmooth._models import classical
from skexpsmooth._tuning.form import Form

KERNELS = dispatch.available_kernels()
COMPILED = [name for name in KERNELS if name != "numpy"]
needs_compiled = pytest.mark.skipif(not COMPILED, reason="no compiled kernel")


@pytest.mark.skipif(not os.environ.get("CI"), reason="a user may have no compiler")
def test_ci_tests_the_compiled_kernel():
    assert dispatch.kernel_name() in COMPILED


def random_case(rng, trend, season, loss, n_regressors=0, lengths=(5,), horizon=1):
    values = seasonal_series(150, 5) / 100
    values[rng.choice(150, 15)] = np.nan
    seasons, several = Seasons(lengths), lengths != (5,)
    indices = [
        rng.uniform(-0.03, 0.03, size) + (season == 2 and length % 1 == 0)
        for length, size in zip(lengths, seasons.sizes, strict=True)
    ]
    states = [1, [0, 0.001, 1.001, 2, 2, 0.5][trend], 0, *np.concatenate(indices)]
    if trend >= CROSTON:
        values *= rng.random(150) < 0.4
    form = Form(
        trend, season, True, trend == 1 and not season, several and trend < CROSTON
    )
    job = form.job(seasons, loss, horizon)._replace(begin=3, end=149, idle=2, out=1)
    constants = [0.3, 0.05, 0.2, 0.9, 0.1, 0.05, 0.5 * form.autocorrelated]
    return np.array(job), values, np.r_[constants, states, [0.01] * n_regressors]


def assert_equal_kernels(rng, job, values, params, n_regressors):
    regressors = rng.normal(size=(150, n_regressors))
    points = rng.uniform(0, 0.3, (3, 141))  # no multiple of any block size
    arguments = job, values, regressors, params, np.arange(3), points
    theirs = KERNELS["numpy"].losses(*arguments)
    assert np.isfinite(theirs).all()
    for name in COMPILED:
        assert_allclose(KERNELS[name].losses(*arguments), theirs, rtol=1e-9)
    paired = job, values, regressors, params, np.arange(2), points[:2, :11]
    every = np.vstack([points[:2, :11].repeat(5, axis=1), np.tile(points[2, :5], 11)])
    for kernel in KERNELS.values():
        assert_array_equal(
            kernel.losses(*paired, points[2, :5]), kernel.losses(*arguments[:-1], every)
        )
    at = np.array([0, 2, LEVEL]), np.array([1, 1, 0.1]), np.array([0.2, 0.1, 11])
    arguments = job[None], values, regressors, params, *at, theirs[0]
    ours, theirs = (
        np.hstack(KERNELS[name].slopes(*arguments)) for name in (COMPILED[0], "numpy")
    )
    assert_allclose(ours, theirs, rtol=1e-6, atol=1e-7)
    ours, theirs = (
        all_runs(KERNELS[name], job, values, params) for name in (COMPILED[0], "numpy")
    )
    for pair in zip(ours, theirs, strict=True):
        assert_allclose(*pair, rtol=1e-9, atol=1e-13)


def all_runs(kernel, job, values, params):
    trace = np.zeros((1, 1000) if job[Column.SPACING] else (7, 150))
    kernel.run(job[None], values, params[None], trace)
    if job[Column.SPACING]:
        return [trace]
    # Two models on three series, of which the last ends before it begins.
    models = np.array([Job(*job)._replace(begin=0, end=0)] * 2)
    vectors = np.tile(params, (3, 2, 1))
    vectors[:, 1, 0] = 0.2
    idle, begin, end = np.array([[2, 0, 1], [3, 70, 90], [70, 149, 80]])
    last, sums = kernel.advance(models, vectors, idle, values, begin, end, idle + 1.0)
    return trace, last, sums, kernel.forecast(models, last, idle, 6, 7)


@needs_compiled
@pytest.mark.parametrize("trend", range(3))
@pytest.mark.parametrize("season", range(3))
def test_losses_and_traces_are_equal(trend, season, rng):
    for loss, n_regressors in [(0, 0), (1, 0), (2, 0), (3, 0), (0, 2), (2, 2)]:
        case = random_case(rng, trend, season, loss, n_regressors)
        assert_equal_kernels(rng, *case, n_regressors)


@needs_compiled
@pytest.mark.parametrize("n_gammas", [3, 4, 19, 34, 49])
@pytest.mark.parametrize(("period", "length"), [(2, 3), (5, 8), (5, 10), (12, 141)])
def test_a_multiplicative_grid_gives_each_point_its_own_bits(
    period, length, n_gammas, rng
):
    job = Form(1, 2).job(Seasons((period,)), 0, 1)._replace(begin=3, end=3 + length)
    values = seasonal_series(150, period) / 100
    params = np.r_[0, 0, 0, 1, 0, 0, 0, 1, 0.01, 0, rng.uniform(0.9, 1.1, period)]
    points, gammas = rng.uniform(0, 1, (3, 11)), rng.uniform(0, 1, n_gammas)
    holed = np.where(np.arange(150) == 4, np.nan, values)
    for y, slots in [(values, [0, 1]), (holed, [0, 1]), (values, [0, 1, PHI])]:
        work, own = (np.array(job), y, np.zeros((150, 0)), params), points[: len(slots)]
        every = np.vstack([own.repeat(n_gammas, axis=1), np.tile(gammas, 11)])
        one_by_one = *work, np.array([*slots, GAMMA]), every
        theirs = KERNELS["numpy"].losses(*one_by_one)
        assert np.isfinite(theirs).all()
        for name in COMPILED:
            ours = KERNELS[name].losses(*work, np.array(slots), own, gammas)
            assert_array_equal(ours, KERNELS[name].losses(*one_by_one))
            assert_allclose(ours, theirs, rtol=1e-9)


@needs_compiled
@pytest.mark.parametrize(
    "lengths", [(5,), (4,), (5, 15), (3, 5, 15), (7.5,), (5, 30.44)], ids=str
)
@pytest.mark.parametrize(("trend", "season"), [(0, 1), (1, 2), (2, 1), (1, 0)])
def test_several_seasons_and_horizons_are_equal(lengths, trend, season, rng):
    for loss, n_regressors, horizon in [
        (0, 0, 1),
        (0, 0, 4),
        (1, 0, 3),
        (2, 0, 2),
        (0, 1, 3),
    ]:
        job, *rest = random_case(
            rng, trend, season, loss, n_regressors, lengths, horizon
        )
        if loss == 1:
            job[[Column.SPACING, Column.WARM_UP]] = 7, 20
        assert_equal_kernels(rng, job, *rest, n_regressors)


@needs_compiled
@pytest.mark.parametrize("method", [CROSTON, SBA, TSB])
def test_demand_models_are_equal(method, rng):
    for loss, horizon, size in [(0, 1, 1), (1, 1, 1), (0, 3, 1)]:
        job, values, params = random_case(rng, method, 0, loss, horizon=horizon)
        params[LEVEL] = size
        assert_equal_kernels(rng, job, values, params, 0)


def tuned(form, loss):
    trend, damped, seasonal = form
    model = HoltWinters(trend=trend, damped=damped, seasonal=seasonal, season_length=4)
    return model.set_params(loss=loss).fit(seasonal_series(32))


@needs_compiled
@pytest.mark.parametrize("form", FORMS, ids=str)
def test_both_searches_end_at_one_optimum(form, use_kernel):
    compiled = tuned(form, "mse")
    use_kernel("numpy")
    plain = tuned(form, "mse")
    assert plain.loss_ == pytest.approx(compiled.loss_, rel=1e-7)
    assert_allclose(plain.forecast(8), compiled.forecast(8), rtol=1e-4)


@needs_compiled
@pytest.mark.parametrize("loss", ["mae", "mape"])
def test_both_searches_agree_on_absolute_losses(loss, use_kernel):
    compiled = tuned(("add", False, None), loss)
    use_kernel("numpy")
    assert tuned(("add", False, None), loss).loss_ == pytest.approx(
        compiled.loss_, rel=1e-4
    )


@needs_compiled
@pytest.mark.parametrize("loss", ["mae", "mape"])
def test_the_simplex_of_a_panel_ends_where_scipys_does(loss):
    y = seasonal_series(32)
    frame = pd.DataFrame({"unique_id": 0, "ds": range(32), "y": y})
    in_kernel = PanelForecaster(HoltES(loss=loss)).fit(frame).estimators_[0]
    assert in_kernel.loss_ == pytest.approx(HoltES(loss=loss).fit(y).loss_, rel=1e-7)


@needs_compiled
@pytest.mark.parametrize("loss", ["mse", "mae"])
def test_instruction_sets_give_the_same_bits(loss, use_kernel):
    first = tuned(("add", True, "mul"), loss).forecast(8)
    for name in COMPILED:
        use_kernel(name)
        assert_array_equal(tuned(("add", True, "mul"), loss).forecast(8), first)


@pytest.mark.parametrize("method", ["classic", "sba", "tsb"])
@pytest.mark.parametrize("name", KERNELS)
def test_the_search_of_a_demand_model_beats_a_fine_grid(method, name, use_kernel, rng):
    rates = np.exp(0.2 * rng.normal(size=(80, 4)).cumsum(axis=0))
    sales = pd.DataFrame(rng.poisson(rates), pd.date_range("2024", periods=80))

    def losses(**options):
        panel = PanelForecaster(Croston(method=method, **options))
        return panel.fit(sales).results()["mse"]  # a panel does not call scipy

    grid = losses(optimizer="grid", grid=0.004)
    use_kernel(name)
    assert (losses() <= grid * (1 + 1e-9)).all()


@pytest.mark.parametrize("name", KERNELS)
def test_a_diverging_candidate_gets_an_infinite_loss(name, rng):
    job, values, params = random_case(rng, 2, 2, 0)
    trends = np.array([[1.0, -1.0, 1e200]])
    losses = KERNELS[name].losses(
        job, values, np.empty((150, 0)), params, np.array([TREND]), trends
    )
    assert np.isfinite(losses[0])
    assert (losses[1:] == np.inf).all()


@pytest.mark.parametrize("name", KERNELS)
def test_slopes_are_the_derivatives_of_a_known_loss(name):
    # From a level of l, y = (2, 5) has the errors 2 - l and 5 - l - alpha * (2 - l).
    jobs, y = np.array([Job(0, 0, end=2)]), np.array([2.0, 5.0])
    at = np.array([0, LEVEL]), np.array([1, 0.5]), np.array([0.25, 2])
    share, slopes = KERNELS[name].slopes(
        jobs, y, np.empty((2, 0)), np.zeros(12), *at, 2
    )
    assert share == pytest.approx((1 + 3.75**2) / 2 / 2)
    assert_allclose(slopes, [-3.75 / 2, 0.5 * (-1 - 3.75 * 0.75) / 2])


@pytest.mark.parametrize("name", COMPILED)
@pytest.mark.parametrize(
    "model",
    [SimpleES(initial_level="first"), SimpleES(), BrownES(), HoltES(damped=True)],
)
def test_series_side_by_side_get_the_bits_that_they_get_alone(
    model, name, use_kernel, rng
):
    use_kernel(name)
    series = [rng.normal(size=n).cumsum() for n in rng.integers(4, 200, 70)]
    for y in series[::3]:
        y[rng.choice(len(y), len(y) // 4)] = np.nan
    series[5][:] = 3.0  # it has nothing to search for
    frame = pd.concat(
        pd.DataFrame({"unique_id": i, "ds": range(len(y)), "y": y})
        for i, y in enumerate(series)
    )

    def forecasts(rows):
        return PanelForecaster(model).fit(rows).forecast(2)["forecast"]

    alone = [forecasts(rows) for _, rows in frame.groupby("unique_id")]
    assert_array_equal(forecasts(frame), np.concatenate(alone))


@needs_compiled
@pytest.mark.parametrize("dtype", ["f8", ">f8", "f4", "i4"])
def test_the_kernel_converts_what_it_reads(dtype):
    values, offsets = np.arange(12).astype(dtype)[::2], np.array([0, 2, 6], np.int32)
    assert_array_equal(KERNELS[COMPILED[0]].summary(values, offsets).total, [2, 28])


@needs_compiled
def test_the_kernel_checks_its_arguments(rng):
    job, values, params = random_case(rng, 1, 1, 0)
    with pytest.raises(SystemError, match="disagree"):
        KERNELS[COMPILED[0]].run(
            job[None], values[:9], params[None], np.empty((1, 150))
        )
    with pytest.raises(SystemError, match="writes to contiguous arrays of float64"):
        KERNELS[COMPILED[0]].run(
            job[None], values, params[None], np.empty((1, 150), int)
        )
    one = np.array([1])
    with pytest.raises(SystemError, match="disagree"):
        KERNELS[COMPILED[0]].advance(
            job[None], params[None, None], one, values, one, one + 150, one
        )
    with pytest.raises(SystemError, match="disagree"):
        KERNELS[COMPILED[0]].forecast(job[None], params[None, None], one[:0], 3, 1)


def test_unknown_kernel(use_kernel):
    use_kernel("quantum")
    with pytest.raises(ValueError, match=r"'quantum'.*'numpy'"):
        HoltWinters(season_length=4).fit(seasonal_series())


def test_show_versions_names_the_kernel(capsys):
    skexpsmooth.show_versions()
    name = dispatch.kernel_name()
    assert (
        f"set: {name}" if name in COMPILED else "kernel: numpy"
    ) in capsys.readouterr().out


def test_without_the_extension_there_is_one_warning(monkeypatch):
    monkeypatch.delenv("SKEXPSMOOTH_KERNEL", raising=False)
    script = """
import warnings, skexpsmooth
from skexpsmooth._kernel import dispatch
dispatch.find_extension = lambda: None
warnings.simplefilter("always")
for _ in range(2):
    print(skexpsmooth.SimpleES(0.5, initial_level=0).fit([4, 6]).forecast(1))
"""
    home = Path(skexpsmooth.__file__).parents[1]
    result = subprocess.run(
        [sys.executable, "-c", script],
        capture_output=True,
        text=True,
        check=True,
        cwd=home,
    )
    assert result.stdout.split() == ["[4.]"] * 2
    assert result.stderr.count("install a C compiler") == 1


@pytest.mark.parametrize("name", KERNELS)
def test_merging_descents_loses_no_optimum(name, use_kernel, monkeypatch):
    use_kernel(name)
    model = HoltWinters(season_length=4, optimizer="native")
    series = [
        seasonal_series(24, seed=seed) for seed in range(3 if name == "numpy" else 40)
    ]
    merged = [model.fit(y).loss_ for y in series]
    settings = classical.search_settings
    monkeypatch.setattr(
        classical,
        "search_settings",
        lambda *options: replace(settings(*options), merge_radius=0.0),
    )
    assert_allclose(merged, [model.fit(y).loss_ for y in series], rtol=1e-6)
