"""Long horizons, and Ctrl-C."""

import signal

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from skexpsmooth import HoltES, HoltWinters, SimpleES
from skexpsmooth._kernel import dispatch

T = np.arange(150)
Y = 100 + T / 3 + 8 * np.sin(T * np.pi / 2) + 3 * np.sin(T**2)
Y[[9, 40, 41, 42, 43, 44, 148]] = np.nan
COMPILED = [name for name in dispatch.available_kernels() if name != "numpy"]


@pytest.mark.parametrize("name", COMPILED)
@pytest.mark.parametrize("horizon", [29, 32, 200])
@pytest.mark.parametrize(
    "model",
    [
        SimpleES(),
        HoltES(),
        HoltWinters(season_length=4),
        HoltWinters(season_length=4, trend=None),
        HoltWinters(season_length=4, seasonal="mul"),
    ],
    ids=str,
)
def test_a_long_horizon_has_the_losses_of_the_plain_loop(
    model, horizon, name, use_kernel
):
    """The compiled kernel sums a season's errors by a line; its twin takes each step."""
    model.set_params(horizon=horizon, optimizer="grid", grid=0.3)
    use_kernel(name)
    losses = model.fit(Y).grid_results_["loss"]
    use_kernel("numpy")
    assert_allclose(losses, model.fit(Y).grid_results_["loss"], rtol=1e-9)


def test_the_search_over_a_long_horizon_beats_a_grid():
    options = {"season_length": 4, "horizon": 40, "init": "heuristic"}
    grid = HoltWinters(optimizer="grid", grid=0.05, **options).fit(Y)
    assert HoltWinters(**options).fit(Y).loss_ <= grid.loss_


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs timers")
@pytest.mark.parametrize("name", COMPILED[:1])
def test_a_signal_is_handled_within_the_search(name, use_kernel, rng):
    """A handler runs many times in one call of the kernel, and its error ends the fit."""
    use_kernel(name)
    model = HoltWinters(season_length=24, horizon=2000, damped=True).fit(Y[50:100])
    before, calls = model.forecast(2), []

    def handler(_, frame):
        calls.append(frame.f_code.co_name)
        if calls.count("search") == 3:
            raise KeyboardInterrupt

    earlier = signal.signal(signal.SIGALRM, handler)
    signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
    try:
        with pytest.raises(KeyboardInterrupt):
            model.fit(rng.normal(size=5000).cumsum())
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
    assert_allclose(model.forecast(2), before)


@pytest.mark.parametrize("name", COMPILED[:1])
@pytest.mark.parametrize("shape", [(2, 1), (43, 7), (3000, 3)])
def test_the_tridiagonal_solver(name, shape, rng):
    diagonal, beside = 2 + rng.random(shape[0]), -rng.random(shape[0] - 1)
    table = rng.normal(size=shape) * (rng.random(shape) < 0.6)
    factors = linalg.lapack.dpttrf(diagonal, beside)[:2]
    kernels = dispatch.available_kernels()
    ours, theirs = (
        kernels[own].tridiagonal(*factors, table) for own in (name, "numpy")
    )
    assert_allclose(ours, theirs, atol=1e-14)
    products = kernels[name].products(table, ours)
    assert_allclose(products, table.T @ theirs, atol=1e-12)
