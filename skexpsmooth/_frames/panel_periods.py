"""Give each row of a long frame its period, as its series would get it alone.

Whole blocks of series are checked against a calendar at once. A series that this does
not settle goes to `place_series`, which places it or says what is wrong.
"""

from dataclasses import replace

import numpy as np

from .._base.arrays import Bools, Ints
from .._series.batch import Batch, offsets_of, ranges
from .._time.axis import MAX_GAP, MAX_SKIPPED, TimeAxis
from .._time.calendars import BusinessDays, Calendar, Durations, OneTime
from .._time.inference import infer_calendar
from .._time.seasons import SeasonLengths
from .._time.sparseness import FEW_SKIPPED, sparseness_warning
from .._time.zones import DAY
from .groups import Groups
from .rows import Rows
from .series_index import Repeats, SeriesIndex
from .series_periods import place_series

_SHARED_CALENDARS = 12  # so many are tried on all series; further ones are not
_FEW_ROWS = 3  # so few do not show a step of their own, and take the panel's
_OFF_STEP = np.iinfo(np.int64).min // 2


class PanelPeriods:
    """Arrays have an item for each group: the rows of one id."""

    def __init__(
        self,
        index: SeriesIndex,
        rows: Rows,
        series: Ints,
        continues: Bools,
        season: SeasonLengths,
    ) -> None:
        """`series` numbers the groups, of which some continue a fitted series."""
        assert rows.keys.times is not None
        self._index, self._series, self._season = index, series, season
        self._rows, self._keys, self._times = rows, rows.keys, rows.keys.times
        if index.calendars:
            TimeAxis(index.calendars[0], 0).check_kind(self._times, rows.keys.what)
        self.groups = Groups(rows.keys)
        self.faults: dict[int, str] = {}
        self.seen = np.where(continues, index.lengths[series], 0)
        self.spans = np.ones(len(series), dtype=np.int64)  # the periods that it adds
        self._calendars = {c: number for number, c in enumerate(index.calendars)}
        self._calendar_of = index.calendar_of[series]
        self._origins = index.origins[series]
        self._periods = np.empty(len(rows.values), dtype=np.int32)  # by position
        self._gapless = np.zeros(len(series), dtype=bool)  # so not in _periods
        self._repeats: list[Repeats] = []
        self._has_spare_rows = False  # which give no period its value, and have -1
        if continues.any():
            self._continue(np.flatnonzero(continues))
        self._begin(~continues)
        skipped = int(self.spans.sum()) - len(self._periods)
        if skipped > 10 * max(MAX_SKIPPED, len(self._periods)):
            raise ValueError(
                f"The series skip {skipped:,} periods in all, and the limit is "
                f"{10 * MAX_SKIPPED:,} or ten for each row. Check for mistyped years, "
                "or aggregate to a longer step."
            )

    def index(self) -> SeriesIndex:
        """The index once every group is taken in."""
        old, changes = self._index, {}
        for name, column in (
            ("calendar_of", self._calendar_of),
            ("origins", self._origins),
            ("lengths", self.seen + self.spans),
        ):
            changes[name] = getattr(old, name).copy()
            changes[name][self._series] = column
        repeats = old.repeats.joined(*self._repeats)
        index = replace(
            old, calendars=tuple(self._calendars), repeats=repeats, **changes
        )
        index.order = old.order  # the ids are the same, and costly to sort
        return index

    def batch(self, groups: Ints) -> Batch:
        """A copy of these groups' data."""
        positions = self.groups.positions(groups)
        rows = self.groups.rows(positions)
        spans = self.spans[groups]
        counts = self.groups.counts[groups]
        offsets = offsets_of(spans)
        if counts.sum() == offsets[-1] and not self._has_spare_rows:
            return self._rows.data().at_rows(rows, offsets).copy()
        periods = self._periods[positions]
        if self._gapless[groups].any():
            periods = np.where(
                self._gapless[groups].repeat(counts),
                ranges(0 * counts, counts),
                periods,
            )
        places = periods + offsets[:-1].repeat(counts)
        used = periods >= 0 if self._has_spare_rows else slice(None)
        return (
            self._rows.data().at_rows(rows).at_rows(used).scattered(places[used], spans)
        )

    def doubts(self) -> dict[int, str]:
        """Why the times of some groups look mistaken."""
        found = {}
        for group in np.flatnonzero(
            self.spans - self.groups.counts > FEW_SKIPPED
        ).tolist():
            if group not in self.faults:
                periods = self._periods[
                    self.groups.positions(np.array([group]))
                ].astype(np.int64)
                times = self._keys.times_at(self.groups.in_time_order(group))
                found[group] = sparseness_warning(periods, times, int(self.seen[group]))
        return {group: text for group, text in found.items() if text}

    def _continue(self, groups: Ints) -> None:
        for block in self.groups.blocks(groups):
            positions = self.groups.positions(block)
            counts = self.groups.counts[block]
            periods, fits = self._index.periods(
                self._series[block].repeat(counts),
                self._times,
                self._codes(positions),
            )
            periods = np.where(
                fits, periods - self.seen[block].repeat(counts), _OFF_STEP
            )
            run = _Run(periods, counts)
            sound = run.sound & (run.first >= 0) & (run.last - counts < MAX_GAP)
            self._periods[positions] = periods
            self.spans[block[sound]] = run.last[sound] + 1
            for group in block[~sound].tolist():
                self._place_alone(group)

    def _place_alone(self, group: int, quietly: bool = False) -> Calendar | None:
        series = self._series[group]
        seen = int(self.seen[group])
        rows = self.groups.rows_of(group)
        axis = self._index.axis(series) if seen else None
        try:
            times = self._keys.times_at(rows)
            found = place_series(axis, seen, times, self._keys.what, self._season)
        except ValueError as error:
            if not quietly:
                self.faults[group] = str(error)
            return None
        self._calendar_of[group] = self._number(found.axis.calendar)
        self._origins[group], self.spans[group] = found.axis.origin, found.span
        periods = np.full(len(rows), -1)
        used = found.value_rows()
        periods[used] = found.rows.periods[used]
        self._has_spare_rows |= not isinstance(used, slice)
        if found.rows.repeated is not None:
            self._repeats.append(found.repeats(series, self._rows.values[rows]))
        positions = self.groups.positions(np.array([group]))
        in_order = self.groups.rows(positions)
        if not isinstance(in_order, slice):
            periods = periods[rows.searchsorted(in_order)]
        self._periods[positions] = periods
        return found.axis.calendar

    def _begin(self, pending: Bools) -> None:
        """The panel's own calendar is the first it met: that of its longest series."""
        on_main = np.zeros_like(pending)
        tried: list[Calendar] = []

        def share(calendar: Calendar) -> None:
            if isinstance(calendar, OneTime) or calendar in tried:
                return
            if len(tried) < _SHARED_CALENDARS:
                if not tried:  # those that failed before it was known get another try
                    for group in [g for g in self.faults if not self.seen[g]]:
                        pending[group] = True
                        del self.faults[group]
                self._try(calendar, pending, None if tried else on_main)
                tried.append(calendar)

        for calendar in self._index.calendars:
            share(calendar)
        by_id = np.argsort(np.argsort(self._index.order)[self._series])
        longest_first = by_id[np.argsort(-self.groups.counts[by_id], kind="stable")]
        while len(queue := longest_first[pending[longest_first]]):
            n_tried = len(tried)
            for group in queue:
                pending[group] = False
                # One that lies on the panel's calendar may be too sparse to show it.
                if found := self._place_alone(int(group), quietly=on_main[group]):
                    share(found)
                if len(tried) > n_tried:
                    break
        self._date_the_failed()

    def _try(self, calendar: Calendar, pending: Bools, on_main: Bools | None) -> None:
        """Settle the pending groups that keep to this calendar.

        With `on_main`, also place there for now, and mark, all others that lie on it.
        """
        if not pending.any():
            return
        steps, fits = calendar.match(self._times, exact=True)
        if self.groups.came_sorted:
            self._settle_gapless(calendar, steps, fits, pending)
        steps = np.append(np.where(fits, steps, _OFF_STEP), _OFF_STEP)  # for no time
        for block in self.groups.blocks(np.flatnonzero(pending)):
            positions = self.groups.positions(block)
            counts = self.groups.counts[block]
            run = _Run(steps.take(self._codes(positions)), counts)
            spans = run.last - run.first + 1
            placed = run.sound & (spans - counts <= MAX_GAP)
            settled = placed & run.keeps_to(calendar)
            if on_main is None:
                placed = settled
            else:
                on_main[block] = placed
                settled |= placed & (counts <= _FEW_ROWS)
            pending[block[settled]] = False
            chosen = block[placed]
            self._calendar_of[chosen] = self._number(calendar)
            self._origins[chosen], self.spans[chosen] = run.first[placed], spans[placed]
            periods = run.steps - run.first.repeat(counts)
            if not placed.all():
                periods = np.where(
                    placed.repeat(counts), periods, self._periods[positions]
                )
            self._periods[positions] = periods

    def _settle_gapless(
        self, calendar: Calendar, steps: Ints, fits: Bools, pending: Bools
    ) -> None:
        """Groups with every time from their first to their last need no row checks."""
        offsets, counts = self.groups.offsets, self.groups.counts
        first = self._keys.time_codes[offsets[:-1]]
        last = self._keys.time_codes[offsets[1:] - 1]
        breaks = np.cumsum(~fits | (np.diff(steps, prepend=steps[0]) != 1))
        settled = (
            pending
            & (first >= 0)
            & (last - first + 1 == counts)
            & fits[first]
            & (breaks[last] == breaks[first])
        )
        if settled.any():
            self._calendar_of[settled] = self._number(calendar)
            self._origins[settled] = steps[first[settled]]
            self.spans[settled] = counts[settled]
            self._gapless[settled] = True
            pending[settled] = False

    def _date_the_failed(self) -> None:
        """A series that could not be placed still needs dates for its NaN forecasts."""
        failed = [g for g in self.faults if not self.seen[g]]
        times = self._times
        if not failed:
            return
        known = (c for c in self._calendars if not isinstance(c, OneTime))
        calendar = next(known, None) or infer_calendar(times)[0]
        lasts = self._codes(self.groups.offsets[1:][failed] - 1)
        self._calendar_of[failed] = self._number(calendar)
        self._origins[failed] = calendar.match(times[lasts])[0]

    def _number(self, calendar: Calendar) -> int:
        return self._calendars.setdefault(calendar, len(self._calendars))

    def _codes(self, positions: Ints | slice) -> Ints:
        return self._keys.time_codes[self.groups.rows(positions)]


