"""The spreadsheet's Solver: scipy minimises the loss of one series, within bounds."""

from math import inf, sqrt
from typing import Any

import numpy as np
from scipy import optimize

from .._base.arrays import Floats
from .._kernel.layout import PERFECT_LOSS, RELATIVE, SQUARED
from .._kernel.simplex import shares_of, simplex_options
from .problem import Problem

_LEAST_GAIN = 1e-9  # a smaller fall in the loss, as a share of it, is rounding
_QUASI_NEWTON = {"ftol": _LEAST_GAIN, "gtol": 1e-3, "maxiter": 30}


def solve(
    problem: Problem, kind_of_loss: int, start: Floats, loss: float
) -> tuple[Floats, optimize.OptimizeResult]:
    """Go on from the kernel's best parameters, whose loss is `loss`.

    Returns the best parameters, and scipy's result with their loss as `fun`.
    """
    slots, bounds, n_constants = problem.free[0]
    is_smooth = kind_of_loss in (SQUARED, RELATIVE)
    if not is_smooth:
        # A simplex is slow in many dimensions, so it leaves the start states alone.
        slots, bounds = slots[:n_constants], bounds[:n_constants]
    if not bounds or not PERFECT_LOSS < loss < inf:
        return start, _not_run(loss)
    lower, upper = np.transpose(bounds)

    # scipy's tolerances are absolute. So it sees the loss as a share of that at the
    # start, and the states in units of the errors.
    units = np.ones(len(slots))
    units[n_constants:] = sqrt(loss)

    def share_and_slopes(point: Floats) -> tuple[float, Floats]:
        return problem.slopes(start, slots, units, point, loss)

    def share(point: Floats) -> float:
        return shares_of(problem.losses(0, start, slots, point[:, None]), loss)[0]

    point = start[slots] / units
    options: dict[str, Any] = (
        _QUASI_NEWTON if is_smooth else simplex_options(point, lower, upper)
    )
    result = optimize.minimize(
        share_and_slopes if is_smooth else share,
        point,
        method="L-BFGS-B" if is_smooth else "Nelder-Mead",
        jac=is_smooth,
        bounds=optimize.Bounds(lower / units, upper / units),
        options=options,
    )

    best = start.copy()
    if result.fun < 1 - _LEAST_GAIN:
        best[slots] = np.clip(result.x * units, lower, upper)
        loss *= result.fun
    result.fun = loss
    return best, result


def _not_run(loss: float) -> optimize.OptimizeResult:
    if loss < inf:
        status, message = 0, "Nothing is free to move, or the fit is exact."
    else:
        status, message = 2, "The loss is infinite at every start."
    return optimize.OptimizeResult(
        fun=loss, success=loss < inf, status=status, message=message, nit=0, nfev=0
    )
