"""Levenberg-Marquardt within bounds, from one start. Twin of src/descent.h.

Each step takes two passes over the series. The first runs the point beside one nudged
copy for each free slot, which gives the errors' Jacobian. The second tries the damped
Gauss-Newton move at several lengths. Absolute losses become least squares by
weighting each error with the inverse root of its size.

The errors of a demand model are too large for Gauss-Newton to close in fast. Its two
constants get Newton's own curvatures instead, from the losses around the point.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.arrays import Floats, Ints
from ..layout import (
    ABSOLUTE,
    CROSTON,
    LEVEL,
    PERCENT,
    PERFECT_LOSS,
    SQUARED,
    Column,
    Job,
)
from .losses import errors, losses

STEP_LENGTHS = np.array([1, 0.75, 1.35, 0.5, 2, 0.25, 4, 0.06])
_AROUND = 1e-5
_WAYS = np.array([[0, 1, -1, 0, 0, 1, -1], [0, 0, 0, 1, -1, 1, -1]])


class Minimum(NamedTuple):
    """Where an earlier descent has ended."""

    params: Floats
    loss: float
    radius: float

    def attracts(self, params: Floats, loss: float) -> bool:
        """Whether a descent has come so near that it would end here too."""
        distance = abs(params[:LEVEL] - self.params[:LEVEL]).max()
        return bool(loss >= self.loss and distance < self.radius)


@dataclass(frozen=True)
class Descent:
    """One job's loss as a function of its free slots."""

    job: Ints
    values: Floats
    regressors: Floats
    free: Ints
    lower: Floats  # of the free slots
    upper: Floats

    def losses(self, params: Floats, slots: Ints, points: Floats) -> Floats:
        return losses(self.job, self.values, self.regressors, params, slots, points)

    @np.errstate(all="ignore")
    def descend(
        self,
        params: Floats,
        loss: float,
        max_steps: int,
        tolerance: float,
        known: Minimum | None = None,
    ) -> float:
        """Move `params` downhill in place, and return the loss there."""
        damping = 1e-3
        for _ in range(max_steps):
            if not PERFECT_LOSS < loss < np.inf:
                break
            before, length = loss, 0.0
            gram = self._linearise(params, loss)
            while not length:
                if damping > 1e4:
                    return loss
                move = self._propose(gram, params[self.free], damping)
                if move is not None:
                    if abs(gram[0, 1:] @ move) / gram[0, 0] < tolerance:
                        return loss
                    length, loss = self._line_search(params, move, loss)
                change = 0.2 if length > 0.6 else 4 if length else 30
                damping = max(damping * change, 1e-9)
            if before - loss < tolerance * loss and length > 0.6:
                break
            if known and known.attracts(params, loss):
                break
        return loss

    def _differentiate(self, params: Floats) -> Floats:
        """In the Gram matrix's place: the loss, with half its slopes and curvatures."""
        points = params[self.free, None] + _AROUND * _WAYS
        around = self.losses(params, self.free, points)
        loss, up, down = around[0], around[1::2], around[2::2]
        a, b, _ = (up - down) / (4 * _AROUND)
        aa, bb, both = (up + down - 2 * loss) / (2 * _AROUND * _AROUND)
        ab = (both - aa - bb) / 2
        return np.array([[loss, a, b], [a, abs(aa), ab], [b, ab, abs(bb)]])

    def _linearise(self, params: Floats, loss: float) -> Floats:
        """The Gram matrix of the columns [errors, Jacobian]."""
        is_demand = self.job[Column.TREND] >= CROSTON
        two_constants = len(self.free) == 2 and self.free[1] < LEVEL
        if is_demand and two_constants and self.job[Column.LOSS] == SQUARED:
            return self._differentiate(params)
        absolute = self.job[Column.LOSS] in (ABSOLUTE, PERCENT)
        # Constants act through the errors: the smaller those, the larger the nudge.
        noise = np.clip(loss if absolute else np.sqrt(loss), 1e-10, 1)
        nudges = np.where(
            self.free < LEVEL,
            np.sqrt(np.finfo(float).eps / noise),
            1e-7 * np.where(self.lower > 0, params[self.free], 1),
        )
        candidates = np.repeat(params[:, None], len(nudges) + 1, axis=1)
        candidates[self.free, 1:] += np.diag(nudges)
        passes = errors(
            Job(*self.job.tolist()), self.values, self.regressors, candidates
        )
        rows, logs = map(np.array, zip(*passes, strict=True))

        error = rows[:, :1]
        differences = rows[:, 1:] - error
        if logs.ndim == 2:
            # Relative errors count times the forecasts' geometric mean, which moves.
            differences += error * (logs[:, 1:] - logs[:, :1]).mean(axis=0)
        columns = np.hstack([error, differences / nudges])
        if absolute:
            columns /= np.sqrt(abs(error) + 1e-4 * loss)
        return columns.T @ columns

    def _propose(self, gram: Floats, point: Floats, damping: float) -> Floats | None:
        """The damped move, solved again each time that a bound stops one slot."""
        slope, curvature = gram[0, 1:], gram[1:, 1:]
        if not np.isfinite(gram).all():
            return None
        ridge = damping * (curvature.diagonal() + 1e-3 * gram[0, 0])
        damped = curvature + np.diag(ridge)
        below, above = self.lower - point, self.upper - point
        loose = ~((below >= 0) & (slope > 0) | (above <= 0) & (slope < 0))
        move = np.zeros(len(point))
        while True:
            pull = -(slope + curvature @ move)[loose]
            wanted = move.copy()
            system = damped[np.ix_(loose, loose)]
            try:
                np.linalg.cholesky(system)
            except np.linalg.LinAlgError:  # not a bowl, so it needs more damping
                return None
            wanted[loose] = np.linalg.solve(system, pull)
            allowed = np.clip(wanted, below, above)
            reach = np.where(allowed != wanted, allowed / wanted, 1)
            first = reach.argmin()
            if not reach[first] < 1:
                return wanted
            loose[first] = False
            move[first] = allowed[first]

    def _line_search(
        self, params: Floats, move: Floats, loss: float
    ) -> tuple[float, float]:
        """Take the best step length if it lowers the loss; return it (or 0) and loss."""
        points = params[self.free] + STEP_LENGTHS[:, None] * move
        points = np.clip(points, self.lower, self.upper)
        trials = self.losses(params, self.free, points.T)
        best = trials.argmin()
        if not trials[best] < loss:
            return 0.0, loss
        params[self.free] = points[best]
        return STEP_LENGTHS[best], trials[best]
