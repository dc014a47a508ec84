"""After the kernel's search of a lone series, scipy has the last word."""

import sys
from math import inf, sqrt

import numpy as np
from scipy import optimize

from .._base.arrays import Floats
from .._kernel.dispatch import kernel
from .._kernel.layout import PERFECT_LOSS, SQUARED
from .._kernel.simplex import shares_of, simplex
from .form import Form
from .problem import Candidate, Problem

_FLAT = 1e-3  # a slope at which scipy stops
_LEAST_GAIN = 1e-9  # a fall in the loss that counts, as a share of it
_MOST_RUNS, _MOST_CALLS = 3, 10_000
_LEVEL_ONLY = Form()
_SHORT = 3000  # values, up to which a Jacobian costs less than L-BFGS-B's set-up


def polish(problem: Problem, candidate: Candidate, params: Floats, loss: float) -> None:
    """Let scipy improve the parameters of a problem's one job in place, if it can."""
    slots, bounds, n_constants = problem.free[0]
    smooth = candidate.loss == SQUARED
    if not smooth:  # a simplex is slow in many dimensions, so it leaves the states
        slots, bounds = slots[:n_constants], bounds[:n_constants]
    if not bounds or not PERFECT_LOSS < loss < inf:
        return
    simple = candidate.form == _LEVEL_ONLY and candidate.horizon == n_constants == 1
    short = problem.values.size <= _SHORT
    if smooth and simple and short and not problem.regressors.size:
        point, share = _least_squares(problem, params, loss)
    elif smooth:
        point, share = _quasi_newton(problem, params, loss)
    else:
        point, share = simplex(
            lambda points: shares_of(problem.losses(0, params, slots, points), loss),
            params[slots],
            *np.transpose(bounds),
        )
    if share < 1 - _LEAST_GAIN:
        params[slots] = np.clip(point, *np.transpose(bounds))


def _quasi_newton(
    problem: Problem, params: Floats, loss: float
) -> tuple[Floats, float]:
    """The best point, and its loss as a share of that at `params`."""
    slots, bounds, n_constants = problem.free[0]
    # A state is measured against the errors, so that all slopes are of one order.
    units = np.array([1.0] * n_constants + [sqrt(loss)] * (len(slots) - n_constants))
    work = problem.jobs, problem.values, problem.regressors, params, slots, units
    known: dict[bytes, tuple[float, Floats]] = {}  # one pass gives share and slopes

    def at(point: Floats) -> tuple[float, Floats]:
        if (key := point.tobytes()) not in known:
            known[key] = kernel().slopes(*work, point, loss)
        return known[key]

    # `minimize` has the same solver, but converting its bounds costs a tenth of a fit.
    point, share, _ = optimize.fmin_l_bfgs_b(
        lambda point: at(point)[0],
        params[slots] / units,
        lambda point: at(point)[1],
        # A state's only bound is to stay positive, which its unit does not change.
        bounds=bounds,
        factr=_LEAST_GAIN / sys.float_info.epsilon,
        pgtol=_FLAT,
        maxiter=30,
    )
    return point * units, share


def _least_squares(
    problem: Problem, params: Floats, loss: float
) -> tuple[Floats, float]:
    """As `_quasi_newton`, whose set-up would take two fifths of so small a fit.

    It moves alpha and any free level. MINPACK knows no bounds, so past one it gets the
    errors at that bound, and no slope in alpha while the loss falls outwards.
    """
    slots, ((low, high), *_), _ = problem.free[0]
    # Errors that are small beside the values have fewer digits to take differences of.
    nudge = sqrt(sys.float_info.epsilon / max(sqrt(loss), 1e-10))
    work = problem.jobs, problem.values, problem.regressors, params, slots, nudge
    known: dict[bytes, Floats] = {}

    def within(point: Floats) -> Floats:
        if low <= point.item(0) <= high:
            return point
        return np.r_[np.clip(point[0], low, high), point[1:]]

    def at(point: Floats) -> Floats:
        """A row of errors, and a row of their slopes for each slot."""
        if (key := point.tobytes()) not in known:
            rows = kernel().jacobian(*work, within(point))
            alpha = point.item(0)
            outwards = (alpha >= high) - (alpha <= low)
            if outwards and outwards * rows[0].dot(rows[1]) < 0:
                rows[1] = 0
            known.clear()  # only the latest point is asked for again
            known[key] = rows
        return known[key]

    point = params[slots]
    first = at(point)
    for _ in range(_MOST_RUNS):
        end, _ = optimize.leastsq(
            lambda point: at(point)[0].copy(),  # MINPACK writes to it
            point,
            Dfun=lambda point: at(point)[1:],
            col_deriv=True,
            ftol=_LEAST_GAIN,
            gtol=_FLAT,
            maxfev=_MOST_CALLS,
        )
        if (point := within(end)) is end:  # from outside, no short step leads back
            break
    if (last := at(point)) is first:
        return point, 1.0
    return point, last[0].dot(last[0]) / first[0].dot(first[0])
