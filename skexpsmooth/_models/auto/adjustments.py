"""All the steps that `AutoES` has taken out of some series, as one."""

import math

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._base.record import record
from ..._screening.findings import Findings
from ..._series.batch import Batch
from ..._series.by_series import BySeries
from ..._series.step import Step


@record
class Adjustments(BySeries):
    """A value is ``factor * smoothed + offset``, unless it is set aside."""

    findings: Findings  # the first step, which an update may revise
    steps: tuple[Step, ...] = ()  # each was found in what those before it left
    shared: tuple[
        Step, ...
    ] = ()  # a pool's seasons: factors, taken out before all that

    @property
    def moves_values(self) -> bool:
        steps = *self.shared, *self.steps
        return self.findings.moves_values or any(s.moves_values for s in steps)

    def shared_factor(self, series: Ints, periods: Ints) -> Floats | float:
        return math.prod(step.at(series, periods)[0] for step in self.shared)

    def at(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        """The factor and offset at each of these series' periods."""
        factor, offset = self.findings.at(series, periods)
        for step in self.steps:
            step_factor, step_offset = step.at(series, periods)
            factor, offset = factor * step_factor, offset + factor * step_offset
        if not self.shared:
            return factor, offset
        shared = self.shared_factor(series, periods)
        return factor * shared, offset * shared

    def added_and_variance(self, series: Ints, periods: Ints, origins: Ints) -> Floats:
        """Rows of the steps' added constant, standard error and relative variance."""
        factor = self.findings.at(series, periods)[0] * self.shared_factor(
            series, periods
        )
        added, error, relative = rows = np.zeros((3, len(series)))
        for step in *self.shared, *self.steps:
            step_errors = step.uncertainty(series, periods, origins)
            added += factor * step.added_at(series, periods)
            error[:] = np.hypot(error, factor * step_errors[0])
            relative += step_errors[1]
        return rows

    def level(self, smoothed: Floats, series: Ints, periods: Ints) -> Floats:
        """A smoothed level in the units of y."""
        factor, offset = self.findings.levels(series, periods)
        return (
            smoothed - sum(s.added_at(series) for s in self.steps)
        ) * factor + offset

    def without_shared(self, batch: Batch, elapsed: Ints | None = None) -> Batch:
        """Series that begin after so many periods, as the screening sees them."""
        if not self.shared:
            return batch
        periods = batch.periods() + (0 if elapsed is None else batch.repeat(elapsed))
        factor = self.shared_factor(batch.owners(), periods)
        return batch.with_values(batch.values / factor)

    def to_smooth(self, batch: Batch, elapsed: Ints | None = None) -> Batch:
        """Series that begin after so many periods, with NaN for what is set aside."""
        if elapsed is None:
            batch = self.findings.without_outliers(batch)
        if not self.moves_values:
            return batch
        periods = batch.periods() + (0 if elapsed is None else batch.repeat(elapsed))
        factor, offset = self.at(batch.owners(), periods)
        smoothed = (batch.values - offset) / np.where(factor > 0, factor, np.nan)
        return batch.with_values(smoothed)
