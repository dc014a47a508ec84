"""The bank's filters: against a plain Kalman filter, and each kernel against the others."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skexpsmooth._kernel.bank_layout import Constant, FilterState, FilterTrace, Trials
from skexpsmooth._kernel.dispatch import available_kernels, kernel
from skexpsmooth._models.auto.bank.members import bank_for, in_whole_vectors
from skexpsmooth._models.auto.bank.plan import MONTHS, BankPlan
from skexpsmooth._models.auto.bank.weighing import windows_of
from skexpsmooth._series.batch import Batch


def tried(y, lengths, robust=True):
    [(_, window)] = windows_of(Batch.of(y), BankPlan(lengths, MONTHS, 8, 8))
    members = in_whole_vectors(bank_for(len(lengths), 8).constants)
    return window, window.constants(members, robust)


def blank_states(window, constants):
    return np.zeros(
        (1, FilterState.DRIFTS + window.plan.sizes.sum(), constants.shape[2])
    )


@pytest.mark.parametrize("lengths", [(), (4,), (3, 12), (6.5,)], ids=str)
@pytest.mark.parametrize("has_bounds", [False, True])
def test_all_kernels_agree(lengths, has_bounds, rng):
    y = 100 + np.arange(50) + 10 * np.sin(np.arange(50)) + rng.normal(0, 3, 50)
    y[[0, 20]] *= 3
    y[30:] += 60
    y[[11, 40, 41]] = np.nan
    window, constants = tried(y, lengths)
    seen = window.observations()
    if has_bounds:
        seen = seen._replace(bounds=1.0 * (rng.random(50) < 0.3))
    weights = rng.dirichlet(np.ones(constants.shape[2]), 1)
    blank = blank_states(window, constants)
    first, *others = (
        (
            *one.evidence(seen, window.trials(), constants, window.memory.ravel()),
            *one.filter(seen, window.trials(), constants, weights, blank)[1:],
        )
        for one in available_kernels().values()
    )
    if not others:
        pytest.skip("no compiled kernel")
    for other in others:
        for ours, theirs in zip(first, other, strict=True):
            assert_allclose(ours, theirs, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("name", ["slow level", "damped slope", "return to the mean"])
@pytest.mark.usefixtures("both_kernels")
def test_without_jumps_a_member_is_the_kalman_filter(name, rng):
    window, constants = tried(50 + rng.normal(size=40).cumsum(), ())
    constants[:, Constant.OUTLIER_CHANCE : Constant.SLOPE_CHANCE + 1] = 0
    member = bank_for(0, 8).members.index((name, 0, "", False))
    weights, blank = (
        np.eye(1, constants.shape[2], member),
        blank_states(window, constants),
    )
    found = kernel().filter(window.observations(), Trials(), constants, weights, blank)

    c, y = constants[0, :, member], window.rows[0]
    phi, rho = c[Constant.PHI], c[Constant.RHO]
    step, seen = np.array([[1, phi, 0], [0, phi, 0], [0, 0, rho]]), np.array([1, 0, 1])
    noise = np.diag([c[Constant.LEVEL_NOISE], 0, c[Constant.AR_NOISE]])
    noise[:2, :2] += c[Constant.SLOPE_NOISE]
    ar = c[Constant.AR_NOISE] / (1 - rho**2)
    mean = np.array([y[0], 0, 0])
    variance = np.array([[ar, 0, -ar], [0, c[Constant.START_SLOPE], 0], [-ar, 0, ar]])
    expected = []
    for value in y[1:]:
        mean, variance = step @ mean, step @ variance @ step.T + noise
        expected.append(seen @ mean)
        gain = variance @ seen / (seen @ variance @ seen)
        mean = mean + gain * (value - expected[-1])
        variance = variance - np.outer(gain, seen @ variance)
    assert_allclose(found.trace[FilterTrace.FORECAST, 1:], expected, rtol=1e-9)
