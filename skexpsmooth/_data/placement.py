"""Give each row of a long frame its period, as its series would get it alone.

Whole blocks of series are checked against a calendar at once. A series that this does
not settle goes to its own `Clock`, which places it or says what is wrong.
"""

from dataclasses import replace

import numpy as np

from .._models.batch import Batch, offsets_of
from .._recursion.layout import Bools, Floats, Ints
from .calendars import DAY, BusinessDays, Calendar, Durations, OneTime
from .catalogue import Catalogue
from .clock import MAX_GAP, MAX_SKIPPED, Clock
from .inference import infer_calendar
from .long_rows import Groups, LongRows

_SHARED_CALENDARS = 12  # so many are tried on all series; further ones are not
_FEW_ROWS = 3  # so few do not show a step of their own, and take the panel's
_OFF_STEP = np.iinfo(np.int64).min // 2


class Placement:
    """Arrays have an item for each group: the rows of one id."""

    def __init__(
        self, catalogue: Catalogue, rows: LongRows, series: Ints, continues: Bools
    ) -> None:
        """`series` numbers the groups, of which some continue a fitted series."""
        catalogue.check_kind(rows)
        self._catalogue, self._rows, self._series = catalogue, rows, series
        self.groups = Groups(rows)
        self.faults: dict[int, str] = {}
        self._calendars = {c: number for number, c in enumerate(catalogue.calendars)}
        self._calendar_of = catalogue.calendar_of[series]
        self._origins = catalogue.origins[series]
        self._seen = np.where(continues, catalogue.lengths[series], 0)
        self.spans = np.ones(len(series), dtype=np.int64)  # the periods that it adds
        self._periods = np.empty(len(rows.id_codes), dtype=np.int32)  # by position
        self._continue(np.flatnonzero(continues))
        self._begin(~continues)
        skipped = int(self.spans.sum()) - len(self._periods)
        if skipped > 10 * max(MAX_SKIPPED, len(self._periods)):
            raise ValueError(
                f"The series skip {skipped:,} periods in all, and the limit is "
                f"{10 * MAX_SKIPPED:,} or ten for each row. Check for mistyped years, "
                "or aggregate to a longer step."
            )

    def catalogue(self, accepted: Bools) -> Catalogue:
        """The catalogue once the accepted groups are taken in."""
        old, changes = self._catalogue, {}
        for name, column in (
            ("calendar_of", self._calendar_of),
            ("origins", self._origins),
            ("lengths", self._seen + self.spans),
        ):
            changes[name] = getattr(old, name).copy()
            changes[name][self._series[accepted]] = column[accepted]
        return replace(old, calendars=tuple(self._calendars), **changes)

    def batch(self, groups: Ints, values: Floats, regressors: Floats) -> Batch:
        """A copy of these groups' data, given a row for each row of the frame."""
        positions = self.groups.positions(groups)
        rows, spans = self.groups.rows(positions), self.spans[groups]
        counts, offsets = self.groups.counts[groups], offsets_of(spans)
        if counts.sum() == offsets[-1]:
            return Batch(values[rows].copy(), offsets, regressors[rows].copy())
        places = self._periods[positions] + offsets[:-1].repeat(counts)
        return Batch.scattered(values[rows], regressors[rows], places, spans)

    def _continue(self, groups: Ints) -> None:
        for block in self.groups.blocks(groups):
            positions, counts = self.groups.positions(block), self.groups.counts[block]
            periods, fits = self._catalogue.periods(
                self._series[block].repeat(counts),
                self._rows.times,
                self._codes(positions),
            )
            periods = np.where(
                fits, periods - self._seen[block].repeat(counts), _OFF_STEP
            )
            run = _Run(periods, counts)
            sound = run.sound & (run.first >= 0) & (run.last - counts < MAX_GAP)
            self._periods[positions] = periods
            self.spans[block[sound]] = run.last[sound] + 1
            for group in block[~sound].tolist():
                self._continue_alone(group)

    def _continue_alone(self, group: int) -> None:
        try:
            times, what = (
                self._rows.times_at(self.groups.rows_of(group)),
                self._rows.what,
            )
            clock = self._catalogue.clock(self._series[group]).settled(times, what)
            self._set(group, clock, clock.following(times, self._seen[group], what))
        except ValueError as error:
            self.faults[group] = str(error)

    def _begin(self, pending: Bools) -> None:
        """The panel's own calendar is the first it met: that of its longest series."""
        on_main = np.zeros_like(pending)
        tried: list[Calendar] = []

        def share(calendar: Calendar) -> None:
            if isinstance(calendar, OneTime) or calendar in tried:
                return
            if len(tried) < _SHARED_CALENDARS:
                if not tried:  # those that failed before it was known get another try
                    for group in [g for g in self.faults if not self._seen[g]]:
                        pending[group] = True
                        del self.faults[group]
                self._try(calendar, pending, None if tried else on_main)
                tried.append(calendar)

        for calendar in self._catalogue.calendars:
            share(calendar)
        by_id = self._catalogue.style.order(self._rows.ids)
        longest_first = by_id[np.argsort(-self.groups.counts[by_id], kind="stable")]
        while len(queue := longest_first[pending[longest_first]]):
            n_tried = len(tried)
            for group in queue:
                pending[group] = False
                if clock := self._begin_alone(int(group), on_main[group]):
                    share(clock.calendar)
                if len(tried) > n_tried:
                    break
        self._date_the_failed()

    def _begin_alone(self, group: int, on_main: bool) -> Clock | None:
        try:
            times = self._rows.times_at(self.groups.rows_of(group))
            clock, periods = Clock.infer(times, self._rows.what)
        except ValueError as error:
            if not on_main:  # else it is too sparse to show the step that it keeps to
                self.faults[group] = str(error)
            return None
        self._set(group, clock, periods)
        return clock

    def _try(self, calendar: Calendar, pending: Bools, on_main: Bools | None) -> None:
        """Settle the pending groups that keep to this calendar.

        With `on_main`, also place there for now, and mark, all others that lie on it.
        """
        if not pending.any():
            return
        steps, fits = calendar.match(self._rows.times)
        steps = np.append(np.where(fits, steps, _OFF_STEP), _OFF_STEP)  # for no time
        for block in self.groups.blocks(np.flatnonzero(pending)):
            positions, counts = self.groups.positions(block), self.groups.counts[block]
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

    def _date_the_failed(self) -> None:
        """A series that could not be placed still needs dates for its NaN forecasts."""
        failed, times = [g for g in self.faults if not self._seen[g]], self._rows.times
        if not failed:
            return
        known = (c for c in self._calendars if not isinstance(c, OneTime))
        calendar = next(known, None) or infer_calendar(times)[0]
        lasts = self._codes(self.groups.offsets[1:][failed] - 1)
        self._calendar_of[failed] = self._number(calendar)
        self._origins[failed] = calendar.match(times[lasts])[0]

    def _set(self, group: int, clock: Clock, periods: Ints) -> None:
        self._calendar_of[group] = self._number(clock.calendar)
        self._origins[group], self.spans[group] = clock.origin, periods.max() + 1
        self._periods[self.groups.positions(np.array([group]))] = periods

    def _number(self, calendar: Calendar) -> int:
        return self._calendars.setdefault(calendar, len(self._calendars))

    def _codes(self, positions: Ints | slice) -> Ints:
        return self._rows.time_codes[self.groups.rows(positions)]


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
        daily = isinstance(calendar, Durations) and calendar.step == DAY
        if daily or isinstance(calendar, BusinessDays):  # it may be closed on some days
            week = calendar.season_length()
            seen = np.bitwise_or.reduceat(1 << self.steps % week, self._starts)
            usual &= seen == (1 << week) - 1
        return gapless | usual
