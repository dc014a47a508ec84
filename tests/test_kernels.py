"""The compiled kernel equals the NumPy one, on every instruction set that runs here."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import FORMS, seasonal_series

import skexpsmooth
from skexpsmooth import HoltWinters
from skexpsmooth._recursion import kernels
from skexpsmooth._recursion.layout import Job

KERNELS = kernels.available_kernels()
COMPILED = [name for name in KERNELS if name != "numpy"]
needs_compiled = pytest.mark.skipif(not COMPILED, reason="no compiled kernel")


@pytest.mark.skipif(not os.environ.get("CI"), reason="a user may have no compiler")
def test_ci_tests_the_compiled_kernel():
    assert kernels.kernel_name() in COMPILED


def random_case(rng, trend, season, loss, n_regressors=0):
    values = seasonal_series(150, 5) / 100
    values[rng.choice(150, 15)] = np.nan
    indices = rng.uniform(-0.1, 0.1, 5) + (season == 2)
    states = [1, 1.001 if trend == 2 else 0.001, *indices, *[0.01] * n_regressors]
    job = Job(
        trend, season, 5 if season else 1, trend == 1 and not season, loss, 3, 149, 2, 1
    )
    return np.array(job), values, np.r_[0.3, 0.05, 0.2, 0.9, states]


@pytest.mark.parametrize("name", COMPILED)
@pytest.mark.parametrize("trend", range(3))
@pytest.mark.parametrize("season", range(3))
def test_losses_and_traces_are_equal(name, trend, season, rng):
    for loss, n_regressors in [(0, 0), (1, 0), (2, 0), (3, 0), (0, 2), (2, 2)]:
        job, values, params = random_case(rng, trend, season, loss, n_regressors)
        regressors = rng.normal(size=(150, n_regressors))
        points = rng.uniform(0, 0.5, (3, 141))  # no multiple of any block size
        arguments = job, values, regressors, params, np.arange(3), points
        ours, theirs = (KERNELS[k].losses(*arguments) for k in (name, "numpy"))
        assert np.isfinite(theirs).all()
        assert_allclose(ours, theirs, rtol=1e-10)

    traces = np.zeros((2, 4, 150))
    ours, theirs = (
        KERNELS[k].run(job[None], values, params[None], trace)
        for k, trace in zip((name, "numpy"), traces, strict=True)
    )
    assert_allclose(ours, theirs, rtol=1e-10, atol=1e-14)
    assert_allclose(*traces, rtol=1e-10, atol=1e-14)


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
def test_both_searches_agree_on_kinked_losses(loss, use_kernel):
    compiled = tuned(("add", False, None), loss)
    use_kernel("numpy")
    assert tuned(("add", False, None), loss).loss_ == pytest.approx(
        compiled.loss_, rel=1e-4
    )


@needs_compiled
@pytest.mark.parametrize("loss", ["mse", "mae"])
def test_instruction_sets_give_the_same_bits(loss, use_kernel):
    first = tuned(("add", True, "mul"), loss).forecast(8)
    for name in COMPILED:
        use_kernel(name)
        assert_array_equal(tuned(("add", True, "mul"), loss).forecast(8), first)


@pytest.mark.parametrize("name", KERNELS)
def test_a_diverging_candidate_gets_an_infinite_loss(name, rng):
    job, values, params = random_case(rng, 2, 2, 0)
    trends = np.array([[1.0, -1.0, 1e200]])
    losses = KERNELS[name].losses(
        job, values, np.empty((150, 0)), params, np.array([5]), trends
    )
    assert np.isfinite(losses[0])
    assert (losses[1:] == np.inf).all()


@needs_compiled
def test_the_kernel_checks_its_arguments(rng):
    job, values, params = random_case(rng, 1, 1, 0)
    with pytest.raises(SystemError, match="disagree"):
        KERNELS[COMPILED[0]].run(
            job[None], values[:9], params[None], np.empty((1, 150))
        )


def test_unknown_kernel(use_kernel):
    use_kernel("quantum")
    with pytest.raises(ValueError, match=r"'quantum'.*'numpy'"):
        HoltWinters(season_length=4).fit(seasonal_series())


def test_show_versions_names_the_kernel(capsys):
    skexpsmooth.show_versions()
    name = kernels.kernel_name()
    assert (
        f"set: {name}" if name in COMPILED else "kernel: numpy"
    ) in capsys.readouterr().out


def test_without_the_extension_there_is_one_warning(monkeypatch):
    monkeypatch.delenv("SKEXPSMOOTH_KERNEL", raising=False)
    script = """
import warnings, skexpsmooth
from skexpsmooth._recursion import kernels
kernels.find_extension = lambda: None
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
