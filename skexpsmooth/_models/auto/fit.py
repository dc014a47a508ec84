"""The fit of `AutoES`, and how it takes in new values.

A model depends on its history and on the length of its first fit, and never on how the
updates were cut. See `schedule.py` for when it is fitted afresh.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._base.record import record
from ..._distributions.distribution import Variance, family_after
from ..._distributions.shape import diluted, ordered, with_alternative
from ..._distributions.value_range import check_range
from ..._series.batch import Batch
from ..._series.checks import check_update
from .bank.report import BankFit
from .censoring import with_demand, without_empty_shelves
from .families.demand import LUMPY
from .part import Part
from .report import ReportedBlend
from .schedule import Changes

_LEAST_FREEDOM = 3
_END_CHANCE = 0.15  # that the last zeros, taken for a stock-out, are the end of sales
# Each value halves a doubt that begins at half the series' size. From so many it is none.
_EXPERIENCED = 12


@record
class AutoFit(ReportedBlend):
    changes: Changes
    # Whether later values may change what its earlier ones mean, as with zeros.
    is_screened: Bools
    imputed: (
        np.ndarray
    )  # the demand in its censored periods, as `censoring.by_series` has it

    @classmethod
    def of(cls, parts: tuple[Part, ...], **fields: Any) -> Self:
        return cls(parts=parts, scale=parts[0].scale, **_counters(parts[0]), **fields)

    def uncensored(self, history: Batch) -> Batch:
        return with_demand(history, self.imputed)

    def without_effects(self, batch: Batch) -> Batch:
        return super().without_effects(self.uncensored(batch))

    def constants(self) -> dict[str, Floats]:
        constants = super().constants()
        gamma = np.where(self.used.any(axis=1), constants["gamma"], np.nan)
        return constants | {"gamma": gamma}

    def check_freedom(self) -> None:
        """No history is too short, as the first values get wide limits."""

    def tail_freedom(self) -> Ints:
        return np.maximum(super().tail_freedom(), _LEAST_FREEDOM)

    def _limit_shares(self) -> Floats:
        """The bank's limits serve all but sparse demand, as it has made the same errors."""
        is_sparse = (self.lumpiness >= LUMPY) & (self.least_mean > 0)
        bank_alone = isinstance(self.parts[0], BankFit) & ~is_sparse[:, None]
        return np.where(bank_alone, np.eye(1, len(self.parts)), self.shares)

    def _parts_variance(self, horizon: int) -> Variance:
        constant, *others = super()._parts_variance(horizon)
        n_values = np.minimum(self.n_values, _EXPERIENCED)[:, None]
        leads = self.gap[:, None] + np.arange(1, horizon + 1)
        doubt = np.where(n_values < _EXPERIENCED, 0.25**n_values, 0) * np.sqrt(leads)
        return Variance(constant + doubt, *others)

    def shapes(self, horizon: int) -> Floats | None:
        """The bank's, as far as the variance is its own."""
        bank = self.parts[0]
        shapes = bank.shapes(horizon)
        is_all = len(self.parts) == 1 and self.n_values.min() >= _EXPERIENCED
        is_all &= not self.gap.any()
        if shapes is None or (is_all and not self._has_added_errors()):
            return shapes
        variance, rest = bank.variance(horizon).constant + 1e-300, self._rest(horizon)
        # The models for demand forecast a mean, and the bank about the median.
        median = (bank.forecast(horizon) - rest) / self.scale[:, None]
        median *= (self.lumpiness > 0)[:, None] / np.sqrt(variance)
        if (may_have_ended := self._ends_in_a_stock_out()).any():
            chances = _END_CHANCE * may_have_ended[:, None]
            to_zero = -rest / self.scale[:, None] / np.sqrt(variance)
            shapes = ordered(with_alternative(shapes, chances, to_zero))
        shapes = shapes + median[..., None]
        own = self._limit_shares()[:, :1] * variance * self._ahead(rest)[0] ** 2
        total = self.variance(horizon).at(self.forecast(horizon) / self.scale[:, None])
        return diluted(shapes, np.minimum(own / (total + 1e-300), 1))

    def _ends_in_a_stock_out(self) -> Bools:
        findings = self.adjustments.findings
        found = (
            (self.changes.last_value == 0) & (self.gap > 0) & (findings.n_outliers > 0)
        )
        for i in np.flatnonzero(found):
            found[i] = findings.outliers[i][-1] >= self.elapsed[i] - self.gap[i]
        return found

    def _with_parts(self, parts: list[Part], **changes: Any) -> Self:
        return replace(self, parts=tuple(parts), **_counters(parts[0]), **changes)

    def updated(self, batch: Batch, history: Batch | None = None) -> Self:
        check_update(batch, self.scale)
        if self.value_range:
            check_range(batch, self.value_range.low, self.value_range.high)
        data = without_empty_shelves(batch)
        if self.effects is None:
            data = data.without(self.coef)
        else:
            data = self.effects.removed(data, self.dating, self.elapsed, history)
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
        fit = self.updated(batch, whole(batch.numbers) if self.has_lags() else None)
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
