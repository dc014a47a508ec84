"""The blend of method 1, with the rules that widened its limits."""

from dataclasses import replace
from typing import Self

import numpy as np

from ..._base.arrays import Floats, Ints
from ..._base.record import record
from ..._distributions.distribution import Variance
from ..._models.auto.report import ReportedBlend
from ..._screening.findings import NEVER
from ..._series.batch import Batch
from ..._series.faults import Fault, SeriesError
from ..._tuning.start import Start
from .steps import FindingsWithShifts

_NEW_LEVEL_ERROR = 0.55  # of its distance, so that a 95% interval just holds it


@record
class ArchivedBlend(ReportedBlend):
    growing: tuple[float, ...] | None  # None if version 0.2 or earlier fitted it
    unconfirmed: Floats  # how far the last values, if set aside, lie from the level

    def is_read_only(self) -> bool:
        return True

    def updated(self, batch: Batch) -> Self:
        text = "This model was saved by version 0.3 or earlier. Fit it afresh."
        raise SeriesError(dict.fromkeys(range(len(self)), Fault(text)))

    def tail_freedom(self) -> Ints:
        return self.degrees_of_freedom()

    def _findings(self) -> FindingsWithShifts:
        assert isinstance(self.adjustments.findings, FindingsWithShifts)
        return self.adjustments.findings

    def _parts_variance(self, horizon: int) -> Variance:
        widening = self._findings().widening[:, None]
        if len(self.parts) > 1 and self.growing is not None:
            # It took the geometric mean of the parts' variances, but for lumpy demand.
            sizes = self._rest(horizon) / self.scale[:, None]
            each = [part.variance(horizon).at(sizes) + 1e-300 for part in self.parts]
            ratio = np.exp(self._blend(list(map(np.log, each)))) / self._blend(each)
            widening = widening * np.where(self.least_mean[:, None] > 0, 1, ratio)
        widening = widening * np.ones(horizon)
        return Variance(*(term * widening for term in super()._parts_variance(horizon)))

    def _has_added_errors(self) -> bool:
        return super()._has_added_errors() or bool(np.count_nonzero(self.unconfirmed))

    def _added_errors(self, horizon: int) -> tuple[Floats, Floats, Floats]:
        added, absolute, relative = super()._added_errors(horizon)
        doubt = (_NEW_LEVEL_ERROR * self.unconfirmed / self.scale)[:, None]
        return added, absolute + doubt**2, relative

    def features_known(self, history: Batch, lead: int, start: Start | None) -> Floats:
        # A change of level is known only in hindsight, so the smoothers have to follow it.
        findings = self._findings()
        never = np.full(len(self), NEVER)
        findings = replace(findings, n_shifts=0 * findings.n_shifts, ended=never)
        fit = replace(self, adjustments=replace(self.adjustments, findings=findings))
        return ReportedBlend.features_known(fit, history, lead, start)
