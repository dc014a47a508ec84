"""All the steps that `AutoES` has taken out of some series, as one."""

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

    @property
    def moves_values(self) -> bool:
        return self.findings.moves_values or any(s.moves_values for s in self.steps)

    def at(self, series: Ints, periods: Ints) -> tuple[Floats, Floats]:
        """The factor and offset at each of these series' periods."""
        factor, offset = self.findings.at(series, periods)
        for step in self.steps:
            own_factor, own_offset = step.at(series, periods)
            factor, offset = factor * own_factor, offset + factor * own_offset
        return factor, offset

    def added_and_variance(self, series: Ints, periods: Ints, origins: Ints) -> Floats:
        """Rows of the steps' added constant, standard error and relative variance."""
        factor, _ = self.findings.at(series, periods)
        added, error, relative = rows = np.zeros((3, len(series)))
        for step in self.steps:
            own = step.uncertainty(series, periods, origins)
            added += factor * step.added_at(series, periods)
            error[:] = np.hypot(error, factor * own[0])
            relative += own[1]
        return rows

    def level(self, smoothed: Floats, series: Ints, periods: Ints) -> Floats:
        """A smoothed level in the units of y."""
        factor, offset = self.findings.levels(series, periods)
        return (
            smoothed - sum(s.added_at(series) for s in self.steps)
        ) * factor + offset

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