class _Run:
    """The steps of several groups' rows, end to end."""

    def __init__(self, steps: Ints, counts: Ints) -> None:
        self.steps, self.counts = steps, counts
        self._starts = offsets_of(counts)[:-1]
        self.first, self.last = steps[self._starts], steps[self._starts + counts - 1]
        self._gaps = np.empty_like(steps)
        np.subtract(steps[1:], steps[:-1], out=self._gaps[1:])
        self._gaps[self._starts] = 1
        rises = np.minimum.reduceat(self._gaps, self._starts) > 0
        self.sound = rises & (self.first > _OFF_STEP)

    def keeps_to(self, calendar: Calendar) -> Bools:
        """Whether a group's own times would lead to this calendar too."""
        gapless = self.last - self.first + 1 == self.counts
        if gapless.all():
            return gapless
        skips = np.add.reduceat(self._gaps > 1, self._starts, dtype=np.int64)
        usual = 2 * skips < self.counts - 1
        if calendar.spacing < DAY:  # it may have opening hours of its own
            usual &= skips <= 1
        daily = isinstance(calendar, Durations) and calendar.step == DAY
        if daily or isinstance(calendar, BusinessDays):  # it may be closed on some days
            week = calendar.seasons().usual
            weekdays = self.steps % week
            for weekday in range(week):
                usual &= np.logical_or.reduceat(weekdays == weekday, self._starts)
        return gapless | usual
