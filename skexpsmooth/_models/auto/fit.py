"""The fit of `AutoES`, and how it takes in new values.

A model depends on its history and on the length of its first fit, and never on how the
updates were cut. See `schedule.py` for when it is fitted afresh.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..._base.arrays import Bools, Ints
from ..._base.record import record
from ..._distributions.distribution import family_after
from ..._distributions.value_range import check_range
from ..._series.batch import Batch
from ..._series.checks import check_update
from .part import Part
from .report import ReportedBlend
from .schedule import Changes


@record
class AutoFit(ReportedBlend):
    changes: Changes
    # Whether later values may change what its earlier ones mean, as with zeros.
    is_screened: Bools

    @classmethod
    def of(cls, parts: tuple[Part, ...], **fields: Any) -> Self:
        return cls(parts=parts, scale=parts[0].scale, **_counters(parts[0]), **fields)

    def _with_parts(self, parts: list[Part], **changes: Any) -> Self:
        return replace(self, parts=tuple(parts), **_counters(parts[0]), **changes)

    def updated(self, batch: Batch) -> Self:
        check_update(batch, self.scale)
        if self.value_range:
            check_range(batch, self.value_range.low, self.value_range.high)
        data = self.without_effects(batch, self.elapsed)
        rest = self.adjustments.to_smooth(data, self.elapsed)
        falls = (batch.summary.lowest < 0) & (not self.fixed_floor)
        return self._with_parts(
            [part.updated(rest) for part in self.parts],
            elapsed=self.elapsed + batch.lengths,
            value_range=self.value_range and self.value_range.having_seen(batch),
            floor=np.where(falls, -np.inf, self.floor),
            family=family_after(self.family, batch.summary.n_fractions == 0, ~falls),
            changes=self.changes.after(batch),
            is_screened=self.is_screened | (data.summary.lowest <= 0),
        )

    def extended(self, batch: Batch, whole: Callable[[Ints], Batch]) -> Self:
        """A series with zeros is screened again, and smoothed afresh."""
        fit = self.updated(batch)
        if self.screen is None or not len(series := np.flatnonzero(fit.is_screened)):
            return fit
        stale = fit.take(series)
        data = stale.without_effects(whole(series))
        findings = self.screen.findings(stale.adjustments.without_shared(data))
        adjustments = replace(stale.adjustments, findings=findings)
        rest = adjustments.to_smooth(data)
        parts = [part.restarted(rest) for part in stale.parts]
        return fit.put(series, stale._with_parts(parts, adjustments=adjustments))

    def outdated(self, earlier: Self) -> Bools:
        return self.changes.has_passed_a_mark(earlier.changes)


def _counters(part: Part) -> dict[str, Any]:
    return {
        name: getattr(part, name) for name in ("first", "gap", "n_values", "n_errors")
    }
