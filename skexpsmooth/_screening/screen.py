"""Find what in a history would mislead a fit."""

import sys
from dataclasses import replace

import numpy as np

from .._base.arrays import Bools, Floats, Ints
from .._base.record import record
from .._base.rules import Rule
from .._kernel.dispatch import kernel
from .._kernel.layout import LONGEST, PERSISTENCE, Episodes
from .._series.batch import Batch
from .findings import NEVER, Findings
from .shifts import confirm_shifts, level_tables
from .widening import widening_for
from .years import keep_seasonal_peaks, last_regime, may_have_regimes
from .zeros import classify_zeros

# Beyond these shares of zeros, in season and at all times, large values are demand.
_MOST_ZEROS, _MOST_IDLE = 0.05, 0.5
_GIANT, _ENOUGH_OTHERS = 10, 10  # times the next largest, of so many sales or more
_LEAST_DAYS = 21  # to tell a holiday from a weekend
_BASE = 0.1  # of a typical sale; it keeps values near zero from seeming far apart
_LEAST_NOISE, _ROUNDING = 1e-6, 0.7  # the latter for whole numbers, in their units
_WEEKLY = 60  # periods in a year, up to which a lone peak can be part of its season
_VOLATILITY = 0.8, 3  # the least and the most that recent moves scale the variance by


