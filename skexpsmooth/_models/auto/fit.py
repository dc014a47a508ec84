"""The fit of `AutoES`, and how it takes in new values."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from ..._base.arrays import Bools, Floats, Ints
from ..._base.rules import Rule
from ..._distributions.distribution import family_after
from ..._distributions.value_range import check_range
from ..._kernel.layout import SQUARES
from ..._seasons.find_waves import BEGINS
from ..._series.batch import Batch
from ..._series.checks import check_update
from .ensemble import EnsembleFit
from .plan import MATURE
from .report import ReportedBlend

# A new squared error of so many times the usual calls for a new screening.
_SURPRISE = 9
_DWARFS = 5  # times the largest value that is kept
_EXACT = 1e-20  # squared errors that are only rounding, in units of the scale
_REFITS_A_CYCLE = 13


class AutoFit(ReportedBlend):
    @classmethod
    def of(cls, parts: tuple[EnsembleFit, ...], **fields: Any) -> Self:
        return cls(parts=parts, scale=parts[0].scale, **_counters(parts[0]), **fields)

    def _with_parts(self, parts: list[EnsembleFit], **changes: Any) -> Self:
        return replace(self, parts=tuple(parts), **_counters(parts[0]), **changes)

    def updated(self, batch: Batch) -> Self:
        check_update(batch, self.scale)
        if self.value_range:
            check_range(batch, self.value_range.low, self.value_range.high)
        rest = self.adjustments.to_smooth(
            self.without_effects(batch, self.elapsed), self.elapsed
        )
        fit = self._with_parts([part.updated(rest) for part in self.parts])
        return fit._having_seen(batch)

    def _having_seen(self, batch: Batch) -> Self:
        falls = (batch.summary.lowest < 0) & (not self.fixed_floor)
        return replace(
            self,
            elapsed=self.elapsed + batch.lengths,
            value_range=self.value_range and self.value_range.having_seen(batch),
            floor=np.where(falls, -np.inf, self.floor),
            family=family_after(self.family, batch.summary.n_fractions == 0, ~falls),
        )

    def extended(self, batch: Batch, whole: Callable[[Ints], Batch]) -> Self:
        """A series with a surprise, or a recent one, is screened and smoothed afresh."""
        fit = self.updated(batch)
        if self.screen is None or not Rule.SCREEN_UPDATES:
            return fit
        (before, _), (after, n_new) = self._squares(), fit._squares()
        usual, n_new = before / np.maximum(self.n_errors, 1), n_new - self.n_errors
        calm = after - before <= usual * (_SURPRISE + 2 * np.maximum(n_new - 1, 0))
        findings = self.adjustments.findings
        unsettled = self.screen.is_unsettled(
            findings, self._to_screen(batch, self.elapsed), self.elapsed
        )
        unsettled |= (
            self.least_mean > 0
        )  # a few more sales can turn its zeros into a launch
        (series,) = (~calm | unsettled).nonzero()
        if not len(series):
            return fit
        stale = self.take(series)
        data = whole(series)
        rest = stale.without_effects(data)
        findings = self.screen.again(
            stale.adjustments.findings, stale._to_screen(data), stale.elapsed
        )
        adjustments = replace(stale.adjustments, findings=findings)
        rest = adjustments.to_smooth(rest)
        fresh = stale._with_parts(
            [part.restarted(rest) for part in stale.parts], adjustments=adjustments
        )
        fresh = fresh._having_seen(batch.take(series))
        return fit.put(series, fresh.with_unconfirmed_level(data))

    def _to_screen(self, batch: Batch, elapsed: Ints | None = None) -> Batch:
        if self.effects or not self.coef.size:
            rest = self.without_effects(batch, elapsed)
            return self.adjustments.without_shared(rest, elapsed)
        # A converted model's regressors add to every value, which would hide its zeros.
        effect = batch.effect(self.coef)
        values = batch.values - (effect - batch.spread(batch.mean(effect)))
        values = np.where(
            batch.values > 0, np.maximum(values, batch.values / 10), batch.values
        )
        return batch.with_values(values)

    def with_unconfirmed_level(self, history: Batch) -> Self:
        """In 1010, 1021, 314, 332 the last two are set aside, but may be a new level."""
        if not (np.count_nonzero(self.gap) or np.count_nonzero(self.unconfirmed)):
            return self
        unconfirmed = np.zeros(len(self))
        if Rule.POSSIBLE_NEW_LEVEL:
            last = history.periods() >= history.repeat(history.lengths - self.gap)
            last &= self.adjustments.findings.marks(history)
            if len(series := np.flatnonzero(history.total(last) > 1)):
                rest = self.without_effects(history)
                errors = np.where(last, rest.values - self.replay(rest)[0], np.nan)
                lowest, highest = (
                    history.reduce(f, errors) for f in (np.fmin, np.fmax)
                )
                unconfirmed[series] = np.fmax(np.fmax(lowest, -highest), 0)[series]
        return replace(self, unconfirmed=unconfirmed)

    def outdated(self, earlier: Self, history: Callable[[], Batch]) -> Ints:
        periods = np.zeros(len(self), dtype=np.int64)
        for length in self.growing or () if Rule.REFIT_YOUNG_SEASONS else ():
            # At fixed lengths, so that it does not matter how the updates were cut.
            step = max(int(length / _REFITS_A_CYCLE), 1)
            most = step * math.ceil(MATURE * length / step)
            span = np.minimum(self.elapsed - self.begin, most) // step * step
            is_due = self.begin + span > earlier.elapsed
            is_due &= (span > BEGINS[0] * length) | (step == 1)
            periods = np.maximum(periods, is_due * (self.begin + span))
        return np.where(self._is_misled(earlier, history), self.elapsed, periods)

    def _is_misled(self, earlier: Self, history: Callable[[], Batch]) -> Bools:
        """What it learned from had no errors, or most or a giant of it is set aside."""
        was_exact, is_exact = (fit._squares()[0] < _EXACT for fit in (earlier, self))
        marks = (2 * self.n_values < earlier.n_values) | (was_exact & ~is_exact)
        marks &= bool(Rule.REFIT_AFTER_LAUNCH)
        if self.screen and not self.is_converted and Rule.REFIT_AFTER_RETIREMENT:
            marks |= self._n_members() < earlier._n_members()
        before, after = (fit.adjustments.findings.n_outliers for fit in (earlier, self))
        (series,) = (before != after).nonzero()
        if len(series) and Rule.REFIT_AFTER_GIANT:
            # A giant that is set aside only now is still in the start states.
            data = self.take(series).without_effects(history().take(series))
            kept = self.adjustments.take(series).to_smooth(data)
            marks[series] |= self.scale[series] / _DWARFS > kept.scale
        return marks

    def _squares(self) -> tuple[Floats, Ints]:
        """The first part's squared one-step errors, and their number."""
        part = self.parts[0]
        return part._mixed(part.totals[..., SQUARES, None])[:, 0], part.n_errors


def _counters(part: EnsembleFit) -> dict[str, Any]:
    return {
        name: getattr(part, name) for name in ("first", "gap", "n_values", "n_errors")
    }