@record
class Screen:
    seasons: tuple[int, ...]  # the whole ones
    year: float  # in periods, if it is not one of them; else 0
    day: int  # in periods, in data that is finer; else 1

    @property
    def long_run(self) -> int:
        """So many zeros at the end are no stock-out."""
        return 3 * self.day if self.day > 1 else 14 if self.year > 100 else 6

    @property
    def recent(self) -> int:
        """For so many periods, later values may change what is found."""
        return max((LONGEST + PERSISTENCE) * self.day, self.long_run + 1)

    @property
    def period(self) -> int:
        return max(self.seasons, default=1)

    def first(self, batch: Batch) -> Findings:
        """Look through series for the first time."""
        findings = Findings.none(len(batch), self.period)
        levelled, options, bases = _levelled(batch)
        zeros = None
        if np.count_nonzero(batch.summary.lowest <= 0):
            zeros, spare = self._zeros(batch, findings)
            zeros |= _giant_orders(batch, spare)
            levelled[spare] = np.nan

        search = self._episodes if self.day == 1 else self._episodes_with_days
        found, volatility = search(batch.with_values(levelled), options)
        if not Rule.EPISODES:
            found.set_aside[:] = found.sizes[:] = 0
        if Rule.VOLATILITY:
            least, most = _VOLATILITY
            np.minimum(np.maximum(volatility, least), most, out=findings.widening)
        n_found = sum(
            map(np.count_nonzero, (found.set_aside, found.sizes, found.shifts))
        )
        if zeros is None and not n_found:
            return self._without_former_regimes(findings, batch, levelled)
        if n_found and 0 < self.year < _WEEKLY and Rule.SEASONAL_PEAKS:
            keep_seasonal_peaks(
                batch.with_values(levelled), found, self.year, options[0] > 0
            )
        set_aside = found.set_aside > 0
        if Rule.FREQUENT_OUTLIERS:
            data = batch.with_values(levelled)
            findings.widening[:] *= widening_for(data, found, options[0] > 0)
        if zeros is not None:
            set_aside |= zeros
        if found.shifts.any() and Rule.LEVEL_SHIFTS:
            kept = batch.with_values(np.where(set_aside, np.nan, batch.values))
            cycle = round(self.year) or self.period
            tables = level_tables(kept, found.shifts, bases, cycle, self.day)
            counts = np.array([0 if table is None else len(table) for table in tables])
            findings = replace(findings, n_shifts=counts, shifts=tables)
        findings = findings.with_outliers(batch, set_aside)
        return self._without_former_regimes(findings, batch, levelled)

    def _without_former_regimes(
        self, findings: Findings, batch: Batch, levelled: Floats
    ) -> Findings:
        year = round(self.year) or (self.period if self.day == 1 else 0)
        if year < 2 or not (may_have_regimes(batch, year) and Rule.FORMER_REGIMES):
            return findings
        kept = findings.ordinary(batch)
        begins, _ = last_regime(kept, year)
        begins *= batch.total(~np.isnan(levelled)) > 0  # lumpy demand is passed over
        if np.count_nonzero(begins * findings.n_shifts):  # those may explain it all
            factor, _ = findings.at(batch.owners(), batch.periods())
            begins *= last_regime(kept.with_values(kept.values / factor), year)[1]
        if not np.count_nonzero(begins):
            return findings
        former = (batch.periods() < batch.repeat(begins)) & ~np.isnan(batch.values)
        return findings.with_outliers(batch, findings.marks(batch) | former)

    def _zeros(self, batch: Batch, findings: Findings) -> tuple[Bools, Bools]:
        """Note what is closed or ended. Returns what is set aside, and passed over."""
        has_zeros = batch.summary.lowest == 0
        set_aside = np.zeros(len(batch.values), dtype=bool)
        has_returns = (batch.summary.lowest < 0) & (
            batch.share_of_zeros() > _MOST_ZEROS
        )
        (series,) = has_zeros.nonzero()
        if not len(series):
            return set_aside, batch.repeat(has_returns)
        with_zeros = batch.repeat(has_zeros)
        zeros = classify_zeros(
            batch.take(series),
            findings.closed.shape[1],
            self.year,
            self.long_run,
        )
        findings.closed[series], set_aside[with_zeros], findings.ended[series] = zeros[
            :3
        ]
        spare = set_aside | np.isnan(findings.ordinary(batch).values)
        is_zero = np.where(spare, np.nan, batch.values == 0)
        lumpy = batch.mean(is_zero) > _MOST_IDLE
        is_zero[with_zeros] *= ~zeros.off_season
        spare[with_zeros] |= zeros.off_season
        lumpy |= batch.mean(is_zero) > _MOST_ZEROS
        lumpy &= bool(Rule.LUMPY_IS_DEMAND)
        return set_aside, spare | batch.repeat(has_zeros & lumpy | has_returns)

    def _episodes(self, batch: Batch, options: Floats) -> tuple[Episodes, Floats]:
        """Spikes, dips and changes of level; and how volatile each series is of late."""
        found, volatility = _find(batch, options, self.period, self.year or self.period)
        if np.count_nonzero(found.shifts):
            confirm_shifts(batch, found)
        if np.count_nonzero(found.set_aside) > LONGEST and Rule.LONG_RISES:
            _keep_long_rises(batch, found)
        return found, volatility

    def _episodes_with_days(
        self, batch: Batch, options: Floats
    ) -> tuple[Episodes, Floats]:
        """As `_episodes`. A holiday, or a new level, shows in the means of whole days."""
        day = self.day
        found, _ = _find(batch, options, self.period, day)
        found.shifts[:] = 0
        if not Rule.WHOLE_DAYS:
            return found, np.ones(len(batch))
        (firsts,) = (batch.periods() % day == 0).nonzero()
        known = ~np.isnan(found.adjusted) & (found.set_aside == 0)
        counts = np.add.reduceat(known, firsts, dtype=float)
        sums = np.add.reduceat(np.where(known, found.adjusted, 0), firsts)
        means = sums / np.where(counts, counts, np.nan)
        means[(batch.repeat(batch.lengths) < _LEAST_DAYS * day)[firsts]] = np.nan
        offsets = np.searchsorted(firsts, batch.offsets)
        days = Batch(means, offsets, np.empty((len(means), 0)))
        week = max(self.period // day, 1)
        by_day, _ = _find(days, options, week, self.year / day)
        confirm_shifts(days, by_day)
        day_lengths = np.diff(firsts, append=len(known))
        found.set_aside[known] = by_day.set_aside.repeat(day_lengths)[known]
        found.shifts[firsts] = by_day.shifts
        return found, np.ones(len(batch))

    def is_unsettled(self, findings: Findings, new: Batch, elapsed: Ints) -> Bools:
        """Whether a series' new values call for another look, even if they fit well."""
        unsettled = findings.latest() >= elapsed - self.recent
        if findings.closed.any() or not new.values.all():
            series = new.owners()
            closed = findings.is_closed(series, new.periods() + elapsed[series])
            odd = np.where(closed, abs(new.values) > 0, (new.values == 0))
            unsettled |= new.reduce(np.logical_or, odd)
        return unsettled | ((findings.ended < NEVER) & (new.total(abs(new.values)) > 0))

    def again(self, earlier: Findings, batch: Batch, elapsed: Ints) -> Findings:
        """Look through whole series that have grown. What was settled stays set aside."""
        found = self.first(batch)
        settled = batch.periods() < batch.repeat(elapsed - self.recent)
        return found.with_outliers(
            batch, found.marks(batch) | (earlier.marks(batch) & settled)
        )


def _levelled(batch: Batch) -> tuple[Floats, Floats, Floats]:
    """``log(y + base)``; or for a series with negative values, y over its largest size.

    Also returns the kernel's options, and each base, or 0.
    """
    summary, sizes = batch.summary, abs(batch.values)
    amounts = summary.lowest >= 0
    roots = batch.reduce(np.add, np.sqrt(np.fmax(sizes, 0)))
    bases = _BASE * (roots / np.maximum(summary.n_positive, 1)) ** 2 + 1e-300
    values = np.log(np.minimum(sizes + batch.spread(bases), sys.float_info.max))
    options = np.empty((2, len(bases)))
    options[0] = amounts
    options[1] = np.where(summary.n_fractions, _LEAST_NOISE, _ROUNDING * _BASE / bases)
    if np.count_nonzero(amounts) < len(bases):
        scaled = batch.values / batch.spread(batch.scale)
        values = np.where(batch.spread(amounts), values, scaled)
        options[1, ~amounts], bases[~amounts] = _LEAST_NOISE, 0
    return values, options, bases


def _giant_orders(batch: Batch, spare: Bools) -> Bools:
    """A sale that dwarfs every other is a one-off or a slip, even in lumpy demand.

    So are returns that dwarf the sales: they cancel such a slip, or stand for no value.
    `spare` marks the values that the search for episodes passes over.
    """
    summary = batch.summary
    is_top = batch.values == batch.repeat(summary.highest)
    others = batch.reduce(np.fmax, np.where(is_top, 0, batch.values))
    n_others = summary.n_positive - 1
    # Fewer sales say less of how sizes spread, so the ratio has to be larger.
    ratio = _GIANT ** (_ENOUGH_OTHERS / np.clip(n_others, 1, _ENOUGH_OTHERS))
    is_giant = summary.highest / ratio > others
    is_giant &= (batch.total(is_top) == 1) & (n_others > 0) & bool(Rule.GIANT_ORDER)
    largest = np.where(is_giant, others, summary.highest)
    returns = batch.values / -_GIANT > batch.repeat(largest)
    returns &= batch.repeat(batch.total(returns) < summary.n_positive / 2)
    # A short season may have too few values for that search, though it is not spared.
    eligible = spare | batch.repeat(summary.lowest == 0)
    return (is_top & batch.repeat(is_giant) & eligible) | (
        returns & spare & bool(Rule.GIANT_RETURNS)
    )


def _find(
    batch: Batch,
    options: Floats,
    period: int,
    year: float,
) -> tuple[Episodes, Floats]:
    data = batch.values, batch.offsets, options
    return kernel().episodes(*data, period, year if Rule.YEARLY_ECHO else 0)


def _keep_long_rises(batch: Batch, found: Episodes) -> None:
    """Rises that adjoin for longer than one episode can last are no isolated spikes."""
    rows = np.flatnonzero(found.set_aside > 0)
    runs, _ = batch.runs(rows, rows)
    rises, falls = (np.bincount(runs, found.sizes[rows] * way > 0) for way in (1, -1))
    kept = (np.bincount(runs) > LONGEST) & (rises > 0) & (falls == 0)
    found.set_aside[rows] = ~kept[runs]
